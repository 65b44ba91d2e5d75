"""Located errors and warnings, and how they print."""

from __future__ import annotations

import difflib
import itertools
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from kfspec import resources
from kfspec.language.source import limits

_SHOWN_COLUMNS = 120
_CANDIDATES = 2_000  # that a misspelt name is compared with


@dataclass(frozen=True)
class Source:
    """A file and its decoded text."""

    path: Path
    text: str = field(default="", repr=False, compare=False)

    @property
    def name(self) -> str:
        """The path as the user would type it here."""
        try:
            return str(self.path.relative_to(Path.cwd()))
        except (ValueError, OSError):
            return os.fspath(self.path)


@dataclass(frozen=True)
class Span:
    """The characters `start` up to `end` of a file."""

    source: Source
    start: int = 0
    end: int = 0

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def whole_line(self) -> str:
        return self.source.text[self.start - self.column + 1 :].partition("\n")[0]

    @property
    def width(self) -> int:
        """How much of the span lies on its first line."""
        return max(1, len(self.text.partition("\n")[0].rstrip()))

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def excerpt(self) -> list[str]:
        """The place and its line, underlined."""
        line, column = self.whole_line.replace("\t", " "), self.column - 1
        skipped = max(0, column - _SHOWN_COLUMNS // 2) if len(line) > _SHOWN_COLUMNS else 0
        line, column = line[skipped : skipped + _SHOWN_COLUMNS], column - skipped
        margin = " " * len(str(self.line))
        rows = [f"{margin}--> {self}"]
        if line.strip():
            marks = "^" * max(1, min(self.width, len(line) - column))
            rows += [f"{self.line} | {line}", f"{margin} | {' ' * column}{marks}"]
        return rows


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. `file`, `line` and `column` give its place; both count from 1."""

    severity: Literal["error", "warning"]
    code: str
    message: str
    _span: Span
    help: str | None = None
    _notes: tuple[tuple[str, Span], ...] = ()
    _lacks: str | None = None  # as in `Problem`

    @property
    def file(self) -> str:
        return self._span.source.name

    @property
    def line(self) -> int:
        return self._span.line

    @property
    def column(self) -> int:
        return self._span.column

    def __str__(self) -> str:
        rows = [f"{self.severity}[{self.code}]: {self.message}", *self._span.excerpt()]
        for note, span in self._notes:
            rows += [f"note: {note}", *span.excerpt()]
        if self.help:
            rows.append(f"help: {self.help}")
        return "\n".join(map(printable, rows))


def printable(text: str) -> str:
    """A file's control characters must not reach the terminal."""
    return "".join(c if c.isprintable() else "?" for c in text)


class SpecError(Exception):
    """A spec has errors. `diagnostics` holds all of them, and any warnings."""

    def __init__(self, diagnostics: Iterable[Diagnostic]):
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class Problem(Exception):
    """An error on its way to a `Report`. One without a span gets it from `located`.

    `lacks` is the kind of thing that was looked for and not found, such as a template.
    """

    def __init__(
        self,
        code: str,
        message: str,
        span: Span | None = None,
        help: str | None = None,
        notes: Iterable[tuple[str, Span]] = (),
        lacks: str | None = None,
    ):
        super().__init__(message)
        self.code, self.message, self.span, self.help = code, message, span, help
        self.notes, self.lacks = tuple(notes), "key" if code == "missing-key" else lacks


class Fatal(Problem):
    """A limit is passed, so checking stops altogether."""


class AlreadyReported(Exception):
    """The thing asked for is faulty and has its diagnostic: one error per cause."""


@contextmanager
def located(span: Span) -> Iterator[None]:
    """Gives this span to a `Problem` that passes through without one."""
    try:
        yield
    except Problem as problem:
        problem.span = problem.span or span
        raise


class Report:
    """Collects diagnostics, so that one run finds all independent errors."""

    def __init__(self) -> None:
        self.diagnostics: list[Diagnostic] = []
        # What a part that could not be read may have defined, so that its absence is no error.
        self.lost: set[str] = set()
        self.definitions: dict[str, Span] = {}  # of the values of parameters and inputs
        self._causes: set[object] = set()
        self._errors = 0

    def add(self, diagnostic: Diagnostic) -> None:
        cause: object = (diagnostic.code, diagnostic.message, diagnostic._span)
        if diagnostic.code == "circular":  # wherever the circle is entered
            cause = (frozenset(diagnostic.message.split()), diagnostic._span.source)
        if cause in self._causes or diagnostic._lacks in self.lost:
            return
        self._causes.add(cause)
        self.diagnostics.append(diagnostic)
        self._errors += diagnostic.severity == "error"
        if self._errors == limits.ERRORS:
            message = f"checking stops here, after {limits.ERRORS} errors"
            raise Fatal("too-large", message, diagnostic._span)

    def error(self, problem: Problem) -> None:
        assert problem.span is not None, problem.message
        found = Diagnostic("error", problem.code, problem.message, problem.span, problem.help)
        found = replace(found, _notes=problem.notes, _lacks=problem.lacks)
        self.add(self._with_comma_advice(found) if problem.code == "size" else found)

    def _with_comma_advice(self, found: Diagnostic) -> Diagnostic:
        """`[0,5, 1]` has three entries, and shows it only where its size matters."""
        names = re.findall(r"\w+", found._span.text)
        for span in (found._span, *filter(None, map(self.definitions.get, names))):
            if re.search(r"\d,\d", span.text) and ", " in span.text:
                advice = "a decimal comma splits a number in two: write a point, as in `0.5`"
                notes = () if span is found._span else (("it is defined here", span),)
                return replace(found, help=found.help or advice, _notes=found._notes + notes)
        return found

    def warn(self, code: str, message: str, span: Span, help: str | None = None) -> None:
        self.add(Diagnostic("warning", code, message, span, help))

    def adopt(self, inner: list[Diagnostic], note: str, site: Span, *, blame_site: bool) -> None:
        """Takes over what was found inside a template or robot that `site` uses."""
        for found in inner:
            if blame_site and found._span.source != site.source:
                self.add(replace(found, _span=site, _notes=((note, found._span),)))
            else:
                self.add(replace(found, _notes=(*found._notes, (note, site))))

    @contextmanager
    def collecting(self, span: Span) -> Iterator[None]:
        """Records a problem in the block, by default at `span`, and goes on after it."""
        try:
            with located(span):
                yield
        except Fatal as problem:
            if problem.span and resources.is_bundled(problem.span.source.path):
                problem.span = span
            raise
        except Problem as problem:
            self.error(problem)
        except AlreadyReported:
            pass

    @contextmanager
    def checking(self, file: Path) -> Iterator[None]:
        """The outermost `collecting`, which also records why checking had to stop."""
        try:
            with self.collecting(Span(Source(file))):
                yield
        except Fatal as problem:
            self._errors = limits.ERRORS
            self.error(problem)

    @property
    def failed(self) -> bool:
        return any(found.severity == "error" for found in self.diagnostics)

    def in_order(self) -> list[Diagnostic]:
        return sorted(self.diagnostics, key=lambda d: (d._span.source.path, d._span.start))


def nearest(name: str, valid: Iterable[str]) -> str | None:
    """The valid name that a misspelt one most likely means, if any is near."""
    by_lower_case = {
        candidate.lower(): candidate for candidate in itertools.islice(valid, _CANDIDATES)
    }
    within = [word for word in by_lower_case if name.lower() in word.split("_")]
    if len(within) == 1 and len(name) > 2:  # `mpc` is nearer to `alip_mpc` than to `zmp`
        return by_lower_case[within[0]]
    matches = difflib.get_close_matches(name.lower()[:100], by_lower_case, n=1, cutoff=0.6)
    return by_lower_case[matches[0]] if matches else None


def listed(names: Iterable[str], most: int = 16) -> str:
    """In backticks and with commas, cut off after `most`."""
    quoted = [f"`{name}`" for name in itertools.islice(names, most + 1)]
    return ", ".join(quoted[:most]) + (", …" if len(quoted) > most else "")


def unknown(what: str, name: str, valid: Iterable[str], span: Span | None = None) -> Problem:
    """The error for a name that is not among `valid`, with the nearest one or the list."""
    valid = list(dict.fromkeys(valid))
    if match := nearest(name, valid):
        advice = f"did you mean `{match}`?"
    else:
        advice = f"choose from {listed(valid)}" if valid else f"no {what} is defined"
    message = f"unknown {what} `{name}`"
    if what == "key":
        return Problem("unknown-key", message, span, advice)
    return Problem("unknown-name", message, span, advice, lacks=what)


def circle(what: str, names: Iterable[str], span: Span | None = None) -> Problem:
    """The error for definitions that depend on themselves, through `names` in order."""
    return Problem(
        "circular", f"{what} refer to each other in a circle: {' -> '.join(names)}", span
    )
