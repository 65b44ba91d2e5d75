"""Finds a table in a CSV file: its header, its units, and the columns that a spec asks for."""

from __future__ import annotations

import collections
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from kfspec.language.expressions import units
from kfspec.language.source import limits
from kfspec.language.source.diagnostics import Problem, Span, listed, located, unknown
from kfspec.language.source.document import Text
from kfspec.language.source.numerals import is_numeral, read_numerals
from kfspec.language.source.spreadsheet import Row, read_sheet

_TIME = re.compile(r"t|time|timestamp|elapsed", re.IGNORECASE)
_IN_BRACKETS = re.compile(r"(.*?)\s*[\[(]\s*(?:in )?(.*?)\s*[\])]")
# Without brackets, only what could hardly be part of a name: `x_min` is not in minutes.
_AT_THE_END = re.compile(
    r"(.+?)(?: in |[\s_/,-]+)((?:mm|cm|m|deg|rad)(?:[_/]s)?|us|ms|s|sec|°)", re.IGNORECASE
)
_SPELLINGS = {
    **{"s": "sec|secs|seconds?", "ms": "msec|milliseconds?", "deg": "degrees?", "rad": "radians?"},
    **{"m": "met(er|re)s?", "cm": "centimet(er|re)s?", "mm": "millimet(er|re)s?", "": "-|1"},
}


@dataclass(frozen=True)
class Grid:
    """A table's numbers as they were given.

    Attributes:
        numbers: (rows, columns) In SI units.
        place: Where an entry is written, by its row and column.
    """

    numbers: np.ndarray
    dimensions: list[units.Dimension]
    place: Callable[[int, int], Span]


@dataclass(frozen=True)
class _Column:
    index: int
    heading: str  # as it is written
    name: str  # without its unit
    unit: Text | None


def read_grid(
    file: Text, chosen: Sequence[Text] | None, given_units: Sequence[Text], has_time: bool
) -> Grid:
    """Raises `Problem`, in the file where it can.

    Args:
        chosen: Columns by their headings. Default all, with one that is called time first.
        given_units: One for each of those, or one for all but the time.
        has_time: Whether its first column is the time.
    """
    sheet = read_sheet(file.as_path(), file.span)
    head, rows = _split(sheet.rows, file)
    columns = _columns(head, rows)
    columns = _all(columns, head, rows, has_time) if chosen is None else _pick(columns, chosen)
    check_size(len(rows) * len(columns))
    cells = [(row, column.index) for column in columns for row in rows]
    read = read_numerals(cells, sheet.separator)
    numbers, dimensions = np.array([number for number, _ in read]).reshape(len(columns), -1), []
    for i, given in enumerate(_for_each_column(given_units, len(columns), has_time)):
        own = slice(i * len(rows), (i + 1) * len(rows))
        in_cells = _unit_in_cells([unit for _, unit in read[own]], rows, columns[i].index)
        factor, dimension = _agreed_unit(given, columns[i].unit, in_cells)
        numbers[i] *= factor
        dimensions.append(dimension)
    return Grid(numbers.T, dimensions, lambda row, i: rows[row].span(columns[i].index))


def check_size(numbers: int) -> None:
    if numbers > limits.TABLE_NUMBERS:
        message = f"the spec's tables hold over {limits.TABLE_NUMBERS:,} numbers"
        raise Problem("too-large", message, help="keep fewer rows: they are interpolated")


def _split(rows: list[Row], file: Text) -> tuple[list[Row], list[Row]]:
    """The header with its row of units, if it has either, and all that stands below them."""
    counts = [sum(map(is_numeral, row.cells)) for row in rows]
    if not any(counts):
        place = rows[-1].span() if rows else file.span
        raise Problem("table", f"`{file}` holds no numbers", place)
    usual = collections.Counter(filter(None, counts)).most_common(1)[0][0]
    # A title may hold numbers too, but is no line of them: `Rate;100` has one in two cells.
    first = next(i for i, n in enumerate(counts) if n >= usual and not _is_comment(rows[i]))
    worded = [i for i in range(first) if not counts[i] and _filled(rows[i]) >= min(usual, 2)]
    headers = [i for i in worded if not _is_of_units(rows[i])] or worded
    telling = [i for i in headers if any(map(_tells, rows[i].cells))]
    if not headers:
        start = next(i for i, n in enumerate(counts) if n and not _is_comment(rows[i]))
        return [], [row for row in rows[start:] if not _is_comment(row)]
    header = (telling or headers)[-1]
    start = header + 1 + _is_of_units(rows[header + 1])
    return rows[header:start], [row for row in rows[start:] if not _is_comment(row)]


def _is_comment(row: Row) -> bool:
    """`#N/A` and `#REF!` are faulty cells."""
    return bool(re.match(r"#(?![A-Z/]{3})|```", row.cells[0]))


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _tells(heading: str) -> bool:
    """Whether it is surely a heading."""
    name, unit = _name_and_unit(heading)
    return bool(_TIME.fullmatch(name) or (unit and _is_unit(unit)))


def _is_of_units(row: Row) -> bool:
    return all(_is_unit(cell.strip("[]()")) for cell in row.cells) and not is_numeral(row.cells[-1])


def _is_unit(text: str) -> bool:
    try:
        units.parse_unit(_spelt(text))
    except Problem:
        return False
    return True


def _spelt(unit: str) -> str:
    """As the language spells it."""
    for known, pattern in _SPELLINGS.items():
        if re.fullmatch(f"{known}|{pattern}", unit, re.IGNORECASE):
            return known
    return unit.replace("_", "/").replace("µ", "u").replace("º", "°")


def _name_and_unit(heading: str) -> tuple[str, str]:
    heading = " ".join(heading.lstrip("#").split())
    match = _IN_BRACKETS.fullmatch(heading) or _AT_THE_END.fullmatch(heading)
    return (match[1], match[2]) if match else (heading, "")


def _columns(head: list[Row], rows: list[Row]) -> list[_Column]:
    """Those that hold anything."""
    width = len(head[0].cells) if head else len(rows[0].cells)
    for row in rows:
        if len(row.cells) > width:
            above = "the header" if head else "the first line of numbers"
            message = f"this line has {len(row.cells)} cells, and {above} has {width}"
            advice = "where commas part the cells, a decimal comma needs quotes around its number"
            raise Problem("table", message, row.span(width), advice)
    columns = []
    for i in range(width):
        heading = head[0].cell(i) if head else ""
        if heading or any(row.cell(i) for row in rows):
            name, unit = _name_and_unit(heading)
            found = Text.at(unit, head[0].span(i)) if unit else None
            if len(head) > 1 and head[1].cell(i):
                found = Text.at(head[1].cell(i).strip("[]()"), head[1].span(i))
            columns.append(_Column(i, heading, name, found))
    return columns


def _pick(columns: list[_Column], chosen: Sequence[Text]) -> list[_Column]:
    picked = []
    for word in chosen:
        matches = [c for c in columns if word == c.heading] or [
            c for c in columns if word.casefold() in (c.name.casefold(), c.heading.casefold())
        ]
        if not matches and word.isdecimal():
            matches = columns[int(word) - 1 :][: int(word) > 0]
        if not matches:
            problem = unknown("column", word, (c.name for c in columns if c.name), word.span)
            if not any(column.name for column in columns):
                problem.help = f"the file has no header: count its columns, 1 to {len(columns)}"
            raise problem
        if len(matches) > 1:
            advice = "count its place instead, from 1"
            raise Problem("table", f"{len(matches)} columns are called `{word}`", word.span, advice)
        picked += matches
    return picked


def _is_of_notes(column: _Column, rows: list[Row]) -> bool:
    """Words, rather than numbers that have gone missing."""
    text = " ".join(row.cell(column.index) for row in rows)
    return bool(text.strip()) and not re.search(r"[\d#]|\b(nan|n/a|na|null|inf)\b", text, re.I)


def _all(columns: list[_Column], head: list[Row], rows: list[Row], has_time: bool) -> list[_Column]:
    """The time, then the others in their order; but x comes before y, and y before z."""
    columns = [column for column in columns if not _is_of_notes(column, rows)]
    advice = f"choose among them with `columns`: {listed(c.name for c in columns if c.name)}"
    if nameless := [column for column in columns if head and not column.heading]:
        message = f"column {nameless[0].index + 1} has no heading"
        raise Problem("table", message, head[0].span(), advice)
    times = [column for column in columns if _TIME.fullmatch(column.name)]
    if times and not has_time:
        message = "this is a time, but the spec gives the times with `every` or `speed`"
        raise Problem("table", message, head[0].span(times[0].index), advice)
    if has_time and {column.name.lower() for column in columns} in ({"x", "y"}, {"x", "y", "z"}):
        advice = "give the table `every` or `speed`; or, if x stands for the time, `columns`"
        raise Problem("table", "these are points without a time", head[0].span(), advice)
    first = (times or columns)[:has_time]
    others = [column for column in columns if column not in first]
    if {column.name.lower() for column in others} <= {"x", "y", "z"}:
        others.sort(key=lambda column: column.name.lower())
    return first + others


def _for_each_column(given: Sequence[Text], count: int, has_time: bool) -> list[Text | None]:
    if len(given) == count:
        return list(given)
    if len(given) > 1:
        message = f"these are {len(given)} units for {count} columns"
        raise Problem("size", message, given[0].span, "give one for each, or one for all values")
    return [None if not given or (has_time and i == 0) else given[0] for i in range(count)]


def _unit_in_cells(written: list[str], rows: list[Row], column: int) -> Text | None:
    for row, unit in zip(rows, written, strict=True):
        if unit != written[0]:
            message = (
                f"`{row.cell(column)}` is written in another unit than `{rows[0].cell(column)}`"
            )
            raise Problem("table", message, row.span(column), "give a column one unit")
    return Text.at(written[0], rows[0].span(column)) if written[0] else None


def _agreed_unit(
    given: Text | None, in_header: Text | None, in_cells: Text | None
) -> tuple[float, units.Dimension]:
    """What a header has in brackets may be no unit, if the spec gives one."""
    if given is not None and in_header is not None and not _is_unit(in_header):
        in_header = None
    agreed: tuple[float, units.Dimension] = (1.0, None)
    stated = [unit for unit in (given, in_header, in_cells) if unit is not None]
    for unit in stated:
        try:
            with located(unit.span):
                meaning = units.parse_unit(_spelt(unit))
        except Problem as problem:
            if not (problem.help or "").startswith("did you mean"):
                problem.help = f"the units are {listed(units.UNITS, 30)}"
                problem.help += "; if it is none, give the table `units`" * (unit is in_header)
            raise
        if unit is not stated[0] and meaning != agreed:
            notes = [(f"it is `{stated[0]}` here", stated[0].span)]
            raise Problem("table", "this column has two units", unit.span, notes=notes)
        agreed = meaning
    return agreed
