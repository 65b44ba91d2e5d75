"""Where a scene's objects are, from its `qpos` and `qvel`."""

from __future__ import annotations

from collections.abc import Mapping

import mujoco
import numpy as np

from kfspec.language.expressions.vocabulary import Frame
from kfspec.language.sections.objects import Object
from kfspec.model.home import pose_of
from kfspec.model.object_models import nearest_joint
from kfspec.model.rotations import quaternion_matrix


class ObjectStates:
    """Values are in SI units and world axes, from one state or from many along a first axis.

    Attributes:
        frames: Of each object.
        owners: For each body of an object, the name of the innermost.
        joints: The id of the joint of each object that has an opening.
    """

    def __init__(
        self, model: mujoco.MjModel, frames: Mapping[str, Frame], objects: Mapping[str, Object]
    ):
        self._model, self.frames, self._objects = model, frames, objects
        self._data = mujoco.MjData(model) if objects else None
        self.owners = {body: name for name in frames for body in self.bodies(name)}
        self.joints = {name: self._joint(name) for name in objects if objects[name].opens}

    def bodies(self, name: str) -> list[int]:
        """Its own body, and all that it carries."""
        bodies = [self.frames[name].body]
        for body in range(bodies[0] + 1, self._model.nbody):  # they are in depth-first order
            if self._model.body_parentid[body] not in bodies:
                break
            bodies.append(body)
        return bodies

    def _joint(self, name: str) -> int | None:
        bodies = self.bodies(name)
        if self._objects[name].model:  # its file's, and not that of a shape that is part of it
            own = [b for b in bodies if "/" in self._model.body(b).name]
            return int(self._model.body_jntadr[own].max())
        return nearest_joint(self._model, bodies[0])

    def start(self, data: mujoco.MjData) -> None:
        """Gives them their velocities and openings."""
        for name, described in self._objects.items():
            if described.is_free:
                data.qvel[self._model.body_dofadr[self.frames[name].body] :][:3] = (
                    described.velocity
                )
            elif described.joint:
                data.qpos[self._model.jnt_qposadr[self.joints[name]]] = described.joint.start

    def opening(self, name: str, qpos: np.ndarray, qvel: np.ndarray) -> tuple[np.ndarray, ...]:
        """(...) The position of its joint, and its rate."""
        model, joint = self._model, self.joints[name]
        return qpos[..., model.jnt_qposadr[joint]], qvel[..., model.jnt_dofadr[joint]]

    def translation(self, name: str, qpos: np.ndarray, qvel: np.ndarray) -> tuple[np.ndarray, ...]:
        """(..., 3) Its position and its velocity."""
        model, body, described = self._model, self.frames[name].body, self._objects[name]
        if described.fixed:
            still = np.zeros((*qpos.shape[:-1], 3))
            return still + model.body_pos[body], still
        if described.is_free:
            place, dof = model.jnt_qposadr[model.body_jntadr[body]], model.body_dofadr[body]
            return qpos[..., place : place + 3], qvel[..., dof : dof + 3]
        return self._motion(name, qpos, qvel)[:2]

    def rotation(self, name: str, qpos: np.ndarray, qvel: np.ndarray) -> tuple[np.ndarray, ...]:
        """(..., 3, 3) Its rotation, and (..., 3) its angular velocity."""
        model, body = self._model, self.frames[name].body
        if qpos.ndim == 1 and self._objects[name].is_free:  # in every tick, so without kinematics
            place, dof = model.jnt_qposadr[model.body_jntadr[body]], model.body_dofadr[body]
            R = quaternion_matrix(qpos[place + 3 : place + 7])
            return R, R @ qvel[dof + 3 : dof + 6]
        return self._motion(name, qpos, qvel)[2:]

    def _motion(self, name: str, qpos: np.ndarray, qvel: np.ndarray) -> tuple[np.ndarray, ...]:
        model, data, frame, ticks = self._model, self._data, self.frames[name], qpos.shape[:-1]
        assert data is not None
        p, R, twist = np.empty((*ticks, 3)), np.empty((*ticks, 3, 3)), np.empty((*ticks, 6))
        jacobian = np.empty((6, model.nv))
        for tick in np.ndindex(ticks):
            data.qpos = qpos[tick]
            mujoco.mj_kinematics(model, data)
            mujoco.mj_comPos(model, data)
            p[tick], R[tick] = pose_of(data, frame)
            mujoco.mj_jac(model, data, jacobian[:3], jacobian[3:], p[tick], frame.body)
            twist[tick] = jacobian @ qvel[tick]
        return p, twist[..., :3], R, twist[..., 3:]
