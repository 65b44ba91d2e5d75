"""A fabric's potential in SymPy, and its gradient back as scalars."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any

import sympy

from kfspec.language.expressions import scalars
from kfspec.language.expressions.operations import NEGLIGIBLE_SQUARE, OPERATIONS
from kfspec.language.expressions.scalars import Depends, Scalar, apply


def _opaque(op: str, slopes: Callable[..., tuple[Any, ...]] | None = None) -> Any:
    """An operation that SymPy leaves as it is, with the derivatives that the kernels use."""

    def fdiff(self: Any, argindex: int = 1) -> Any:
        return sympy.sympify(slopes(Slopes, *self.args)[argindex - 1] if slopes else 0)

    return type(sympy.Function)(op, (sympy.Function,), {"fdiff": fdiff, "op": op})


@functools.cache
def _in_sympy(op: str) -> Callable[..., Any]:
    operation = OPERATIONS[op]
    if operation.sympy:
        return functools.partial(operation.sympy, sympy)
    return _opaque(op, operation.slopes)


def _is_step(node: Scalar) -> bool:
    """Whether it is constant between its jumps, as a comparison is."""
    operation = OPERATIONS.get(node.op)
    return bool(operation and not (operation.sympy or operation.slopes) and node.op != "hold")


class Slopes:
    """What an operation's partial derivatives may be written in, besides arithmetic."""

    lt = _in_sympy("lt")
    sign = _in_sympy("sign")
    inverse_root = _opaque("inverse_root")  # 1/√a, and zero at zero


def to_sympy(roots: Sequence[Scalar], leaf: Callable[[Scalar], Any]) -> list[Any]:
    """`leaf` names `x`, `xdot`, and each largest part that depends on neither."""

    def is_leaf(node: Scalar) -> bool:
        return not (node.args and node.depends & Depends.TASK)

    def visit(node: Scalar, args: list[Any]) -> Any:
        if node.op == "literal":
            whole = node.value.is_integer()
            return sympy.Integer(node.value) if whole else sympy.Float(node.value, 17)
        return leaf(node) if is_leaf(node) else _in_sympy(node.op)(*args)

    return scalars.transform(roots, visit, is_leaf)


def gradient(potential: Scalar, size: int) -> list[Scalar]:
    """∂ψ/∂x of a potential ψ in a fabric's `x`, which has `size` entries."""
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
        if any(_is_step(part) or any(map(_is_step, part.args)) for part in parts):
            product = apply("if", apply("eq", factor, 0), 0, product)
    return product
