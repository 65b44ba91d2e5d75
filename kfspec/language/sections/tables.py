"""The key `tables`: functions that are given by rows of numbers, in the spec or in a CSV file."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Annotated, ClassVar, Literal

import numpy as np

from kfspec.language.expressions import constants, scalars, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.tables import Column, Table
from kfspec.language.sections import definitions, splines
from kfspec.language.sections.base import Expression, Name, OneOrMore, Section, entries, optional
from kfspec.language.sections.table_files import Grid, check_size, read_grid
from kfspec.language.source.diagnostics import AlreadyReported, Problem, Report, located
from kfspec.language.source.document import Items, Text

_LARGEST = 1e12  # in SI units; no value, and no slope, of a robot's is this large
_CLOSED = 1e-6  # of a column's range, by which a periodic table's ends may differ
_THINNING = 8  # rows, over which noise averages out and a motion does not
_ROUGH = 5.0  # times the acceleration of the thinned rows


class TableSection(Section):
    """Rows of a time and its values. The table's name is a function of that time."""

    synonyms: ClassVar = {
        **{"csv": "file", "path": "file", "points": "rows", "data": "rows", "values": "rows"},
        **{"dt": "every", "step": "every", "loop": "periodic", "repeat": "periodic"},
    }
    rows: Expression | None = optional("Each is a time, then its values.")
    file: Name | None = optional("Or a CSV file of them.")
    columns: Annotated[list[Name], OneOrMore] = entries(
        "The file's, by heading or place, with the time first. Default all.", list
    )
    units: Annotated[list[Name], OneOrMore] = entries(
        "Of the file's values, or of each column. Default its header's, or else SI.", list
    )
    every: Expression | None = optional("For rows without a time: how far apart they are.")
    speed: Expression | None = optional("Or the speed at which to go from row to row.")
    interpolation: Literal["spline", "monotone", "linear"] = optional(
        "Smoothest, never beyond its rows, or straight. Default `spline`.", "spline"
    )
    periodic: Expression | None = optional("Whether it repeats. Its last row is then its first.")


def define_tables(
    sections: Mapping[Text, TableSection | None],
    scope: Scope,
    taken: dict[str, Text],
    report: Report,
) -> None:
    """Binds each to its name."""
    size = 0
    for name, section in sections.items():
        with report.collecting(name.span):
            definitions.declare(name, taken)
            scope.names[name] = None
            if section is None:
                raise AlreadyReported
            grid = _read_grid(section, scope)
            check_size(size := size + grid.numbers.size)
            scope.names[name] = _table(name, section, grid, scope, report)


def _read_grid(section: TableSection, scope: Scope) -> Grid:
    for a, b in (("rows", "file"), ("every", "speed"), ("rows", "columns"), ("rows", "units")):
        if a in section.source and b in section.source:
            message = f"a table has `{a}` or `{b}`, not both"
            raise Problem("schema", message, section.source.key(b).span)
    if section.file is not None:
        has_time = section.every is None and section.speed is None
        return read_grid(section.file, section.columns or None, section.units, has_time)
    if not isinstance(section.rows, Items):
        advice = "write `rows: [[0 s, 1 m], [2 s, 1.2 m]]`, or `file: path.csv`"
        raise Problem("missing-key", "a table needs a list of `rows`, or a `file`", help=advice)
    return _written_grid(section.rows, scope)


def _written_grid(nodes: Items, scope: Scope) -> Grid:
    rows: list[list[float]] = []
    dimensions: list[units.Dimension] = []
    for node in nodes:
        with located(node.span):
            row = constants.constant(node, scope).expect("vector", "scalar").entries
            dimensions = dimensions or [None] * len(row)
            if len(row) != len(dimensions):
                message = f"this row has {len(row)} numbers, and the first has {len(dimensions)}"
                raise Problem("size", message)
            dimensions = [
                units.common(d, e.dimension) for d, e in zip(dimensions, row, strict=True)
            ]
            rows.append([entry.value for entry in row])
    numbers = np.array(rows).reshape(len(rows), len(dimensions))
    return Grid(numbers, dimensions, lambda row, _: nodes[row].span)


def _table(name: Text, section: TableSection, given: Grid, scope: Scope, report: Report) -> Table:
    if np.abs(given.numbers).max(initial=0) > _LARGEST:
        row, column = np.argwhere(np.abs(given.numbers) > _LARGEST)[0]
        raise Problem("not-finite", "this number is too large", given.place(row, column))
    grid = _timed(given, section, scope)
    _check_times(grid)
    times, points = grid.numbers[:, 0], grid.numbers[:, 1:]
    slopes: splines.Slopes = (
        splines.spline if section.interpolation == "spline" else splines.monotone
    )
    if is_periodic := section.periodic is not None and constants.flag(section.periodic, scope):
        _check_closed(grid)
        slopes = functools.partial(splines.periodic, slopes)
    if section.interpolation != "linear" and _is_noisy(times, points):
        message = f"the rows of `{name}` are noisy or rounded, and a curve through each would shake"
        advice = "write `interpolation: linear`, or keep fewer rows or more digits"
        report.warn("rough-table", message, name.span, advice)
    columns = tuple(
        Column.of(np.column_stack([times, point, slope]), dimension)
        for point, slope, dimension in zip(
            points.T, slopes(times, points).T, grid.dimensions[1:], strict=True
        )
    )
    start, end = (scalars.number(time, grid.dimensions[0]) for time in times[[0, -1]])
    return Table(columns, start, end, section.interpolation == "linear", is_periodic)


def _timed(grid: Grid, section: TableSection, scope: Scope) -> Grid:
    """With a first column of times."""
    points, kept = grid.numbers, np.arange(len(grid.numbers))
    if section.every is not None:
        times = kept * constants.number(section.every, scope, units.TIME, above=0)
    elif section.speed is not None:
        with located(section.speed.span):
            dimension = functools.reduce(units.common, grid.dimensions, None)
        speed = constants.number(section.speed, scope, units.per_second(dimension), above=0)
        times = np.linalg.norm(np.diff(points, axis=0, prepend=points[:1]), axis=1).cumsum() / speed
        kept = np.flatnonzero(np.diff(times, prepend=-1))  # a repeated point takes no time
    else:
        return grid
    return Grid(
        np.column_stack([times, points])[kept],
        [units.TIME, *grid.dimensions],
        lambda row, column: grid.place(kept[row], max(column - 1, 0)),
    )


def _check_times(grid: Grid) -> None:
    rows, columns = grid.numbers.shape
    without_times = "if the rows have no time, give the table `every` or `speed`"
    if rows < 2:
        raise Problem("table", "a table needs two rows or more", grid.place(0, 0) if rows else None)
    if columns < 2:
        raise Problem("table", "a row needs a time and a value", grid.place(0, 0), without_times)
    times, changes = grid.numbers[:, 0], np.abs(np.diff(grid.numbers[:, 1:], axis=0)).max(axis=1)
    if (faulty := np.flatnonzero(np.diff(times) <= changes / _LARGEST)).size:
        row = faulty[0] + 1
        message = (
            f"the times must rise from row to row, but {times[row]:g} follows {times[row - 1]:g}"
        )
        advice = "delete one of the two" if times[row] == times[row - 1] else "sort the rows"
        raise Problem("table", message, grid.place(row, 0), f"{advice}; or {without_times}")


def _check_closed(grid: Grid) -> None:
    points = grid.numbers[:, 1:]
    apart = np.abs(points[-1] - points[0]) > _CLOSED * np.ptp(points, axis=0)
    if apart.any():
        message = "a periodic table must end as it starts"
        advice = "add a last row with the values of the first"
        raise Problem("table", message, grid.place(len(points) - 1, apart.argmax() + 1), advice)
    points[-1] = points[0]


def _is_noisy(times: np.ndarray, points: np.ndarray) -> bool:
    """Whether many rows accelerate far more than the motion that they sample."""
    if len(times) < _THINNING**2:
        return False
    fine = np.quantile(np.abs(splines.accelerations(times, points)), 0.8, axis=0).max()
    thinned = splines.accelerations(times[::_THINNING], points[::_THINNING])
    # That of going through the whole range and back, for a table of straight lines.
    least = np.ptp(points, axis=0).max() / np.ptp(times) ** 2
    return bool(fine > _ROUGH * max(np.sqrt(np.mean(thinned**2, axis=0)).max(), least))


def warn_of_late_starts(names: Mapping[Text, object], scope: Scope, report: Report) -> None:
    """A log's times may count from anything, and `table(elapsed)` would then hold still."""
    for name in names:
        table = scope.names.get(name)
        if not isinstance(table, Table) or table.start.dimension not in (None, units.TIME):
            continue
        start, end = table.start.value, table.end.value
        if start > end - start and not table.is_periodic and table not in scope.asked_starts:
            message = (
                f"`{name}` holds its first row until {start:.10g}, and then ends in {end - start:g}"
            )
            advice = f"to count from its first row, write `{name}(start_of({name}) + elapsed)`"
            report.warn("late-table", message, name.span, advice)
