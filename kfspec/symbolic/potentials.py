"""A fabric's potential in SymPy, and its gradient back as scalars."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import sympy

from kfspec.language import scalars
from kfspec.language.scalars import Depends, Scalar, apply


def _function(op: str, *partials: Callable[..., Any]) -> Any:
    """An operation that SymPy leaves as it is, with the derivatives that the kernels use."""

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return sympy.sympify(partials[argindex - 1](*self.args) if partials else 0)

    return type(sympy.Function)(op, (sympy.Function,), {"fdiff": fdiff, "op": op})


_STEPS = {
    op: _function(op) for op in ("lt", "le", "eq", "and", "or", "not", "sign", "floor", "ceil")
}
_lt = _STEPS["lt"]
_half_inverse_root = _function("half_inverse_root")
_if = _function("if", lambda c, a, b: 0, lambda c, a, b: c, lambda c, a, b: 1 - c)
_TO_SYMPY: dict[str, Callable[..., Any]] = {
    **_STEPS,
    **{
        op: getattr(sympy, op)
        for op in (
            "sin",
            "cos",
            "tan",
            "asin",
            "acos",
            "atan",
            "sinh",
            "cosh",
            "tanh",
            "exp",
            "log",
        )
    },
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "neg": lambda a: -a,
    "pow": sympy.Pow,
    "sqrt": sympy.sqrt,
    "atan2": _function("atan2", lambda y, x: x / (x**2 + y**2), lambda y, x: -y / (x**2 + y**2)),
    "abs": _function("abs", _STEPS["sign"]),
    "min": _function("min", _lt, lambda a, b: 1 - _lt(a, b)),
    "max": _function("max", lambda a, b: _lt(b, a), lambda a, b: 1 - _lt(b, a)),
    "length": _function("length", _half_inverse_root),
    "if": _if,
}


def to_sympy(roots: Sequence[Scalar], leaf: Callable[[Scalar], Any]) -> list[Any]:
    """`leaf` names `x`, `xdot`, and each largest part that depends on neither."""

    def is_leaf(node: Scalar) -> bool:
        return not (node.args and node.depends & Depends.TASK)

    def visit(node: Scalar, args: list[Any]) -> Any:
        if node.op == "literal":
            return (
                sympy.Integer(node.value)
                if node.value.is_integer()
                else sympy.Float(node.value, 17)
            )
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
        if op == "half_inverse_root":
            inverse = apply("div", 0.5, apply("sqrt", apply("max", args[0], 1e-24)))
            return apply("if", apply("lt", 1e-24, args[0]), inverse, 0)
        if op == "mul":
            return _product(args)
        return (
            functools.reduce(functools.partial(apply, op), args)
            if op == "add"
            else apply(op, *args)
        )

    (psi,) = to_sympy([potential], leaf)
    return [back(psi.diff(symbol)) for symbol in x]


def _product(factors: list[Scalar]) -> Scalar:
    """A branch that is not taken adds nothing, even where its derivative is not finite."""
    product = functools.reduce(functools.partial(apply, "mul"), factors)
    for factor in factors:
        parts = (factor, *factor.args) if factor.op in ("add", "mul") else (factor,)
        if any(part.op in _STEPS or any(a.op in _STEPS for a in part.args) for part in parts):
            product = apply("if", apply("eq", factor, 0), 0, product)
    return product
