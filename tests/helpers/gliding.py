"""A four-legged robot in motions that are drawn, not simulated, and what MuJoCo's sensors read.

Each leg is three slides, so a foot is wherever it is put. The IMU is beyond a waist joint.
"""

from dataclasses import dataclass

import mujoco
import numpy as np

PERIOD = 0.002  # s
HIPS = np.array([(0.3, 0.2, 0), (0.3, -0.2, 0), (-0.3, 0.2, 0), (-0.3, -0.2, 0)])
HEIGHT = 0.4  # m
_SLIDES = "".join(
    f'<joint name="{axis}NUMBER" type="slide" axis="{direction}"/>'
    for axis, direction in zip("xyz", ("1 0 0", "0 1 0", "0 0 1"), strict=True)
)
_LEGS = "".join(
    f'<body name="leg{i}" pos="{x} {y} -{HEIGHT}">{_SLIDES.replace("NUMBER", str(i))}'
    '<geom size="0.02" pos="0 0 0.02" mass="0.3"/></body>'
    for i, (x, y, _) in enumerate(HIPS)
)
_MOTORS = "".join(f'<motor joint="{axis}{i}"/>' for i in range(4) for axis in "xyz")
MODEL = f"""
<mujoco>
  <compiler angle="radian" eulerseq="XYZ"/>
  <worldbody>
    <body name="trunk" pos="0 0 {HEIGHT}"><freejoint/>
      <geom type="box" size="0.3 0.1 0.05" mass="8"/>
      {_LEGS}
      <body name="mast" pos="0.1 0 0.1"><joint name="waist" axis="0 0.6 0.8"/>
        <geom size="0.04" mass="1"/><site name="imu" pos="0.05 0.02 0.2" euler="0.4 -1.2 2"/></body>
    </body>
  </worldbody>
  <actuator>{_MOTORS}<motor joint="waist"/></actuator>
  <sensor><gyro site="imu"/><accelerometer site="imu"/></sensor>
</mujoco>
"""
SPEC = """
kfspec: 1
robot:
  model: glider.xml
  frames:
    torso: {body: trunk}
    imu: {body: mast, position: [0.05, 0.02, 0.2], rpy: [0.4, -1.2, 2]}
    a: {body: leg0}
    b: {body: leg1}
    c: {body: leg2}
    d: {body: leg3}
  feet:
    a: &point {length: 0, width: 0}
    b: *point
    c: *point
    d: *point
control: {state: estimated, rate: 500 Hz}
parameters: {divisor: 1}
behaviors:
  rest: {attract: com.z, to: 0.4 m / divisor}
"""


@dataclass
class Motion:
    """Arrays with a row for each tick. `imu` is (ticks, 2, 3), and `stands` (ticks, 4)."""

    time: np.ndarray
    qpos: np.ndarray
    qvel: np.ndarray
    imu: np.ndarray
    stands: np.ndarray

    def readings(self, i):
        """The arguments of `observe` or `step`, without the base."""
        qpos, qvel = self.qpos[i].copy(), self.qvel[i].copy()
        qpos[:7] = qvel[:6] = np.nan
        return self.time[i], qpos, qvel, tuple(self.imu[i])


def ease(share):
    share = np.clip(share, 0, 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def ticks(duration):
    return np.arange(0, duration, PERIOD)


def drawn(time, position, rpy, feet):
    """From the base's position and angles (ticks, 3), and the feet in the world (ticks, 4, 3)."""
    model = mujoco.MjModel.from_xml_string(MODEL)
    data, qpos = mujoco.MjData(model), np.zeros((len(time), model.nq))
    qpos[:, :3], qpos[:, -1] = position, 0.5 * np.sin(4 * time) * ease(time)
    for row, angles, places in zip(qpos, rpy, feet, strict=True):
        mujoco.mju_euler2Quat(row[3:7], angles.copy(), "XYZ")
        mujoco.mju_quat2Mat(R := np.zeros(9), row[3:7])
        row[7:19] = ((places - row[:3]) @ R.reshape(3, 3) - HIPS + [0, 0, HEIGHT]).ravel()
    steps = np.zeros((len(time) + 1, model.nv))
    for step, before, after in zip(steps[1:], qpos, qpos[1:], strict=False):
        mujoco.mj_differentiatePos(model, step, PERIOD, before, after)
    steps[0], steps[-1] = steps[1], steps[-2]
    qvel, qacc, imu = (steps[1:] + steps[:-1]) / 2, np.diff(steps, axis=0) / PERIOD, []
    for data.qpos, data.qvel, data.qacc in zip(qpos, qvel, qacc, strict=True):
        mujoco.mj_inverse(model, data)
        imu.append(data.sensordata.reshape(2, 3).copy())
    stands = np.abs(np.gradient(feet, axis=0)).max(axis=2) == 0
    return Motion(time, qpos, qvel, np.array(imu), stands)


def trot(duration, speed=1.0, turn=0.3, start=1.0, climb=0.0):
    """It stands until `start`, and then speeds up along an arc."""
    time = ticks(duration)
    gone = np.cumsum(ease(time - start)) * PERIOD
    yaw, sway = turn * gone, ease(time - start)[:, None] * np.sin(np.outer(time, [9, 7, 12]))
    heading = np.c_[np.cos(yaw), np.sin(yaw), climb + 0 * yaw]
    path = np.cumsum(speed * heading * np.diff(gone, prepend=0)[:, None], axis=0)
    under = np.stack(
        [path + x * heading * [1, 1, 0] + y * np.cross([0, 0, 1], heading) for x, y, _ in HIPS], 1
    )
    feet, half = np.empty_like(under), round(0.3 / PERIOD)
    for foot, first in enumerate((0, half, half, 0)):
        feet[:, foot] = under[0, foot]
        for lift in range(round(max(start, 0) / PERIOD) + first, len(time), 2 * half):
            share = ease(np.arange(len(time) - lift) / (0.9 * half))[:, None]
            way = under[min(lift + 3 * half // 2, len(time) - 1), foot] - feet[lift, foot]
            feet[lift:, foot] += share * way + share * (1 - share) * [0, 0, 0.3]
    rpy = 0.05 * sway + np.outer(yaw, [0, 0, 1])
    return drawn(time, path + [0, 0, HEIGHT] + 0.01 * sway, rpy, feet)


def standing(duration, rpy=(0, 0, 0), base=0, feet=0):
    """The robot and its floor are turned by `rpy`. `base` and `feet` are displacements."""
    time, quaternion, R = ticks(duration), np.zeros(4), np.zeros(9)
    mujoco.mju_euler2Quat(quaternion, np.array(rpy, float), "XYZ")
    mujoco.mju_quat2Mat(R, quaternion)
    each, R = np.ones((len(time), 1)), R.reshape(3, 3)
    return drawn(
        time, each * HEIGHT * R[:, 2] + base, each * rpy, each[:, None] * (HIPS @ R.T) + feet
    )
