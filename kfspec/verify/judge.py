"""Holds a run to one expectation, stretch by stretch."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kfspec.language.expressions import scalars, units
from kfspec.language.expressions.scalars import Depends, Scalar
from kfspec.language.sections.runs import Expectation
from kfspec.runtime.trace import Trace
from kfspec.verify.truth import Probe, Truth
from kfspec.verify.verdicts import Verdict, place_of

_COMPARISONS = ("lt", "le", "eq")
_ROUND_OFF = 1e-6  # of a tick


def expects_a_fall(expectation: Expectation) -> bool:
    """Whether a fall could help it to hold."""

    def senses(node: Scalar, args: list[set[bool]]) -> set[bool]:
        found = {True} if node.key == ("fallen",) else set().union(*args)
        return {not sense for sense in found} if node.op == "not" else found

    return (expectation.mode != "never") in scalars.transform([expectation.condition], senses)[0]


def _is_atom(node: Scalar) -> bool:
    return node.op not in ("and", "or", "not")


def _variability(side: Scalar) -> tuple[bool, ...]:
    """The more variable side of a comparison is shown as its value, and the other as its bound."""
    kinds = (Depends.ROBOT | Depends.SIMULATOR, Depends.TIME, Depends.SETTING)
    return tuple(bool(side.depends & kind) for kind in kinds)


class _Finding(NamedTuple):
    """A condition at each tick."""

    truth: np.ndarray  # 1 or -1; 0 where what is not a number leaves it open
    margin: np.ndarray  # how safely it holds; infinite for a flag
    atom: np.ndarray  # the index of the comparison or flag that decides it

    def negated(self) -> _Finding:
        return _Finding(-self.truth, -self.margin, self.atom)

    def both(self, other: _Finding) -> _Finding:
        weaker = np.where(
            self.truth == other.truth, self.margin <= other.margin, self.truth < other.truth
        )
        return _Finding(*(np.where(weaker, a, b) for a, b in zip(self, other, strict=True)))


class Judge:
    """`take` each stretch of a run in order, then `conclude`."""

    def __init__(self, expectation: Expectation, trace: Trace):
        self.expectation, self.period = expectation, trace.period
        self.condition = expectation.condition
        if expectation.mode == "never":
            self.condition = scalars.apply("not", self.condition)
        self.atoms: list[Scalar] = []
        scalars.transform([self.condition], self._collect, _is_atom)
        probed = [
            entry
            for atom in self.atoms
            for entry in (atom, *(atom.args if atom.op in _COMPARISONS else (atom, atom)))
        ]
        self.probe = Probe(probed, trace)
        # A window that falls between two ticks is judged at the later one.
        self.first_tick = math.ceil(expectation.after / self.period - _ROUND_OFF)
        end = min(expectation.before / self.period + _ROUND_OFF, 2**62)
        self.last_tick = max(math.floor(end), self.first_tick)
        self.verdict = Verdict(expectation.text, place_of(expectation.span), "undecided")
        self._is_complete = False
        self._least, self._most = math.inf, -math.inf  # of the margins so far

    def _collect(self, node: Scalar, _: list) -> None:
        if _is_atom(node):
            self.atoms.append(node)

    def _evaluate(self, probed: np.ndarray) -> _Finding:
        """`probed` is atoms x (the atom, its left side, its right side) x ticks."""

        def visit(node: Scalar, args: list[_Finding]) -> _Finding:
            if node.op == "not":
                return args[0].negated()
            if node.op == "and":
                return args[0].both(args[1])
            if node.op == "or":
                return args[0].negated().both(args[1].negated()).negated()
            holds, left, right = probed[i := self.atoms.index(node)]
            truth = np.where(holds != 0, 1, -1) * ~(np.isnan(left) | np.isnan(right))
            with np.errstate(invalid="ignore"):
                distance = np.abs(right - left) if node.op in _COMPARISONS else np.inf
                return _Finding(truth, truth * distance, np.full(len(truth), i))

        return scalars.transform([self.condition], visit, _is_atom)[0]

    def take(self, truth: Truth) -> None:
        # The probe sees every stretch, since it takes `initial(...)` from the first.
        probed, time = self.probe(truth), truth.stretch.time
        ticks = np.rint(time / self.period)
        inside = (self.first_tick <= ticks) & (ticks <= self.last_tick)
        self._is_complete = bool(ticks[-1] >= self.last_tick)
        if not inside.any():
            return
        probed = probed[:, inside].reshape(len(self.atoms), 3, -1)
        finding = self._evaluate(probed)
        margins = np.where(np.isnan(finding.margin), -np.inf, finding.margin)
        i = self._decisive_tick(finding.truth > 0, margins)
        if i is not None:
            outcome = "passed" if finding.truth[i] > 0 else "failed"
            verdict = Verdict(self.verdict.text, self.verdict.place, outcome, time[inside].item(i))
            atom = self.atoms[finding.atom[i]]
            if atom.op in _COMPARISONS:
                sides = probed[finding.atom[i], 1:, i].tolist()
                verdict = _with_numbers(verdict, atom, sides, finding.margin.item(i))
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

    def conclude(self) -> Verdict:
        """Undecided if the run ended before anything settled it."""
        verdict = self.verdict
        if not (self._is_complete or self._is_settled()):
            return Verdict(verdict.text, verdict.place, "undecided")
        throughout = self.expectation.mode in ("always", "never")
        if throughout and verdict.margin is not None and math.isfinite(self._least):
            return replace(verdict, worst=float(self._least))
        return verdict


def _with_numbers(verdict: Verdict, atom: Scalar, sides: list[float], margin: float) -> Verdict:
    left, right = atom.args
    value, bound = sides[::-1] if _variability(right) > _variability(left) else sides
    unit = units.symbol(left.dimension or right.dimension)
    return replace(verdict, value=value, bound=bound, margin=margin + 0.0, unit=unit)
