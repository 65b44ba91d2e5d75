"""Reads a spreadsheet's numbers, with a decimal point or a decimal comma, and never guesses."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from kfspec.language.source.diagnostics import Problem
from kfspec.language.source.spreadsheet import Row

# Its sign, its digits with their marks, its exponent, and its unit.
_NUMERAL = re.compile(
    r"(?:'|=\")?([-+–]?) ?((?:\d{1,3}(?:[ '’]\d{3})+|\d|[.,]\d)[\d.,]*)([eE][-+]?\d+)?"
    r" ?((?:[^\W\d]|[°%])[\w/^*°%]*)?\"?",
    re.ASCII,
)
_NAMES = {".": "point", ",": "comma"}
Cell = tuple[Row, int]


def is_numeral(text: str) -> bool:
    return bool(_NUMERAL.fullmatch(text))


def read_numerals(cells: Sequence[Cell], separator: str | None) -> list[tuple[float, str]]:
    """Each cell's number, and the unit that is written after it. Raises `Problem`."""
    parts = [_split(cell) for cell in cells]
    digits = [part[1] for part in parts]
    decimal = _decimal_mark(cells, digits, separator)
    grouping = "," if decimal == "." else "."
    wellformed = re.compile(rf"(?:\d*|\d{{1,3}}(?:[{grouping} '’]\d{{3}})+)(?:[{decimal}]\d*)?")
    plain = str.maketrans(decimal, ".", f"{grouping} '’")
    numbers = []
    for (row, column), (sign, figures, exponent, unit) in zip(cells, parts, strict=True):
        if not wellformed.fullmatch(figures):
            raise _no_number((row, column))
        number = float(figures.translate(plain) + exponent)
        if not math.isfinite(number):
            raise Problem("not-finite", "this number is too large", row.span(column))
        numbers.append((-number if sign in ("-", "–") else number, unit))
    return numbers


def _split(cell: Cell) -> tuple[str, ...]:
    if not (match := _NUMERAL.fullmatch(cell[0].cell(cell[1]))):
        raise _no_number(cell)
    return match.groups("")


def _no_number(cell: Cell) -> Problem:
    row, column = cell
    text, advice = row.cell(column), "below the header, each line holds numbers only"
    if not text:
        advice = "fill it in, or delete the line"
        return Problem("table", f"this line has nothing in column {column + 1}", row.span(), advice)
    if re.search(r"\d[:/]\d|\d-\d", text):
        advice = "write times as numbers, such as seconds from the start"
    elif '"' in row.span().text and row.span().text.count('"') % 2:
        advice = "a quotation mark is never closed"
    return Problem("table", f"`{text[:40]}` is not a number", row.span(column), advice)


def _shown_mark(figures: str) -> str | None:
    """The decimal mark that these digits prove; "" if they have none, and None for `1,234`."""
    marks = [mark for mark in figures if mark in _NAMES]
    if len(marks) > 1 and len(set(marks)) == 1:
        return "," if marks[0] == "." else "."
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", figures):
        return None
    return marks[-1] if marks else ""


def _decimal_mark(cells: Sequence[Cell], digits: list[str], separator: str | None) -> str:
    """The one of the whole file. Its other cells settle whether `1,234` is over a thousand."""
    shown = list(map(_shown_mark, digits))
    proven = sorted(_NAMES.keys() & shown, key=shown.count)

    def problem(i: int, what: str, advice: str) -> Problem:
        return Problem("table", f"`{digits[i]}` {what}", cells[i][0].span(cells[i][1]), advice)

    if len(proven) > 1:
        what = "has a decimal {}, and other cells a decimal {}".format(*map(_NAMES.get, proven))
        raise problem(shown.index(proven[0]), what, "write all in one way")
    usual = {";": ",", ",": "."}.get(separator or "", ".")
    decimal = proven[0] if proven else usual
    has_groups = any("." in figures and "," in figures for figures in digits)
    for i, mark in enumerate(shown):
        if mark is None and decimal not in digits[i] and not has_groups:
            readings = (re.sub("[.,]", new, digits[i]) for new in ("", "."))
            advice = "save it without thousands separators, or with another number of decimals"
            raise problem(i, "may be {} or {}".format(*readings), advice)
    return decimal
