"""The world in plan. Twin of kf_floor.c."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from kfspec.runtime.reference.world.shapes import Record, World, from_corner, is_beyond, support
from kfspec.symbolic.world import tuning


class Footprint:
    def __init__(self, shape: Record):
        self.shape, R, half = shape, shape["R"], shape["half"]
        self.axis, self.half, self.rounding = R[:2, 0], half[:2], shape["ball"] + shape["disc"]
        if abs(R[2, 2]) <= 1 - 1e-9:
            shadows = np.hypot(R[0], R[1])
            longest = np.argmax(shadows * (half + 1e-6))
            x, y = self.axis = R[:2, longest] / shadows[longest]
            sides, self.rounding = np.array([[x, y, 0], [-y, x, 0]]), shape["ball"]
            self.half = [support(shape, n) - n @ shape["centre"] - self.rounding for n in sides]

    def distance(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient."""
        (x, y), (c, s) = (point - self.shape["centre"][:2]).tolist(), self.axis.tolist()
        p, q = c * x + s * y, c * y - s * x
        distance, along, across = from_corner(abs(p) - self.half[0], abs(q) - self.half[1])
        along, across = math.copysign(along, p), math.copysign(across, q)
        return distance - self.rounding, np.array([c * along - s * across, s * along + c * across])


class Floor:
    """The shapes of a `SLAB`."""

    def __init__(
        self, world: World, low: float, high: float, fastest: float = math.inf, spared: float = -1
    ):
        self.world, shapes = world, world.shapes
        if (settings := world.settings) is not None:
            floors = np.where(settings["has_floors"], settings["floors"].T, low)
            low, high = floors[0], high + (floors[1] - low)
        z, half = shapes["centre"][:, 2], shapes["extent"][:, 2]
        is_slow = np.linalg.norm(shapes["velocity"], axis=1) <= fastest
        is_slow &= np.arange(len(shapes)) != spared
        self.numbers = np.flatnonzero((z + half > low) & (z - half < high) & is_slow)
        self.shapes = shapes[self.numbers]
        self._prints = list(map(Footprint, self.shapes))

    def near(self, point: np.ndarray, reach: float) -> list[Footprint]:
        return [self._prints[i] for i in np.flatnonzero(~is_beyond(self.shapes, point, 0, reach))]

    def nearest(
        self,
        point: np.ndarray,
        reach: float,
        against: np.ndarray | None = None,
        is_for_body: bool = False,
    ) -> tuple[float, np.ndarray]:
        normal = np.zeros(2)
        for i in np.flatnonzero(~is_beyond(self.shapes, point, 0, reach)):
            distance, n = self._prints[i].distance(point)
            if is_for_body and self.numbers[i] >= self.world.solids:
                is_right = self.shapes[i]["R"][:2, 1] @ n < 0
                if not self.world.settings[self.numbers[i]]["is_wall"][int(is_right)]:
                    continue
            if distance < reach and (against is None or n @ against < tuning.OPPOSITE):
                reach, normal = distance, n
        return reach, normal

    def sweep(
        self, start: np.ndarray, direction: np.ndarray, radius: float, reach: float
    ) -> tuple[float, int | None]:
        """How far a disc gets, and the number in the world of the shape that stops it."""
        hit = None
        for number, one in zip(self.numbers.tolist(), self._prints, strict=True):
            travel, rounds = 0.0, 0
            while travel < reach:
                (distance, n), rounds = one.distance(start + travel * direction), rounds + 1
                gap, closing = distance - radius, -n @ direction
                if gap < tuning.SWEEP_TOLERANCE or rounds == tuning.SWEEP_ROUNDS:
                    reach, hit = travel, number
                else:
                    travel = travel + gap / closing if closing > 1e-9 else reach
        return reach, hit


def floor_clearance(s: np.ndarray, at: Sequence[int]) -> None:
    point, heights = s[at[2] :][:2], s[at[2] :][2:4]
    distance, n = Floor(World(s, at), *heights).nearest(point, tuning.FAR)
    s[at[3] :][:3] = *n, n @ point - distance


def free_distance(s: np.ndarray, at: Sequence[int]) -> None:
    x, y, heading, radius, low, high = s[at[2] :][:6]
    start, direction = np.array([[x, y], [np.cos(heading), np.sin(heading)]])
    s[at[3]] = Floor(World(s, at), low, high).sweep(start, direction, radius, tuning.FAR)[0]
