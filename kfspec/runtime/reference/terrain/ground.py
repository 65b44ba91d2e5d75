"""The ground under a point and along a line. Twin of kf_ground.c."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kfspec.symbolic.records import view
from kfspec.symbolic.terrain import records, tuning

_LEVEL = np.array([0, 0, 0, tuning.ENDLESS])  # the plane where no patch lies
_SEAM = 1e-7  # m, by which edges that are shared can differ


def to_body(point: np.ndarray, origin: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """(…, 2) From the world, into axes (cos, sin) at an origin."""
    x, y = point[..., 0] - origin[0], point[..., 1] - origin[1]
    return np.stack([axes[0] * x + axes[1] * y, axes[0] * y - axes[1] * x], axis=-1)


def from_body(x: float, y: float, origin: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return np.array([origin[0] + axes[0] * x - axes[1] * y, origin[1] + axes[1] * x + axes[0] * y])


class Span(NamedTuple):
    """A stretch of one plane along a line. `plane` is None where it is unseen."""

    start: float
    end: float
    z: float
    rise: float
    plane: np.ndarray | None

    def height(self, x: float) -> float:
        return self.z + self.rise * x


class Terrain:
    """`planes` (n, 4) are the height at the origin, two slopes, friction; `corners` (n, k, 2)."""

    def __init__(self, s: np.ndarray, address: int):
        count, self.is_closed = int(s[address]), bool(s[address + 1])
        width = 4 + 2 * tuning.REGION_CORNERS if self.is_closed else 8
        rows = s[address + records.HEAD :][: count * width].reshape(count, width)
        if self.is_closed:
            self.planes = rows[:, :4]
            self.corners = rows[:, 4:].reshape(count, tuning.REGION_CORNERS, 2)
        else:
            self.planes, self.corners = rows[:, 4:], rows[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
        self._elsewhere = None if self.is_closed else _LEVEL

    def under(self, point: np.ndarray) -> tuple[float, tuple[float, float], float, bool]:
        """As a `GROUND`."""
        edges, offsets = np.roll(self.corners, -1, axis=1) - self.corners, point - self.corners
        sides = edges[..., 0] * offsets[..., 1] - edges[..., 1] * offsets[..., 0]
        covering = self.planes[(sides >= 0).all(axis=1) & (sides > 0).any(axis=1)]
        if not len(covering):
            return 0, (0, 0), 0, not self.is_closed
        height, x, y, friction = covering[-1]
        return height + x * point[0] + y * point[1], (x, y), friction, True

    def profile(self, origin: np.ndarray, axes: np.ndarray, y: float, half: float) -> list[Span]:
        """Along the line at `y` in those axes, from x = -half to half."""
        b = to_body(self.corners, origin, axes)
        a = np.roll(b, 1, axis=1)
        crosses = (a[..., 1] < y) != (b[..., 1] < y)
        share = (y - a[..., 1]) / np.where(crosses, b[..., 1] - a[..., 1], 1)
        xs = a[..., 0] + share * (b[..., 0] - a[..., 0])
        starts = np.where(crosses, xs, np.inf).min(axis=1, initial=tuning.ENDLESS)
        ends = np.where(crosses, xs, -np.inf).max(axis=1, initial=-tuning.ENDLESS)
        hits = [(starts[i], ends[i], self.planes[i]) for i in np.flatnonzero(starts < ends)[::-1]]
        spans: list[Span] = []
        x, point = -half, from_body(0, y, origin, axes)
        while x < half and len(spans) < tuning.MOST_SPANS:
            plane, end = self._elsewhere, half
            for start, stop, own in hits:
                if start > x + _SEAM:
                    end = min(end, start)
                elif stop > x + _SEAM:
                    plane, end = own, min(end, stop)
                    break
            z, rise = (
                (0, 0) if plane is None else (plane[0] + plane[1:3] @ point, plane[1:3] @ axes)
            )
            spans.append(Span(x, end, z, rise, plane))
            x = end
        return spans


def look_down(s: np.ndarray, at: Sequence[int]) -> None:
    terrain, found = Terrain(s, at[0]), view(s, at[2], records.GROUND, at[3])
    for i, point in enumerate(s[at[1] :][: 2 * at[3]].reshape(-1, 2)):
        found[i] = terrain.under(point)
