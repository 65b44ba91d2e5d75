"""Earlier failures that the run went on from: of a step, and a fall."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from kfspec.language.sections.plan import Step, plan_signal
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.stages.sequencing.stage import ENDINGS
from kfspec.verify.episodes import Account, Episode, Symptom

_WORDS = {ENDINGS.index("timeout"): "timed out", ENDINGS.index("fail_if"): "failed"}
_DETOUR = 5.0  # s, for which a plan may be on its way from an `on_failure`


class Setbacks:
    def __init__(self, simulation: Simulation):
        self._simulation, plan = simulation, simulation.trace.spec.plan
        steps = plan.walk() if plan else ()
        self._steps = [step for step in steps if {"timeout", "fail_if"} & step.conditions.keys()]

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        for step in self._steps:
            ending, ended = (
                self._simulation.trace.series(stretch.signals, plan_signal(name, step.number))
                for name in ("ending", "ended")
            )
            fails = (ended == stretch.time) & np.isin(ending, list(_WORDS))
            yield Symptom(step, fails, ending.astype(int))
        yield Symptom(None, stretch.fallen)

    def account(self, episode: Episode) -> Account:
        if not isinstance(step := episode.subject, Step):
            return Account("fall", "the robot fell", self._simulation.run.span)
        text = f"the step `{step.name}` {_WORDS[next(iter(episode.labels))]}"
        is_caught = any("on_failure" in around.targets for around in step.ancestry())
        lingers = _DETOUR if is_caught else math.inf
        return Account("step", text, step.span, lingers=lingers, can_be_habit=False)
