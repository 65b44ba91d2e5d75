"""A table as a function: a cubic or a line between each two of its rows.

An expression reads the two rows around its argument, and does the rest with ordinary operations.
So its rates are exact, and the rows stay data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kfspec.language.expressions import scalars, units, values
from kfspec.language.expressions.scalars import Depends, Scalar, apply
from kfspec.language.expressions.values import Value

KNOT = 3  # numbers: its time, its value and its slope


@dataclass(frozen=True, eq=False)
class Column:
    """One entry of a table's value.

    Attributes:
        data: The count of its rows, then the `KNOT` of each, as the signal buffer holds it.
    """

    data: np.ndarray
    dimension: units.Dimension

    @classmethod
    def of(cls, knots: np.ndarray, dimension: units.Dimension) -> Column:
        """`knots` is (rows, `KNOT`)."""
        return cls(np.r_[len(knots), knots.ravel()], dimension)


def find_piece(data: np.ndarray, key: np.ndarray | float) -> np.ndarray:
    """Where in a column's `data` the last row at or before `key` is, but never the very last."""
    times = data[1::KNOT][: int(data[0])]
    return 1 + KNOT * np.searchsorted(times[1:-1], key, side="right")


@dataclass(frozen=True, eq=False)
class Table:
    """`start` and `end` are the times of its first and last row."""

    columns: tuple[Column, ...]
    start: Scalar
    end: Scalar
    is_linear: bool
    is_periodic: bool

    def __call__(self, argument: Value) -> Value:
        """Outside its rows it holds the nearest, or repeats. Raises `Problem`."""
        key = argument.expect("scalar").scalar
        units.require(key.dimension, self.start.dimension)
        key = key.with_dimension(None)
        start, end = (time.with_dimension(None) for time in (self.start, self.end))
        if self.is_periodic:
            key -= (end - start) * apply("floor", (key - start) / (end - start))
        else:
            key = apply("if", apply("lt", key, start), start, key)
            key = apply("if", apply("le", end, key), end, key)
        return values.numeric([self._entry(column, key) for column in self.columns])

    def _entry(self, column: Column, key: Scalar) -> Scalar:
        if key.is_constant:
            piece = column.data[find_piece(column.data, key.value) :][: 2 * KNOT]
            t0, y0, v0, t1, y1, v1 = map(scalars.number, piece)
        else:
            source = scalars.signal(("table", column), None, Depends.SETTING)
            t0, y0, v0, t1, y1, v1 = (apply("knot", key, source, i) for i in range(2 * KNOT))
        t, width = key - t0, t1 - t0
        slope = (y1 - y0) / width
        if not self.is_linear:
            share = t / width
            slope = v0 + share * (3 * slope - 2 * v0 - v1 + share * (v0 + v1 - 2 * slope))
        return (y0 + t * slope).with_dimension(column.dimension)

    @property
    def times(self) -> np.ndarray:
        """(rows,) Of its rows."""
        return self.columns[0].data[1::KNOT]
