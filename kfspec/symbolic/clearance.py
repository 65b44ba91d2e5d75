"""The gap between two capsules, as a graph of scalars."""

import numpy as np

from kfspec.language.expressions import quantities, scalars
from kfspec.language.expressions.scalars import Scalar, apply
from kfspec.language.expressions.vocabulary import Frame
from kfspec.model.capsules import Capsule
from kfspec.model.collisions import CapsulePair


def _segment(capsule: Capsule) -> tuple[np.ndarray, np.ndarray]:
    """A start and a direction. Its figures are numbers, so that all pairs share one kernel."""
    body = Frame(capsule.body, np.zeros(3), np.eye(3))
    p, R = quantities.position(body).array, quantities.rotation(body).array
    start, along = (
        np.array([scalars.number(x) for x in vector])
        for vector in (capsule.ends[0], capsule.ends[1] - capsule.ends[0])
    )
    return p + R @ start, R @ along


def _share(numerator: Scalar, denominator: Scalar) -> Scalar:
    ratio = apply("div", numerator, apply("add", denominator, 1e-9))
    return apply("min", apply("max", ratio, 0), 1)


def gap(pair: CapsulePair) -> Scalar:
    """In m, negative where they overlap. Ericson, Real-Time Collision Detection, 5.1.9."""
    a, b = pair.a, pair.b
    (p, d), (q, e) = _segment(a), _segment(b)
    r = p - q
    dd, ee, de, dr, er = d @ d, e @ e, d @ e, d @ r, e @ r
    t = _share(de * _share(de * er - ee * dr, dd * ee - de * de) + er, ee)
    s = _share(de * t - dr, dd)
    # The nearest points slide without changing the gap, and jump when the capsules are parallel.
    between = r + d * apply("hold", s) - e * apply("hold", t)
    return apply("sub", apply("length", between @ between), scalars.number(a.radius + b.radius))
