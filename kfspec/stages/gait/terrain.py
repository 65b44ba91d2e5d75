"""The input `terrain`: patches or regions, as `kf_terrain.h` reads them."""

from collections.abc import Sized
from typing import Any

import numpy as np

from kfspec.language.expressions.gait import CORNERS, PATCHES, REGIONS, gait_signal
from kfspec.language.expressions.scalars import Scalar, apply
from kfspec.symbolic.inputs import finite
from kfspec.symbolic.terrain.records import HEAD

_PATCH = 8  # numbers
_REGION = 4 + 2 * CORNERS
_BENT = 1e-6  # m², of the cross product of two edges that turn clockwise
SIZE = HEAD + max(_PATCH * PATCHES, _REGION * REGIONS)


def is_given() -> Scalar:
    """Whether there are patches, or regions, of which none at all still says that all is unseen."""
    return apply("or", *(gait_signal("terrain", i) for i in range(HEAD)))


def write(table: np.ndarray, given: Any) -> None:
    """Fills `table` (`SIZE`,) from patches (n, 8) or regions (n, 20), or raises `ValueError`."""
    count = len(given) if isinstance(given, Sized) else 1
    try:
        are_regions = np.shape(given)[1:] == (_REGION,)
    except ValueError:  # rows of different lengths
        are_regions = False
    shape = (count, _REGION if are_regions else _PATCH)
    rows = finite("`terrain`", given, shape) if count else np.zeros(shape)
    (_check_regions if are_regions else _check_patches)(rows)
    table[:] = 0
    table[: HEAD + rows.size] = count, are_regions, *rows.ravel()


def _check_patches(rows: np.ndarray) -> None:
    if len(rows) > PATCHES or (rows[:, :2] > rows[:, 2:4]).any() or (rows[:, 7] <= 0).any():
        wanted = "x and y of its lower corner and of its upper one, height, two slopes, friction"
        raise ValueError(f"`terrain` takes up to {PATCHES} patches, each: {wanted} above zero")


def _check_regions(rows: np.ndarray) -> None:
    if len(rows) > REGIONS:
        raise ValueError(f"`terrain` takes up to {REGIONS} regions, not {len(rows)}")
    corners = rows[:, 4:].reshape(-1, CORNERS, 2)
    edges = (np.roll(corners, -1, axis=1) - corners)[:, :, None]
    others = corners[:, None] - corners[:, :, None]
    sides = edges[..., 0] * others[..., 1] - edges[..., 1] * others[..., 0]
    faults = {
        "has a friction below zero": rows[:, 3] < 0,
        "is not convex with its corners anticlockwise": (sides < -_BENT).any(axis=(1, 2)),
    }
    for fault, which in faults.items():
        if which.any():
            raise ValueError(f"region {which.argmax()} of `terrain` {fault}")
