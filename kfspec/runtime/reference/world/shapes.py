"""Distances and separating planes in space. Twin of kf_shapes.c."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from kfspec.symbolic.records import view
from kfspec.symbolic.world import records, tuning

Record = Any  # one of `records`, or an array of them, as a view of the signal buffer


class Link(NamedTuple):
    """A capsule in the world: `ends` (2, 3) and `radius`. `own` is its `LINK`."""

    number: int
    own: Record
    ends: np.ndarray
    radius: float

    def lowest(self, n: np.ndarray) -> float:
        return float((self.ends @ n).min() - self.radius)

    @property
    def box(self) -> tuple[np.ndarray, np.ndarray]:
        return self.ends.mean(axis=0), np.ptp(self.ends, axis=0) / 2 + self.radius

    def stands_on(self, shape: Record, floor_height: float) -> bool:
        return bool(self.own["is_leg"] and shape["centre"][2] + shape["extent"][2] < floor_height)


class World:
    """The shapes, and the links as they are placed now, but for loads that are not held.

    On terrain, a route's shapes end with so many `barriers`, and each has one of `settings`.
    """

    def __init__(self, s: np.ndarray, at: Sequence[int], barriers: int | None = None):
        self.solids = int(s[at[0]])
        self.shapes = view(s, at[0] + 1, records.SHAPE, self.solids + (barriers or 0))
        self.settings: Record = (
            None if barriers is None else view(s, at[4], records.SETTING, len(self.shapes))
        )
        self._s, self.table = s, view(s, at[1] + 1, records.LINK, int(s[at[1]]))

    def link(self, number: int) -> Link:
        own = self.table[number]
        pose = self._s[int(own["body_at"]) :][:12]
        ends = pose[:3] + own["own"]["ends"] @ pose[3:].reshape(3, 3).T
        return Link(number, own, ends, own["own"]["radius"])

    def links(self) -> list[Link]:
        return [self.link(int(i)) for i in np.flatnonzero(self.table["own"]["radius"] > 0)]

    def near(self, centre: np.ndarray, extent: Any, reach: float) -> Iterator[Record]:
        """The shapes whose boxes are within `reach` of a box, along as many axes as it has."""
        return iter(self.shapes[~is_beyond(self.shapes, centre, extent, reach)])


def box_around(links: Sequence[Link]) -> tuple[np.ndarray, np.ndarray]:
    centres, extents = np.array([link.box for link in links] or np.zeros((1, 2, 3))).swapaxes(0, 1)
    low, high = (centres - extents).min(axis=0), (centres + extents).max(axis=0)
    return (low + high) / 2, (high - low) / 2


def is_beyond(shapes: Record, centre: np.ndarray, extent: Any, reach: float) -> Any:
    own, size = shapes["centre"][..., : len(centre)], shapes["extent"][..., : len(centre)]
    return (np.abs(own - centre) - size - extent >= reach).any(axis=-1)


def unit(vector: np.ndarray) -> np.ndarray:
    return vector / max(math.hypot(*vector), 1e-12)


def speed_of(shape: Record) -> float:
    return math.hypot(*shape["velocity"])


def support(shape: Record, n: np.ndarray) -> float:
    own = n @ shape["R"]
    flat = np.abs(own) @ shape["half"] + shape["disc"] * math.hypot(*own[:2])
    return float(n @ shape["centre"] + shape["ball"] + flat)


def from_corner(a: float, b: float) -> tuple[float, float, float]:
    """The distance, and its gradient."""
    if a > 0 and b > 0:
        length = math.hypot(a, b)
        return length, a / length, b / length
    return max(a, b), float(a >= b), float(a < b)


def signed_distance(shape: Record, point: np.ndarray) -> tuple[float, np.ndarray]:
    p = (point - shape["centre"]) @ shape["R"]
    x, y, z = (np.abs(p) - shape["half"]).tolist()
    across, by_x, by_y = from_corner(x, y)
    distance, by_across, by_z = from_corner(across - shape["disc"], z)
    own = np.copysign([by_across * by_x, by_across * by_y, by_z], p)
    return distance - shape["ball"], shape["R"] @ own


def separate(shape: Record, link: Link) -> tuple[float, np.ndarray, float]:
    """The gap, its direction, and how far along the link its nearest point is."""
    along, sides = link.ends[1] - link.ends[0], []
    for end in (0, 1):
        distance, n = signed_distance(shape, link.ends[end])
        if n @ along * (1 - 2 * end) >= -1e-9:
            return distance - link.radius, n, end
        sides.append((float(end), distance, n @ along, n))
    for _ in range(tuning.SEPARATING_ROUNDS):
        (t0, d0, s0, _), (t1, d1, s1, _) = sides
        share = (d1 - d0 + s0 * t0 - s1 * t1) / (s0 - s1)
        distance, n = signed_distance(shape, link.ends[0] + share * along)
        sides[int(n @ along > 0)] = (share, distance, n @ along, n)
        if distance - d0 - s0 * (share - t0) < tuning.SEPARATING_TOLERANCE:
            break
    (_, _, s0, n0), (_, _, s1, n1) = sides
    if math.hypot(*(square := (s1 * n0 - s0 * n1) / (s1 - s0))) > 1e-6:
        n = unit(square)
    return link.lowest(n) - support(shape, n), n, share


def world_distance(s: np.ndarray, at: Sequence[int]) -> None:
    point, least, normal = s[at[2] :][:3], tuning.FAR, np.zeros(3)
    for shape in World(s, at).near(point, 0, least):
        distance, n = signed_distance(shape, point)
        if distance < least:
            least, normal = distance, n
    s[at[3] :][:4] = *normal, normal @ point - least
