"""What the gait needs to know of a robot's legs, from its model."""

import mujoco
import numpy as np

from kfspec.model.home import pose_of
from kfspec.model.mechanism import chain
from kfspec.symbolic.plant import Plant

_HANDOVER = 0.1  # s that a real leg goes on bearing weight, for each height that its springs give
_LONGEST_HANDOVER = 0.03  # s
_STRAIGHTENED = 0.8  # of what straight legs would gain
_SHIN_HEIGHTS = (0.12, 0.24)  # of the home height, between which a stair's edge can meet a shin


def handover(plant: Plant) -> float:
    """In s. A soft leg takes time to unload, and more where its torque is eased off."""
    model, leg = plant.model, chain(plant.model, plant.robot.feet[0].frame.body)
    joints = model.dof_jntid[[dof for dof in leg if dof in plant.mechanism.springs]]
    turns = model.jnt_type[joints] == mujoco.mjtJoint.mjJNT_HINGE.value
    levers = np.where(turns, plant.home_height, 1)
    sag = plant.robot.weight * np.sum(levers**2 / model.jnt_stiffness[joints])
    return float(min(_HANDOVER * sag / plant.home_height, _LONGEST_HANDOVER)) if sag else 0.0


def _at_home(plant: Plant) -> mujoco.MjData:
    data = mujoco.MjData(plant.model)
    data.qpos = plant.robot.home
    mujoco.mj_kinematics(plant.model, data)
    return data


def tallest(plant: Plant) -> float:
    """In m, of the centre of mass, when the hinges that pitch a leg have nearly come into line."""
    model, data, foot = plant.model, _at_home(plant), plant.robot.feet[0].frame
    left = pose_of(data, foot)[1][:, 1]
    joints = np.unique(model.dof_jntid[list(chain(model, foot.body))])
    joints = joints[model.jnt_type[joints] == mujoco.mjtJoint.mjJNT_HINGE.value]
    links = np.cross(
        np.diff(data.xanchor[joints[np.abs(data.xaxis[joints] @ left) > 0.8]], axis=0), left
    )
    gain = np.linalg.norm(links, axis=1).sum() - np.linalg.norm(links.sum(axis=0))
    return float(plant.home_height + _STRAIGHTENED * gain)


def shin_lean(plant: Plant) -> list[float]:
    """How far the shins' shapes reach back and forward from the sole's middle at home, for each
    metre of their height."""
    model, data, foot = plant.model, _at_home(plant), plant.robot.feet[0].frame
    sole, R_WF = pose_of(data, foot)
    forward = R_WF[:, 0]
    low, high = plant.home_height * np.array(_SHIN_HEIGHTS)
    lean = np.zeros(2)
    is_own = model.body_rootid[model.geom_bodyid] == model.body_rootid[foot.body]
    for geom in np.flatnonzero(is_own & (model.geom_contype | model.geom_conaffinity > 0)):
        # Each shape counts as a rod along its longest axis.
        R, (centre, half) = data.geom_xmat[geom].reshape(3, 3), model.geom_aabb[geom].reshape(2, 3)
        along = np.linspace(-1, 1, 21)[:, None] * half.max() * R[:, half.argmax()]
        points = data.geom_xpos[geom] + R @ centre + along - sole
        for point in points[(low < points[:, 2]) & (points[:, 2] < high)]:
            lean = np.maximum(
                lean, (np.array([-1, 1]) * (point @ forward) + np.median(half)) / point[2]
            )
    return lean.tolist()
