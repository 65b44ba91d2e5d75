"""Poses, velocities and J̇v of a MuJoCo tree, as CasADi graphs (notation: docs/notation.md).

Twists are in world axes and refer to a fixed point O where the robot's root is at this instant,
which keeps the numbers small however far the robot has gone.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

import casadi as ca
import mujoco
import numpy as np

from kfspec.model.mechanism import Mechanism, chain
from kfspec.model.rotations import quaternion_matrix

_FREE, _BALL, _SLIDE, _HINGE = range(4)


def constant(array: np.ndarray) -> ca.SX:
    """With round-off snapped to 0 and ±1, so that CasADi can drop those products."""
    array = np.asarray(array, dtype=float)
    return ca.SX(ca.DM(np.where(np.abs(array - array.round()) < 1e-15, array.round(), array)))


def _rotation(quaternion: ca.SX) -> ca.SX:
    """Of a quaternion that need not be of unit length."""
    cross = ca.skew(quaternion[1:])
    return ca.SX.eye(3) + 2 / ca.sumsqr(quaternion) * (quaternion[0] * cross + cross @ cross)


def _about(axis: np.ndarray, angle: ca.SX) -> ca.SX:
    along = np.outer(axis, axis)
    across = constant(np.eye(3) - along)
    return constant(along) + ca.cos(angle) * across + ca.sin(angle) * ca.skew(constant(axis))


@dataclass(frozen=True)
class Motion:
    """A twist, or its derivative: of the body point that is at O."""

    angular: ca.SX
    linear: ca.SX

    def __add__(self, other: Motion) -> Motion:
        return Motion(self.angular + other.angular, self.linear + other.linear)

    def __mul__(self, speed: ca.SX) -> Motion:
        return Motion(self.angular * speed, self.linear * speed)

    def cross(self, other: Motion) -> Motion:
        linear = ca.cross(self.angular, other.linear) + ca.cross(self.linear, other.angular)
        return Motion(ca.cross(self.angular, other.angular), linear)

    def at(self, p_O: ca.SX) -> ca.SX:
        return self.linear + ca.cross(self.angular, p_O)


REST = Motion(ca.SX.zeros(3), ca.SX.zeros(3))


class Poses:
    """p_OB and R_WB of each body but the mechanism's rods, and the twist S of each dof."""

    def __init__(self, model: mujoco.MjModel, qpos: ca.SX, mechanism: Mechanism):
        self.model, self.qpos = model, qpos
        root, omitted = mechanism.bodies[0], {rod.body for rod in mechanism.rods}
        self.origin = constant(model.body_pos[root])
        if model.body_jntnum[root] and model.jnt_type[joint := model.body_jntadr[root]] == _FREE:
            self.origin = qpos[int(model.jnt_qposadr[joint]) :][:3]
        self.p, self.R = {0: -self.origin}, {0: constant(np.eye(3))}
        self.S: dict[int, Motion] = {}
        for body in range(1, model.nbody):
            if body not in omitted:
                self._place(body)

    def _place(self, body: int) -> None:
        model, parent = self.model, self.model.body_parentid[body]
        p = self.point(parent, model.body_pos[body])
        R = self.R[parent] @ constant(quaternion_matrix(model.body_quat[body]))
        for joint in joints_of(model, body):
            kind, dof = model.jnt_type[joint], int(model.jnt_dofadr[joint])
            q = self.qpos[int(model.jnt_qposadr[joint]) :]
            moved = q[0] - model.qpos0[model.jnt_qposadr[joint]]
            pivot, axis = constant(model.jnt_pos[joint]), R @ constant(model.jnt_axis[joint])
            if kind == _SLIDE:
                self.S[dof] = Motion(REST.angular, axis)
                p = p + axis * moved
                continue
            if kind == _FREE:
                for i in range(3):
                    self.S[dof + i] = Motion(REST.angular, constant(np.eye(3)[i]))
                anchor, R, dof = q[:3] - self.origin, _rotation(q[3:7]), dof + 3
            else:
                anchor = p + R @ pivot
                turn = _rotation(q[:4]) if kind == _BALL else _about(model.jnt_axis[joint], moved)
                R = R @ turn
            for i, about in enumerate([axis] if kind == _HINGE else ca.horzsplit(R)):
                self.S[dof + i] = Motion(about, ca.cross(anchor, about))
            p = anchor - R @ pivot
        self.p[body], self.R[body] = p, R

    def point(self, body: int, p_B: np.ndarray) -> ca.SX:
        return self.p[body] + self.R[body] @ constant(p_B)

    def jacobian(self, body: int, p_O: ca.SX, without: Collection[int] = ()) -> ca.SX:
        """Angular rows, then linear ones, of a point fixed in a body: 6 x nv."""
        J = ca.SX.zeros(6, self.model.nv)
        for dof in chain(self.model, body):
            if dof not in without:
                J[:, dof] = ca.vertcat(self.S[dof].angular, self.S[dof].at(p_O))
        return J


class Motions:
    """The twist V of each body, and its derivative A when v̇ = 0."""

    def __init__(self, poses: Poses, qvel: ca.SX):
        model = poses.model
        self.V, self.A = {0: REST}, {0: REST}
        for body in list(poses.p)[1:]:
            V, A = self.V[model.body_parentid[body]], self.A[model.body_parentid[body]]
            for joint in joints_of(model, body):
                dof = int(model.jnt_dofadr[joint])
                # Axes of one group turn together, so they do not move one another.
                for size in ((3, 3), (3,), (1,), (1,))[model.jnt_type[joint]]:
                    added = sum((poses.S[i] * qvel[i] for i in range(dof, dof + size)), REST)
                    V, A, dof = V + added, A + V.cross(added), dof + size
            self.V[body], self.A[body] = V, A

    def bias(self, body: int, p_O: ca.SX) -> ca.SX:
        """J̇v of a point fixed in a body."""
        return self.A[body].at(p_O) + ca.cross(self.V[body].angular, self.V[body].at(p_O))


def joints_of(model: mujoco.MjModel, body: int) -> range:
    return range(model.body_jntadr[body], model.body_jntadr[body] + model.body_jntnum[body])
