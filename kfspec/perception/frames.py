"""Checks a depth image or a point cloud, and thins it to what the map can use."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from kfspec.model.cameras import Camera
from kfspec.symbolic.inputs import finite

_MOST_POINTS = 36_000
_FEWEST_PIXELS = 16  # along a side
_MISSHAPEN = 0.15  # by which an image's proportions may differ from its camera's
_JUMP = 0.03  # of a pixel's depth
_GOLDEN = (math.sqrt(5) - 1) / 2


def from_depth(depth: ArrayLike, camera: Camera, intrinsics: ArrayLike | None) -> np.ndarray:
    """(3, n) The points of an image, in the camera's optical frame, in m."""
    image = _lengths("a depth image", depth)
    if image.ndim != 2 or min(image.shape) < _FEWEST_PIXELS:
        wanted = f"(rows, columns), at least {_FEWEST_PIXELS} of each"
        raise ValueError(f"a depth image has the shape {wanted}, not {image.shape}")
    rows, columns = image.shape
    if intrinsics is None:
        fx, fy, cx, cy = camera.intrinsics(columns, rows).tolist()
        proportions = (camera.resolution[0] / camera.resolution[1], columns / rows * fy / fx)
        if min(abs(math.log(columns / rows / known)) for known in proportions) > _MISSHAPEN:
            raise ValueError(
                f"{rows} rows by {columns} columns do not fit the camera's field of view: "
                "transpose the image, or give its `intrinsics`"
            )
    else:
        fx, fy, cx, cy = finite("`intrinsics` (fx, fy, cx, cy)", intrinsics, (4,)).tolist()
        if not (min(fx / columns, fy / rows) > 0.1 and 1 < cx < columns - 1 and 1 < cy < rows - 1):
            raise ValueError(
                f"`intrinsics` are fx, fy, cx and cy in pixels, and do not fit an image of "
                f"{rows} rows by {columns} columns"
            )
    stride = math.ceil(math.sqrt(image.size / _MOST_POINTS))
    z = _thinned(image, stride, camera)
    x = (np.arange(1, columns - 1, stride, dtype=np.float32) - cx) / fx
    y = (np.arange(1, rows - 1, stride, dtype=np.float32) - cy) / fy
    return np.array([x * z, y[:, None] * z, z]).reshape(3, -1).compress(z.ravel() > 0, axis=1)


def from_points(points: ArrayLike, camera: Camera) -> np.ndarray:
    """(3, n) Those of a cloud that are in the camera's range."""
    cloud = _lengths("a point cloud", points)
    if cloud.ndim not in (2, 3) or cloud.shape[-1] != 3:
        wanted = "(n, 3) or (rows, columns, 3)"
        raise ValueError(f"a point cloud has the shape {wanted}, not {cloud.shape}")
    cloud = cloud.reshape(-1, 3)
    if len(cloud) > _MOST_POINTS:  # a fixed stride could pick the same columns of every row
        shares = np.arange(_MOST_POINTS)
        cloud = cloud[((shares + shares * _GOLDEN % 1) * len(cloud) / _MOST_POINTS).astype(int)]
    x, y, z = cloud.T
    widest = 2 * camera.range[1] * math.tan(max(camera.field_of_view) / 2)
    is_sound = (z >= camera.range[0]) & (z <= camera.range[1])
    is_sound &= (np.abs(x) < widest) & (np.abs(y) < widest)
    return np.ascontiguousarray(cloud[is_sound].T, np.float32)


def _lengths(what: str, given: ArrayLike) -> np.ndarray:
    try:
        array = np.asanyarray(given)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be an array of numbers") from None
    if array.dtype.kind in "iu":
        raise ValueError(f"{what} takes floats in metres; divide millimetres by 1000")
    if array.dtype.kind != "f":
        raise ValueError(f"{what} must be an array of numbers")
    return np.asarray(np.ma.filled(array, np.nan))


@np.errstate(over="ignore", invalid="ignore")
def _thinned(image: np.ndarray, stride: int, camera: Camera) -> np.ndarray:
    """Every so many pixels inside the border, with 0 for those without a depth to be trusted."""
    rows, columns = image.shape

    def shifted(down: int, across: int) -> np.ndarray:
        part = image[1 + down : rows - 1 + down, 1 + across : columns - 1 + across]
        return part[::stride, ::stride].astype(np.float32)

    z = shifted(0, 0)
    is_sound = (z >= camera.range[0]) & (z <= camera.range[1])
    allowed = _JUMP * z + 4 * camera.deviation(z)
    # A real camera has specks, and pixels on an outline that lie between the two depths.
    near = [np.abs(shifted(*step) - z) < allowed for step in ((0, 1), (0, -1), (1, 0), (-1, 0))]
    return np.where(is_sound & (near[0] | near[1] | near[2] | near[3]), z, np.float32(0))
