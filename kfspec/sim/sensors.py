"""What a robot's own sensors read of a simulation: its inertial unit and its encoders."""

from __future__ import annotations

import mujoco
import numpy as np

from kfspec.model.robot import Robot
from kfspec.model.rotations import matrix_quaternion

_SITE = "kfspec-imu"
_ACCELEROMETER = "kfspec-accelerometer"
_UNDRAWN = 5  # a group of sites
_STREAM = 1  # of a seed's random numbers, so that a scenario's `noise` has others


def add_imu(spec: mujoco.MjSpec, robot: Robot) -> int:
    """Gives a copy of `robot.editable` the accelerometer that `Sensors` reads, if it has an IMU.

    Returns how many numbers that adds to `sensordata`.
    """
    if (imu := robot.hardware.imu) is None:
        return 0
    place = {"pos": imu.frame.p_BF, "quat": matrix_quaternion(imu.frame.R_BF)}
    site = spec.bodies[imu.frame.body].add_site(name=_SITE, group=_UNDRAWN, **place)
    # The model's default class may hold a place or an orientation of its own.
    site.fromto[0], site.alt.type = np.nan, mujoco.mjtOrientation.mjORIENTATION_QUAT
    sensor = spec.add_sensor(name=_ACCELEROMETER, type=mujoco.mjtSensor.mjSENS_ACCELEROMETER)
    sensor.objtype, sensor.objname = mujoco.mjtObj.mjOBJ_SITE, _SITE
    return 3


class Sensors:
    """Reads a simulation once every `period` seconds: exactly, or if `realistic`, with the errors
    of `robot.hardware`, which `seed` decides.

    Args:
        model, data: With the robot's joints first, after `add_imu` and `mj_forward`.
    """

    def __init__(
        self,
        robot: Robot,
        model: mujoco.MjModel,
        data: mujoco.MjData,
        period: float,
        realistic: bool,
        seed: int = 0,
    ):
        self._model, self._data, self._period, self._realistic = model, data, period, realistic
        self._normal = np.random.default_rng([seed, _STREAM]).standard_normal
        encoders, imu = robot.hardware.encoders, robot.hardware.imu
        self._places = np.array([joint.qpos for joint in encoders], int)
        self._dofs = np.array([joint.dofs[0] for joint in encoders], int)
        figures = [(e.resolution, e.noise, e.lag) for e in encoders.values()]
        resolution, self._noise, lag = np.reshape(figures, (-1, 3)).T
        self._count = np.maximum(resolution, np.finfo(float).eps)
        self._smoothing = period / (period + lag)  # a first-order filter with that group delay
        self._speeds, self._last_error = data.qvel[self._dofs], None
        self._specific_force, self._summed, self._steps = np.zeros(3), np.zeros(3), 0
        if imu is not None:
            self._site, self._twist = model.site(_SITE).id, np.zeros(6)
            self._specific_force = data.sensor(_ACCELEROMETER).data
            self._imu_noise = np.repeat([imu.gyro_noise, imu.accelerometer_noise], 3)
            self._imu_bias = np.repeat([imu.gyro_bias, imu.accelerometer_bias], 3) * self._normal(6)
            # The first reading is of the time before the start, when the robot was held still.
            self._mean = -model.opt.gravity @ data.site_xmat[self._site].reshape(3, 3)
            self._posed = mujoco.MjData(model)

    def joints(self) -> tuple[np.ndarray, np.ndarray]:
        """Copies of `qpos` and `qvel`, with the encoders' readings in place of the truth.

        A velocity is a filtered difference of counts, so the positions' errors are in it too.
        """
        qpos, qvel = self._data.qpos.copy(), self._data.qvel.copy()
        if self._realistic:
            true = qpos[self._places]
            noisy = true + self._noise * self._normal(len(true))
            qpos[self._places] = counted = np.rint(noisy / self._count) * self._count
            error = counted - true
            jitter = 0 if self._last_error is None else (error - self._last_error) / self._period
            self._speeds += self._smoothing * (qvel[self._dofs] + jitter - self._speeds)
            qvel[self._dofs], self._last_error = self._speeds, error
        return qpos, qvel

    def encoders_only(self, qpos: np.ndarray, qvel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Copies, with NaN wherever the robot has no encoder."""
        positions, speeds = qpos + np.nan, qvel + np.nan
        positions[self._places], speeds[self._dofs] = qpos[self._places], qvel[self._dofs]
        return positions, speeds

    def note_step(self) -> None:
        """Call it after each `mj_step`."""
        self._summed += self._specific_force
        self._steps += 1

    def imu(self) -> tuple[np.ndarray, np.ndarray]:
        """In the frame `imu`: the angular velocity now (3,; rad/s), and the specific force
        (3,; m/s²) as its mean since the last reading, so that no impact falls between two."""
        model, posed = self._model, self._posed
        posed.qpos, posed.qvel = self._data.qpos, self._data.qvel  # `mj_step` leaves the old twists
        mujoco.mj_kinematics(model, posed)
        mujoco.mj_comPos(model, posed)
        mujoco.mj_comVel(model, posed)
        mujoco.mj_objectVelocity(model, posed, mujoco.mjtObj.mjOBJ_SITE, self._site, self._twist, 1)
        reading = self._twist.copy()
        if self._steps:
            self._mean = self._summed / self._steps
        reading[3:] = self._mean
        self._summed[:], self._steps = 0, 0
        if self._realistic:
            reading += self._imu_bias + self._imu_noise * self._normal(6)
        return reading[:3], reading[3:]
