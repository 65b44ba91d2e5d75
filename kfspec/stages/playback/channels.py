"""The robot's signals along a trajectory, as values and slopes at its knots."""

from __future__ import annotations

import mujoco
import numpy as np

from kfspec.model.robot import Robot
from kfspec.stages.playback.trajectory import Trajectory


def sample(
    trajectory: Trajectory, robot: Robot, keys: list[tuple], is_periodic: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The values and time derivatives of the signals `keys`, each (knots, keys).

    A foot is at rest on the ground; all else is a smooth spline.
    """
    data, time, bodies = mujoco.MjData(robot.model), trajectory.time, []
    for qpos in trajectory.qpos:
        data.qpos = qpos
        mujoco.mj_kinematics(robot.model, data)
        bodies.append(np.c_[data.xpos, data.xmat])
    poses = np.array(bodies)
    series = {"position": poses[..., :3], "rotation": poses[..., 3:], "qpos": trajectory.qpos}
    series |= {"com": trajectory.com, "momentum": trajectory.angular_momentum}
    exact = {"com": trajectory.com_velocity, "momentum": trajectory.angular_momentum_rate}
    planted = {
        foot.frame.body: np.r_[on, False] | np.r_[False, on]
        for foot, on in zip(robot.feet, trajectory.contacts.T, strict=False)
    }
    values, slopes = np.zeros((2, len(time), len(keys)))
    for column, (name, *index) in enumerate(keys):
        values[:, column] = x = series[name][:, *index]
        if name in exact and planted:
            slopes[:, column] = exact[name][:, *index]
            continue
        known = np.full(len(time), np.nan)
        known[[0, -1]] = (np.diff(x) / np.diff(time))[[0, -1]].mean() if is_periodic else 0
        if name in ("position", "rotation") and index[0] in planted:
            known[planted[index[0]]] = 0
        slopes[:, column] = _spline_slopes(time, x, known)
    return values, slopes


def _spline_slopes(time: np.ndarray, x: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Where `known` is NaN, the slopes that make the acceleration continuous."""
    inverse_dt, secants = 1 / np.diff(time), np.diff(x) / np.diff(time)
    A, b = np.eye(len(time)), known.copy()
    for k in np.flatnonzero(np.isnan(known)):
        A[k, k - 1 : k + 2] = (
            inverse_dt[k - 1],
            2 * (inverse_dt[k - 1] + inverse_dt[k]),
            inverse_dt[k],
        )
        b[k] = 3 * (secants[k - 1] * inverse_dt[k - 1] + secants[k] * inverse_dt[k])
    return np.linalg.solve(A, b)
