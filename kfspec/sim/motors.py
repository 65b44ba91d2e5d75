"""Real motors in a simulation: commands reach them late, and they lose torque with speed."""

from __future__ import annotations

import collections

import mujoco
import numpy as np

from kfspec.model.hardware import FULL_TORQUE_SHARE
from kfspec.model.robot import Robot


def torque_shares(speeds: np.ndarray, inverse: np.ndarray) -> np.ndarray:
    """(n, 2) What is left of the lower and the upper end of motors' ranges at `speeds` (n,).

    `inverse` (n, 2) or (2,) is 1 over their no-load speeds, as they drive and as they brake.
    """
    # Moving forwards, the lower end of the range brakes and the upper one drives.
    used = np.maximum(speeds[:, None] * inverse[..., ::-1], -speeds[:, None] * inverse)
    return np.minimum(np.maximum((1 - used) / (1 - FULL_TORQUE_SHARE), 0), 1)


class Motors:
    """The delay and the torque-speed curves of `robot.hardware`.

    The delay is a whole number of physics steps, and starts full of the first command.

    Args:
        model, data: With the robot's joints first. The model's `actuator_forcerange` is changed.
    """

    def __init__(self, robot: Robot, model: mujoco.MjModel, data: mujoco.MjData):
        hardware, self._data = robot.hardware, data
        late = round(hardware.delay / model.opt.timestep)
        self._in_flight = collections.deque[np.ndarray](maxlen=late + 1)
        self._curved = curved = np.flatnonzero(np.isfinite(hardware.no_load_speeds[:, 0]))
        self._transmission = robot.actuators.B[:, curved].T
        self._qvel = data.qvel[: robot.model.nv]
        self._full, self._ranges = robot.actuators.force_range[curved], model.actuator_forcerange
        self._inverse = 1 / hardware.no_load_speeds[curved]
        model.actuator_forcelimited[curved] = True
        self._ranges[curved] = self._full
        self._to_shares = self._transmission * self._inverse[:, :1]  # of the no-load speeds
        self._was_cut = False

    def drive(self, ctrl: np.ndarray) -> None:
        """Call it before each `mj_step`, with the latest command (nu,), which it keeps."""
        self._in_flight.append(ctrl)
        self._data.ctrl = self._in_flight[0]
        fastest = max(map(abs, self._to_shares.dot(self._qvel).tolist()), default=0)
        if (is_cut := fastest > FULL_TORQUE_SHARE) or self._was_cut:  # most steps change nothing
            shares = torque_shares(self._transmission @ self._qvel, self._inverse)
            self._ranges[self._curved] = self._full * shares
        self._was_cut = is_cut
