"""A scenario's patches as solid ground, and the robot's first pose on it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import mujoco
import numpy as np

from kfspec.language.sections.terrain import EDGE, Patch, patch_at
from kfspec.model import ground
from kfspec.model.home import HomeSolver, Rows
from kfspec.model.robot import Robot

_THICKNESS = 1.0  # m
_SLIPPERY = np.array([0.6, 0.8, 0.95, 1])
_FIRM = np.array([0.72, 0.73, 0.7, 1])


def lay_terrain(spec: mujoco.MjSpec, patches: Sequence[Patch]) -> None:
    """Replaces the floor with a slab for each cell between the patches' edges."""
    floors = [geom for geom in spec.geoms if geom.type == mujoco.mjtGeom.mjGEOM_PLANE]
    material = floors[0].material if floors else ""
    for floor in floors:
        spec.delete(floor)
    body = spec.worldbody.add_body(name="kfspec-terrain")
    edges = [
        sorted({-EDGE, EDGE, *(p.lower[i] for p in patches), *(p.upper[i] for p in patches)})
        for i in (0, 1)
    ]
    for xs in itertools.pairwise(edges[0]):
        cells = [
            (patch_at(patches, np.mean([xs, ys], axis=1)), ys)
            for ys in itertools.pairwise(edges[1])
        ]
        for _, group in itertools.groupby(cells, lambda cell: id(cell[0])):
            run = list(group)
            patch, corners = run[0][0], np.array([xs, (run[0][1][0], run[-1][1][1])])
            is_whole = bool((np.abs(corners) == EDGE).all())
            slab = _slab(patch, corners, is_whole)
            grip = min(patch.friction, 1)
            # Its own friction counts, not the larger of the two.
            geom = ground.add_solid(
                body, **slab, priority=2, friction=[patch.friction, 0.005, 1e-4]
            )
            geom.solimp[:2] = 0.99, 0.999  # at MuJoCo's default, standing feet creep downhill
            geom.material, geom.rgba = material, grip * _FIRM + (1 - grip) * _SLIPPERY


def _slab(patch: Patch, corners: np.ndarray, is_whole: bool) -> dict:
    sizes = np.diff(corners).ravel()
    along = np.c_[np.eye(2), patch.slope]
    normal = np.cross(*along) / np.linalg.norm(np.cross(*along))
    # The top is a rectangle, so on a skew slope only one pair of edges is exact: the longer.
    longer = int(sizes[1] >= sizes[0])
    axes = np.zeros((3, 3))
    axes[longer], axes[2] = along[longer] / np.linalg.norm(along[longer]), normal
    axes[1 - longer] = np.cross(axes[1], normal) if longer else np.cross(normal, axes[0])
    half = np.r_[np.abs((sizes[:, None] * along * axes[:2]).sum(axis=1)), _THICKNESS] / 2
    quaternion, centre = np.zeros(4), corners.mean(axis=1)
    mujoco.mju_mat2Quat(quaternion, axes.T.ravel())
    top = np.r_[centre, patch.z(centre)]
    if is_whole:
        return {
            "type": mujoco.mjtGeom.mjGEOM_PLANE,
            "size": [0, 0, 1],
            "pos": top,
            "quat": quaternion,
        }
    return {
        "type": mujoco.mjtGeom.mjGEOM_BOX,
        "size": half,
        "pos": top - half[2] * normal,
        "quat": quaternion,
    }


class _OnTerrain(HomeSolver):
    patches: Sequence[Patch]

    def _feet_down(self) -> Rows:
        rows = []
        for foot in self.feet:
            p, R, J = self._frame(foot.frame)
            patch = patch_at(self.patches, p)
            up = np.r_[-patch.slope, 1]
            rows.append((up @ J[3:], p[2] - patch.z(p)))
            for axis, extent in zip(R.T[:2], (foot.length, foot.width), strict=True):
                if extent > 0:
                    rows.append((np.cross(axis, up) @ J[:3], axis @ up))
        return self._stack(rows)


def home_on(patches: Sequence[Patch], robot: Robot) -> np.ndarray:
    """(nq,) The pose near home that has each foot flat on the patch under it."""
    torso = robot.vocabulary.frames.get("torso")
    solver = _OnTerrain(robot.model, robot.mechanism, robot.actuators.B, robot.feet, torso, {})
    solver.patches = patches
    return solver.solve(robot.home)
