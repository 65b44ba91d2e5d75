"""Exact depth images of a scene, without OpenGL."""

from __future__ import annotations

import copy
import itertools

import mujoco
import numpy as np

from kfspec.model.cameras import Camera

_DRAWN_GROUPS = 3  # MuJoCo shows the groups below this
_TRACED = np.array([1, 0, 0, 0, 0, 0], np.uint8)  # the groups that rays hit
_NEAREST = 0.01  # m
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


class Renderer:
    """A camera sees whatever is drawn or solid, but for the link that it is fixed to.

    Planes and boxes fill most of an image, and the inverse depth of each of their faces is linear
    in the pixel, so NumPy fills those in. MuJoCo casts rays only where another shape may be.
    """

    def __init__(self, model: mujoco.MjModel, camera: Camera):
        self._camera, self._model = camera, copy.copy(model)
        self._data = mujoco.MjData(self._model)
        is_drawn = (model.geom_group < _DRAWN_GROUPS) & (model.geom_rgba[:, 3] > 0)
        is_solid = (model.geom_contype | model.geom_conaffinity) != 0
        is_own = model.body_weldid[model.geom_bodyid] == model.body_weldid[camera.frame.body]
        self._is_seen = (is_drawn | is_solid) & ~is_own
        self._is_plane = model.geom_type == mujoco.mjtGeom.mjGEOM_PLANE.value
        self._is_box = model.geom_type == mujoco.mjtGeom.mjGEOM_BOX.value
        self._model.geom_rgba[:, 3], self._model.geom_matid = 1, -1  # rays pass what is clear
        columns, rows = camera.resolution
        self._focal, self._centre = camera.intrinsics(columns, rows).reshape(2, 2)
        x, y = (
            (np.arange(n) - c) / f
            for n, c, f in zip(camera.resolution, self._centre, self._focal, strict=True)
        )
        self._rays = np.stack(np.broadcast_arrays(x, y[:, None], 1)).astype(np.float32)
        self._sides = np.array([[-1, 0, x[-1]], [1, 0, x[-1]], [0, -1, y[-1]], [0, 1, y[-1]]])

    def depth(self, state: mujoco.MjData) -> np.ndarray:
        """(rows, columns) In m along the camera's axis; NaN outside its range."""
        model, data = self._model, self._data
        data.qpos, data.mocap_pos, data.mocap_quat = state.qpos, state.mocap_pos, state.mocap_quat
        mujoco.mj_kinematics(model, data)
        origin, R = self._camera.pose(data)
        axes = R.T @ data.geom_xmat.reshape(-1, 3, 3)
        centres = (data.geom_xpos - origin) @ R + (axes @ model.geom_aabb[:, :3, None])[..., 0]
        corners = centres[:, None] + (_CORNERS * model.geom_aabb[:, None, 3:]) @ axes.mT
        least, most = self._camera.range
        in_view = ((corners @ self._sides.T).max(axis=1) > 0).all(axis=1)
        in_view &= (corners[..., 2].min(axis=1) < most) & self._is_seen & ~self._is_plane
        inverse = np.zeros(self._rays.shape[1:], np.float32)
        for geom in np.flatnonzero(self._is_plane & self._is_seen):
            normal = axes[geom, :, 2:].T
            self._fill(inverse, np.s_[:, :], normal, normal @ R.T @ (data.geom_xpos[geom] - origin))
        is_cast = np.zeros(inverse.shape, bool)
        for geom, window in zip(
            np.flatnonzero(in_view), self._windows(corners[in_view]), strict=True
        ):
            if self._is_box[geom]:
                normals = np.concatenate([axes[geom].T, -axes[geom].T])
                offsets = normals @ centres[geom] + np.tile(model.geom_size[geom], 2)
                self._fill(inverse, window, normals, offsets)
            else:
                is_cast[window] = True
        if is_cast.any():
            model.geom_group = ~in_view | self._is_box
            inverse[is_cast] = np.maximum(inverse[is_cast], self._cast(origin, R, is_cast))
        inverse[(inverse < 1 / most) | (inverse > 1 / least)] = np.nan
        return 1 / inverse

    def _windows(self, corners: np.ndarray) -> list[tuple[slice, slice]]:
        """The pixels that hold each box (boxes, 8, 3)."""
        is_behind = corners[..., 2] < _NEAREST
        pixels = corners[..., :2] / np.maximum(corners[..., 2:], _NEAREST)
        # A box that reaches behind the camera may run off any side that it has a corner towards.
        is_cut = is_behind.any(axis=1, keepdims=True)
        lower = np.where(is_cut & (corners[..., :2].min(axis=1) < 0), -np.inf, pixels.min(axis=1))
        upper = np.where(is_cut & (corners[..., :2].max(axis=1) > 0), np.inf, pixels.max(axis=1))
        ends = np.stack([lower, upper], axis=1) * self._focal + self._centre + [[0], [1]]
        ends = np.clip(ends, 0, self._camera.resolution).astype(int)
        return [np.s_[top:bottom, left:right] for (left, top), (right, bottom) in ends.tolist()]

    def _fill(
        self,
        inverse: np.ndarray,
        window: tuple[slice, slice],
        normals: np.ndarray,
        offsets: np.ndarray,
    ) -> None:
        """Draws the convex solid of the points p with normals p ≤ offsets."""
        is_facing, image = offsets < 0, inverse[window]
        if not is_facing.any() or not image.size:
            return
        planes = normals / np.where(offsets == 0, 1e-9, offsets)[:, None]
        rays = self._rays[:, window[0], window[1]].reshape(3, -1)
        enters = (planes[is_facing].astype(np.float32) @ rays).min(axis=0)
        leaves = (planes[~is_facing].astype(np.float32) @ rays).max(axis=0, initial=0)
        np.maximum(image, (enters * (enters >= leaves)).reshape(image.shape), out=image)

    def _cast(self, origin: np.ndarray, R: np.ndarray, pixels: np.ndarray) -> np.ndarray:
        """The inverse depths of these pixels, which are negative where nothing is hit."""
        rays = self._rays[:, pixels].T @ R.T
        lengths = np.linalg.norm(rays, axis=1)
        geoms, distances = np.empty(len(rays), np.int32), np.empty(len(rays))
        directions = (rays / lengths[:, None]).ravel()
        scene = self._model, self._data, origin, directions, _TRACED, True, -1
        mujoco.mj_multiRay(*scene, geoms, distances, None, len(rays), mujoco.mjMAXVAL)
        return lengths / np.where(distances == 0, 1e-9, distances)
