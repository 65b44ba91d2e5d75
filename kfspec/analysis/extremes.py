"""What a target that follows a table is at that table's extremes."""

from __future__ import annotations

from dataclasses import replace

from kfspec.language.expressions import scalars
from kfspec.language.expressions.scalars import Scalar
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.tables import KNOT, Column, find_piece
from kfspec.language.expressions.values import Value
from kfspec.language.sections.behavior import Behavior
from kfspec.language.source.diagnostics import Problem


def at_extremes(attractor: Behavior, scope: Scope) -> list[Behavior]:
    """A copy for each row in which a column is least or greatest, with parameters as they start.

    It is just itself, unless its target reads tables at one time.
    """
    target, nodes = attractor.fields["to"], dict[Scalar, None]()
    scalars.transform(target.entries, lambda *_: None, lambda node: node.op == "initial", nodes)
    knots = [node for node in nodes if node.op == "knot"]
    if len({knot.args[0] for knot in knots}) != 1:
        return [attractor]
    times: dict[float, None] = {}
    for column in dict.fromkeys(map(_column, knots)):
        points = column.data[2::KNOT]
        times |= dict.fromkeys(column.data[1::KNOT][[points.argmin(), points.argmax()]].tolist())
    try:
        held = [scope.settled(_at(target, knots[0].args[0], time)) for time in times]
    except Problem:  # it has no value in a row, which the run may never come to
        return [attractor]
    return [replace(attractor, fields=attractor.fields | {"to": value}) for value in held]


def _column(knot: Scalar) -> Column:
    return knot.args[1].key[1]


def _at(target: Value, key: Scalar, time: float) -> Value:
    def visit(node: Scalar, args: list[Scalar]) -> Scalar:
        if node is key:
            return scalars.number(time)
        if node.op == "knot":
            data = _column(node).data
            return scalars.number(data[find_piece(data, time) + int(node.args[2].value)])
        if not args:
            return node
        return scalars.apply(node.op, *args, dimension=node.dimension)

    def is_leaf(node: Scalar) -> bool:
        return node is key or node.op in ("knot", "initial", "rate")

    return target.with_entries(scalars.transform(target.entries, visit, is_leaf))
