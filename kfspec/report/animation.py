"""The poses of a scene's bodies through a run, for the report to draw."""

from __future__ import annotations

from typing import Any

import mujoco
import numpy as np

from kfspec.report.decimation import Samples
from kfspec.report.shapes import Looks
from kfspec.sim.scene import Scene

_FRAME_TIME = 0.02  # s, until there are too many frames; the page interpolates between them
_FRAMES = 4000
_STEADYING = 0.4  # s before and after a frame, over which the camera's path is averaged
_FAR = 1e6  # no sound state has a coordinate as large


def is_drawable(qpos: np.ndarray) -> bool:
    return bool((np.abs(qpos) < _FAR).all())


class Animation:
    def __init__(self, scene: Scene, period: float):
        self._scene, self._period, self._looks = scene, period, Looks(scene, visuals=True)
        self._start = scene.data.qpos.copy()
        self._samples = Samples(max(1, round(_FRAME_TIME / period)), _FRAMES)

    def take(self, qpos: np.ndarray) -> None:
        self._samples.take(qpos)

    def data(self) -> dict[str, Any]:
        """`positions` and `quaternions` are frames x `moving` bodies; `still` has the others."""
        model, shapes = self._scene.model, self._looks.shapes()
        states = {tick: q for tick, q in self._samples.by_tick().items() if is_drawable(q)}
        states = {0: self._start} | states
        time = np.array(list(states)) * self._period
        drawn = sorted({shape["body"] for shape in shapes})
        moving = [body for body in drawn if model.body_weldid[body]]
        data, poses = mujoco.MjData(model), np.empty((len(time), model.nbody, 7))
        for frame, qpos in enumerate(states.values()):
            data.qpos = qpos
            mujoco.mj_kinematics(model, data)
            poses[frame, :, :3], poses[frame, :, 3:] = data.xpos, data.xquat
        focus, radius = self._framing(time, poses[:, :, :3])
        return {
            "model": {"shapes": shapes, "meshes": self._looks.meshes()},
            "still": {body: poses[0, body].tolist() for body in drawn if body not in moving},
            "moving": moving,
            "time": time.astype("<f4"),
            "positions": poses[:, moving, :3].astype("<f4"),
            "quaternions": np.rint(poses[:, moving, 3:] * 32767).astype("<i2"),
            "focus": focus.astype("<f4"),
            "radius": radius,
        }

    def _framing(self, time: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, float]:
        """The point to look at in each frame, and the radius that has to be in view."""
        scene, model = self._scene, self._scene.model
        bodies = list(scene.robot.mechanism.bodies)
        reach = np.zeros(model.nbody)  # of each body's shapes, from its origin
        extents = np.linalg.norm(model.geom_pos, axis=1) + model.geom_rbound
        np.maximum.at(reach, model.geom_bodyid, extents)
        points, margin = positions[:, bodies], reach[bodies, None]
        low, high = (points - margin / 2).min(axis=1), (points + margin).max(axis=1)
        if not scene.robot.is_floating and np.ptp(points[:, 0], axis=0).max() < 0.5:
            low, high = low.min(axis=0), high.max(axis=0)
            return np.tile((low + high) / 2, (len(time), 1)), max((high - low).max() / 2, 0.05)
        # The height follows the lowest link, so that a squat moves the robot and not the floor.
        path = positions[:, scene.root].copy()
        lowest = points[:, :, 2].min(axis=1)
        path[:, 2] = lowest + (high[0, 2] - lowest[0]) / 2
        radius = max((high[0] - low[0]).max() / 2, 0.05)
        first, last = np.searchsorted(time, [time - _STEADYING, time + _STEADYING])
        sums = np.vstack([np.zeros(3), path.cumsum(axis=0)])
        return (sums[last] - sums[first]) / (last - first)[:, None], radius
