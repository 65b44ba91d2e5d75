"""A fabric's potential in SymPy, and its gradient back as scalars."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import sympy

from kfspec.language import scalars
from kfspec.language.scalars import Depends, Scalar, apply
from kfspec.symbolic.operations import NEGLIGIBLE_SQUARE


def _function(op: str, *partials: Callable[..., Any]) -> Any:
    """An operation that SymPy leaves as it is, with the derivatives that the kernels use."""

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return sympy.sympify(partials[argindex - 1](*self.args) if partials else 0)

    return type(sympy.Function)(op, (sympy.Function,), {"fdiff": fdiff, "op": op})


_FLAT = ("lt", "le", "eq", "and", "or", "not", "sign", "floor", "ceil")
_SMOOTH = ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "exp", "log")
_STEPS = {op: _function(op) for op in _FLAT}
_lt = _STEPS["lt"]
_inverse_root = _function("inverse_root")  # zero at zero


def _over_squares(numerator: Any, y: Any, x: Any) -> Any:
    return numerator * _inverse_root(x**2 + y**2) ** 2


_TO_SYMPY: dict[str, Callable[..., Any]] = {
    **_STEPS,
    **{op: getattr(sympy, op) for op in _SMOOTH},
    **{op: getattr(operator, op) for op in ("add", "sub", "mul", "neg", "pow")},
    "div": operator.truediv,
    "sqrt": _function("sqrt", lambda a: _inverse_root(a) / 2),
    "length": _function("length", lambda a: _inverse_root(a) / 2),
    "asin": _function("asin", lambda a: _inverse_root(1 - a**2)),
    "acos": _function("acos", lambda a: -_inverse_root(1 - a**2)),
    "atan2": _function(
        "atan2", lambda y, x: _over_squares(x, y, x), lambda y, x: _over_squares(-y, y, x)
    ),
    "abs": _function("abs", _STEPS["sign"]),
    "min": _function("min", _lt, lambda a, b: 1 - _lt(a, b)),
    "max": _function("max", lambda a, b: _lt(b, a), lambda a, b: 1 - _lt(b, a)),
    "if": _function("if", lambda c, a, b: 0, lambda c, a, b: c, lambda c, a, b: 1 - c),
}


def to_sympy(roots: Sequence[Scalar], leaf: Callable[[Scalar], Any]) -> list[Any]:
    """`leaf` names `x`, `xdot`, and each largest part that depends on neither."""

    def is_leaf(node: Scalar) -> bool:
        return not (node.args and node.depends & Depends.TASK)

    def visit(node: Scalar, args: list[Any]) -> Any:
        if node.op == "literal":
            whole = node.value.is_integer()
            return sympy.Integer(node.value) if whole else sympy.Float(node.value, 17)
        return leaf(node) if is_leaf(node) else _TO_SYMPY[node.op](*args)

    return scalars.transform(roots, visit, is_leaf)


def gradient(potential: Scalar, size: int) -> list[Scalar]:
    """∂ψ/∂x."""
    x = [sympy.Symbol(f"x{i:05}") for i in range(size)]
    meaning: dict[Any, Scalar] = {}

    def leaf(node: Scalar) -> Any:
        symbol = x[node.key[1]] if node.key[:1] == ("x",) else sympy.Symbol(f"c{len(meaning):05}")
        meaning[symbol] = node
        return symbol

    @functools.cache
    def back(expression: Any) -> Scalar:
        if expression.is_Symbol:
            return meaning[expression]
        if expression.is_number and not expression.atoms(sympy.Function):
            return scalars.literal(float(expression))
        args = [back(arg) for arg in expression.args]
        op = getattr(expression, "op", type(expression).__name__.lower())
        if op == "inverse_root":
            is_zero = apply("le", apply("abs", args[0]), NEGLIGIBLE_SQUARE)
            root = apply("sqrt", apply("if", is_zero, 1, args[0]))
            return apply("if", is_zero, 0, apply("div", 1, root))
        if op == "mul":
            return _product(args)
        return _fold(op, args) if op == "add" else apply(op, *args)

    (psi,) = to_sympy([potential], leaf)
    return [back(psi.diff(symbol)) for symbol in x]


def _fold(op: str, operands: list[Scalar]) -> Scalar:
    return functools.reduce(functools.partial(apply, op), operands)


def _product(factors: list[Scalar]) -> Scalar:
    """A branch that is not taken adds nothing, even where its derivative is not finite."""
    product = _fold("mul", factors)
    for factor in factors:
        parts = (factor, *factor.args) if factor.op in ("add", "mul") else (factor,)
        if any(part.op in _STEPS or any(a.op in _STEPS for a in part.args) for part in parts):
            product = apply("if", apply("eq", factor, 0), 0, product)
    return product
