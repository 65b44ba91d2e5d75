"""Poses for the arms of a new project, in which they are bent and clear of the rest."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import mujoco
import numpy as np

from kfspec.model.mechanism import Mechanism, with_followers

_TRIES = 40
_ELBOW_BEND = 0.4  # rad
_WAY = 4  # poses that are looked at between two others


def touching(model: mujoco.MjModel, data: mujoco.MjData, qpos: np.ndarray) -> set[frozenset[int]]:
    """The pairs of bodies that touch at `qpos` (nq,), where `data` is left."""
    data.qpos = qpos
    mujoco.mj_kinematics(model, data)
    mujoco.mj_collision(model, data)
    return set(map(frozenset, model.geom_bodyid[data.contact.geom].tolist()))


def bent_arms(
    model: mujoco.MjModel, mechanism: Mechanism, start: np.ndarray, arms: list[list[int]]
) -> np.ndarray:
    """(nq,) Near the middle of the ranges of the joints of each of the `arms`.

    A model's zero pose is often stretched out, or at its limits.
    """
    data, middle = mujoco.MjData(model), start.copy()
    touching(model, data, start)
    ranges = np.where(model.jnt_limited[:, None], model.jnt_range, [-2, 2])
    for arm in arms:
        previous = np.zeros(3)
        for joint in arm:
            value, axis = ranges[joint].mean(), data.xaxis[joint]
            if model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_HINGE:
                is_elbow = abs(axis[2]) < 0.5 or abs(axis @ previous) > 0.9
                if is_elbow and abs(value) < 0.1:
                    value += min(_ELBOW_BEND, np.ptp(ranges[joint]) / 4)
                previous = axis
            middle[model.jnt_qposadr[joint]] = value

    def candidates() -> Iterator[np.ndarray]:
        random, joints = np.random.default_rng(0), sorted({j for arm in arms for j in arm})
        widths = np.minimum(np.ptp(ranges[joints], axis=1), 2 * np.pi)
        for spread in np.linspace(0, 0.35, _TRIES):
            qpos = middle.copy()
            qpos[model.jnt_qposadr[joints]] += spread * widths * random.uniform(-1, 1, len(joints))
            yield with_followers(model, mechanism, qpos)

    return min(candidates(), key=lambda qpos: len(touching(model, data, qpos)))


def first_clear(
    model: mujoco.MjModel, start: np.ndarray, goals: Iterable[np.ndarray]
) -> np.ndarray:
    """The first of `goals` (nq,) that can be reached from `start` with the fewest new touches."""
    data = mujoco.MjData(model)
    before = touching(model, data, start)

    def touches(goal: np.ndarray) -> int:
        way = np.linspace(start, goal, _WAY + 1)[1:]
        return sum(len(touching(model, data, qpos) - before) for qpos in way)

    return min(goals, key=touches)
