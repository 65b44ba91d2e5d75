"""Expressions that must be constants, as plain numbers."""

from __future__ import annotations

import numpy as np

from kfspec.language.expressions import scalars, units, values
from kfspec.language.expressions.evaluation import evaluate
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value, numeric
from kfspec.language.source.diagnostics import Problem, located
from kfspec.language.source.document import Node


def constant(node: Node, scope: Scope) -> Value:
    """Raises `Problem` if it could change. In a frozen scope, parameters count as constants."""
    value = evaluate(node, scope)
    if scope.is_frozen:
        with located(node.span):
            value = scope.settled(value)
    if value.depends:
        advice = "only maps, behaviors and expectations can use values that change"
        raise Problem("not-constant", "this must be a constant", node.span, advice)
    return value


def number(
    node: Node,
    scope: Scope,
    dimension: units.Dimension,
    *,
    above: float = -np.inf,
    least: float = -np.inf,
    most: float = np.inf,
) -> float:
    """A constant scalar of a dimension, in SI units, within a range."""
    with located(node.span):
        entry = constant(node, scope).expect("scalar").scalar
        units.require(entry.dimension, dimension)
        for words, bound, holds in (
            ("above", above, entry.value > above),
            ("at least", least, entry.value >= least),
            ("at most", most, entry.value <= most),
        ):
            if not holds:
                wanted = f"{bound:g} {units.symbol(dimension)}".strip()
                raise Problem("range", f"this must be {words} {wanted}, and is {entry.value:g}")
        return entry.value


def whole_number(node: Node, scope: Scope, least: int) -> int:
    """A constant integer without a dimension."""
    value = number(node, scope, units.PLAIN, least=least, most=2**53)
    if not value.is_integer():
        raise Problem("range", f"this must be a whole number, and is {value:g}", node.span)
    return int(value)


def vector(node: Node, scope: Scope, dimension: units.Dimension, size: int = 3) -> np.ndarray:
    """(size,) A constant whose entries have one dimension, in SI units."""
    with located(node.span):
        like = numeric([scalars.literal(0, dimension)] * size)
        return values.conform(constant(node, scope), like).numbers


def flag(node: Node, scope: Scope) -> bool:
    """A constant condition."""
    with located(node.span):
        return bool(constant(node, scope).expect("condition").scalar.value)
