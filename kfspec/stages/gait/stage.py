"""Joins the gait's kernels to a program."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kfspec.language.expressions import gait, quantities, scalars
from kfspec.language.expressions.gait import gait_signal
from kfspec.language.expressions.scalars import Depends, Scalar, apply, literal
from kfspec.language.sections.spec import CheckedSpec
from kfspec.stages.gait import footing, legs, names, phases, planner, setpoints, terrain
from kfspec.stages.gait.state import OFFSETS, ROWS, SIZE, SIZES, GaitState, kernel_of
from kfspec.symbolic.calls import Call, LeastDistance, Routine, Store, Update
from kfspec.symbolic.layout import Block
from kfspec.symbolic.stage import Context, Stage
from kfspec.symbolic.terrain.records import HEAD

# A walking foot pushes mostly one way at a time, so it may use more than the inscribed pyramid.
_PYRAMID_FACTOR = 1.25
_DODGE = 0.6  # of the greatest sideways speed; steered faster, it skips the weight shift
_kernel_of = functools.cache(kernel_of)


class Gait(Stage):
    """Takes the steps that the spec's `gait` behaviors ask for.

    Each tick it advances the state machine, finds footholds on the terrain, corrects them for
    balance with one QP for each level axis, and gives the set-points. terrain.py has its input.
    """

    reads = ("plan", "planned", "route")
    gives = ("gait", "friction_scale")
    built_ins = names.BUILT_INS

    def __init__(self, context: Context):
        self.context, self.inputs = context, {"terrain": self._set_terrain}
        self.memory = memory = context.memory
        self.start = memory.take([0.0] * SIZE)
        self.terrain = memory.take([0.0] * terrain.SIZE)
        for i in range(HEAD):
            memory.addresses[Block("still", ("gait", "terrain", i))] = self.terrain + i
        for name, size in SIZES.items():
            kind, width = ("moving", 3) if name in gait.SET_POINTS else ("still", 1)
            for i in range(size // width):
                memory.addresses[Block(kind, ("gait", name, i))] = self._at(name) + width * i
        plant, feet = memory.plant, memory.plant.robot.feet
        constants = {
            "gravity": [plant.robot.weight / plant.robot.mass],
            "side": [1.0 if plant.soles[0, 1] > plant.soles[1, 1] else -1.0],
            "foot_friction": [feet[0].friction],
            "period": [memory.period],
            "sole": [min(foot.length for foot in feet), min(foot.width for foot in feet)],
            "least_friction": [feet[0].friction],
            "friction_ratio": [1.0],
            "duration": [1.0],
            "stretch": [1.0, 1.0],
            "tallest": [legs.tallest(plant)],
            "shin": legs.shin_lean(plant),
        }
        for name, numbers in constants.items():
            memory.start[self._at(name) : self._at(name) + len(numbers)] = numbers

    def _at(self, name: str) -> int:
        return self.start + OFFSETS[name]

    @staticmethod
    def is_needed(spec: CheckedSpec) -> bool:
        return spec.has_gait

    def _set_terrain(self, signals: np.ndarray, given: Any) -> None:
        terrain.write(signals[self.terrain :][: terrain.SIZE], given)

    def updates(self) -> list[Update]:
        behaviors, latches = self.context.spec.behaviors, self.context.latches
        memory, no = self.memory, literal(0)
        updates = [
            memory.assign(
                [
                    (gait_signal(name), no)
                    for name in ("wanted", "switched", "excess", "knows_terrain", "sees_terrain")
                ]
            )
        ]
        for behavior in (b for b in behaviors if b.kind == "gait"):
            # Of several at once, the last one drives: a plan's, rather than the spec's own.
            asks, own = gait_signal("asks"), latches[behavior.step]
            settings = {"velocity": behavior.map, **behavior.fields}
            new = _assignments({name: value.entries for name, value in settings.items()})
            updates.append(memory.assign([(asks, behavior.active.scalar)], None, own))
            updates.append(memory.assign([*new, (gait_signal("wanted"), literal(1))], asks, own))
        if self.context.spec.is_steered:
            updates.append(memory.assign(_steered(), gait_signal("wanted")))
        engaged, swinging = gait_signal("engaged"), gait_signal("swinging")
        updates.append(
            memory.assign([(engaged, apply("or", gait_signal("wanted"), gait_signal("stepping")))])
        )
        knows, sees = gait_signal("knows_terrain"), gait_signal("sees_terrain")
        updates += [
            memory.assign(self._sensing(), engaged),
            self._look("look_down", "foot_places", "under_feet", engaged, 2),
            self._run(phases.advance, engaged),
            self._run(footing.ask, knows),
            self._look("probe_way", "query", "probe", knows),
            self._look("plan_footholds", "query", "footing", sees),
        ]
        shifting = apply("and", gait_signal("stepping"), apply("not", swinging))
        friction_scales = [
            (
                scalars.signal(("friction_scale", foot), None, Depends.SETTING),
                gait_signal("friction_ratio") * _PYRAMID_FACTOR,
            )
            for foot in (0, 1)
        ]
        updates.append(
            memory.assign([(gait_signal("shifting"), shifting), *friction_scales], engaged)
        )
        updates.append(self._run(setpoints.shift, gait_signal("shifting")))
        return [
            *updates,
            *self._plan(planner.formulate_qp, swinging),
            self._run(planner.locate_footholds, sees),
            self._look("look_down", "future_places", "under_future", sees, gait.HORIZON),
            *self._plan(planner.formulate_qp_on_terrain, sees),
            self._run(setpoints.wish, sees),
            self._look("place_foot", "query", "footing", sees),
            self._run(setpoints.swing, swinging),
        ]

    def _sensing(self) -> list[tuple[Scalar, Scalar]]:
        frames = [foot.frame for foot in self.memory.plant.robot.feet]
        is_real = scalars.signal(("curves",), None, Depends.SETTING)
        velocities = [quantities.position(frame).each(scalars.rate).entries for frame in frames]
        return _assignments(
            {
                "knows_terrain": [apply("and", terrain.is_given(), gait_signal("planner"))],
                "foot_places": [x for f in frames for x in quantities.position(f).entries[:2]],
                "time": quantities.time().entries,
                "com": quantities.com().entries,
                "com_velocity": quantities.com_velocity().entries,
                "centroidal_momentum": [
                    L / quantities.mass() for L in quantities.angular_momentum().entries
                ],
                "first_foot": quantities.position(frames[0]).entries,
                "second_foot": quantities.position(frames[1]).entries,
                "handover": [is_real * legs.handover(self.memory.plant)],
                "foot_speeds": [apply("sqrt", v[0] * v[0] + v[1] * v[1]) for v in velocities],
                "foot_headings": [x for f in frames for x in quantities.rotation(f).array[:2, 0]],
            }
        )

    def _run(self, body: Callable[[GaitState], None], when: Scalar) -> Update:
        kernel, offsets = _kernel_of(body)
        store = Store(Call(kernel, (self.start,)), tuple(self.start + offset for offset in offsets))
        return Update(self.memory.address_of(when), store)

    def _look(self, routine: str, given: str, answer: str, when: Scalar, *counts: int) -> Update:
        at = (self.terrain, self._at(given), self._at(answer), *counts)
        return Update(self.memory.address_of(when), Routine(f"terrain/{routine}", at))

    def _plan(self, formulate: Callable[[GaitState], None], when: Scalar) -> list[Update]:
        return [self._run(formulate, when), self._solve(0, when), self._solve(1, when)]

    def _solve(self, axis: int, when: Scalar) -> Update:
        lower, upper = (self._at(name) + axis * ROWS for name in ("lower", "upper"))
        solution = self._at("solution") + axis * gait.HORIZON
        projection = LeastDistance(ROWS, gait.HORIZON, self._at("M"), lower, upper, solution)
        return Update(self.memory.address_of(when), projection)


def _steered() -> list[tuple[Scalar, Scalar]]:
    """Notes the asked velocity, and adds what `Steering` made of it in the last tick."""
    asked, most = [gait_signal("velocity", i) for i in range(3)], gait_signal("max_acceleration")
    steered = [v + gait.steering_signal("change", i) for i, v in enumerate(asked)]
    urgency = gait.steering_signal("urgency")
    sidesteps = apply("lt", _DODGE * gait_signal("max_velocity", 2), apply("abs", steered[1]))
    return _assignments(
        {
            "asked": asked,
            "velocity": steered,
            "max_acceleration": [most * (1 + urgency)],
            "hurries": [apply("and", apply("lt", literal(0), urgency), sidesteps)],
        }
    )


def _assignments(named: Mapping[str, Sequence[Scalar]]) -> list[tuple[Scalar, Scalar]]:
    return [
        (gait_signal(name, i), e) for name, entries in named.items() for i, e in enumerate(entries)
    ]
