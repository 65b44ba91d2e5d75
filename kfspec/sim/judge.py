"""Holds a run to one expectation, stretch by stretch."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from kfspec.language import scalars, units
from kfspec.language.diagnostics import Span
from kfspec.language.scalars import Scalar
from kfspec.language.scenarios import Expectation
from kfspec.sim.truth import Probe, Truth
from kfspec.sim.verdicts import Place, Verdict
from kfspec.symbolic.program import Program

_LOGIC = ("and", "or", "not")
_COMPARISONS = ("lt", "le", "eq")


def place_of(span: Span) -> Place:
    return Place(span.source.name, span.line, span.column)


def expects_a_fall(expectation: Expectation) -> bool:
    """Whether a fall could help it to hold."""

    def senses(node: Scalar, args: list[set[bool]]) -> set[bool]:
        found = {True} if node.key == ("fallen",) else set().union(*args)
        return {not sense for sense in found} if node.op == "not" else found

    return (expectation.mode != "never") in scalars.transform([expectation.condition], senses)[0]


class Judge:
    def __init__(self, expectation: Expectation, program: Program):
        self.expectation, condition = expectation, expectation.condition
        self.condition = (
            scalars.apply("not", condition) if expectation.mode == "never" else condition
        )
        self.atoms: list[Scalar] = []
        scalars.transform([self.condition], self._collect, lambda node: node.op not in _LOGIC)
        sides = [atom.args if atom.op in _COMPARISONS else (atom, atom) for atom in self.atoms]
        self.probe = Probe([self.condition, *(side for pair in sides for side in pair)], program)
        self.verdict = Verdict(expectation.text, place_of(expectation.span), "failed")
        self.reached, self.half_tick = -math.inf, program.period / 2
        self._score = math.nan

    def _collect(self, node: Scalar, _: list) -> None:
        if node.op not in _LOGIC:
            self.atoms.append(node)

    def _margins(self, sides: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """At each tick, how safely the condition holds, and which atom decides that."""

        def visit(node: Scalar, args: list) -> tuple[np.ndarray, np.ndarray]:
            if node.op == "not":
                return -args[0][0], args[0][1]
            if node.op in _LOGIC:
                (a, from_a), (b, from_b) = args
                first = (a <= b if node.op == "and" else a >= b) | (np.isnan(a) & (b != -b))
                return np.where(first, a, b), np.where(first, from_a, from_b)
            left, right = sides[i := self.atoms.index(node)]
            margin = -np.abs(right - left) if node.op == "eq" else right - left
            flag = np.where(left != 0, np.inf, -np.inf)
            return (margin if node.op in _COMPARISONS else flag), np.full(len(left), i)

        return scalars.transform([self.condition], visit, lambda node: node.op not in _LOGIC)[0]

    def take(self, truth: Truth) -> None:
        expectation, time, outputs = self.expectation, truth.stretch.time, self.probe(truth)
        self.reached = time[-1]
        slack = 1e-6 * self.half_tick
        ticks = np.flatnonzero(
            (time >= expectation.after - slack)
            & (time <= expectation.before + 2 * self.half_tick - 3 * slack)
        )
        if not len(ticks):
            return
        sides = outputs[1:, ticks].reshape(len(self.atoms), 2, -1)
        with np.errstate(invalid="ignore"):
            margins, deciders = self._margins(sides)
        holds = (outputs[0, ticks] != 0) & ~np.isnan(margins)  # what is not a number proves nothing
        scores = np.nan_to_num(margins, nan=-np.inf, posinf=np.inf, neginf=-np.inf)

        def decide(i: int) -> None:
            atom, outcome = self.atoms[deciders[i]], "passed" if holds[i] else "failed"
            self._score = scores[i]
            self.verdict = Verdict(
                expectation.text, self.verdict.place, outcome, float(time[ticks[i]])
            )
            if atom.op in _COMPARISONS:
                left, right = map(float, sides[deciders[i], :, i])
                swap = (
                    atom.args[1].depends.value > atom.args[0].depends.value
                    and not atom.args[0].depends & scalars.Depends.ROBOT
                )
                unit = units.symbol(atom.args[0].dimension or atom.args[1].dimension)
                value, bound = (right, left) if swap else (left, right)
                self.verdict = replace(
                    self.verdict, value=value, bound=bound, margin=float(margins[i]), unit=unit
                )

        first, settled = self.verdict.time is None, self.verdict.outcome
        if expectation.mode == "finally":
            decide(-1)
        elif expectation.mode == "eventually":
            if settled == "failed" and (first or holds.any() or scores.max() > self._score):
                decide(int(holds.argmax() if holds.any() else scores.argmax()))
        else:
            if (first or settled == "passed") and (
                first or not holds.all() or scores.min() < self._score
            ):
                decide(int(scores.argmin() if holds.all() else holds.argmin()))
            if self.verdict.margin is not None and math.isfinite(worst := float(scores.min())):
                self.verdict = replace(
                    self.verdict, worst=min(worst, self.verdict.worst or math.inf)
                )

    def conclude(self) -> Verdict:
        verdict, mode = self.verdict, self.expectation.mode
        if self.reached >= self.expectation.before - self.half_tick:
            return verdict
        decided = "passed" if mode == "eventually" else "failed" if mode != "finally" else None
        if verdict.time is not None and verdict.outcome == decided:
            return verdict
        return Verdict(verdict.text, verdict.place, "undecided")
