"""The scalar operations that every expression is made of: one entry each.

Where an operation has a value but no slope, as a root has at zero, its slope is taken as zero.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import casadi as ca

NEGLIGIBLE_SQUARE = 1e-24


@dataclass(frozen=True)
class Operation:
    """An operation on scalars, in each of the three ways that it is computed.

    Attributes:
        number: On floats, to fold constants.
        casadi: On `ca.SX`, for kernels and so for C.
        sympy: On SymPy expressions, for a potential's gradient. Its first argument is the module.
        slopes: Instead of `sympy`, the partial derivatives of an operation that SymPy is to leave
            as it is. Its first argument is a `potentials.Slopes`. With neither, all slopes are 0.
        help: With this, specs can call it on each entry of a value, under its name.
        power: Of its argument's dimension that its result has. None takes only plain numbers.
    """

    number: Callable[..., Any]
    casadi: Callable[..., ca.SX]
    sympy: Callable[..., Any] | None = None
    slopes: Callable[..., tuple[Any, ...]] | None = None
    help: str | None = None
    power: float | None = None


def _except_where(
    singular: ca.SX, value: ca.SX | float, function: Callable[[ca.SX], ca.SX], x: ca.SX
) -> ca.SX:
    """Derivatives pass through both branches, so `function` is kept off its singular point."""
    return ca.if_else(singular, value, function(ca.if_else(singular, 0.5, x)))


def safe_root(square: ca.SX) -> ca.SX:
    """The square root of a scalar, with zero slope at zero."""
    return _except_where(ca.fabs(square) <= NEGLIGIBLE_SQUARE, 0, ca.sqrt, square)


def _power(base: ca.SX, exponent: ca.SX) -> ca.SX:
    if exponent.is_constant() and float(exponent) > 0 and not float(exponent).is_integer():
        return _except_where(base == 0, 0, lambda x: x**exponent, base)
    return base**exponent


def _arithmetic(function: Callable[..., Any]) -> Operation:
    return Operation(function, function, lambda _, *operands: function(*operands))


def _smooth(name: str, help: str) -> Operation:
    """One that Python, CasADi and SymPy all know by this name."""
    return Operation(
        getattr(math, name), getattr(ca, name), lambda sympy, x: getattr(sympy, name)(x), help=help
    )


def _unreachable(*operands: Any) -> Any:
    raise AssertionError


def _root_slope(d: Any, a: Any) -> tuple[Any]:
    return (d.inverse_root(a) / 2,)


OPERATIONS: dict[str, Operation] = {
    "add": _arithmetic(operator.add),
    "sub": _arithmetic(operator.sub),
    "mul": _arithmetic(operator.mul),
    "div": _arithmetic(operator.truediv),
    "neg": _arithmetic(operator.neg),
    "pow": Operation(math.pow, _power, lambda _, base, exponent: base**exponent),
    "sin": _smooth("sin", "The sine of an angle."),
    "cos": _smooth("cos", "The cosine of an angle."),
    "tan": _smooth("tan", "The tangent of an angle."),
    "asin": Operation(
        math.asin,
        lambda x: _except_where(ca.fabs(x) == 1, ca.sign(x) * math.pi / 2, ca.asin, x),
        slopes=lambda d, a: (d.inverse_root(1 - a**2),),
        help="The angle with this sine.",
    ),
    "acos": Operation(
        math.acos,
        lambda x: _except_where(ca.fabs(x) == 1, (x < 0) * math.pi, ca.acos, x),
        slopes=lambda d, a: (-d.inverse_root(1 - a**2),),
        help="The angle with this cosine.",
    ),
    "atan": _smooth("atan", "The angle with this tangent."),
    "atan2": Operation(
        math.atan2,
        lambda y, x: ca.atan2(y, x + (x * x + y * y == 0)) * (x * x + y * y != 0),
        slopes=lambda d, y, x: tuple(a * d.inverse_root(x**2 + y**2) ** 2 for a in (x, -y)),
    ),
    "sinh": _smooth("sinh", "The hyperbolic sine."),
    "cosh": _smooth("cosh", "The hyperbolic cosine."),
    "tanh": _smooth("tanh", "The hyperbolic tangent."),
    "exp": _smooth("exp", "e to this power."),
    "log": _smooth("log", "The natural logarithm."),
    "floor": Operation(math.floor, ca.floor, help="Rounded down."),
    "ceil": Operation(math.ceil, ca.ceil, help="Rounded up."),
    "sqrt": Operation(math.sqrt, safe_root, slopes=_root_slope, help="The square root.", power=0.5),
    "length": Operation(math.sqrt, safe_root, slopes=_root_slope),  # the root in a norm
    "abs": Operation(
        abs, ca.fabs, slopes=lambda d, a: (d.sign(a),), help="Without its sign.", power=1
    ),
    "sign": Operation(lambda a: (a > 0) - (a < 0), ca.sign, help="−1, 0 or 1.", power=0),
    "min": Operation(min, ca.fmin, slopes=lambda d, a, b: (d.lt(a, b), 1 - d.lt(a, b))),
    "max": Operation(max, ca.fmax, slopes=lambda d, a, b: (d.lt(b, a), 1 - d.lt(b, a))),
    "lt": Operation(operator.lt, operator.lt),
    "le": Operation(operator.le, operator.le),
    "eq": Operation(operator.eq, operator.eq),
    "and": Operation(lambda a, b: bool(a and b), ca.logic_and),
    "or": Operation(lambda a, b: bool(a or b), ca.logic_or),
    "not": Operation(operator.not_, ca.logic_not),
    "if": Operation(
        lambda condition, a, b: a if condition else b,
        ca.if_else,
        slopes=lambda d, condition, a, b: (0, condition, 1 - condition),
    ),
    # Of a table: (key, column, index). It reads a signal, so forms.read leaves none to compute.
    "knot": Operation(_unreachable, _unreachable),
    "hold": Operation(lambda a: a, lambda a: a),  # constant to every derivative
}
