"""How much freedom each level leaves, and the behaviors that get none."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from kfspec.analysis.bench import Bench, null_space
from kfspec.language.behaviors import Behavior, Order
from kfspec.language.diagnostics import Report, listed
from kfspec.symbolic.policies import ONE_SIDED

_NONE = 1e-4  # of a row's size


@dataclass
class Freedom:
    """Counts of independent accelerations, the largest found over a few poses."""

    total: int = 0
    left_after: dict[int, int] = field(default_factory=dict)  # by priority
    alone: dict[Behavior, int] = field(default_factory=dict)  # that it could use without any above
    given: dict[Behavior, int] = field(default_factory=dict)


def _always_takes_freedom(behavior: Behavior) -> bool:
    switches = (
        behavior.active,
        behavior.weight,
        *([behavior.fields["metric"]] if behavior.kind == "fabric" else []),
    )
    steady = all(not value.depends and value.numbers.all() for value in switches[:2])
    metric = switches[2:] and (switches[2].depends or not _is_regular(switches[2].numbers))
    return behavior.kind not in ONE_SIDED and steady and not metric


def _is_regular(metric: np.ndarray) -> bool:
    return bool(np.linalg.matrix_rank(metric) == len(metric) if metric.ndim == 2 else metric.all())


class FreedomCheck:
    def __init__(self, bench: Bench):
        self.bench = bench
        moving = [b for b in bench.spec.behaviors if b.order != Order.FORCE and b.has_rows]
        self.calls = {
            b: bench.map_call(b.error_map) for b in sorted(moving, key=lambda b: b.priority)
        }

    def measure(self) -> Freedom:
        bench, found = self.bench, Freedom()
        for pose in bench.poses():
            bench.move_to(pose)
            free = authority = bench.authority()
            if pose is bench.robot.home:
                found.total = authority.shape[1]
            for priority, level in itertools.groupby(
                self.calls, lambda behavior: behavior.priority
            ):
                taken = [np.zeros((0, free.shape[1]))]
                for behavior in level:
                    J = self._rows(behavior)
                    for counts, basis in ((found.alone, authority), (found.given, free)):
                        rank = int((np.linalg.svdvals(J @ basis) > _NONE).sum())
                        counts[behavior] = max(counts.get(behavior, 0), rank)
                    taken += [J @ free] * _always_takes_freedom(behavior)
                free = free @ null_space(np.vstack(taken), _NONE)
                found.left_after[priority] = min(
                    found.left_after.get(priority, found.total), free.shape[1]
                )
        return found

    def _rows(self, behavior: Behavior) -> np.ndarray:
        J = np.nan_to_num(
            self.bench.value_and_jacobian(self.calls[behavior])[1], posinf=0, neginf=0
        )
        J /= max(np.abs(J).max(), 1e-12)
        return J if behavior.dofs is None else J * np.isin(np.arange(J.shape[1]), behavior.dofs)


def report_freedom(freedom: Freedom, report: Report) -> None:
    """A template is at fault only if none of its parts can act."""
    for _, group in itertools.groupby(
        sorted(freedom.given, key=lambda b: b.name), lambda b: b.name.split(".")[0]
    ):
        parts = list(group)
        first, name = parts[0], parts[0].name.split(".")[0]
        if not any(freedom.alone[part] for part in parts):
            advice = (
                "it is held by a contact, the base or a spring, or no actuated joint leads to it"
            )
            if first.dofs is not None:
                advice = "check that `joints` lists the joints that move it"
            report.warn(
                "immovable", f"no actuator can move `{name}`", first.span(first.kind), advice
            )
        elif not any(freedom.given[part] for part in parts):
            above = [
                b.name
                for b in freedom.given
                if b.priority < first.priority and _always_takes_freedom(b)
            ]
            message = f"higher levels leave `{name}` no freedom, so it never acts"
            advice = f"raise its priority, or let it share a level with {listed(above, 6)}"
            report.warn("no-freedom", message, first.span(), advice)
