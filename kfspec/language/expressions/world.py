"""The functions and names that ask about the `world`, the route through it, and the load."""

from __future__ import annotations

import numpy as np

from kfspec.language.expressions import scalars, units, values
from kfspec.language.expressions.built_in import BuiltIn
from kfspec.language.expressions.scalars import Depends, Scalar
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value, numeric
from kfspec.language.source.diagnostics import Problem

ALL = "world"  # in place of a shape's name
STEP_OVER = 0.02  # m; a shape whose top is no higher over the feet is floor to them
GAP = "world_gap"  # the family of `clearance(shape)`
QUERY = "query"  # an operation, and the family of the signal that is its first argument


def _ask(routine: str, scope: Scope, columns: list[np.ndarray]) -> Value:
    """One query for each row of the columns, of which any may be a single entry."""
    if scope.objects is not None:
        message = f"`{routine}` is known to the controller only, not to the simulator"
        raise Problem("type", message, help="an expectation has `clearance` and `touching`")
    if len(sizes := {column.size for column in columns} - {1}) > 1:
        raise Problem("size", f"sizes differ: {' and '.join(map(str, sorted(sizes)))}")
    which = scalars.signal((QUERY, routine), None, Depends.TIME)
    rows = zip(*np.broadcast_arrays(*map(np.ravel, columns)), strict=True)
    return numeric([scalars.apply(QUERY, which, *row, dimension=units.LENGTH) for row in rows])


def _entries(value: Value, dimension: units.Dimension) -> np.ndarray:
    for entry in value.expect("scalar", "vector", "matrix").entries:
        units.require(entry.dimension, dimension)
        if entry.depends & Depends.TASK:
            raise Problem("type", "the world cannot be asked about `x` or `xdot`")
    return value.array


def _coordinates(points: Value, count: int) -> list[np.ndarray]:
    array = _entries(points.expect("vector", "matrix"), units.LENGTH)
    if array.shape[-1] != count:
        message = f"expected a {count}-vector, or a matrix with such rows, found {points}"
        raise Problem("size", message, help="take `.xy`" if count == 2 else None)
    return list(array.reshape(-1, count).T)


def _world_distance(scope: Scope, point: Value) -> Value:
    return _ask("world_distance", scope, _coordinates(point, 3))


def _floor_clearance(scope: Scope, xy: Value, low: Value, high: Value) -> Value:
    heights = [_entries(height, units.LENGTH) for height in (low, high)]
    return _ask("floor_clearance", scope, [*_coordinates(xy, 2), *heights])


def _free_distance(
    scope: Scope, xy: Value, heading: Value, radius: Value, low: Value, high: Value
) -> Value:
    lengths = [_entries(length, units.LENGTH) for length in (radius, low, high)]
    columns = [*_coordinates(xy, 2), _entries(heading, units.PLAIN), *lengths]
    return _ask("free_distance", scope, columns)


def refuse_queries(entries: list[Scalar], where: str, *, gaps_too: bool = False) -> None:
    """For what is evaluated without a controller, and may have got one through a map."""
    for family, *rest in scalars.signals_in(entries):
        if family == QUERY or (gaps_too and family == GAP):
            name = rest[0] if family == QUERY else "clearance"
            raise Problem("type", f"{where} cannot use the controller's `{name}`")


def route_signal(name: str, index: int = 0, dimension: units.Dimension = None) -> Scalar:
    return scalars.signal(("route", name, index), dimension, Depends.SETTING)


def held_size() -> Value:
    keys = (("load", "size", i) for i in range(3))
    return values.numeric([scalars.signal(key, units.LENGTH, Depends.SETTING) for key in keys])


OF_THE_WORLD = (
    BuiltIn(
        "world_distance",
        _world_distance,
        "From a point to the nearest shape: negative inside one, and at most 10 m. These three "
        "functions also take a matrix of points, and vectors for their other arguments.",
    ),
    BuiltIn(
        "floor_clearance",
        _floor_clearance,
        "The same in plan, to the shapes that reach between two heights.",
    ),
    BuiltIn(
        "free_distance",
        _free_distance,
        "How far a disc can go on that heading before it meets one of those: 0 to 10 m.",
    ),
)
