"""Rotation matrices of scalars."""

import numpy as np

from kfspec.language.expressions import units
from kfspec.language.expressions.scalars import Scalar, apply, choose, literal, rate

AXES = np.array([[literal(entry, units.PLAIN) for entry in row] for row in np.eye(3)])
_LEAST_SQUARE = 1e-18  # of a vector that still has a direction


def _plain(op: str, *operands: Scalar | float) -> Scalar:
    return apply(op, *operands, dimension=units.PLAIN)


def from_rpy(roll: Scalar, pitch: Scalar, yaw: Scalar) -> np.ndarray:
    """(3, 3) Rz(yaw) Ry(pitch) Rx(roll), as in URDF."""
    (sr, cr), (sp, cp), (sy, cy) = (
        (_plain("sin", a), _plain("cos", a)) for a in (roll, pitch, yaw)
    )
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


def cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.array([a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))])


def _unit(vector: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Along `vector`, or along `otherwise` where that is zero."""
    is_zero = apply("lt", vector @ vector, _LEAST_SQUARE)
    chosen = np.array([_plain("if", is_zero, b, a) for a, b in zip(vector, otherwise, strict=True)])
    return chosen / _plain("sqrt", chosen @ chosen)


def from_quaternion(q: np.ndarray) -> np.ndarray:
    """(3, 3) Of (w, x, y, z), of any length. Zero is no rotation."""
    w, v, scale = q[0], q[1:], _plain("div", 2, _plain("max", q @ q, _LEAST_SQUARE))
    turned = [cross(v, axis) for axis in AXES]
    return AXES + np.array([(once * w + cross(v, once)) * scale for once in turned]).T


def about(axis: np.ndarray, angle: Scalar) -> np.ndarray:
    """(3, 3) About an axis of any length. About zero, it is no rotation."""
    length = _plain("sqrt", _plain("max", axis @ axis, _LEAST_SQUARE))
    sine, cosine = (_plain(op, angle * 0.5) for op in ("sin", "cos"))
    return from_quaternion(np.array([cosine, *(axis * (sine / length))]))


def looking(direction: np.ndarray, up: np.ndarray) -> np.ndarray:
    """(3, 3) With x along `direction`, and y square to `up`.

    A zero direction is the world's x. Along `up`, y is the nearest to the world's that it can be.
    """
    x = _unit(direction, AXES[0])
    nearest = _unit(cross(cross(x, AXES[1]), x), cross(AXES[2], x))
    y = _unit(cross(_unit(up, AXES[2]), x), nearest)
    return np.array([x, y, cross(x, y)]).T


def roll(R: np.ndarray) -> Scalar:
    return _plain("atan2", R[2, 1], R[2, 2])


def pitch(R: np.ndarray) -> Scalar:
    return _plain("atan2", -R[2, 0], _plain("length", R[0, 0] * R[0, 0] + R[1, 0] * R[1, 0]))


def yaw(R: np.ndarray) -> Scalar:
    return _plain("atan2", R[1, 0], R[0, 0])


def logarithm(R: np.ndarray) -> np.ndarray:
    """The rotation vector of R, with finite derivatives from zero to a half turn."""
    # Each row of K is a multiple of the quaternion; the largest diagonal marks the safest one
    # (Shepperd, 1978). The result does not depend on that multiple.
    trace = R[0, 0] + R[1, 1] + R[2, 2]
    axis = [R[2, 1] - R[1, 2], R[0, 2] - R[2, 0], R[1, 0] - R[0, 1]]
    K = [[1 + trace, *axis]]
    for i in range(3):
        row = [1 + 2 * R[i, i] - trace if i == j else R[i, j] + R[j, i] for j in range(3)]
        K.append([axis[i], *row])
    q, largest = K[0], K[0][0]
    for i in (1, 2, 3):
        better = apply("lt", largest, K[i][i])
        q = [choose(better, new, old) for new, old in zip(K[i], q, strict=True)]
        largest = choose(better, K[i][i], largest)
    w, v = _plain("abs", q[0]), np.array(q[1:])
    squared = v @ v
    # Both branches are evaluated, so each is kept away from its own singularity.
    n, safe_w = _plain("sqrt", _plain("max", squared, 1e-10)), _plain("max", w, 0.1)
    series = (2 - squared / (1.5 * safe_w * safe_w)) / safe_w
    angle_over_n = choose(apply("lt", squared, 1e-8), series, 2 * _plain("atan2", n, w) / n)
    return v * (angle_over_n * choose(apply("lt", q[0], 0), literal(-1, units.PLAIN), 1))


def angular_velocity(R: np.ndarray) -> np.ndarray:
    """ω such that Ṙ = ω × R."""
    pairs = ((2, 1), (0, 2), (1, 0))
    return np.array([np.array([rate(entry) for entry in R[i]]) @ R[j] for i, j in pairs])
