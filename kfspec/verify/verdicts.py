"""What came of a run, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field

from kfspec.language.source.diagnostics import Span


@dataclass(frozen=True)
class Place:
    """In a spec. Lines and columns count from 1."""

    file: str
    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


def place_of(span: Span) -> Place:
    return Place(span.source.name, span.line, span.column)


@dataclass(frozen=True)
class Remark:
    """Something that happened in a run, at a time in s, and the place in the spec that it is of."""

    kind: str
    time: float
    message: str
    place: Place

    def __str__(self) -> str:
        return f"at t = {self.time:.4g} s, {self.message}"


def remark(kind: str, time: float, message: str, span: Span) -> Remark:
    return Remark(kind, time, message, place_of(span))


@dataclass(frozen=True)
class Verdict:
    """Of one expectation. `time` is when it first failed, or else when it was decided.

    `value` and `bound` are the sides of the comparison that decided it then. `margin` is how far
    they were on the right side of each other, and `worst` the least margin over the whole run.
    """

    text: str
    place: Place
    outcome: str  # passed, failed, or undecided where the run ended before its time
    time: float | None = None
    value: float | None = None
    bound: float | None = None
    margin: float | None = None
    worst: float | None = None
    unit: str = ""

    def detail(self) -> str:
        """One line for a reader: when, and by how much."""
        if self.time is None:
            return "the run ended too early to tell"
        mode, when = self.text.partition(":")[0], f"t = {self.time:.4g} s"
        if self.outcome == "failed":
            openings = {"eventually": "never held; nearest", "finally": "failed"}
            when = f"{openings.get(mode, 'first failed')} at {when}"
        if self.value is None:
            return when if self.outcome == "failed" or mode == "eventually" else "held"
        unit = f" {self.unit}".rstrip()
        text = f"{when}: value {self.value:.4g}{unit}, bound {self.bound:.4g}{unit}"
        text += f", margin {self.margin:.3g}{unit}"
        if self.worst is not None and self.worst != self.margin:
            text += f" (worst {self.worst:.3g}{unit})"
        return text


@dataclass(frozen=True)
class Result:
    """Of one run. `place` is its scenario's, or that of the plan's step that failed."""

    spec: str
    scenario: str
    place: Place
    duration: float  # s, simulated
    seconds: float  # of the computer's
    fault: str | None = None  # a fall, an unstable simulation or a failed controller
    expectations: list[Verdict] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)  # they fail nothing

    @property
    def passed(self) -> bool:
        return self.fault is None and all(v.outcome == "passed" for v in self.expectations)

    def faults(self) -> list[tuple[Place, str]]:
        """Each reason why it failed, with its place."""
        failed = [verdict for verdict in self.expectations if verdict.outcome == "failed"]
        found = [(verdict.place, f"{verdict.text}\n{verdict.detail()}") for verdict in failed]
        return [(self.place, self.fault), *found] if self.fault else found
