"""A robot as the resolver sees it: a kernel from its state to its signals, and tables."""

from __future__ import annotations

import functools
import hashlib
from dataclasses import dataclass

import casadi as ca
import mujoco
import numpy as np

from kfspec.model.home import pose_of
from kfspec.model.mechanism import Mechanism, chain
from kfspec.model.robot import Robot
from kfspec.symbolic import constraints, tuning
from kfspec.symbolic.dynamics import Dynamics, resisting_forces
from kfspec.symbolic.kinematics import Motions, Poses, constant
from kfspec.symbolic.layout import Layout

_WRENCH_COST = 0.5  # against 1 for a joint's acceleration, per m/s² that it gives the robot
_RUBBING = np.array([4, 4, 1, 1, 1, 4])  # feet that press against each other cost more
_EFFORT_COST = 1e-6  # only decides between redundant actuators
_LEVER = 0.25  # of the robot's extent
_MODEL_FIELDS = (
    *("body_parentid", "body_pos", "body_quat", "body_ipos", "body_iquat", "body_mass"),
    *("body_inertia", "body_gravcomp", "jnt_type", "jnt_bodyid", "jnt_pos", "jnt_axis"),
    *("qpos0", "qpos_spring", "dof_frictionloss", "eq_data"),
)


@dataclass(frozen=True)
class Bound:
    """row · y ≥ least. `contact` is the one that it belongs to, or -1."""

    row: np.ndarray
    least: float
    scale: float
    contact: int


class Plant:
    def __init__(self, robot: Robot, mechanism: Mechanism):
        self.robot, self.model, self.mechanism = robot, robot.model, mechanism
        # The component of the stacked wrenches that each row of a contact stands for.
        self.held = [6 * i + axis for i, f in enumerate(robot.contacts) for axis in f.held_axes]
        self.layout = Layout(robot.model, mechanism, len(robot.contacts), len(self.held))
        self.dofs = list(mechanism.dofs)
        self.B = robot.actuators.B[self.dofs]

    @functools.cached_property
    def kernel(self) -> tuple[ca.Function, np.ndarray, np.ndarray]:
        """The function, and the places in the signal buffer of its input and of its output."""
        model, mechanism, robot, dofs = self.model, self.mechanism, self.robot, self.dofs
        qpos, measured = ca.SX.sym("qpos", model.nq), ca.SX.sym("qvel", model.nv)
        poses = Poses(model, qpos, mechanism)
        rows = constraints.loop_rows(poses, mechanism)
        passive = [dof for dof in dofs if not robot.actuators.B[dof].any()]
        qvel = constraints.rigid_velocity(rows, measured, mechanism.springs, passive)
        rows += [constraints.contact_rows(poses, contact) for contact in robot.contacts]
        motions = Motions(poses, qvel)
        dynamics = Dynamics(poses, motions, mechanism)

        bodies, joints = ca.SX.zeros(model.nbody, 24), ca.SX.zeros(model.nq, 2)
        for body, p in poses.p.items():
            V, A = motions.V[body], motions.A[body]
            pose = poses.origin + p, ca.vec(poses.R[body].T)
            bodies[body, :] = ca.vertcat(
                *pose, V.angular, V.at(p), A.angular, motions.bias(body, p)
            )
        for joint in np.flatnonzero(model.jnt_type >= mujoco.mjtJoint.mjJNT_SLIDE.value):
            place, dof = int(model.jnt_qposadr[joint]), int(model.jnt_dofadr[joint])
            joints[place, :] = ca.vertcat(qpos[place], qvel[dof])
        lengths, speeds = constant(robot.actuators.lengths) @ qpos, constant(self.B.T) @ qvel[dofs]
        regions = {
            "joints": joints,
            "bodies": bodies,
            "origin": poses.origin,
            "axes": ca.vertcat(*(ca.vertcat(poses.S[i].angular, poses.S[i].linear) for i in dofs)),
            "constraints": ca.vertcat(ca.SX(0, model.nv), *(r.J for r in rows))[:, dofs].T,
            "constraint_bias": ca.vertcat(ca.SX(0, 1), *(r.bias(motions, qvel) for r in rows)),
            "inertia": dynamics.M + constant(np.diag(robot.passive.armature[dofs])),
            "centroidal": dynamics.centroidal,
            "bias": dynamics.h + resisting_forces(model, robot.passive, qpos, qvel)[dofs],
            "centroid": dynamics.centroid,
            "speeds": qvel[dofs],
            "actuators": ca.horzcat(lengths, speeds),
        }
        everywhere = np.arange(self.layout.size)
        places = np.concatenate([everywhere[self.layout[name]] for name in regions])
        values = ca.sparsify(ca.cse(ca.vertcat(*(ca.vec(value.T) for value in regions.values()))))
        # Loads are added to the bias, so even its zeros must be written afresh on each tick.
        loaded = np.flatnonzero(np.isin(places, everywhere[self.layout["bias"]])).tolist()
        written = ca.Sparsity.triplet(len(places), 1, loaded, [0] * len(loaded))
        values = ca.project(values, values.sparsity() + written)
        function = ca.Function("robot", [ca.vertcat(qpos, measured)], [values.nz[:]])
        state = np.r_[self.layout["qpos"], self.layout["qvel"]]
        return function, state, places[values.row()]

    @functools.cached_property
    def fingerprint(self) -> str:
        """Of all that `kernel` reads, so that a cached kernel need not be derived again."""
        model, robot = self.model, self.robot
        parts = [getattr(model, field) for field in _MODEL_FIELDS]
        parts += [model.opt.gravity, model.opt.disableflags, *vars(robot.passive).values()]
        parts += [robot.actuators.B, robot.actuators.lengths, self.held]
        digest = hashlib.sha256(repr([np.asarray(part).tolist() for part in parts]).encode())
        with np.printoptions(floatmode="unique"):
            digest.update(repr((self.mechanism, [c.frame for c in robot.contacts])).encode())
        return digest.hexdigest()

    @functools.cached_property
    def parents(self) -> list[int]:
        """The dof above each one in the tree, or -1."""
        above = [chain(self.model, self.model.dof_bodyid[dof]) for dof in self.dofs]
        return [self._last(c[: c.index(dof)]) for dof, c in zip(self.dofs, above, strict=True)]

    @functools.cached_property
    def last_dofs(self) -> list[int]:
        """The last dof that moves each body, or -1."""
        return [self._last(chain(self.model, body)) for body in range(self.model.nbody)]

    @functools.cached_property
    def steps_with(self) -> list[bool]:
        """For each dof, whether a step must move it: those of the legs, and the base's travel."""
        chains = [chain(self.model, foot.frame.body) for foot in self.robot.feet]
        base = [dof for dof in self.dofs if all(dof in dofs for dofs in chains)]
        below = {dof for dofs in chains for dof in dofs if dof not in base}
        legs = [d for d in self.dofs if below & {*chain(self.model, self.model.dof_bodyid[d])}]
        return [dof in legs or (bool(chains) and dof in base[:2]) for dof in self.dofs]

    @functools.cached_property
    def dof_of_qpos(self) -> list[int]:
        """For each entry of qpos, a dof that changes it, or -1 if the resolver moves none."""
        found = []
        for kind, dof in zip(self.model.jnt_type, self.model.jnt_dofadr, strict=True):
            found += [dof + i for i in ((0, 1, 2, 3, 3, 4, 5), (0, 0, 1, 2), (0,), (0,))[kind]]
        return [self.dofs.index(dof) if dof in self.dofs else -1 for dof in found]

    def _last(self, dofs: list[int]) -> int:
        return max((self.dofs.index(dof) for dof in dofs if dof in self.dofs), default=-1)

    @functools.cached_property
    def _at_home(self) -> mujoco.MjData:
        data = mujoco.MjData(self.model)
        data.qpos = self.robot.home
        mujoco.mj_kinematics(self.model, data)
        mujoco.mj_comPos(self.model, data)
        return data

    @functools.cached_property
    def soles(self) -> np.ndarray:
        """Their centres at home."""
        return np.array([pose_of(self._at_home, foot.frame)[0] for foot in self.robot.feet])

    @functools.cached_property
    def home_height(self) -> float:
        com = self._at_home.subtree_com[self.mechanism.bodies[0]]
        return float(com[2] - self.soles[:, 2].mean()) if self.robot.feet else 0.0

    @functools.cached_property
    def lever(self) -> float:
        """A typical distance from a joint to what it moves, to tell weak motions from strong."""
        data = self._at_home
        points = data.xipos[list(self.mechanism.bodies)]
        points = np.vstack([points, data.xpos[self.mechanism.bodies[0]]])
        return _LEVER * float(np.linalg.norm(points[:, None] - points, axis=-1).max() or 1)

    @functools.cached_property
    def costs(self) -> np.ndarray:
        """The norm ‖costs · y‖ settles whatever the behaviors leave open."""
        sizes = np.ravel([c.wrench_scales / _RUBBING for c in self.robot.contacts])
        wrenches = _WRENCH_COST / self.robot.mass / np.where(sizes > 0, sizes, 1)
        reach = np.abs(self.B.T) @ self.model.dof_invweight0[self.dofs]
        return np.r_[
            np.ones(len(self.dofs)), wrenches, _EFFORT_COST * np.where(reach > 0, reach, 1)
        ]

    @functools.cached_property
    def typical_inertia(self) -> float:
        return float(np.exp(np.log(self.model.dof_M0[self.dofs]).mean()))

    @functools.cached_property
    def source_scales(self) -> np.ndarray:
        """A typical size of each entry of y, and of the centroidal accelerations, per rad/s²."""
        scales = 1 / self.costs
        scales[self.layout.nd :] *= _WRENCH_COST
        return np.r_[scales, 3 * [self.lever], 3 * [self.robot.mass * self.lever**2]]

    @functools.cached_property
    def bounds(self) -> list[Bound]:
        """The actuators' ranges, then what keeps contacts from slipping, tipping and lifting."""
        unit, nd, robot = np.eye(self.layout.ny), self.layout.nd, self.robot
        bounds = []
        for i, ends in enumerate(robot.actuators.force_range, self.layout.ny - self.layout.nu):
            for sign, end in zip((1, -1), ends, strict=True):
                if np.isfinite(end):
                    bounds.append(
                        Bound(sign * unit[i], sign * end, _EFFORT_COST / self.costs[i], -1)
                    )
        for i, contact in enumerate(robot.contacts):
            wrench = unit[nd + 6 * i :][contact.held_axes]
            least = tuning.LEAST_LOAD * robot.weight
            bounds += [Bound(row @ wrench, least, robot.mass, i) for row in contact.wrench_cone()]
        return bounds

    @functools.cached_property
    def sticking(self) -> list[tuple[int, float, float]]:
        """For each actuator: its dof, and the inertia and dry friction that it feels."""
        found = []
        for gears in self.B.T:
            i = int(np.abs(gears).argmax())
            alone = np.count_nonzero(gears) == 1 and np.count_nonzero(self.B[i]) == 1
            friction = self.model.dof_frictionloss[self.dofs[i]] / abs(gears[i]) if alone else 0
            inertia = 1 / self.model.dof_invweight0[self.dofs[i]] / gears[i] if alone else 0
            found.append((i, float(inertia), float(friction)))
        return found
