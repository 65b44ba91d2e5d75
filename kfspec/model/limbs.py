"""How far a robot's arms reach."""

from __future__ import annotations

import itertools

import mujoco
import numpy as np

from kfspec.language.expressions.vocabulary import Frame
from kfspec.model.home import pose_of
from kfspec.model.mechanism import chain

_POSES = 200  # drawn at random, of which the best is then improved joint by joint
_PASSES = 3
_VALUES = 25  # of a joint, in each pass


def arm_length(
    model: mujoco.MjModel, home: np.ndarray, hand: Frame, other: Frame, torso: Frame
) -> float:
    """How far, in m, `hand` gets ahead of its shoulder by the joints that do not move `other`.

    The shoulder is the first of those joints. Ahead is the torso's x; the rest is at `home` (nq,).
    """
    shared = chain(model, other.body)
    dofs = [dof for dof in chain(model, hand.body) if dof not in shared]
    if not dofs:
        return 0.0
    data, joints = mujoco.MjData(model), np.unique(model.dof_jntid[dofs])
    data.qpos = home
    mujoco.mj_kinematics(model, data)
    shoulder, forward = data.xanchor[joints[0]].copy(), pose_of(data, torso)[1][:, 0]
    turns = np.where(model.jnt_limited[joints, None], model.jnt_range[joints], [-np.pi, np.pi])
    places: list[int] = []
    ranges: list[tuple[float, float]] = []
    for joint, (lower, upper) in zip(joints, turns, strict=True):
        place = model.jnt_qposadr[joint]
        if model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_BALL.value:
            places += range(place, place + 4)  # MuJoCo normalises the quaternion
            ranges += [(-1, 1)] * 4
        elif model.jnt_limited[joint] or model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_HINGE.value:
            places.append(place)
            ranges.append((lower, upper))

    def ahead(positions: np.ndarray) -> float:
        data.qpos[places] = positions
        mujoco.mj_kinematics(model, data)
        return float((pose_of(data, hand)[0] - shoulder) @ forward)

    lowest, highest = np.reshape(ranges, (-1, 2)).T
    best = max(np.random.default_rng(0).uniform(lowest, highest, (_POSES, len(places))), key=ahead)
    for _, i in itertools.product(range(_PASSES), range(len(places))):
        tried = np.tile(best, (_VALUES + 1, 1))
        tried[1:, i] = np.linspace(lowest[i], highest[i], _VALUES)
        best = max(tried, key=ahead)
    return ahead(best)
