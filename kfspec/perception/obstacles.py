"""What is seen but cannot be stood on: walls, clutter, and ground that is too steep or rough."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from kfspec.perception import masks, polygons
from kfspec.perception.elevation import CELL
from kfspec.perception.planes import Cells

_AROUND = 4  # cells within which ground counts as near
_PROUD = 0.04  # m by which an obstacle stands over the ground near it
_TALL = 0.15  # m; an obstacle of this height counts however thin it is
_FEWEST_CELLS = 4  # of a lower obstacle
_JOINED = 2  # cells by which obstacles are grown to find those that are one
_THIN = 0.08  # m; a rectangle of this width is not split
_MOST_SPLITS = 4
_MOST_OBSTACLES = 24


def find_obstacles(cells: Cells, is_ground: np.ndarray) -> np.ndarray:
    """(SIZE, SIZE) The cells that rise over all the ground near them, and are no mere noise."""
    heights = np.where(is_ground, cells.z, np.float32(-1e3))
    rise = cells.top - cv2.dilate(heights, masks.square(2 * _AROUND + 1))
    is_proud = (cells.weight > 0) & ~is_ground & (rise > _PROUD + 3 * cells.error)
    if len(proud := np.flatnonzero(is_proud)):
        labels = masks.components(masks.grown(is_proud, 1)).take(proud)
        is_tall = ((cells.top - cells.bottom).take(proud) > _TALL) & (rise.take(proud) > _TALL)
        is_proud.flat[proud] = (
            np.bincount(labels, 1 + _FEWEST_CELLS * is_tall)[labels] >= _FEWEST_CELLS
        )
    return is_proud


def find_ridges(cells: Cells, is_ground: np.ndarray, is_thin: np.ndarray) -> np.ndarray:
    """(SIZE, SIZE) Ground that is too thin for a region, and rises over the ground near it."""
    if np.count_nonzero(is_thin) < _FEWEST_CELLS:
        return np.zeros_like(is_thin)
    heights = np.where(is_ground, cells.z, np.float32(1e3))
    return is_thin & (cells.z - cv2.erode(heights, masks.square(3 * _AROUND + 1)) > _PROUD)


def rectangles(
    cells: Cells, is_obstacle: np.ndarray, is_ground: np.ndarray
) -> Iterator[tuple[float, list[complex]]]:
    """The top and the corners of each of some rectangles that hold the nearest obstacles."""
    if not len(at := np.flatnonzero(is_obstacle)):
        return
    joined = masks.grown(is_obstacle, _JOINED)
    labels = masks.components(joined).take(at)
    points = np.array([layer.take(at) for layer in (cells.x, cells.y, cells.top)]).T
    clear = np.flatnonzero(is_ground & ~joined)[::5]
    ground = np.array([cells.x.take(clear), cells.y.take(clear)])
    groups = [points[labels == label] for label in np.unique(labels)]
    groups.sort(key=lambda group: np.hypot(group[:, 0], group[:, 1]).min())
    for group in groups[:_MOST_OBSTACLES]:
        yield from _around(group, ground, _MOST_SPLITS)


def _around(
    points: np.ndarray, ground: np.ndarray, splits: int
) -> Iterator[tuple[float, list[complex]]]:
    """A rectangle around points (n, 3), which is halved while it holds ground (2, m)."""
    centre, size, angle = cv2.minAreaRect(np.ascontiguousarray(points[:, :2]))
    if splits and min(size) > _THIN:
        c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
        axes = np.array([[c, s], [-s, c]])
        local = np.abs(axes @ ground - (axes @ centre)[:, None])
        if ((local[0] < size[0] / 2) & (local[1] < size[1] / 2)).sum() > _FEWEST_CELLS:
            is_first = (points[:, :2] - centre) @ axes[int(size[1] > size[0])] < 0
            for half in (points[is_first], points[~is_first]):
                yield from _around(half, ground, splits - 1)
            return
    corners = cv2.boxPoints((centre, (size[0] + CELL, size[1] + CELL), angle))
    yield float(points[:, 2].max()), polygons.anticlockwise(corners.tolist())
