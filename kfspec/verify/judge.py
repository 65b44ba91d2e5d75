"""Holds a run to one expectation, stretch by stretch."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from kfspec.language.expressions import scalars
from kfspec.language.expressions.scalars import Scalar
from kfspec.language.sections.runs import Expectation
from kfspec.runtime.trace import Trace
from kfspec.verify.conditions import COMPARISONS, Condition, sides_of
from kfspec.verify.truth import Probe, Truth
from kfspec.verify.verdicts import Verdict, place_of

_ROUND_OFF = 1e-6  # of a tick


def expects_a_fall(expectation: Expectation) -> bool:
    """Whether a fall could help it to hold."""

    def senses(node: Scalar, args: list[set[bool]]) -> set[bool]:
        found = {True} if node.key == ("fallen",) else set().union(*args)
        return {not sense for sense in found} if node.op == "not" else found

    return (expectation.mode != "never") in scalars.transform([expectation.condition], senses)[0]


class Judge:
    """`take` each stretch of a run in order, then `conclude`."""

    def __init__(self, expectation: Expectation, trace: Trace):
        self.expectation, self.period = expectation, trace.period
        self._spec, root = trace.spec, expectation.condition
        self.condition = Condition(
            scalars.apply("not", root) if expectation.mode == "never" else root
        )
        self.probe = Probe(self.condition.probed, trace)
        # A window that falls between two ticks is judged at the later one.
        self.first_tick = math.ceil(expectation.after / self.period - _ROUND_OFF)
        end = min(expectation.before / self.period + _ROUND_OFF, 2**62)
        self.last_tick = max(math.floor(end), self.first_tick)
        self.verdict = Verdict(expectation.text, place_of(expectation.span), "undecided")
        self._is_complete = False
        self._least, self._most = math.inf, -math.inf  # of the margins so far

    def take(self, truth: Truth) -> None:
        # The probe sees every stretch, since it takes `initial(...)` from the first.
        probed, time = self.probe(truth), truth.stretch.time
        ticks = np.rint(time / self.period)
        inside = (self.first_tick <= ticks) & (ticks <= self.last_tick)
        self._is_complete = bool(ticks[-1] >= self.last_tick)
        if not inside.any():
            return
        probed = probed[:, inside].reshape(len(self.condition.atoms), 3, -1)
        finding = self.condition.evaluate(probed)
        margins = np.where(np.isnan(finding.margin), -np.inf, finding.margin)
        i = self._decisive_tick(finding.truth > 0, margins)
        if i is not None:
            outcome = "passed" if finding.truth[i] > 0 else "failed"
            verdict = Verdict(self.verdict.text, self.verdict.place, outcome, time[inside].item(i))
            atom = self.condition.atoms[finding.atom[i]]
            if atom.op in COMPARISONS:
                sides = sides_of(atom, probed[finding.atom[i], 1:, i].tolist(), self._spec)
                verdict = replace(verdict, margin=finding.margin.item(i) + 0.0, **sides._asdict())
            self.verdict = verdict
        self._least, self._most = min(self._least, margins.min()), max(self._most, margins.max())

    def _decisive_tick(self, holds: np.ndarray, margins: np.ndarray) -> int | None:
        """The one among these that the verdict should show, or None if an earlier one stays."""
        mode, outcome = self.expectation.mode, self.verdict.outcome
        if mode == "finally":
            return -1
        if self._is_settled():
            return None
        settling = holds if mode == "eventually" else ~holds
        if settling.any():
            return int(settling.argmax())
        if mode == "eventually":
            nearest, is_nearer = margins.argmax(), margins.max() > self._most
        else:
            nearest, is_nearer = margins.argmin(), margins.min() < self._least
        return int(nearest) if is_nearer or outcome == "undecided" else None

    def _is_settled(self) -> bool:
        """Whether no later tick can change the outcome."""
        final = {"always": "failed", "never": "failed", "eventually": "passed"}
        return self.verdict.outcome == final.get(self.expectation.mode)

    def failed_at(self) -> float | None:
        """When its failure became certain, in s, if it has."""
        if self.conclude().outcome != "failed":
            return None
        return self.verdict.time if self._is_settled() else self.last_tick * self.period

    def conclude(self) -> Verdict:
        """Undecided if the run ended before anything settled it."""
        verdict = self.verdict
        if not (self._is_complete or self._is_settled()):
            return Verdict(verdict.text, verdict.place, "undecided")
        throughout = self.expectation.mode in ("always", "never")
        if throughout and verdict.margin is not None and math.isfinite(self._least):
            return replace(verdict, worst=float(self._least))
        return verdict
