"""The functions of values that expressions can call."""

import functools
from collections.abc import Callable

import numpy as np

from kfspec.language import quantities, rotations, scalars, units, values
from kfspec.language.diagnostics import Problem
from kfspec.language.scalars import Scalar
from kfspec.language.values import Value, entrywise, numeric


def _of_plain_number(op: str) -> Callable[[Value], Value]:
    def entry(a: Scalar) -> Scalar:
        units.require(a.dimension, units.PLAIN)
        return scalars.apply(op, a, dimension=units.PLAIN)

    return lambda a: entrywise(entry, a)


def _raising_dimension(op: str, exponent: float) -> Callable[[Value], Value]:
    def entry(a: Scalar) -> Scalar:
        return scalars.apply(op, a, dimension=units.power(a.dimension, exponent))

    return lambda a: entrywise(entry, a)


def _extreme(op: str) -> Callable[..., Value]:
    pick = functools.partial(scalars.alike, op)

    def function(a: Value, *others: Value) -> Value:
        if others:
            return functools.reduce(lambda x, y: entrywise(pick, x, y), others, a)
        if not a.expect("vector", "scalar").size:
            raise Problem("size", f"`{op}` of an empty vector has no value")
        return numeric(functools.reduce(pick, a.entries))

    return function


def _atan2(y: Value, x: Value) -> Value:
    return entrywise(lambda a, b: scalars.alike("atan2", a, b).with_dimension(units.PLAIN), y, x)


def _clamp(a: Value, lower: Value, upper: Value) -> Value:
    return _extreme("min")(_extreme("max")(a, lower), upper)


def _if(condition: Value, then: Value, otherwise: Value) -> Value:
    chosen = condition.expect("condition").scalar
    pairs = zip(then.entries, values.conform(otherwise, then).entries, strict=True)
    entries = np.array([scalars.choose(chosen, a, b) for a, b in pairs])
    return Value(then.kind, entries.reshape(then.array.shape))


def _rpy(roll: Value, pitch: Value, yaw: Value) -> Value:
    angles = [angle.expect("scalar").scalar for angle in (roll, pitch, yaw)]
    for angle in angles:
        units.require(angle.dimension, units.PLAIN)
    return Value("rotation", rotations.from_rpy(*angles))


def _angle_of(angle: Callable[[np.ndarray], Scalar]) -> Callable[[Value], Value]:
    return lambda rotation: numeric(angle(rotation.expect("rotation").array))


def _diag(entries: Value) -> Value:
    matrix = np.full((entries.expect("vector").size,) * 2, scalars.literal(0))
    np.fill_diagonal(matrix, entries.array)
    return numeric(matrix)


def rate(a: Value) -> Value:
    if a.expect("scalar", "vector", "matrix", "rotation").kind == "rotation":
        return numeric(rotations.angular_velocity(a.array))
    return a.each(scalars.rate)


_TRANSCENDENTAL = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
FUNCTIONS: dict[str, Callable[..., Value]] = {
    **{op: _of_plain_number(op) for op in (*_TRANSCENDENTAL, "exp", "log", "floor", "ceil")},
    "sqrt": _raising_dimension("sqrt", 0.5),
    "abs": _raising_dimension("abs", 1),
    "sign": _raising_dimension("sign", 0),
    "atan2": _atan2,
    "min": _extreme("min"),
    "max": _extreme("max"),
    "clamp": _clamp,
    "if": _if,
    "norm": values.norm,
    "dot": values.dot,
    "cross": lambda a, b: numeric(values.cross(a.point(), b.point())),
    "distance": lambda a, b: values.norm(values.subtract(a, b)),
    "transpose": lambda a: Value(a.expect("matrix", "rotation").kind, a.array.T),
    "diag": _diag,
    "rpy": _rpy,
    "roll": _angle_of(rotations.roll),
    "pitch": _angle_of(rotations.pitch),
    "yaw": _angle_of(rotations.yaw),
    "rate": rate,
    "initial": lambda a: a.each(scalars.initial),
    "angular_momentum": quantities.angular_momentum,
}
