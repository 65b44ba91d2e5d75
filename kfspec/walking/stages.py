"""Joins the gait's kernels to a program."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from kfspec.language import gait, quantities, scalars
from kfspec.language.behaviors import Behavior
from kfspec.language.scalars import Depends, Scalar, apply, literal
from kfspec.symbolic.layout import Block
from kfspec.symbolic.memory import Call, Latches, Memory, Projection, Stage, Store
from kfspec.walking import phases, planner, setpoints
from kfspec.walking.registers import OFFSETS, ROWS, SIZE, SIZES, Registers, routine

# A walking foot pushes mostly one way at a time, so it may use more than the inscribed pyramid.
_ONE_WAY = 1.25
_routine = functools.cache(routine)


class Walker:
    def __init__(self, memory: Memory):
        self.memory, self.start = memory, memory.take([0.0] * SIZE)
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
            "grip": [1.0],
            "duration": [1.0],
        }
        for name, numbers in constants.items():
            memory.start[self._at(name) : self._at(name) + len(numbers)] = numbers

    def _at(self, name: str) -> int:
        return self.start + OFFSETS[name]

    def set_terrain(self, signals: np.ndarray, patches: np.ndarray) -> None:
        table = signals[self._at("terrain") :][: SIZES["terrain"]]
        table[: patches.size], table[patches.size :] = patches.ravel(), 0
        signals[self._at("has_terrain")] = patches.size > 0

    def stages(
        self, behaviors: Sequence[Behavior], latches: Mapping[int | None, Latches]
    ) -> list[Stage]:
        memory, register, no = self.memory, gait.register, literal(0)
        stages = [
            memory.assign(
                [(register(name), no) for name in ("wanted", "switched", "excess", "sees_terrain")]
            )
        ]
        for behavior in (b for b in behaviors if b.kind == "gait"):
            # Of several at once, the last one drives: a plan's, rather than the spec's own.
            asks, own = register("asks"), latches[behavior.step]
            settings = {"velocity": behavior.map, **behavior.fields}
            new = _spelt_out({name: value.entries for name, value in settings.items()})
            stages.append(memory.assign([(asks, behavior.active.scalar)], None, own))
            stages.append(memory.assign([*new, (register("wanted"), literal(1))], asks, own))
        engaged, swinging = register("engaged"), register("swinging")
        stages.append(
            memory.assign([(engaged, apply("or", register("wanted"), register("stepping")))])
        )
        stages += [memory.assign(self._sensing(), engaged), self._run(phases.advance, engaged)]
        shifting = apply("and", register("stepping"), apply("not", swinging))
        grips = [
            (scalars.signal(("grip", foot), None, Depends.SETTING), register("grip") * _ONE_WAY)
            for foot in (0, 1)
        ]
        stages.append(memory.assign([(register("shifting"), shifting), *grips], engaged))
        stages.append(self._run(setpoints.shift, register("shifting")))
        for pose, when in (
            (planner.pose_first_stage, swinging),
            (planner.pose_second_stage, register("sees_terrain")),
        ):
            stages += [self._run(pose, when), self._solve(0, when), self._solve(1, when)]
        return [*stages, self._run(setpoints.swing, swinging)]

    def _sensing(self) -> list[tuple[Scalar, Scalar]]:
        frames = [foot.frame for foot in self.memory.plant.robot.feet]
        return _spelt_out(
            {
                "time": quantities.time().entries,
                "com": quantities.com().entries,
                "com_velocity": quantities.com_velocity().entries,
                "spin": [L / quantities.mass() for L in quantities.angular_momentum().entries],
                "first_foot": quantities.position(frames[0]).entries,
                "second_foot": quantities.position(frames[1]).entries,
                "foot_headings": [x for f in frames for x in quantities.rotation(f).array[:2, 0]],
            }
        )

    def _run(self, body: Callable[[Registers], None], when: Scalar) -> Stage:
        kernel, offsets = _routine(body)
        store = Store(Call(kernel, (self.start,)), tuple(self.start + offset for offset in offsets))
        return Stage(self.memory.address_of(when), store)

    def _solve(self, axis: int, when: Scalar) -> Stage:
        lower, upper = (self._at(name) + axis * ROWS for name in ("lower", "upper"))
        solution = self._at("solution") + axis * gait.HORIZON
        projection = Projection(ROWS, gait.HORIZON, self._at("M"), lower, upper, solution)
        return Stage(self.memory.address_of(when), projection)


def _spelt_out(named: Mapping[str, Sequence[Scalar]]) -> list[tuple[Scalar, Scalar]]:
    return [
        (gait.register(name, i), e)
        for name, entries in named.items()
        for i, e in enumerate(entries)
    ]
