"""Capsules that enclose collision shapes, and that split into tighter ones on demand."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec.model.rotations import quaternion_matrix

_SIDES = 24  # of the prism around a cylinder
_DIRECTIONS = np.array([d for d in itertools.product((-1, -0.4, 0, 0.4, 1), repeat=3) if any(d)])
_DIRECTIONS /= np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Capsule:
    """All points within `radius` (m) of the segment `ends` (2, 3; m, in the frame of `body`).

    `box` (4, 3; m) also encloses its shapes: a centre, then three half edges.
    """

    body: int
    ends: np.ndarray
    radius: float
    box: np.ndarray

    @property
    def volume(self) -> float:
        length = float(np.linalg.norm(self.ends[1] - self.ends[0]))
        return np.pi * self.radius**2 * (length + 4 / 3 * self.radius)


@dataclass(frozen=True, eq=False)
class _Hull:
    """All points within `rounding` of the convex polytope that has these edges (n, 2, 3)."""

    edges: np.ndarray
    rounding: float = 0.0

    @functools.cached_property
    def spheres(self) -> np.ndarray:
        points = self.edges.reshape(-1, 3)
        points = points[np.unique(points @ [1, np.e, np.pi], return_index=True)[1]]
        return np.column_stack([points, np.full(len(points), self.rounding)])

    def halves(self, normal: np.ndarray) -> list[_Hull]:
        heights = self.edges @ normal
        heights -= 0.501 * heights.max() + 0.499 * heights.min()  # misses a symmetric vertex
        above = heights > 0
        crosses = above[:, 0] != above[:, 1]
        if not crosses.any():
            return [self]
        (a, b), (h_a, h_b) = self.edges[crosses].swapaxes(0, 1), heights[crosses].T
        cuts = a + (b - a) * (h_a / (h_a - h_b))[:, None]
        x, y = np.linalg.svd(normal[None])[2][1:] @ (cuts - cuts.mean(axis=0)).T
        rim = cuts[np.argsort(np.arctan2(y, x))]
        halves = []
        for inside in (above, ~above):
            stubs = np.stack([np.where(inside[crosses, :1], a, b), cuts], axis=1)
            edges = np.vstack([self.edges[inside.all(axis=1)], stubs, _ring(rim)])
            halves.append(_Hull(edges, self.rounding))
        return halves


class Cover:
    """A node of a bounding volume hierarchy over shapes of one body.

    Attributes:
        capsule: Encloses the shapes.
        slack: How far it stands out from their convex hull, in m.
    """

    def __init__(self, body: int, hulls: Sequence[_Hull]):
        self._hulls = hulls
        spheres = np.vstack([hull.spheres for hull in hulls])
        points, radii = spheres[:, :3], spheres[:, 3]
        centred = points - points.mean(axis=0)
        principal = np.linalg.eigh(centred.T @ centred)[1].T[::-1]
        # The principal axes of a cube, or of a mesh with a dense corner, are arbitrary.
        fits = [_fit(body, points, radii, axes) for axes in (principal, np.eye(3))]
        self.capsule, self._axes = min(fits, key=lambda fit: fit[0].volume)
        outer = (self.capsule.ends @ _DIRECTIONS.T).max(axis=0) + self.capsule.radius
        self.slack = float((outer - (points @ _DIRECTIONS.T + radii[:, None]).max(axis=0)).max())

    @property
    def is_compound(self) -> bool:
        return len(self._hulls) > 1

    @functools.cached_property
    def splits(self) -> list[list[Cover]]:
        """Ways to enclose the same shapes in two covers."""
        body, hulls = self.capsule.body, self._hulls
        if not self.is_compound:
            return [[Cover(body, [half]) for half in hulls[0].halves(axis)] for axis in self._axes]
        middles = np.array([hull.spheres[:, :3].mean(axis=0) for hull in hulls])
        along = max((middles @ axis for axis in self._axes), key=np.ptp)
        order = np.argsort(along)
        cut = int(np.diff(along[order]).argmax()) + 1
        return [[Cover(body, [hulls[i] for i in side]) for side in (order[:cut], order[cut:])]]


def cover(model: mujoco.MjModel, body: int, geoms: Sequence[int]) -> Cover:
    """The root of the hierarchy over these geoms of `body`."""
    return Cover(body, [_hull(model, geom) for geom in geoms])


def enclose(model: mujoco.MjModel, body: int, geoms: Sequence[int]) -> Capsule:
    """One capsule around these geoms of `body`."""
    return cover(model, body, geoms).capsule


def segment_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """(...) Between segments (..., 2, 3). Ericson, Real-Time Collision Detection, 5.1.9."""
    d, e, r = a[..., 1, :] - a[..., 0, :], b[..., 1, :] - b[..., 0, :], a[..., 0, :] - b[..., 0, :]
    dd, ee, de, dr, er = (np.vecdot(*pair) for pair in ((d, d), (e, e), (d, e), (d, r), (e, r)))

    def share(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
        return np.clip(numerator / (denominator + 1e-14), 0, 1)

    t = share(de * share(de * er - ee * dr, dd * ee - de * de) + er, ee)
    s = share(de * t - dr, dd)
    return np.linalg.norm(r + d * s[..., None] - e * t[..., None], axis=-1)


def _fit(
    body: int, points: np.ndarray, radii: np.ndarray, axes: np.ndarray
) -> tuple[Capsule, np.ndarray]:
    """The capsule around spheres along the longest of `axes`, and the axes from long to short."""
    local = points @ axes.T
    low, high = (local - radii[:, None]).min(axis=0), (local + radii[:, None]).max(axis=0)
    order = np.argsort(low - high, kind="stable")
    box = np.vstack([(low + high) / 2 @ axes, axes * (high - low)[:, None] / 2])
    axes, middle = axes[order], box[0]
    along = (points - middle) @ axes[0]
    across = np.linalg.norm((points - middle) @ axes[1:].T, axis=1)
    radius = (across + radii).max()
    covered = np.sqrt(np.maximum((radius - radii) ** 2 - across**2, 0))  # by the round caps
    reach = np.array([(along + covered).min(), (along - covered).max()])
    if reach[0] > reach[1]:  # a sphere is enough
        reach[:] = reach.mean()
    return Capsule(body, middle + np.outer(reach, axes[0]), float(radius), box), axes


def _ring(points: np.ndarray) -> np.ndarray:
    return np.stack([points, np.roll(points, 1, axis=0)], axis=1)


def _stacked(rings: Sequence[np.ndarray]) -> np.ndarray:
    struts = [np.stack(pair, axis=1) for pair in itertools.pairwise(rings)]
    return np.vstack([*map(_ring, rings), *struts])


def _hull(model: mujoco.MjModel, geom: int) -> _Hull:
    """In the frame of its body. MuJoCo too collides a mesh as its convex hull."""
    kinds, size, rounding = mujoco.mjtGeom, model.geom_size[geom], 0.0
    kind, mesh = kinds(model.geom_type[geom]), model.geom_dataid[geom]
    turns, outside = np.linspace(0, 2 * np.pi, _SIDES, False), 1 / np.cos(np.pi / _SIDES)
    circle, up = outside * np.c_[np.cos(turns), np.sin(turns), 0 * turns], np.array([0, 0, 1])
    if kind in (kinds.mjGEOM_SPHERE, kinds.mjGEOM_CAPSULE):
        edges, rounding = np.array([[up, -up]]) * size[1] * (kind == kinds.mjGEOM_CAPSULE), size[0]
    elif kind == kinds.mjGEOM_CYLINDER:
        edges = _stacked([size[0] * circle + z * up for z in (size[1], -size[1])])
    elif kind == kinds.mjGEOM_ELLIPSOID:
        tilts = turns[: _SIDES // 2 + 1]
        edges = outside * size * _stacked([np.sin(a) * circle + np.cos(a) * up for a in tilts])
    elif kind == kinds.mjGEOM_MESH and model.mesh_graphadr[mesh] >= 0:
        graph = model.mesh_graph[model.mesh_graphadr[mesh] :]
        vertices, faces = graph[:2]
        corners = graph[2 + 3 * vertices + 3 * faces :][: 3 * faces].reshape(-1, 3)
        ends = corners[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
        edges = model.mesh_vert[model.mesh_vertadr[mesh] + ends[ends[:, 0] < ends[:, 1]]]
    else:
        square = np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])
        centre, half = model.geom_aabb[geom].reshape(2, 3)
        edges = centre + half * _stacked([square + up, square - up])
    R = quaternion_matrix(model.geom_quat[geom])
    return _Hull(model.geom_pos[geom] + edges @ R.T, float(rounding))
