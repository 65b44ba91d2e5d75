"""Explains the failures of a run as it goes: docs/scenarios.md, "Why it failed"."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from kfspec.language.expressions.scalars import Scalar, signals_in
from kfspec.language.sections.plan import plan_signal
from kfspec.language.sections.runs import Expectation
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify import steps, topics
from kfspec.verify.episodes import Account, Episode, Episodes, Watch
from kfspec.verify.symptoms.behaviors import Behaviors, Fallbacks
from kfspec.verify.symptoms.estimate import Estimate
from kfspec.verify.symptoms.feet import Feet
from kfspec.verify.symptoms.halts import Halts
from kfspec.verify.symptoms.hardware import Delays, Speeds
from kfspec.verify.symptoms.impacts import Hits, Payloads, Pushes
from kfspec.verify.symptoms.motors import Motors
from kfspec.verify.symptoms.setbacks import Setbacks
from kfspec.verify.verdicts import Explanation, Remark, remark

_MOST_CAUSES = 5
_TELLING = ("push", "hit", "step", "fall", "behavior", "delay", "speed")  # a long chain keeps these


class Explainer:
    """`take` each stretch in order. It keeps no stretch, so it explains a moment as that passes.

    Attributes:
        explained: Of each expectation that has failed.
        of_the_plan: Of the failure that ended the plan, once there is one.
    """

    def __init__(self, simulation: Simulation):
        self._simulation, trace = simulation, simulation.trace
        # Of causes that start in one tick, the earlier here is the likelier to be the first.
        self._watches: list[Watch] = [
            Payloads(simulation),
            Pushes(simulation),
            Hits(simulation),
            Setbacks(simulation),
            Estimate(simulation),
            Delays(simulation),
            Speeds(simulation),
            Behaviors(trace),
            Fallbacks(trace),
            Halts(trace),
            Motors(trace),
            Feet(simulation),
        ]
        self._episodes = Episodes(trace.period)
        self._time, self._sample = 0.0, trace.signals.copy()
        self.explained: dict[Expectation, Explanation] = {}
        self.of_the_plan: Explanation | None = None

    def take(self, stretch: Stretch, failures: Mapping[Expectation, float]) -> None:
        """`failures` are the times at which expectations have failed, up to its end."""
        trace, time = self._simulation.trace, stretch.time
        found = [(watch, s) for watch in self._watches for s in watch.symptoms(stretch)]
        new = {key: t for key, t in failures.items() if key not in self.explained}
        ticks = {key: round((t - time[0]) / trace.period) for key, t in new.items()}
        ended = np.flatnonzero(trace.series(stretch.signals, plan_signal("failed")))
        failed = [] if self.of_the_plan else ended[:1].tolist()
        first, last = 0, len(time) - 1
        for tick in sorted({*ticks.values(), *failed, last}):
            for watch, symptom in found:
                self._episodes.take(watch, symptom, time, slice(first, tick + 1))
            first, self._time = tick + 1, time.item(tick)
            self._sample = stretch.signals[tick].copy()
            if tick in failed:
                self.of_the_plan = self._explain_plan()
            for expectation in (key for key in ticks if ticks[key] == tick):
                self.explained[expectation] = self._explain(expectation.condition, tick == last)

    def now(self, conditions: Sequence[Scalar] = ()) -> Explanation:
        """Of a fall in the latest tick, or of these conditions failing in it."""
        trace, causes = self._simulation.trace, self._causes(conditions, "fall")
        if self.of_the_plan:
            return replace(self.of_the_plan, time=self._time, causes=causes)
        if active := steps.under_way(trace, self._sample):
            notes = [steps.progress(trace, self._sample, step) for step in active]
            return Explanation(self._time, active[0].name, notes, causes)
        return Explanation(self._time, None, [], causes)

    def _explain(self, condition: Scalar, is_current: bool) -> Explanation:
        """The controller `is_current` if it has not gone on since the latest tick."""
        trace = self._simulation.trace
        if not {("plan", "done"), ("plan", "failed")} & set(signals_in([condition])):
            return self.now([condition])
        if self.of_the_plan:
            return self.of_the_plan
        active = steps.under_way(trace, self._sample)
        why = self.now([condition, *filter(None, (s.conditions.get("until") for s in active))])
        awaited = [
            note
            for step in active * is_current
            for note in steps.awaited(trace, trace.save(), step, self._time, len(active) > 1)
        ]
        return replace(why, notes=[*why.notes, *awaited])

    def _explain_plan(self) -> Explanation:
        trace, saved = self._simulation.trace, self._simulation.at_plan_failure
        assert saved is not None
        step = trace.failed_step()
        notes = list(steps.failure(trace, saved, self._sample, step))
        deciding = [step.conditions[n.kind] for n in notes if n.kind in step.conditions]
        return Explanation(self._time, step.name, notes, self._causes(deciding, "step"))

    def _causes(self, conditions: Sequence[Scalar], own: str) -> list[Remark]:
        """One of each kind, in order of time, but for the failure itself, of the kind `own`."""
        about = topics.of_conditions(conditions, self._simulation.trace.spec)
        shown: dict[str, tuple[Episode, Account]] = {}
        for episode, account in self._episodes.leading_up_to(self._time, about):
            if account.kind == own and episode.start == self._time:
                continue
            if account.kind not in shown or account.rank < shown[account.kind][1].rank:
                shown[account.kind] = episode, account
        if len(shown) > 1:  # it is in most runs, so it explains only what nothing else does
            shown.pop("outweighed", None)
        chain = sorted(
            shown.values(), key=lambda c: (c[0].start, self._watches.index(c[0].watch), c[1].rank)
        )
        kinds = [account.kind for _, account in chain]
        kept = sorted(kinds, key=lambda kind: kind not in (kinds[0], *_TELLING))[:_MOST_CAUSES]
        return [self._remark(episode, a) for episode, a in chain if a.kind in kept]

    def _remark(self, episode: Episode, account: Account) -> Remark:
        found = remark(account.kind, episode.start, account.message, account.span)
        keys = self._simulation.trace.spec.document.source
        is_heading = account.span in (self._simulation.run.span, *(key.span for key in keys))
        return replace(found, excerpt=[]) if is_heading else found
