"""The functions of values that expressions can call, whatever the robot."""

import functools
import math
from collections.abc import Callable

import numpy as np

from kfspec.language.expressions import rotations, scalars, units, values
from kfspec.language.expressions.built_in import BuiltIn
from kfspec.language.expressions.operations import OPERATIONS, Operation
from kfspec.language.expressions.scalars import Depends, Scalar
from kfspec.language.expressions.values import Value, entrywise, numeric
from kfspec.language.source.diagnostics import Problem


def _plain_unless_bare(*arguments: Scalar) -> units.Dimension:
    """A function of bare numbers, such as `exp(1)`, is as bare as its value written out."""
    is_bare = all(a.dimension is None and a.depends in Depends.SETTING for a in arguments)
    return None if is_bare else units.PLAIN


def _require_plain(a: Scalar) -> None:
    try:
        units.require(a.dimension, units.PLAIN)
    except Problem as problem:
        if a.dimension == units.TIME:
            problem.help = "multiply the time by a rate, as in `2 rad/s * time`"
        raise


def _of_each_entry(op: str, operation: Operation) -> BuiltIn:
    def entry(a: Scalar) -> Scalar:
        if operation.power is not None:
            return scalars.apply(op, a, dimension=units.power(a.dimension, operation.power))
        _require_plain(a)
        return scalars.apply(op, a, dimension=_plain_unless_bare(a))

    return BuiltIn(op, lambda a: entrywise(entry, a), operation.help or "")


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
    def entry(a: Scalar, b: Scalar) -> Scalar:
        return scalars.alike("atan2", a, b).with_dimension(_plain_unless_bare(a, b))

    return entrywise(entry, y, x)


def _clamp(a: Value, lower: Value, upper: Value) -> Value:
    return _extreme("min")(_extreme("max")(a, lower), upper)


def _if(condition: Value, then: Value, otherwise: Value) -> Value:
    chosen = condition.expect("condition").scalar
    pairs = zip(then.entries, values.conform(otherwise, then).entries, strict=True)
    return then.with_entries([scalars.choose(chosen, a, b) for a, b in pairs])


def rpy(roll: Value, pitch: Value, yaw: Value) -> Value:
    """The rotation Rz(yaw) Ry(pitch) Rx(roll), of scalars in rad."""
    angles = [angle.expect("scalar").scalar for angle in (roll, pitch, yaw)]
    for angle in angles:
        units.require(angle.dimension, units.PLAIN)
    return Value("rotation", rotations.from_rpy(*angles))


def _direction(vector: Value, what: str, size: int = 3) -> np.ndarray:
    """(size,) The entries without their dimension, since only their ratios matter."""
    if vector.array.shape != (size,):
        raise Problem("size", f"{what} is a {size}-vector; found {vector}")
    if values.norm(vector).scalar.value == 0:
        raise Problem("range", f"{what} cannot be zero")
    return np.array([entry.with_dimension(units.PLAIN) for entry in vector.entries])


def _quaternion(order: str) -> BuiltIn:
    def build(q: Value, *others: Value) -> Value:
        entries = _direction(values.stack([q, *others]), "a quaternion", size=4)
        return Value("rotation", rotations.from_quaternion(entries[[*map(order.index, "wxyz")]]))

    help = f"The rotation of the quaternion `[{', '.join(order)}]`, of any length."
    return BuiltIn(f"quat_{order}", build, help)


def _axis_angle(axis: Value, angle: Value) -> Value:
    direction = _direction(axis, "an axis")
    _require_plain(turn := angle.expect("scalar").scalar)
    return Value("rotation", rotations.about(direction, turn))


def _look_along(direction: Value, up: Value | None = None) -> Value:
    above = rotations.AXES[2] if up is None else _direction(up, "`up`")
    return Value("rotation", rotations.looking(_direction(direction, "a direction"), above))


def _angle_of(angle: Callable[[np.ndarray], Scalar]) -> Callable[[Value], Value]:
    return lambda rotation: numeric(angle(rotation.expect("rotation").array))


def _diag(entries: Value) -> Value:
    matrix = np.full((entries.expect("vector").size,) * 2, scalars.literal(0))
    np.fill_diagonal(matrix, entries.array)
    return numeric(matrix)


def _wrap(angle: Scalar) -> Scalar:
    units.require(angle.dimension, units.PLAIN)
    turns = scalars.apply("floor", angle / (2 * math.pi) + 0.5, dimension=units.PLAIN)
    return (angle - turns * (2 * math.pi)).with_dimension(_plain_unless_bare(angle))


def _bearing(
    start: Value, goal: Value, around: Value | None = None, clearance: Value | None = None
) -> Value:
    """The direction to go in: straight, or along the tangent of a circle that is in the way."""
    op = scalars.apply
    here = values.conform(start, numeric([scalars.literal(0, units.LENGTH)] * 2))

    def towards(point: Value) -> tuple[Scalar, Scalar]:
        offset = values.subtract(point, here)
        return op("atan2", *offset.entries[::-1], dimension=units.PLAIN), values.norm(offset).scalar

    angle, distance = towards(goal)
    circles = (
        np.zeros((0, 3))
        if around is None
        else np.atleast_2d(around.expect("matrix", "vector").array)
    )
    if circles.shape[1] != 3:
        raise Problem("size", f"each obstacle is a row [x, y, radius]; found {around}")
    room = clearance.expect("scalar").scalar if clearance else scalars.literal(0)
    for circle in [*circles] * min(len(circles), 2):  # avoiding one may aim at another
        centre, away = towards(numeric(circle[:2]))
        # A goal near an obstacle must still be reachable.
        spare = 0.95 * values.norm(values.subtract(numeric(circle[:2]), goal)).scalar
        inside = op("div", op("min", circle[2] + room, spare), op("max", away, 1e-6))
        # From inside the circle, it leads outwards.
        half = op(
            "add", op("asin", op("min", inside, 1)), op("min", 3 * op("max", inside - 1, 0), 1)
        )
        off = _wrap(angle - centre)
        in_the_way = op(
            "and",
            op("lt", op("abs", off), half),
            op("lt", op("mul", away, op("cos", off)), distance),
        )
        tangent = op("add", centre, op("if", op("lt", off, 0), -half, half))
        angle = op(
            "if",
            op("and", in_the_way, op("lt", 0, circle[2])),
            tangent,
            angle,
            dimension=units.PLAIN,
        )
    return numeric(angle)


def _measured(a: Value) -> Value:
    return a.each(lambda entry: scalars.apply("hold", entry, dimension=entry.dimension))


def rate(a: Value) -> Value:
    """The time derivative. Of a rotation R, the ω with Ṙ = ω × R."""
    if a.expect("scalar", "vector", "matrix", "rotation").kind == "rotation":
        return numeric(rotations.angular_velocity(a.array))
    return a.each(scalars.rate)


OF_NUMBERS = (
    *(_of_each_entry(op, operation) for op, operation in OPERATIONS.items() if operation.help),
    BuiltIn("atan2", _atan2, "The angle of the direction [x, y]."),
    BuiltIn("min", _extreme("min"), "The least, entry by entry; of one vector, its least entry."),
    BuiltIn(
        "max", _extreme("max"), "The greatest, entry by entry; of one vector, its greatest entry."
    ),
    BuiltIn("clamp", _clamp, "`a`, kept between two bounds."),
    BuiltIn("wrap", lambda a: entrywise(_wrap, a), "The same angle, within ±π."),
    BuiltIn("if", _if, "One of two values of the same shape."),
)
OF_VECTORS = (
    BuiltIn("norm", values.norm, "The length."),
    BuiltIn("dot", values.dot, "The scalar product."),
    BuiltIn(
        "cross",
        lambda a, b: numeric(values.cross(a.point(), b.point())),
        "The cross product of two 3-vectors.",
    ),
    BuiltIn(
        "distance",
        lambda a, b: values.norm(values.subtract(a, b)),
        "`norm(a - b)`; of rotations, the angle between them.",
    ),
    BuiltIn(
        "transpose",
        lambda a: Value(a.expect("matrix", "rotation").kind, a.array.T),
        "Of a matrix or a rotation.",
    ),
    BuiltIn("diag", _diag, "The matrix with this diagonal."),
    BuiltIn("rpy", rpy, "The rotation Rz(yaw) Ry(pitch) Rx(roll), as in URDF."),
    _quaternion("wxyz"),
    _quaternion("xyzw"),
    BuiltIn("axis_angle", _axis_angle, "The right-handed rotation about an axis of any length."),
    BuiltIn(
        "look_along",
        _look_along,
        "The rotation whose x axis points in the direction, with its z axis nearest to `up` "
        "(by default the world's z). Looking straight up or down, y is the world's.",
    ),
    BuiltIn("roll", _angle_of(rotations.roll), "The first angle of `rpy`."),
    BuiltIn("pitch", _angle_of(rotations.pitch), "The second angle of `rpy`."),
    BuiltIn("yaw", _angle_of(rotations.yaw), "The third angle of `rpy`."),
    BuiltIn(
        "bearing",
        _bearing,
        "The level direction to go in, along the tangent of any circle `[x, y, radius]` in the "
        "way. The last two arguments are optional.",
    ),
)
OF_TIME = (
    BuiltIn(
        "initial",
        lambda a: a.each(scalars.initial),
        "The value that `a` had when the behavior or step became active. A behavior that "
        "returns before it has faded out keeps the old one.",
    ),
    BuiltIn(
        "rate",
        rate,
        "The time derivative of a position, an input or a function of time. Of a rotation, its "
        "angular velocity.",
    ),
    BuiltIn(
        "measured",
        _measured,
        "The same value, but as a given: the behavior does not move it, and feeds none of its "
        "motion forward.",
    ),
)
