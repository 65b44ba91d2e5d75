"""Which joints a robot must measure, and how the loops give the others."""

from __future__ import annotations

import functools
import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

import casadi as ca
import mujoco
import numpy as np

from kfspec.language.expressions.vocabulary import Joint
from kfspec.model.naming import joint_of
from kfspec.symbolic import constraints
from kfspec.symbolic.kinematics import Poses, constant
from kfspec.symbolic.plant import Plant

# `kf_close_loops` in codegen/kf_loops.h gets these too.
APPROACH_STEPS = 16  # from home, which keeps a linkage on the branch that it was assembled in
NEWTON_STEPS = 8

_SETTLED = 1e-8  # rad or m, of a Newton step
_SETTLED_ESTIMATE = 0.02  # which leaves about its square, the noise of an encoder

_NEAR = 0.1  # rad, or levers; after a longer jump, the last solution is no safe start
_INDEPENDENT = 1e-4  # a singular value, among columns of unit length
_DAMPING = 1e-12  # a rod's spin about its own axis is not determined


class Driver(NamedTuple):
    """A measured joint of a loop."""

    qpos: int
    near: float
    turn: float  # after which the loop is as it was, or zero


def places(joints: Iterable[Joint]) -> list[int]:
    """Their indices in `qpos`."""
    return [j.qpos + i for j in joints for i in range(len(j.dofs) + (len(j.dofs) > 1))]


def dofs(joints: Iterable[Joint]) -> list[int]:
    """Their indices in `qvel`."""
    return [dof for joint in joints for dof in joint.dofs]


class Sensing:
    """A joint is `measured`, or `closed` from those, or is a rod's, which no kernel reads.

    With `of_encoders`, it may also be the `base`, or `held` at home since nothing tells of it.
    """

    def __init__(self, plant: Plant, also_measured: Collection[Joint] = ()):
        self.plant, model = plant, plant.model
        self.joints = [_joint(model, i) for i in range(model.njnt)]
        loops = self._loops_at_home()
        J = np.vstack([np.zeros((0, model.nv)), *loops])
        self._in_loops = [j for j in self.joints if np.abs(J[:, j.dofs]).sum() > 1e-12]
        self.closed = self._determined(loops, {joint.qpos for joint in also_measured})
        rods = {rod.body for rod in plant.mechanism.rods}
        self.rods = [j for j in self.joints if model.dof_bodyid[j.dofs[0]] in rods]
        self.measured = [j for j in self.joints if j not in (*self.closed, *self.rods)]
        self.base: Joint | None = None
        self.held: list[Joint] = []
        self.settled = _SETTLED

    @classmethod
    def of_encoders(cls, plant: Plant) -> Sensing:
        """For an estimator: only the joints that have an encoder are measured."""
        encoders, model = plant.robot.hardware.encoders, plant.model
        sensing, root = cls(plant, encoders), plant.mechanism.bodies[0]
        own = [j for j in sensing.measured if model.dof_bodyid[j.dofs[0]] in plant.mechanism.bodies]
        sensing.measured = [j for j in sensing.measured if j.qpos in {e.qpos for e in encoders}]
        free = [j for j in own if j.type == "free" and model.dof_bodyid[j.dofs[0]] == root]
        sensing.base, sensing.settled = next(iter(free), None), _SETTLED_ESTIMATE
        sensing.held = [j for j in own if j not in (*sensing.measured, *free)]
        return sensing

    @functools.cached_property
    def measured_entries(self) -> list[int]:
        """Where the measured joints are in [qpos; qvel]."""
        return self._entries(self.measured)

    def _entries(self, joints: list[Joint]) -> list[int]:
        return [*places(joints), *(self.plant.model.nq + dof for dof in dofs(joints))]

    def _poses(self, qpos: ca.SX) -> Poses:
        return Poses(self.plant.model, qpos, self.plant.mechanism)

    def _loops_at_home(self) -> list[np.ndarray]:
        """The Jacobian of each."""
        poses = self._poses(constant(self.plant.robot.home))
        return [np.array(ca.evalf(r.J)) for r in constraints.loop_rows(poses, self.plant.mechanism)]

    def _determined(self, loops: list[np.ndarray], excluded: Collection[int]) -> list[Joint]:
        """As many passive joints as the loops fix: first those least likely to have an encoder."""
        B, springs = self.plant.robot.actuators.B, self.plant.mechanism.springs
        passive = [j for j in self._in_loops if not B[j.dofs, :].any() and j.qpos not in excluded]
        passive.sort(key=lambda j: (j.dofs[0] in springs, -len(j.dofs), -j.qpos))
        closed, rank = list[Joint](), 0
        for joint in passive:
            columns = np.vstack(loops).take(dofs([*closed, joint]), axis=1)
            columns /= np.maximum(np.linalg.norm(columns, axis=0), 1e-3 * self.plant.lever)
            gained = int(np.linalg.matrix_rank(columns, _INDEPENDENT)) - rank
            only_spins = joint.type == "ball" and sum(J[:, joint.dofs].any() for J in loops) == 1
            if gained >= len(joint.dofs) - only_spins:
                closed.append(joint)
                rank += gained
        return sorted(closed, key=lambda joint: joint.qpos)

    @functools.cached_property
    def drivers(self) -> list[Driver]:
        couplings = self.plant.mechanism.couplings
        geared = [self.joints[i] for c in couplings for i in (c.leader, c.follower) if i >= 0]
        return [
            Driver(joint.qpos, _NEAR, 0.0 if joint in geared else math.tau)
            if joint.type == "hinge"
            else Driver(joint.qpos, _NEAR * self.plant.lever, 0.0)
            for joint in self._in_loops
            if joint not in self.closed and len(joint.dofs) == 1
        ]

    @functools.cached_property
    def kernel(self) -> ca.Function:
        """One Gauss-Newton step, from [qpos; qvel].

        It gives the closed joints' positions, their velocities, and the length of the step.
        """
        model, mechanism, home = self.plant.model, self.plant.mechanism, self.plant.robot.home
        state = ca.SX.sym("state", model.nq + model.nv)
        # Joints above a loop move it as a whole, so they may as well be at home.
        qpos, qvel, moving = constant(home), ca.SX.zeros(model.nv), places(self._in_loops)
        qpos[moving] = state[moving]
        known = dofs(joint for joint in self._in_loops if joint not in self.closed)
        for dof in known:
            qvel[dof] = state[model.nq + dof]
        poses, at_home = self._poses(qpos), self._poses(constant(home))
        J = ca.sparsify(ca.vertcat(*(rows.J for rows in constraints.loop_rows(poses, mechanism))))
        gaps = constraints.loop_gaps(poses, at_home, mechanism)
        J_c = J[:, dofs(self.closed)]
        factors = ca.ldl(J_c.T @ J_c + _DAMPING * ca.SX.eye(J_c.size2()))
        step, speeds = (ca.ldl_solve(ca.densify(-J_c.T @ b), *factors) for b in (gaps, J @ qvel))
        steps = ca.vertsplit(step, np.cumsum([0, *(len(j.dofs) for j in self.closed)]).tolist())
        moved = [_moved(qpos[places([j])], dq) for j, dq in zip(self.closed, steps, strict=True)]
        result = ca.densify(ca.cse(ca.vertcat(*moved, speeds, ca.norm_2(step))))
        return ca.Function("loops", [state], [result])

    def complete(self, last: np.ndarray, q: np.ndarray, v: np.ndarray) -> np.ndarray:
        """[qpos; qvel] from the measured joints and the last such state, as kf_loops.h finds it."""
        home, state = self.plant.robot.home, last.copy()
        state[self.measured_entries] = np.r_[q, v]
        if not self.closed:
            return state
        if any(abs(state[d.qpos] - last[d.qpos]) > d.near for d in self.drivers):
            goal = state.copy()
            state[places(self.closed)] = home[places(self.closed)]
            for left in reversed(range(APPROACH_STEPS)):
                for at, _, turn in self.drivers:
                    way = math.remainder(goal[at] - home[at], turn) if turn else goal[at] - home[at]
                    state[at] = goal[at] - way * left / APPROACH_STEPS
                self._improve(state)
        if not any(self._improve(state) < self.settled for _ in range(NEWTON_STEPS)):
            raise ValueError("the loops cannot be closed at the measured joints")
        return state

    @functools.cached_property
    def closed_entries(self) -> list[int]:
        """Where the kernel's output goes in [qpos; qvel]."""
        return self._entries(self.closed)

    def _improve(self, state: np.ndarray) -> float:
        *improved, length = self.kernel(state).nonzeros()
        state[self.closed_entries] = improved
        return length


def _joint(model: mujoco.MjModel, i: int) -> Joint:
    """One without a name has its body's."""
    joint = joint_of(model, i)
    return replace(joint, name=joint.name or model.body(model.jnt_bodyid[i]).name)


def _moved(position: ca.SX, step: ca.SX) -> ca.SX:
    """A joint after a small step. Rotations are about the body's own axes, as in MuJoCo."""
    if step.numel() == 1:
        return position + step
    if step.numel() == 6:
        return ca.vertcat(position[:3] + step[:3], _moved(position[3:], step[3:]))
    w, axis, half = position[0], position[1:], step / 2
    turned = ca.vertcat(w - ca.dot(axis, half), axis + w * half + ca.cross(axis, half))
    return turned / ca.norm_2(turned)
