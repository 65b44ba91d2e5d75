"""What came of a run, as plain data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from kfspec.language.source.diagnostics import Span, printable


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
    excerpt: list[str]  # the line there, and marks under it; none if it tells nothing

    def __str__(self) -> str:
        return f"at t = {self.time:.4g} s, {self.message}"


def remark(kind: str, time: float, message: str, span: Span) -> Remark:
    excerpt = list(map(printable, span.excerpt()[1:]))
    return Remark(kind, time, printable(message), place_of(span), excerpt)


@dataclass(frozen=True)
class Explanation:
    """Of a failure that became certain at `time`.

    Attributes:
        step: The plan's step that was under way, or that failed.
        notes: Of the plan: since when that step ran, or what ended it.
        causes: What went wrong before, in order of time.
    """

    time: float
    step: str | None
    notes: list[Remark]
    causes: list[Remark]

    def lines(self) -> list[str]:
        """For a terminal. Only the first cause shows its line."""
        lines = [
            f"{'reason' if note.kind == 'reason' else 'note'}: {note.message} ({note.place})"
            for note in self.notes
        ]
        for i, cause in enumerate(self.causes):
            if i == 0 and cause.excerpt:
                margin = " " * len(str(cause.place.line))
                lines += [f"first: {cause}", f"{margin}--> {cause.place}", *cause.excerpt]
            else:
                lines.append(f"{'then' if i else 'first'}: {cause} ({cause.place})")
        return lines


def in_unit(number: float, unit: str, scale: float, digits: int = 4) -> str:
    """A number in SI units, shown in a unit that is `scale` of those."""
    return f"{number / scale:.{digits}g} {unit}".rstrip()


@dataclass(frozen=True)
class Verdict:
    """Of one expectation. `time` is when it first failed, or else when it was decided.

    `value` and `bound` are the sides of the comparison that decided it then. `margin` is how far
    they were on the right side of each other, and `worst` the least margin over the whole run.
    All are in the SI `unit`, and are shown in the `written_unit`, which is `written_scale` of it.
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
    written_unit: str = ""
    written_scale: float = 1.0
    explanation: Explanation | None = None  # if it failed

    def shown(self, number: float, digits: int = 4) -> str:
        return in_unit(number, self.written_unit or self.unit, self.written_scale, digits)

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
        assert self.bound is not None and self.margin is not None
        text = f"{when}: value {self.shown(self.value)}, bound {self.shown(self.bound)}"
        text += f", margin {self.shown(self.margin, 3)}"
        if self.worst is not None and self.worst != self.margin:
            text += f" (worst {self.shown(self.worst, 3)})"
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
    explanation: Explanation | None = None  # of the fault

    @property
    def passed(self) -> bool:
        return self.fault is None and all(v.outcome == "passed" for v in self.expectations)

    def faults(self, explained: bool = False) -> list[tuple[Place, str]]:
        """Each reason why it failed, with its place, and on further lines its explanation."""
        of_fault, *of_verdicts = self.explanations()
        found = [(self.place, self.fault, of_fault)] if self.fault else []
        found += [
            (verdict.place, f"{verdict.text}\n{verdict.detail()}", why)
            for verdict, why in zip(self.expectations, of_verdicts, strict=True)
            if verdict.outcome == "failed"
        ]
        return [
            (place, "\n".join([text, *(why.lines() if why and explained else ())]))
            for place, text, why in found
        ]

    def explanations(self) -> list[Explanation | None]:
        """Of the fault, then of each expectation, without what an earlier one says.

        Two chains of causes with the same start count as one.
        """
        said: set[tuple[str, float, Place]] = set()

        def news(remarks: list[Remark], telling: int | None = None) -> list[Remark]:
            keys = [(found.kind, found.time, found.place) for found in remarks]
            is_new = not said.issuperset(keys[:telling])
            said.update(keys[:telling])
            return remarks * is_new

        return [
            why and replace(why, notes=news(why.notes), causes=news(why.causes, 1))
            for why in (self.explanation, *(verdict.explanation for verdict in self.expectations))
        ]
