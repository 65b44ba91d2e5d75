"""A robot-centred elevation map with uncertainty, after Fankhauser, Bloesch and Hutter (2018)."""

from __future__ import annotations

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
_AGREEING = 0.02  # m


class ElevationMap:
    """Each cell keeps the weighted mean and spread of its points. Their mean x and y place an edge
    more finely than the grid does.

    Attributes:
        origin: (3,) In the world, in m: the map's centre, which all else is relative to.
        weight: (SIZE, SIZE) By x and then y: the inverse variance of a cell's height in 1/m², or 0
            for one that is unseen.
        x, y, z: Likewise, the mean point in m. `x` and `y` are from the cell's centre.
        spread, noise: The variance of its points' heights, and the camera's part in that, in m².
    """

    def __init__(self, position: np.ndarray):
        self._layers = np.zeros((6, SIZE, SIZE), np.float32)
        self.weight, self.x, self.y, self.z, self.spread, self.noise = self._layers
        self.origin = np.r_[np.rint(position[:2] / (CELL * TILE)) * CELL * TILE, position[2]]
        self._milestone = position.copy()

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
            self.origin[2] = position[2]
        shift = np.trunc((position - self.origin)[:2] / (CELL * TILE)) * TILE
        if shift.any():
            self.origin[:2] += shift * CELL
            i, j = np.clip(shift, -SIZE, SIZE).astype(int)
            kept = self._layers[:, _overlap(i), _overlap(j)].copy()
            self._layers[:] = 0
            self._layers[:, _overlap(-i), _overlap(-j)] = kept

    def bin(self, points: np.ndarray, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flat indices (cells,) of the cells that points fall in, and their layers (6, cells).

        Args:
            points: (3, n) From `origin`, in the world's axes, in m.
            errors: (2, n) The standard deviations of their places, and of their heights, in m.
        """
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
        return cells, layers.astype(np.float32)

    def compare(self, cells: np.ndarray, layers: np.ndarray) -> tuple[float, float]:
        """How far a frame's flat ground lies above the map's in m, and the share of it that agrees
        once that is taken out."""
        old = self._layers.reshape(6, -1).take(cells, 1)
        shared = (old[0] > 0) & _is_flat(*old[4:]) & _is_flat(*layers[4:])
        if shared.sum() < _FEWEST_SHARED:
            return 0.0, 1.0
        rises = (layers[3] - old[3])[shared]
        rise = float(np.median(rises))
        allowed = _AGREEING + 2 * np.sqrt((old[5] + layers[5])[shared])
        return rise, float(np.mean(np.abs(rises - rise) < allowed))

    def fuse(self, cells: np.ndarray, layers: np.ndarray) -> None:
        """Adds what `bin` gave."""
        everything = self._layers.reshape(6, -1)
        old = everything.take(cells, 1)
        rise = layers[3] - old[3]
        has_changed = _is_flat(*layers[4:]) & (np.abs(rise) > _CHANGED + 2 * np.sqrt(old[4]))
        weight = old[0] * _RETAINED * ~has_changed + layers[0]
        gain = layers[0] / weight
        fused = old + gain * (layers - old)
        fused[0] = weight
        # A face stays where it was seen to be, when later frames show only the ground beside it.
        old_face, new_face = (1 - gain) * old[4], gain * layers[4]
        pull = new_face / np.maximum(old_face + new_face, 1e-12)
        on_face = ~_is_flat(*old[4:]) & ~has_changed & (old[0] > 0)
        fused[1:3] = np.where(on_face, old[1:3] + pull * (layers[1:3] - old[1:3]), fused[1:3])
        fused[4] += gain * (1 - gain) * rise**2
        everything[:, cells] = fused


def _is_flat(spread: np.ndarray, noise: np.ndarray) -> np.ndarray:
    return spread < _FLAT**2 + 4 * noise


def _overlap(shift: int) -> slice:
    return slice(max(shift, 0), SIZE + min(shift, 0))
