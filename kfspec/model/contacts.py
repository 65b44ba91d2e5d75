"""What the ground can do to a foot. A wrench is force then torque, in the foot's frame."""

import itertools

import numpy as np

from kfspec.language.vocabulary import Foot

_USABLE_SOLE = 0.9  # a centre of pressure on the very edge starts to tip the foot


def held_axes(foot: Foot) -> list[int]:
    """The components of a wrench that this sole can carry."""
    carried = (True, True, True, foot.width > 0, foot.length > 0, foot.length + foot.width > 0)
    return [axis for axis in range(6) if carried[axis]]


def wrench_scales(foot: Foot) -> np.ndarray:
    """How large each component may be for each newton of normal force."""
    x, y, mu = foot.length / 2, foot.width / 2, foot.friction
    return np.array([mu, mu, 1, y, x, mu * (x + y)])


def wrench_cone(foot: Foot) -> np.ndarray:
    """Rows C with C w ≥ 0 for a foot that neither slips nor tips.

    The contact wrench cone of a rectangle (Caron, Pham and Nakamura, ICRA 2015), for a friction
    pyramid inside the cone.
    """
    x, y = _USABLE_SOLE * foot.length / 2, _USABLE_SOLE * foot.width / 2
    mu = foot.friction / np.sqrt(2)
    rows = []
    for s in (1, -1):
        rows += [[s, 0, mu, 0, 0, 0], [0, s, mu, 0, 0, 0]]
        rows += [[0, 0, y, s, 0, 0]] * (y > 0) + [[0, 0, x, 0, s, 0]] * (x > 0)
    if x + y > 0:
        for s, a, b in itertools.product((1, -1), repeat=3):
            rows.append([a * y, b * x, mu * (x + y), s * a * mu, s * b * mu, s])
    cone = np.unique(np.array(rows)[:, held_axes(foot)], axis=0)
    return cone / cone[:, 2:3]
