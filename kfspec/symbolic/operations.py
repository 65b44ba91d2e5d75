"""The language's scalar operations in CasADi.

Where a function has a value but no slope, as a root has at zero, its slope is taken as zero.
"""

import math
import operator
from collections.abc import Callable

import casadi as ca

NEGLIGIBLE_SQUARE = 1e-24


def _except_where(
    singular: ca.SX, value: ca.SX | float, function: Callable[[ca.SX], ca.SX], x: ca.SX
) -> ca.SX:
    """Derivatives pass through both branches, so `function` is kept off its singular point."""
    return ca.if_else(singular, value, function(ca.if_else(singular, 0.5, x)))


def safe_root(square: ca.SX) -> ca.SX:
    return _except_where(ca.fabs(square) <= NEGLIGIBLE_SQUARE, 0, ca.sqrt, square)


def _asin(x: ca.SX) -> ca.SX:
    return _except_where(ca.fabs(x) == 1, ca.sign(x) * math.pi / 2, ca.asin, x)


def _acos(x: ca.SX) -> ca.SX:
    return _except_where(ca.fabs(x) == 1, (x < 0) * math.pi, ca.acos, x)


def _atan2(y: ca.SX, x: ca.SX) -> ca.SX:
    return ca.atan2(y, x + (x * x + y * y == 0)) * (x * x + y * y != 0)


def _power(base: ca.SX, exponent: ca.SX) -> ca.SX:
    if exponent.is_constant() and float(exponent) > 0 and not float(exponent).is_integer():
        return _except_where(base == 0, 0, lambda x: x**exponent, base)
    return base**exponent


_AS_IN_PYTHON = ("add", "sub", "mul", "neg", "lt", "le", "eq")
_AS_IN_CASADI = ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "exp", "log")
_STEPS = ("floor", "ceil", "sign")
OPERATIONS: dict[str, Callable[..., ca.SX]] = {
    **{name: getattr(operator, name) for name in _AS_IN_PYTHON},
    **{name: getattr(ca, name) for name in (*_AS_IN_CASADI, *_STEPS)},
    "div": operator.truediv,
    "pow": _power,
    "sqrt": safe_root,
    "length": safe_root,
    "asin": _asin,
    "acos": _acos,
    "atan2": _atan2,
    "abs": ca.fabs,
    "min": ca.fmin,
    "max": ca.fmax,
    "and": ca.logic_and,
    "or": ca.logic_or,
    "not": ca.logic_not,
    "if": ca.if_else,
}
