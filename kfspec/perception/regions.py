"""From a map's planes to convex regions: ground to stand on, and obstacles."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import cv2
import numpy as np

from kfspec.perception import polygons
from kfspec.perception.elevation import CELL, SIZE, ElevationMap, centres
from kfspec.perception.planes import Cells, Surface, find_surfaces

REGIONS = 48
_CORNERS = 8  # of a region
_LEDGE = 0.02  # m; what is further from a plane is above or below it
_RISER = 0.08  # m; ground that is this much higher hides a strip at its foot
_PROUD = 0.04  # m by which an obstacle stands over the ground around it
_TALL = 0.15  # m; an obstacle of this height counts however thin it is
_FEWEST_CELLS = 4  # of a lower obstacle
_LEAST_RADIUS = 2.5  # cells, of the circle in a region
_CLOSE = 0.8  # m from the robot, beyond which that radius grows with the distance
_AMPLE_RADIUS = 15  # cells
_NEARNESS = 5.0  # cells of radius that a seed gives for being 1 m nearer to the robot
_MOST_PIECES = 8  # regions of one surface
_STRAIGHT = 1.5  # cells by which an outline may stray from a side
_PINHOLE = 9  # cells within the outline of a hole that is passed over
_FACE_SHARE = 0.04  # of the weight about a cell, that makes a face
_LEAST_AREA = 0.006  # m²

_SMALL = np.ones((3, 3), np.uint8)
_HOLE = np.ones((5, 5), np.uint8)  # closes the holes between a camera's points
_STRIP = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (11, 11))  # closes what a riser hides
_AROUND = np.ones((9, 9), np.uint8)

_Region = tuple[np.ndarray, list[complex]]  # the plane and the friction (4,), and the corners


def find_regions(elevation: ElevationMap, friction: float) -> np.ndarray:
    """(n, 20) In the world, as `Controller.set` takes them. Of too many, the nearest are kept."""
    cells = Cells.of(elevation)
    ground = _Ground(cells, find_surfaces(cells))
    found = [
        (np.r_[surface.plane, friction], polygon)
        for index, surface in enumerate(ground.surfaces)
        for polygon in ground.cover(index)
    ]
    found += ground.obstacles()
    nearest = sorted(range(len(found)), key=lambda i: polygons.distance(found[i][1]))[:REGIONS]
    rows = np.zeros((len(nearest), 4 + 2 * _CORNERS))
    for row, i in zip(rows, sorted(nearest), strict=True):
        row[:4], polygon = found[i]
        row[4:].view(complex)[:] = polygon + polygon[-1:] * (_CORNERS - len(polygon))
    rows[:, 0] += elevation.origin[2] - rows[:, 1:3] @ elevation.origin[:2]
    rows[:, 4:] += np.tile(elevation.origin[:2], _CORNERS)
    return rows


class _Ground:
    """Each seen cell is on a surface, on an obstacle, or on a face below some surface's edge."""

    def __init__(self, cells: Cells, surfaces: list[Surface]):
        self._cells, self.surfaces = cells, surfaces
        self._labels = np.full((SIZE, SIZE), -1, np.int16)
        for index, surface in enumerate(surfaces):
            self._labels[surface.window][surface.mask] = index
        self._is_seen = cells.weight > 0
        is_other = self._is_seen & (self._labels < 0)
        self._is_obstacle = self._standing_out(is_other)
        self._labels[self._is_obstacle] = len(surfaces)
        on_faces = cells.weight * (is_other & ~self._is_obstacle)
        face_weight = cv2.blur(on_faces, (5, 5))
        self._weight = cv2.blur(cells.weight, (5, 5))
        self._has_face = face_weight > _FACE_SHARE * self._weight + 1
        # About each cell, the mean of the points on faces. It lies on the face, if that is flat.
        self._faces = [
            cv2.blur(on_faces * layer, (5, 5)) / np.maximum(face_weight, 1)
            for layer in (cells.x, cells.y, cells.z - cells.extent)
        ]

    def _standing_out(self, is_other: np.ndarray) -> np.ndarray:
        """Those of some cells that rise over all the surfaces near them, and are no mere noise."""
        cells = self._cells
        ground = cv2.dilate(np.where(self._labels >= 0, cells.z, np.float32(-1e3)), _AROUND)
        rise = cells.z + cells.extent / 2 - ground
        is_proud = is_other & (rise > _PROUD + 3 * cells.error)
        count, labels = cv2.connectedComponents(_grown(is_proud, _SMALL).view(np.uint8))
        members = labels[is_proud]
        is_tall = (cells.extent[is_proud] > _TALL / 2) & (rise[is_proud] > _TALL)
        is_real = np.bincount(members, 1 + _FEWEST_CELLS * is_tall, count) >= _FEWEST_CELLS
        is_proud[is_proud] = is_real[members]
        return is_proud

    def cover(self, index: int) -> Iterator[list[complex]]:
        """Convex polygons that cover a surface, from near the robot outwards. They may overlap."""
        surface = self.surfaces[index]
        area, sides = self._outline(surface, self._extent(index))
        if not sides:
            return
        x, y = (centres()[part] for part in surface.window)
        corner = complex(x[0], y[0])
        radius = cv2.distanceTransform(area, cv2.DIST_L2, 3)
        distances = np.hypot(x[:, None], y)
        scores = np.minimum(radius, _AMPLE_RADIUS) + _NEARNESS * (SIZE * CELL - distances)
        scores *= (radius >= _LEAST_RADIUS * np.maximum(distances / _CLOSE, 1)) & surface.mask
        ends = np.array(sides).view(float).reshape(-1, 2).astype(np.float32)
        centre, size, angle = cv2.minAreaRect(ends)
        bounds = _anticlockwise(cv2.boxPoints((centre, np.add(size, CELL), angle)))
        for _ in range(_MOST_PIECES):
            _, score, _, (j, i) = cv2.minMaxLoc(scores)
            if score <= 0:
                return
            cv2.circle(scores, (j, i), int(_LEAST_RADIUS), 0, -1)
            polygon = polygons.inflate(complex(x[i], y[j]), bounds, sides)
            polygon = polygons.with_corners(polygon, _CORNERS)
            if polygons.area(polygon) > _LEAST_AREA:
                pixels = ((np.array(polygon) - corner) / CELL).view(float).reshape(-1, 2)
                outline = np.rint(pixels[:, ::-1]).astype(np.int32)
                cv2.fillConvexPoly(scores, outline, 0)
                cv2.polylines(scores, [outline], True, 0, 2)
                yield polygon

    def _extent(self, index: int) -> np.ndarray:
        """A surface's own cells, and the unseen ones that it is taken to run on through."""
        surface, cells = self.surfaces[index], self._cells
        window, own = surface.window, surface.mask
        above, labels = cells.above(surface.plane, window), self._labels[window]
        is_seen, allowed = self._is_seen[window], _LEDGE + 2 * cells.error[window]
        is_lower = is_seen & (above < -allowed)
        is_higher = is_seen & (above + cells.extent[window] > _RISER)
        is_free = ~is_lower & (labels < 0)
        # What is lower shows that the ground ends there, so nothing is filled in beside it.
        filled = _closed(own, _SMALL) | (_closed(own, _HOLE) & ~_grown(is_lower, _AROUND))
        if is_higher.any():
            strips = _closed(own | is_higher, _STRIP) & _grown(is_higher, _STRIP, 2)
            filled |= strips & ~_closed(is_lower | is_higher, _STRIP)
            filled |= _closed(own | is_higher, _HOLE) & ~_grown(is_lower, _SMALL)
        extent = own | (filled & is_free)
        # It runs on under what covers it, so that the edge is the upper one's, with no crack.
        is_hidden = (labels > index) & ~is_lower
        is_hidden |= _closed(is_hidden, _SMALL) & ~is_seen
        is_shared = (labels >= 0) & (np.abs(above) < allowed)
        return extent | (_grown(extent, _HOLE) & is_hidden) | (_grown(extent, _SMALL) & is_shared)

    def _outline(
        self, surface: Surface, extent: np.ndarray
    ) -> tuple[np.ndarray, list[polygons.Side]]:
        """An area without its pinholes and its specks, and the straight sides around it."""
        area = extent.astype(np.uint8)
        area[[0, -1]] = area[:, [0, -1]] = 0
        contours, tree = cv2.findContours(area, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
        runs = []
        for i, contour in enumerate(contours):
            if cv2.contourArea(contour) <= _PINHOLE:
                cv2.drawContours(area, [contour], 0, int(tree[0, i, 3] >= 0), -1)
            else:
                runs += _straight_runs(contour)
        return area, self._fit(surface, runs) if runs else []

    def _fit(self, surface: Surface, runs: list[np.ndarray]) -> list[polygons.Side]:
        """The line through each run of cells on an outline: along the face below, if that has been
        seen, or else just past the outermost points."""
        cells, lengths = self._cells, np.array([len(run) for run in runs])
        j, i = np.concatenate(runs).T
        is_own = surface.mask[i, j]
        at = i + surface.window[0].start, j + surface.window[1].start
        middles = centres()[at[0]] + 1j * centres()[at[1]].astype(float)
        lasts = np.cumsum(lengths) - 1
        firsts, run = lasts - lengths + 1, np.repeat(np.arange(len(runs)), lengths)
        chords = middles[lasts] - middles[firsts]
        along = np.exp(1j * np.angle(chords))
        points = np.where(is_own, cells.x[at] + 1j * cells.y[at], middles)
        points -= 1j * along[run] * CELL / 4
        x, y, z = (layer[at] for layer in self._faces)
        is_on_face = (
            is_own & self._has_face[at] & (z < surface.plane @ [np.ones_like(x), x, y] - _LEDGE)
        )
        points = np.where(is_on_face, x + 1j * y, points)
        weights = np.sqrt(np.maximum(self._weight[at], 1)) * np.where(is_on_face, 4, 1)
        weights /= np.add.reduceat(weights, firsts)[run]
        means = np.add.reduceat(weights * points, firsts)
        local = (points - means[run]) / along[run]
        turn = np.add.reduceat(weights * local.real * local.imag, firsts)
        turn /= np.add.reduceat(weights * local.real**2, firsts) + CELL**2 / 4
        along *= np.exp(1j * np.arctan(turn))
        starts, ends = (
            means + along * ((middles[k] - means) / along).real for k in (firsts, lasts)
        )
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def obstacles(self) -> list[_Region]:
        """Level regions without friction, at the tops of what stands out."""
        cells = self._cells
        labels = cv2.connectedComponents(_grown(self._is_obstacle, _HOLE).view(np.uint8))[1]
        labels = labels[self._is_obstacle]
        points = np.array(
            [layer[self._is_obstacle] for layer in (cells.x, cells.y, cells.z + cells.extent)]
        ).T
        is_ground = (self._labels >= 0) & ~_grown(self._is_obstacle, _HOLE)
        ground = np.array(
            [cells.x[::2, ::2][is_ground[::2, ::2]], cells.y[::2, ::2][is_ground[::2, ::2]]]
        )
        groups = [points[labels == label] for label in np.unique(labels)]
        groups.sort(key=lambda group: np.hypot(*group.T[:2]).min())
        return list(
            itertools.islice(
                (region for group in groups for region in _boxed(group, ground)), REGIONS
            )
        )


def _boxed(points: np.ndarray, ground: np.ndarray, splits: int = 4) -> Iterator[_Region]:
    """Rectangles around points (n, 3), which are halved while they hold ground (2, m)."""
    centre, size, angle = cv2.minAreaRect(np.ascontiguousarray(points[:, :2]))
    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    axes = np.array([[c, s], [-s, c]])
    if splits and min(size) > 4 * CELL:
        local = np.abs(axes @ ground - (axes @ centre)[:, None])
        if ((local[0] < size[0] / 2) & (local[1] < size[1] / 2)).sum() > _FEWEST_CELLS:
            is_first = (points[:, :2] - centre) @ axes[int(size[1] > size[0])] < 0
            for half in (points[is_first], points[~is_first]):
                yield from _boxed(half, ground, splits - 1)
            return
    corners = cv2.boxPoints((centre, np.add(size, CELL), angle))
    yield np.array([points[:, 2].max(), 0, 0, 0]), _anticlockwise(corners)


def _straight_runs(contour: np.ndarray) -> list[np.ndarray]:
    """A closed contour (n, 1, 2) in pieces (m, 2) that are about straight, and share their ends."""
    corners = cv2.approxPolyDP(contour, _STRAIGHT, True)[:, 0] @ (1, SIZE)
    pixels = contour[:, 0]
    breaks = np.flatnonzero(((pixels @ (1, SIZE))[:, None] == corners).any(axis=1)).tolist()
    twice = np.concatenate([pixels, pixels])
    ends = itertools.pairwise([*breaks, breaks[0] + len(pixels)])
    return [twice[start : end + 1] for start, end in ends]


def _anticlockwise(corners: np.ndarray) -> list[complex]:
    polygon = [complex(x, y) for x, y in corners.tolist()]
    return polygon if polygons.area(polygon) > 0 else polygon[::-1]


def _grown(mask: np.ndarray, kernel: np.ndarray, times: int = 1) -> np.ndarray:
    return cv2.dilate(mask.view(np.uint8), kernel, iterations=times).view(bool)


def _closed(mask: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    closed = cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, kernel, borderValue=0)
    return closed.view(bool)
