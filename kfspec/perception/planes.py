"""Finds the planes in an elevation map: first among its tiles, and then the cells of each."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from kfspec.perception.elevation import CELL, CENTRES, SIZE, TILE, ElevationMap
from kfspec.perception.masks import components

LEDGE = 0.02  # m; what is further from a plane is above or below it
_STEEPEST = math.tan(math.radians(30))  # of ground to stand on
_TOLERANCE = 0.01  # m, of ground from its plane, without noise
_ROUGHEST = 0.005  # m, the deviation of a smooth tile from its own plane, without noise
_JUMP = 0.012  # m between two tiles' planes, without noise, where a surface ends
_BETTER = 0.002  # m by which another plane must be nearer to take a cell away
_STALE = 0.08  # of its neighbours' weight, below which a cell is left out
_SURROUNDED = 0.82  # the share of its neighbours that are seen, unless a cell is on an edge
_FEWEST_CELLS = 3  # of a tile
_FEWEST_TILES = 3  # of a surface
_NEW = 0.3  # the least share of its cells that no larger surface has
_MOST_SURFACES = 20
_MOST_SPLITS = 8  # of one smooth piece of ground
_PLANAR = 0.9  # the share of a piece's tiles near one plane, from which no other is tried
_TILTED = 0.1  # by which a tile's slope differs from its plane's if it holds a ledge
_USUAL = 0.1  # the standard deviation of slopes
_TRIALS = 32  # of RANSAC
_ALONE = 0.01  # the support of a tile without its neighbours
_REACH = 2  # tiles past its own in which a surface may have cells
_MARGIN = 3  # tiles around a surface's window, for what borders it
_RIDGE = 0.004**2  # m²
_TILES = SIZE // TILE


@dataclass
class Cells:
    """A map as segmentation reads it. Each is (SIZE, SIZE), in m from its origin."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    weight: np.ndarray  # 1/m², and 0 where unseen
    error: np.ndarray  # the standard deviation of the camera's noise in z
    top: np.ndarray  # of a cell's points
    bottom: np.ndarray
    is_flat: np.ndarray
    viewpoint: np.ndarray  # (3,) instead

    @classmethod
    def of(cls, elevation: ElevationMap) -> Cells:
        """Leaves out what noise once put beyond an edge, where no later frame can correct it."""
        is_flat = elevation.is_flat
        around = cv2.blur(elevation.weight * is_flat, (5, 5))
        count = cv2.blur(is_flat.astype(np.float32), (5, 5))
        is_inner = cv2.blur(np.sign(elevation.weight), (5, 5)) > _SURROUNDED
        weight = elevation.weight * (is_inner | (elevation.weight * count >= _STALE * around))
        x, y = elevation.x + CENTRES[:, None], elevation.y + CENTRES
        top = elevation.z + elevation.peak * ~is_flat
        bottom = elevation.z - np.sqrt(3 * elevation.spread) * ~is_flat
        error = np.sqrt(elevation.noise)
        viewpoint = (elevation.viewpoint - elevation.origin).astype(np.float32)
        return cls(x, y, elevation.z, weight, error, top, bottom, is_flat & (weight > 0), viewpoint)

    def above(self, plane: np.ndarray, window: tuple[slice, slice]) -> np.ndarray:
        """The heights of some cells over a plane."""
        height, along_x, along_y = plane.tolist()
        return self.z[window] - (height + along_x * self.x[window] + along_y * self.y[window])


@dataclass
class Surface:
    """Planar ground.

    Attributes:
        plane: (3,) Its height at the map's origin in m, dz/dx and dz/dy.
        window: The part of the map that holds it, with a margin.
        mask: Its cells in that window. Where two planes agree, a cell is in both.
        height: Its mean, in m.
    """

    plane: np.ndarray
    window: tuple[slice, slice]
    mask: np.ndarray
    height: float


def find_surfaces(cells: Cells) -> list[Surface]:
    """Those that are level enough to stand on, from the lowest to the highest."""
    tiles = _Tiles(cells)
    found = [piece for piece in tiles.planes() if math.hypot(*piece[0][1:]) < _STEEPEST]
    found.sort(key=lambda piece: tiles.distance[piece[1]].min())
    surfaces, misses, best = [], [], np.full((SIZE, SIZE), np.inf, np.float32)
    allowed = _TOLERANCE + 2 * cells.error
    for plane, members in sorted(found[:_MOST_SURFACES], key=lambda piece: -len(piece[1])):
        window, reach = _reach(members)
        above = cells.above(plane, window)
        mask = reach & cells.is_flat[window] & (np.abs(above) < allowed[window])
        if np.count_nonzero(mask & np.isinf(best[window])) <= _NEW * np.count_nonzero(mask):
            continue
        shares = mask.astype(np.float32)  # a mean, so that noise does not fray a crease
        miss = np.abs(cv2.blur(above * shares, (5, 5))) / (cv2.blur(shares, (5, 5)) + 1e-6)
        np.minimum(best[window], miss, out=best[window], where=mask)
        surfaces.append(Surface(plane, window, mask, float(tiles.z[members].mean())))
        misses.append(miss)
    best += _BETTER
    for surface, miss in zip(surfaces, misses, strict=True):
        surface.mask &= miss < best[surface.window]
    return sorted((s for s in surfaces if s.mask.any()), key=lambda surface: surface.height)


def _reach(members: np.ndarray) -> tuple[tuple[slice, slice], np.ndarray]:
    """A window about some tiles, and the cells in it that are near them."""
    mask = np.zeros((_TILES, _TILES), np.uint8)
    mask.flat[members] = 1
    left, top, width, height = cv2.boundingRect(mask)
    margin = _MARGIN
    rows, columns = (
        slice(max(start - margin, 0), min(start + size + margin, _TILES))
        for start, size in ((top, height), (left, width))
    )
    near = cv2.dilate(mask[rows, columns], None, iterations=_REACH)
    near = cv2.resize(near, None, fx=TILE, fy=TILE, interpolation=cv2.INTER_NEAREST)
    rows, columns = (slice(TILE * part.start, TILE * part.stop) for part in (rows, columns))
    return (rows, columns), near.view(bool)


class _Tiles:
    """The mean point and the plane of the flat cells in each tile, as flat arrays."""

    def __init__(self, cells: Cells):
        flat = cells.is_flat.astype(np.float32)
        self._count = _sums(flat)
        count = np.maximum(self._count, 1)
        self.x, self.y, self.z, noise, weight = (
            _sums(flat * layer) / count
            for layer in (cells.x, cells.y, cells.z, cells.error**2, cells.weight)
        )
        x, y, z = (
            flat * (layer - _spread_out(mean))
            for layer, mean in ((cells.x, self.x), (cells.y, self.y), (cells.z, self.z))
        )
        self._moments = np.array(
            [_sums(a * b) / count for a, b in ((x, x), (x, y), (y, y), (x, z), (y, z), (z, z))],
            float,
        )
        xz, yz, zz = self._moments[3:]
        self._slopes = _slopes(self._moments[:5])
        residual = zz - self._slopes[0] * xz - self._slopes[1] * yz
        self._is_smooth = (self._count >= _FEWEST_CELLS) & (residual < _ROUGHEST**2 + 2 * noise)
        self._is_smooth &= np.hypot(*self._slopes) < 2 * _STEEPEST
        self._error = np.sqrt(noise / count)
        self._weight = self._count / (1 / np.maximum(weight, 1) + _ROUGHEST**2)
        self.distance = np.hypot(self.x, self.y)

    def planes(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each plane (3,), with the indices of its tiles."""
        labels = self._smooth_pieces()
        for label in np.flatnonzero(np.bincount(labels)[1:] >= _FEWEST_TILES) + 1:
            yield from self._split(np.flatnonzero(labels == label))

    def _smooth_pieces(self) -> np.ndarray:
        """Labels for the tiles, the same where each one's plane runs on into the next."""
        layers = (self.x, self.y, self.z, *self._slopes, self._error, self._is_smooth)
        grid = np.reshape(layers, (-1, _TILES, _TILES))
        # Tiles are the even pixels of an image, and the links between them the odd ones.
        image = np.zeros((2 * _TILES - 1,) * 2, np.uint8)
        image[::2, ::2] = grid[-1]
        for tiles, links in ((grid, image), (grid.mT, image.T)):
            (x, y, z), both = tiles[:3, 1:] - tiles[:3, :-1], tiles[3:, 1:] + tiles[3:, :-1]
            jump = np.abs(z - (both[0] * x + both[1] * y) / 2)
            bend = np.hypot(*(tiles[3:5, 1:] - tiles[3:5, :-1]))
            is_even = (jump < _JUMP + 3 * both[2]) & (bend < 2 * _TILTED + both[2] / CELL)
            links[1::2, ::2] = (both[3] == 2) & is_even
        return components(image, connectivity=4)[::2, ::2].ravel()

    def _split(self, members: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A smooth piece may bend, as where a ramp starts."""
        for _ in range(_MOST_SPLITS):
            points = np.array([np.ones(len(members)), self.x[members], self.y[members]])
            z, allowed = self.z[members], 0.8 * _TOLERANCE + 2 * self._error[members]
            plane = self._fit(members)
            if np.mean(np.abs(z - plane @ points) < allowed / 2) < _PLANAR:
                trials = np.vstack([plane, _trial_planes(points, z)])
                nearness = np.maximum(1 - (2 * (z - trials @ points) / allowed) ** 2, 0)
                plane = trials[_support(nearness, members).argmax()]
                # The narrower band keeps the start of the next plane from tilting this one.
                for _ in range(2):
                    core = np.abs(z - plane @ points) < allowed / 2
                    tilts = np.hypot(*(self._slopes[:, members] - plane[1:, None]))
                    core &= tilts < _TILTED + 3 * self._error[members] / CELL
                    plane = self._fit(members[core]) if core.any() else plane
            fits = np.abs(z - plane @ points) < allowed
            if fits.sum() < _FEWEST_TILES:
                return
            yield plane, members[fits]
            if len(members := members[~fits]) < _FEWEST_TILES:
                return

    def _fit(self, members: np.ndarray) -> np.ndarray:
        """(3,) The least-squares plane through the cells of some tiles."""
        weights = self._weight[members] / self._weight[members].sum()
        points = np.array([self.x[members], self.y[members], self.z[members]], float)
        mean = points @ weights
        points -= mean[:, None]
        between = ((points * weights) @ points.T)[(0, 0, 1, 0, 1), (0, 1, 1, 2, 2)]
        doubt = (weights * self._error[members]) @ (weights * self._error[members]) / _USUAL**2
        between += doubt, 0, doubt, 0, 0  # a few noisy tiles are more likely level than not
        slopes = _slopes(between + self._moments[:5, members] @ weights)
        return np.array([mean[2] - slopes @ mean[:2], *slopes])


def _support(nearness: np.ndarray, members: np.ndarray) -> np.ndarray:
    """(planes,) From how well each fits each of some tiles (planes, tiles). Tiles count with their
    neighbours, or a slope that cuts through every tread of low stairs would win."""
    places = np.full(_TILES * (_TILES + 1), -1)
    places[members] = np.arange(len(members))
    padded = np.pad(nearness.astype(np.float32), ((0, 0), (0, 1)))
    neighbours = padded.take(places[members + 1], 1) * padded.take(places[members + _TILES], 1)
    return (padded[:, :-1] * (neighbours + _ALONE)).sum(axis=1)


def _trial_planes(points: np.ndarray, z: np.ndarray) -> np.ndarray:
    """(trials, 3) Through triples of points, and level through single ones. The seed is fixed."""
    triples = np.random.default_rng(0).integers(len(z), size=(_TRIALS, 3))
    matrices = points.T[triples]
    is_sound = np.abs(np.linalg.det(matrices)) > (CELL * TILE) ** 2 / 4
    sloped = np.linalg.solve(matrices[is_sound], z[triples[is_sound], None])[..., 0]
    return np.vstack([sloped, np.outer(z[triples[: _TRIALS // 4, 0]], (1, 0, 0))])


def _slopes(covariances: np.ndarray) -> np.ndarray:
    """dz/dx and dz/dy from xx, xy, yy, xz and yz. They are level across points on a line."""
    xx, xy, yy, xz, yz = covariances
    xx, yy = xx + _RIDGE, yy + _RIDGE
    return np.array([yy * xz - xy * yz, xx * yz - xy * xz]) / (xx * yy - xy * xy)


def _sums(layer: np.ndarray) -> np.ndarray:
    return cv2.resize(layer, (_TILES, _TILES), interpolation=cv2.INTER_AREA).ravel() * TILE**2


def _spread_out(tiles: np.ndarray) -> np.ndarray:
    return cv2.resize(tiles.reshape(_TILES, _TILES), (SIZE, SIZE), interpolation=cv2.INTER_NEAREST)
