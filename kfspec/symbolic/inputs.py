"""Checks the numbers that a host hands to a controller."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from kfspec.symbolic import tuning


def numbers(what: str, value: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """`value` as floats of this shape. Otherwise raises `ValueError`, calling it `what`."""
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{what} must be numbers, in SI units") from None
    if array.shape != shape and not (shape == () and array.shape == (1,)):
        raise ValueError(f"{what} must have the shape {shape}, and has {array.shape}")
    return array


def finite(what: str, value: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    """As `numbers`, which must also be finite."""
    array = numbers(what, value, shape)
    if not np.abs(array).max(initial=0) < tuning.LARGEST_INPUT:
        raise ValueError(f"{what} must be finite, and holds {array.flat[np.abs(array).argmax()]}")
    return array
