"""Splits a CSV file into cells, however a spreadsheet has saved it."""

from __future__ import annotations

import collections
import csv
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from kfspec.language.source import limits
from kfspec.language.source.diagnostics import Problem, Source, Span
from kfspec.language.source.encoding import read_source

# A comma comes late, since it may be a decimal one. None stands for runs of spaces.
_SEPARATORS = ("\t", ";", "|", ",", None)
_SAMPLED_LINES = 200
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")
_QUOTED = re.compile(r'"[^"]*"')


@dataclass(frozen=True)
class Row:
    """A line that is not empty. Its cells are trimmed, and the last is not empty."""

    cells: list[str]
    source: Source
    start: int

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    def span(self, column: int | None = None) -> Span:
        """Of a cell, or of the whole line if that cell is empty."""
        text, cursor = self.source.text, self.start
        end = text.find("\n", cursor) % (len(text) + 1)
        if column is None or not self.cell(column):
            return Span(self.source, cursor, end)
        for cell in self.cells[: column + 1]:
            cursor = max(text.find(cell, cursor, end), cursor) + len(cell)
        return Span(self.source, cursor - len(self.cells[column]), cursor)


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    separator: str | None


def read_sheet(path: Path, named_at: Span) -> Sheet:
    """Without its empty lines. Raises `Problem`."""
    if path.suffix.lower() in _WORKBOOKS:
        raise Problem("file", "this is a workbook, not a CSV file", named_at, "save it as CSV")
    source = read_source(path, named_at, limits.TABLE_BYTES)
    if "\0" in source.text:
        raise Problem("file", "this is not a text file", named_at, "save it as CSV")
    lines = source.text.split("\n")
    if len(lines) > limits.TABLE_LINES:
        message = f"the file has over {limits.TABLE_LINES:,} lines"
        raise Problem("too-large", message, named_at, "keep fewer rows: they are interpolated")
    if hint := re.fullmatch(r'"?sep=(.)"?[\s;,]*', lines[0]):  # Excel's own
        separator: str | None = hint[1]
    else:
        separator = _separator(lines)
    rows = _rows(lines, separator, source)
    return Sheet(list(itertools.islice(rows, bool(hint), None)), separator)


def _separator(lines: list[str]) -> str | None:
    """The first that parts the cells of most lines of numbers."""
    numeric = (line for line in lines if re.match(r"""[\s;,|"'=+-]*[.,]?\d""", line))
    votes = collections.Counter[str | None]()
    for line in itertools.islice(numeric, _SAMPLED_LINES):
        bare = _QUOTED.sub("0", line).strip()
        votes[next((mark for mark in _SEPARATORS if mark and mark in bare), None)] += 1
    return votes.most_common(1)[0][0] if votes else ","


def _rows(lines: list[str], separator: str | None, source: Source) -> Iterator[Row]:
    starts = [0, *itertools.accumulate(len(line) + 1 for line in lines)]
    if separator is None:
        lines = [re.sub(r"\s+(?=[\[(])", "", line.strip()) for line in lines]  # as in `x [mm]`
    reader = csv.reader(lines, delimiter=separator or " ", skipinitialspace=True)
    cells_so_far = 0
    while True:
        start = starts[reader.line_num]
        try:
            cells = [cell.strip() for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error:
            place = Span(source, start, start + 1)
            raise Problem("table", "a quotation mark is never closed", place) from None
        while cells and not cells[-1]:
            cells.pop()
        if (cells_so_far := cells_so_far + len(cells)) > limits.TABLE_CELLS:
            message = f"the file has over {limits.TABLE_CELLS:,} cells"
            raise Problem("too-large", message, Span(source, start, start + 1), "keep fewer rows")
        if cells:
            yield Row(cells, source, start)
