"""How each behavior fared in a step."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping

import numpy as np

from kfspec.runtime.hierarchy import eliminate
from kfspec.runtime.interpreted import (
    ERROR,
    FEASIBLE,
    WANTED,
    WEIGHT,
    InterpretedEngine,
    is_live,
    missed,
)
from kfspec.runtime.progress import PlanStatus, plan_status
from kfspec.symbolic.program import STATE, Program

_OPPOSED = -0.1  # the cosine between two pulls


class BehaviorStatus:
    """Of one behavior, or of all the parts of a template together.

    `error` is the distance to an attractor's target, how far a limit is exceeded, how far an
    obstacle is inside `within`, or the size of a fabric's `x`; zero while it is not active.
    `feasible` says whether it got what it asked for. A template of several levels is judged
    without its lowest, which only takes what is left.
    """

    def __init__(self, status: Status, name: str):
        self._status, self._parts = status, status._program.parts[name]
        self.active = bool(status._states[self._parts, WANTED].any())
        states = status._states[status._program.judged_parts(name)]
        self.error = float(np.linalg.norm(states[:, ERROR]))
        self.feasible = bool((states[:, FEASIBLE] >= states[:, WANTED]).all())

    @property
    def conflicts(self) -> tuple[str, ...]:
        """The behaviors of its own level that pull against it."""
        rivals = {j for i in self._parts for j in self._status._rivals.get(i, ())}
        return tuple(self._status._program.tasks[j].behavior.name for j in sorted(rivals))

    def __repr__(self) -> str:
        text = f"error={self.error:.4g}, active={self.active}, feasible={self.feasible}"
        return f"({text}, conflicts={self.conflicts})" if self.conflicts else f"({text})"


class Status(Mapping[str, BehaviorStatus]):
    """By name: `"reach"`, a template as `"stand"`, and its parts as `"stand.height"`."""

    def __init__(self, program: Program, signals: np.ndarray):
        self._program, self._signals = program, signals.copy()
        states = self._signals[program.lasting :][: len(STATE) * len(program.tasks)]
        self._states = states.reshape(-1, len(STATE))

    def __getitem__(self, name: str) -> BehaviorStatus:
        return BehaviorStatus(self, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._program.parts)

    def __len__(self) -> int:
        return len(self._program.parts)

    @property
    def plan(self) -> PlanStatus | None:
        """None if the spec has no plan."""
        return plan_status(self._program, self._signals) if self._program.spec.plan else None

    def __repr__(self) -> str:
        lines = [f"{name}: {status!r}" for name, status in self.items()]
        return "\n".join([*lines, repr(self.plan)] if self.plan else lines)

    @functools.cached_property
    def _rivals(self) -> dict[int, list[int]]:
        """Pairs whose unmet demands pull in opposite directions, in the freedom of their level."""
        tasks, states = self._program.tasks, self._states
        live = [i for i, state in enumerate(states) if is_live(state) and tasks[i].role != "load"]
        if states[live, FEASIBLE].all():
            return {}
        engine = InterpretedEngine(self._program)
        engine.signals[:] = self._signals
        rows = {i: engine.rows(tasks[i], states[i, WEIGHT])[0] for i in live}
        rows = {i: found[found.weight > 0] for i, found in rows.items()}
        response, y = eliminate(engine), engine.region("y")
        hierarchy, rivals = engine.hierarchy(response), {}
        for number, level in enumerate(engine.levels(rows), 1):
            moves = response.Y @ hierarchy.N
            pulls = {
                i: (found.weight * missed(tasks[i], found, y)) @ found.C @ moves
                for i, found in rows.items()
                if tasks[i].level == number
            }
            sizes = {i: np.linalg.norm(pull) for i, pull in pulls.items()}
            strong = [i for i in pulls if sizes[i] > 1e-3 * max(sizes.values()) + 1e-6]
            for i in strong:
                rivals[i] = [
                    j
                    for j in strong
                    if not states[[i, j], FEASIBLE].all()
                    and pulls[i] @ pulls[j] < _OPPOSED * sizes[i] * sizes[j]
                ]
            hierarchy.solve([level])
        return rivals
