"""The slopes at a table's rows that make a smooth curve of them.

Each function takes times (rows,) and values (rows, columns), and returns slopes like the values.
They are zero in the first and the last row, where a table comes to rest.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Slopes = Callable[[np.ndarray, np.ndarray], np.ndarray]
_FORGOTTEN = 60  # rows; each at least halves what an end of a spline does to its slopes


def spline(times: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Of the cubic spline, whose acceleration is continuous. Thomas's algorithm solves for them."""
    h = np.diff(times)
    secants = np.diff(points, axis=0) / h[:, None]
    slopes, upper = np.zeros_like(points), np.zeros(len(times))
    slopes[1:-1] = 3 * (h[1:, None] * secants[:-1] + h[:-1, None] * secants[1:])
    for i in range(1, len(times) - 1):
        pivot = 2 * (h[i - 1] + h[i]) - h[i] * upper[i - 1]
        upper[i] = h[i - 1] / pivot
        slopes[i] = (slopes[i] - h[i] * slopes[i - 1]) / pivot
    for i in range(len(times) - 2, 0, -1):
        slopes[i] -= upper[i] * slopes[i + 1]
    return slopes


def monotone(times: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Weighted harmonic means of the secants, with which no piece overshoots its two rows."""
    h = np.diff(times)[:, None]
    secants = np.diff(points, axis=0) / h
    before, after, a, b = secants[:-1], secants[1:], 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1]
    slopes, product = np.zeros_like(points), before * after
    np.divide((a + b) * product, a * after + b * before, out=slopes[1:-1], where=product > 0)
    return slopes


def periodic(slopes: Slopes, times: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Those of one period among many. The last row equals the first."""
    pieces, period = len(times) - 1, times[-1] - times[0]
    turns, rows = np.divmod(np.arange(-_FORGOTTEN, pieces + 1 + _FORGOTTEN), pieces)
    return slopes(times[rows] + turns * period, points[rows])[_FORGOTTEN:-_FORGOTTEN]


def accelerations(times: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(rows - 2, columns) By finite differences."""
    secants = np.diff(points, axis=0) / np.diff(times)[:, None]
    return 2 * np.diff(secants, axis=0) / (times[2:] - times[:-2])[:, None]
