"""A robot-centred elevation map with uncertainty, after Fankhauser, Bloesch and Hutter (2018)."""

from __future__ import annotations

import math

import numpy as np

CELL = 0.02  # m
TILE = 4  # cells along the side of a tile; the map moves by whole tiles
SIZE = 208  # cells along the map's side
RADIUS = 2.0  # m from its centre, within which it takes points
CENTRES = ((np.arange(SIZE) + 0.5 - SIZE / 2) * CELL).astype(np.float32)  # m, of the cells

_FLAT = 0.006  # m, the deviation of the heights in a cell of smooth ground, without noise
_LEAST_ERROR = 0.002  # m, of a point, from the pose alone
_DRIFT = 0.01**2  # m² of variance for each m walked
_STRIDE = 0.15  # m; less than this is sway, not travel
_FORGOTTEN = 0.04**2  # m²
_RETAINED = 0.8  # of a cell's weight, each time that it is seen again
_CHANGED = 0.3  # m; a flat cell that is this far from the map's replaces it
_FEWEST_SHARED = 50  # flat cells that a frame must share with the map to be compared with it
_MOST_SHARED = 3000
_SHORTEST_BASE = 0.05  # m; shared ground that is narrower than this shows no tilt
_AGREEING = 0.02  # m


class ElevationMap:
    """Each cell keeps the weighted mean and spread of its points. Their mean x and y place an edge
    more finely than the grid does.

    Attributes:
        origin: (3,) In the world, in m: the map's centre, which all else is relative to.
        viewpoint: (3,) In the world: where the last frame was taken from.
        weight: (SIZE, SIZE) By x and then y: the inverse variance of a cell's height in 1/m², or 0
            for one that is unseen.
        x, y, z: Likewise, the mean point in m. `x` and `y` are from the cell's centre.
        spread, noise: The variance of its points' heights, and the camera's part in that, in m².
        peak: How far its highest points lie above `z`, in m.
    """

    def __init__(self, position: np.ndarray):
        self._layers = np.zeros((8, SIZE, SIZE), np.float32)
        self.weight, self.x, self.y, self.z, self.spread, self.noise, self.peak = self._layers[:7]
        # How far each cell has risen since the last stride. Drift is measured without that, or the
        # least bias would add up for as long as the robot stands, and lift what is out of view.
        self._risen = self._layers[7]
        self.origin = np.r_[np.rint(position[:2] / (CELL * TILE)) * CELL * TILE, position[2]]
        self._milestone, self.viewpoint = position.copy(), position.copy()

    @property
    def is_flat(self) -> np.ndarray:
        """(SIZE, SIZE) Seen, and with no face or edge inside."""
        return (self.weight > 0) & _is_flat(self.spread, self.noise)

    def follow(self, position: np.ndarray) -> None:
        """Centres the map on the robot, and trusts it less by how far that has come."""
        if (travel := float(np.linalg.norm(position - self._milestone))) > _STRIDE:
            self._milestone = position.copy()
            self.weight /= 1 + self.weight * (_DRIFT * travel)
            self.weight[self.weight < 1 / _FORGOTTEN] = 0
            self.z += self.origin[2] - position[2]
            self.origin[2], self._risen[:] = position[2], 0
        shift = np.trunc((position - self.origin)[:2] / (CELL * TILE)) * TILE
        if shift.any():
            self.origin[:2] += shift * CELL
            i, j = np.clip(shift, -SIZE, SIZE).astype(int)
            kept = self._layers[:, _overlap(i), _overlap(j)].copy()
            self._layers[:] = 0
            self._layers[:, _overlap(-i), _overlap(-j)] = kept

    def bin(
        self, points: np.ndarray, errors: np.ndarray, position: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices (cells,) of the cells that points fall in, and their layers (7, cells).

        Args:
            points: (3, n) From `position`, in the world's axes, in m.
            errors: (2, n) The standard deviations of their places, and of their heights, in m.
        """
        points = points + (position - self.origin).astype(np.float32)[:, None]
        grid = points[:2] / CELL + SIZE / 2
        inside = np.flatnonzero(points[0] ** 2 + points[1] ** 2 < RADIUS**2)
        grid, z, errors = grid.take(inside, 1), points[2].take(inside), errors.take(inside, 1)
        whole = np.floor(grid)
        index = (whole[0] * SIZE + whole[1]).astype(np.intp)
        weights = 1 / (errors[0].astype(float) ** 2 + _LEAST_ERROR**2)
        total = np.bincount(index, weights, SIZE * SIZE)
        cells = np.flatnonzero(total)
        moments = (*((grid - whole - 0.5) * CELL), z, z.astype(float) ** 2, errors[1] ** 2)
        layers = np.array(
            [total[cells], *(np.bincount(index, weights * m)[cells] for m in moments)], float
        )
        layers[1:] /= layers[0]
        layers[4] = np.maximum(layers[4] - layers[3] ** 2, 0)
        tops = np.full(SIZE * SIZE, -np.inf, z.dtype)
        np.maximum.at(tops, index, z)
        return cells, np.vstack([layers, tops[cells] - layers[3]], dtype=np.float32)

    def compare(self, cells: np.ndarray, layers: np.ndarray) -> tuple[float, float] | None:
        """How far a frame's flat ground lies above the map's under the robot, in m, and the share
        of it that agrees with the map but for its height. None if they share too little."""
        old = self._layers.reshape(8, -1).take(cells, 1)
        shared = np.flatnonzero((old[0] > 0) & _is_flat(*old[4:6]) & _is_flat(*layers[4:6]))
        if len(shared) < _FEWEST_SHARED:
            return None
        shared = shared[:: math.ceil(len(shared) / _MOST_SHARED)]
        old, new = old.take(shared, 1), layers.take(shared, 1)
        rises, allowed = new[3] - old[3], _AGREEING + 2 * np.sqrt(old[5] + new[5])
        median = float(np.median(rises))
        agrees = np.abs(rises - median) < allowed
        # A plane, so that an error in the attitude does not pass for one in the height.
        terms = np.array([np.ones(len(shared)), *CENTRES[np.array(divmod(cells[shared], SIZE))]])
        weighted = terms * (agrees / allowed**2)
        normal = weighted @ terms.T
        normal += np.diag([1e-9, 1, 1]) * (1 + normal[0, 0] * _SHORTEST_BASE**2)
        offset = np.linalg.solve(normal, weighted @ (rises + old[7] - median))[0]
        return median + float(offset), float(agrees.mean())

    def fuse(self, cells: np.ndarray, layers: np.ndarray) -> None:
        """Adds what `bin` gave."""
        everything = self._layers.reshape(8, -1)
        old, risen = np.split(everything.take(cells, 1), [7])
        rise, was_flat = layers[3] - old[3], _is_flat(*old[4:6])
        has_changed = _is_flat(*layers[4:6]) & (np.abs(rise) > _CHANGED + 2 * np.sqrt(old[4]))
        is_kept = (old[0] > 0) & ~has_changed
        weight = old[0] * _RETAINED * is_kept + layers[0]
        gain = layers[0] / weight
        fused = old + gain * (layers - old)
        fused[0] = weight
        # A face stays where it was seen to be, when later frames show only the ground beside it.
        old_face, new_face = (1 - gain) * old[4], gain * layers[4]
        pull = new_face / np.maximum(old_face + new_face, 1e-12)
        np.copyto(fused[1:3], old[1:3] + pull * (layers[1:3] - old[1:3]), where=is_kept & ~was_flat)
        fused[4] += gain * (1 - gain) * rise**2
        fused[6] = np.maximum(fused[6], layers[6] + (1 - gain) * rise)
        everything[:7, cells] = fused
        everything[7, cells] = (risen[0] + gain * rise) * (is_kept & was_flat)


def _is_flat(spread: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return spread < _FLAT**2 + 4 * noise


def _overlap(shift: int) -> slice:
    return slice(max(shift, 0), SIZE + min(shift, 0))
