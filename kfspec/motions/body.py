"""The robot as the optimiser sees it: the controller's symbolic model, over plain coordinates.

There is one coordinate for each degree of freedom that the resolver moves. Springs keep their
deflection at home. A free or ball joint has roll, pitch and yaw away from home, applied as yaw,
roll, pitch, so that only a roll of a quarter turn is singular.
"""

from __future__ import annotations

import functools
import itertools

import casadi as ca
import mujoco
import numpy as np

from kfspec.model.mechanism import Mechanism, chain
from kfspec.model.robot import Robot
from kfspec.motions.nlp import Formula
from kfspec.symbolic import constraints
from kfspec.symbolic.dynamics import Dynamics
from kfspec.symbolic.kinematics import Motions, Poses, constant

# A sole's coordinates: its centre, its heading, and how steeply its x and y axes rise.
X, Y, Z, HEADING, PITCH, ROLL = range(6)
_FREE = 0  # MuJoCo's mjJNT_FREE
_BALL = 1  # and mjJNT_BALL
_LIMIT_MARGIN = 0.04  # of a joint's range, left to feedback


def _product(a: ca.SX, b: ca.SX) -> ca.SX:
    vector = a[0] * b[1:] + b[0] * a[1:] + ca.cross(a[1:], b[1:])
    return ca.vertcat(a[0] * b[0] - ca.dot(a[1:], b[1:]), vector)


def _quaternion(angles: ca.SX, home: np.ndarray) -> ca.SX:
    quaternion = constant(home)
    for axis in (1, 0, 2):
        half = angles[axis] / 2
        turn = ca.vertcat(ca.cos(half), constant(np.eye(3)[axis]) * ca.sin(half))
        quaternion = _product(turn, quaternion)
    return quaternion


class Body:
    """Forces are in units of the robot's weight, and momenta are per unit of its mass."""

    def __init__(self, robot: Robot, mechanism: Mechanism):
        self.robot, self.model, self.mechanism = robot, robot.model, mechanism
        self.dofs, self.size = list(mechanism.dofs), len(mechanism.dofs)
        self.feet = robot.feet if robot.is_floating else ()
        self.gravity = robot.weight / robot.mass
        self.q, self.rate = ca.SX.sym("q", self.size), ca.SX.sym("rate", self.size)
        self.home = np.zeros(self.size)
        self.lower, self.upper = np.outer([-np.inf, np.inf], np.ones(self.size))
        self.qpos, self.qvel = ca.SX(ca.DM(robot.home)), ca.SX.zeros(self.model.nv)
        for joint in dict.fromkeys(self.model.dof_jntid[self.dofs]):
            self._add_coordinates(joint)
        self.poses = Poses(self.model, self.qpos, mechanism)
        self.motions = Motions(self.poses, self.qvel)
        self.dynamics = Dynamics(self.poses, self.motions, mechanism, robot.passive)
        self.is_driven = robot.actuators.B[self.dofs].any(axis=1)
        # The joints that carry the whole robot, and among them those that move it over the ground.
        above = chain(self.model, self.feet[0].frame.body) if self.feet else []
        base = itertools.takewhile(lambda dof: not robot.actuators.B[dof].any(), above)
        self.is_base = np.isin(self.dofs, list(base))
        twists = [
            self.at_home(ca.vertcat(S.angular, S.linear))
            for S in map(self.poses.S.get, self.dofs)
            if S
        ]
        angular, linear = np.split(np.hstack(twists).T, 2, axis=1)
        self.is_attitude = self.is_base & angular.any(axis=1)
        self.travel = linear[:, :2] * (self.is_base & ~self.is_attitude)[:, None]

    def _add_coordinates(self, joint: int) -> None:
        model, home = self.model, self.robot.home
        place, dof = int(model.jnt_qposadr[joint]), int(model.jnt_dofadr[joint])
        i, kind = self.dofs.index(dof), model.jnt_type[joint]
        if kind != _BALL:
            n = 3 if kind == _FREE else 1
            self.qpos[place : place + n] = self.q[i : i + n]
            self.qvel[dof : dof + n] = self.rate[i : i + n]
            self.home[i : i + n] = home[place : place + n]
            place, dof, i = place + n, dof + n, i + n
        if kind in (_FREE, _BALL):
            turned = _quaternion(self.q[i : i + 3], home[place : place + 4])
            inverse = ca.vertcat(turned[0], -turned[1:])
            self.qpos[place : place + 4] = turned
            self.qvel[dof : dof + 3] = (
                2 * _product(inverse, ca.jtimes(turned, self.q, self.rate))[1:]
            )
            self.lower[i], self.upper[i] = -1.4, 1.4
        elif model.jnt_limited[joint]:
            low, high = self.robot.ranges[joint]
            margin, start = _LIMIT_MARGIN * (high - low), self.home[i - 1]
            self.lower[i - 1], self.upper[i - 1] = (
                min(low + margin, start),
                max(high - margin, start),
            )

    def at_home(self, expression: ca.SX) -> np.ndarray:
        return ca.Function("home", [self.q], [expression])(self.home).full()

    def point(self, body: int, p_B: np.ndarray) -> ca.SX:
        return self.poses.origin + self.poses.point(body, p_B)

    @property
    def com(self) -> ca.SX:
        return self.dynamics.centroid[:3]

    def _sole_frame(self, foot: int) -> tuple[ca.SX, ca.SX]:
        frame = self.feet[foot].frame
        return self.point(frame.body, frame.p_BF), self.poses.R[frame.body] @ constant(frame.R_BF)

    def sole_at_home(self, foot: int) -> np.ndarray:
        p, R = map(self.at_home, self._sole_frame(foot))
        return np.r_[p.ravel(), np.arctan2(R[1, 0], R[0, 0]), R[2, :2]]

    def _loop_gaps(self) -> ca.SX:
        at_home = Poses(self.model, constant(self.robot.home), self.mechanism)
        gaps = constraints.loop_gaps(self.poses, at_home, self.mechanism)
        # The simulator's loops are a little soft, so home is not exactly closed.
        return gaps - self.at_home(gaps)

    @functools.cached_property
    def kinematics(self) -> Formula:
        """Zero where the loops are closed, and q gives this centre of mass and these soles."""
        com, soles = ca.SX.sym("com", 3), [ca.SX.sym("sole", 6) for _ in self.feet]
        rows = [self._loop_gaps(), self.com - com]
        for foot, sole in enumerate(soles):
            p, R = self._sole_frame(foot)
            across = R[1, 0] * ca.cos(sole[HEADING]) - R[0, 0] * ca.sin(sole[HEADING])
            rows += [p - sole[:3], across, R[2, :2].T - sole[PITCH:]]
        return Formula([self.q, com, *soles], ca.vertcat(*rows))

    @functools.cached_property
    def momentum(self) -> Formula:
        """A(q) Δq, less the integral of the angular momentum over that step (Dai et al., 2)."""
        swept = ca.SX.sym("swept", 3)
        of_joints = self.dynamics.centroid[9:12] / self.robot.mass
        return Formula([self.q, self.rate, swept], of_joints - swept)

    @functools.cached_property
    def statics(self) -> Formula:
        """Zero where u and the loops' forces carry the feet's wrenches. u is in `force_scale`.

        Every link is taken to accelerate as the centre of mass does, so the limbs' own inertia is
        left out: `effort` leaves room for it.
        """
        robot, dofs = self.robot, self.dofs
        rows = constraints.loop_rows(self.poses, self.mechanism)
        J = ca.vertcat(ca.SX(0, self.model.nv), *(loop.J for loop in rows))[:, dofs]
        u, tension = ca.SX.sym("u", self.model.nu), ca.SX.sym("tension", J.size1())
        felt, wrenches = ca.SX.sym("felt", 3), [ca.SX.sym("wrench", 6) for _ in self.feet]
        needed = self.dynamics.centroidal[:3, :].T @ felt - J.T @ tension
        for foot, wrench in zip(self.feet, wrenches, strict=True):
            held = wrench[foot.held_axes]
            needed -= constraints.contact_rows(self.poses, foot).J[:, dofs].T @ held
        given = constant(robot.actuators.B[dofs] * self.force_scale / robot.weight) @ u
        joints = np.flatnonzero(~self.is_base).tolist()
        return Formula([self.q, u, tension, felt, *wrenches], (needed - given)[joints])

    @functools.cached_property
    def force_scale(self) -> np.ndarray:
        """Each actuator's greatest force, or a generous one where it has no limit."""
        actuators = self.robot.actuators
        greatest = np.abs(actuators.assured_range).max(axis=1)
        generous = self.robot.weight / np.abs(actuators.B).max(axis=0)
        return np.where(np.isfinite(greatest) & (greatest > 0), greatest, generous)

    def configurations(self, coordinates: np.ndarray) -> np.ndarray:
        """MuJoCo's `qpos` for each row, with every rod pointing at its far end."""
        model, data = self.model, mujoco.MjData(self.model)
        rows = ca.Function("qpos", [self.q], [self.qpos])(coordinates.T).full().T.copy()
        for qpos in rows:
            data.qpos = qpos
            mujoco.mj_kinematics(model, data)
            for rod in self.mechanism.rods:
                joint = model.body_jntadr[rod.body]
                end = data.xpos[rod.b] + data.xmat[rod.b].reshape(3, 3) @ rod.p_B
                wanted = data.xmat[rod.body].reshape(3, 3).T @ (end - data.xanchor[joint])
                along = rod.tip - model.jnt_pos[joint]
                lengths = np.linalg.norm(along) * np.linalg.norm(wanted)
                swing = np.r_[lengths + along @ wanted, np.cross(along, wanted)]
                ball = qpos[model.jnt_qposadr[joint] :][:4]
                mujoco.mju_mulQuat(ball, ball.copy(), swing / np.linalg.norm(swing))
        return rows
