"""The regions that a controller has perceived and the footholds that it has chosen, as polygons."""

from __future__ import annotations

import collections
from typing import Any, NamedTuple

import numpy as np

from kfspec.language.expressions.gait import gait_signal
from kfspec.model.rotations import quaternion_matrix
from kfspec.runtime.trace import Trace
from kfspec.sim.simulation import Stretch
from kfspec.symbolic.records import size_of
from kfspec.symbolic.terrain.records import FOOTING

KINDS = ("ground", "obstacle", "planned", "taken")
_INTERVAL = 0.1  # s between looks at the planned footholds
_SNAPSHOTS = 400  # of the regions, and of those
_STEPS = 2000  # the latest are kept
_NARROWEST = 0.04  # m, as a sole is drawn
_SOLE = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j]) / 2


class _Polygon(NamedTuple):
    kind: str
    corners: np.ndarray  # (n, 3) in the true world


class _Snapshots:
    """Each lasts until the next. When there are too many, every other one goes."""

    def __init__(self) -> None:
        self.kept: list[tuple[float, list[_Polygon]]] = []
        self._stride, self._count = 1, 0

    def add(self, time: float, polygons: list[_Polygon]) -> None:
        if self._count % self._stride == 0:
            self.kept.append((time, polygons))
        self._count += 1
        if len(self.kept) > _SNAPSHOTS:
            self.kept, self._stride = self.kept[::2], 2 * self._stride


class Footing:
    """What the controller has in its estimated world is moved by the estimate's drift at that time,
    so that it lies about the true robot as it did about the estimated one."""

    def __init__(self, trace: Trace):
        self._trace, self._regions, self._plans = trace, _Snapshots(), _Snapshots()
        self._steps = collections.deque[tuple[float, _Polygon]](maxlen=_STEPS)
        self._ticks, self._stride = 0, max(round(_INTERVAL / trace.period), 1)
        self._last: tuple[tuple[float, float], _Polygon] | None = None

    def take(self, stretch: Stretch) -> None:
        if not (self._trace.spec.has_gait and len(stretch.time)):
            return
        for time, rows in stretch.regions:
            tick = min(int(np.searchsorted(stretch.time, time)), len(stretch.time) - 1)
            self._regions.add(time, self._in_truth(stretch, tick, list(map(_region, rows))))
        sees, foot, heading = (
            self._trace.series(stretch.signals, gait_signal(name))
            for name in ("sees_terrain", "second_swings", "heading")
        )
        if sees.any() or self._plans.kept:
            self._take_footholds(stretch, np.where(sees, 1 + foot, 0), heading)
        self._ticks += len(stretch.time)

    def _take_footholds(self, stretch: Stretch, swings: np.ndarray, heading: np.ndarray) -> None:
        """`swings` is 0 outside a swing over terrain, and else tells the feet apart."""
        fields = (gait_signal("footing", i) for i in range(size_of(FOOTING)))
        footing = np.column_stack([self._trace.series(stretch.signals, one) for one in fields])
        footing = footing.view(FOOTING)[:, 0]

        def soles(tick: int, kind: str, footholds: Any) -> list[_Polygon]:
            found = [_Polygon(kind, self._sole(one, heading[tick])) for one in footholds]
            return self._in_truth(stretch, tick, found) if swings[tick] else []

        for tick in range(-self._ticks % self._stride, len(swings), self._stride):
            coming = [footing["placed"][tick], *footing["planned"][tick, 1:]]
            self._plans.add(stretch.time[tick], soles(tick, "planned", coming))
        if self._last and self._last[0][1] != swings[0]:
            self._steps.append((self._last[0][0], self._last[1]))
        self._last = None
        for tick in np.flatnonzero((np.diff(swings, append=0) != 0) & (swings > 0)).tolist():
            (sole,) = soles(tick, "taken", [footing["placed"][tick]])
            if tick < len(swings) - 1:
                self._steps.append((stretch.time[tick], sole))
            else:  # the swing may go on
                self._last = (stretch.time[tick], swings[tick]), sole

    def _sole(self, foothold: Any, heading: float) -> np.ndarray:
        foot = self._trace.robot.feet[0]
        length, width = max(foot.length, _NARROWEST), max(foot.width, _NARROWEST)
        turned = (length * _SOLE.real + 1j * width * _SOLE.imag) * np.exp(1j * heading)
        offsets = np.c_[turned.real, turned.imag]
        return foothold["p"] + np.c_[offsets, offsets @ foothold["slope"]]

    def _in_truth(self, stretch: Stretch, tick: int, polygons: list[_Polygon]) -> list[_Polygon]:
        if not self._trace.spec.control.is_estimated:
            return polygons
        (estimate,) = self._trace.filter(stretch.signals[tick : tick + 1])["state"]
        truth = stretch.qpos[tick]
        error = quaternion_matrix(truth[3:7]) @ quaternion_matrix(estimate[3:7]).T
        yaw = np.arctan2(error[1, 0], error[0, 0])
        R = np.array([[np.cos(yaw), -np.sin(yaw), 0], [np.sin(yaw), np.cos(yaw), 0], [0, 0, 1]])
        return [_Polygon(k, (corners - estimate[:3]) @ R.T + truth[:3]) for k, corners in polygons]

    def data(self) -> dict[str, np.ndarray] | None:
        """For each polygon: its place in `KINDS`, when it shows, and how many `corners` are its."""
        shown = [(start, np.inf, polygon) for start, polygon in self._steps]
        for kept in (self._regions.kept, self._plans.kept):
            ends = [*(time for time, _ in kept[1:]), np.inf]
            for (start, polygons), end in zip(kept, ends, strict=False):
                shown += [(start, end, polygon) for polygon in polygons]
        if not shown:
            return None
        starts, ends, polygons = zip(*shown, strict=True)
        return {
            "kinds": np.array([KINDS.index(one.kind) for one in polygons], "<u2"),
            "starts": np.array(starts, "<f4"),
            "ends": np.array(ends, "<f4"),
            "counts": np.array([len(one.corners) for one in polygons], "<u2"),
            "corners": np.concatenate([one.corners for one in polygons]).astype("<f4"),
        }


def _region(row: np.ndarray) -> _Polygon:
    corners = row[4:].reshape(-1, 2)
    corners = corners[np.r_[True, np.diff(corners, axis=0).any(axis=1)]]
    kind = "ground" if row[3] > 0 else "obstacle"
    return _Polygon(kind, np.c_[corners, row[0] + corners @ row[1:3]])
