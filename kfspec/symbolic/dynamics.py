"""M, h and the centroidal quantities, by the composite-body and Newton-Euler recursions."""

from __future__ import annotations

from dataclasses import dataclass

import casadi as ca
import mujoco
import numpy as np

from kfspec.model.mechanism import Mechanism, chain
from kfspec.model.passive import Passive
from kfspec.model.rotations import quaternion_matrix
from kfspec.symbolic.kinematics import Motion, Motions, Poses, constant
from kfspec.symbolic.tuning import SLIDING_SPEED


@dataclass(frozen=True)
class _Link:
    mass: float
    p_BC: np.ndarray
    inertia: np.ndarray  # about C, in the body's axes


def _links(model: mujoco.MjModel, mechanism: Mechanism) -> dict[int, _Link]:
    """The bodies' inertias, with each rod's mass moved to its two ends."""
    parts: dict[int, list[_Link]] = {}
    for body in mechanism.bodies:
        R = quaternion_matrix(model.body_iquat[body])
        inertia = R @ np.diag(model.body_inertia[body]) @ R.T
        parts[body] = [_Link(model.body_mass[body], model.body_ipos[body], inertia)]
    for rod in mechanism.rods:
        mass = parts.pop(rod.body)[0].mass
        for body, p, share in (
            (rod.a, rod.p_A, 1 - rod.share_at_b),
            (rod.b, rod.p_B, rod.share_at_b),
        ):
            if body in parts:
                parts[body].append(_Link(mass * share, p, np.zeros((3, 3))))
    links = {}
    for body, pieces in parts.items():
        if (mass := sum(piece.mass for piece in pieces)) > 0:
            centre = np.sum([piece.mass * piece.p_BC for piece in pieces], axis=0) / mass
            inertia = np.zeros((3, 3))
            for piece in pieces:
                r = piece.p_BC - centre
                inertia += piece.inertia + piece.mass * (r @ r * np.eye(3) - np.outer(r, r))
            links[body] = _Link(float(mass), centre, inertia)
    return links


def _symmetric(matrix: ca.SX) -> ca.SX:
    return ca.triu2symm(ca.triu(matrix))


def _power(S: Motion, wrench: ca.SX) -> ca.SX:
    return ca.dot(S.angular, wrench[:3]) + ca.dot(S.linear, wrench[3:6])


class Dynamics:
    """The rigid bodies' part of M v̇ + h = τ, over the mechanism's nd dofs.

    After Featherstone, Rigid Body Dynamics Algorithms, Tables 5.1 and 6.2. Wrenches here are the
    moment about O, then the force, in world axes.

    Attributes:
        M, h: (nd, nd), its lower triangle only, and (nd,).
        centroid: (16,) The block of that name in `layout.BLOCK_SIZES`.
        centroidal: (6, nd) The Jacobians of the centre of mass and of its angular momentum.
    """

    def __init__(self, poses: Poses, motions: Motions, mechanism: Mechanism, passive: Passive):
        model, dofs = poses.model, mechanism.dofs
        # Of each subtree: mass, first moment, inertia about O, and the wrench that it needs.
        sums = {
            body: [ca.SX(0), ca.SX.zeros(3), ca.SX.zeros(3, 3), ca.SX.zeros(6)] for body in poses.p
        }
        momentum, momentum_bias = ca.SX.zeros(6), ca.SX.zeros(6)
        for body, link in _links(model, mechanism).items():
            R, w, c = poses.R[body], motions.V[body].angular, poses.point(body, link.p_BC)
            I_C, mc = _symmetric(R @ constant(link.inertia) @ R.T), link.mass * c
            spin, v, a = I_C @ w, motions.V[body].at(c), motions.bias(body, c)
            turning = I_C @ motions.A[body].angular + ca.cross(w, spin)
            needed = ca.vertcat(turning + ca.cross(mc, a), link.mass * a)
            momentum += ca.vertcat(spin + ca.cross(mc, v), link.mass * v)
            momentum_bias += needed
            g = constant(passive.gravity * (1 - passive.gravity_compensation[body]))
            I_O = I_C - _symmetric(ca.skew(mc) @ ca.skew(c))
            sums[body] = [link.mass, mc, I_O, needed - ca.vertcat(ca.cross(mc, g), link.mass * g)]
        for body in list(sums)[:0:-1]:
            parent = model.body_parentid[body]
            sums[parent] = [a + b for a, b in zip(sums[parent], sums[body], strict=True)]

        mass, com = sums[0][0], sums[0][1] / sums[0][0]

        def centroidal(wrench: ca.SX) -> tuple[ca.SX, ca.SX]:
            return wrench[3:] / mass, wrench[:3] - ca.cross(com, wrench[3:])

        (velocity, L), (bias, L_bias) = centroidal(momentum), centroidal(momentum_bias)
        self.centroid = ca.vertcat(poses.origin + com, velocity, bias, L, L_bias, mass)
        self.M, self.h = ca.SX.zeros(len(dofs), len(dofs)), ca.SX.zeros(len(dofs))
        self.centroidal = ca.SX.zeros(6, len(dofs))
        for i, dof in enumerate(dofs):
            (m, mc, I_O, needed), S = sums[model.dof_bodyid[dof]], poses.S[dof]
            moment = I_O @ S.angular + ca.cross(mc, S.linear)
            wrench = ca.vertcat(moment, m * S.linear + ca.cross(S.angular, mc))
            for other in chain(model, model.dof_bodyid[dof]):
                if other <= dof and other in dofs:
                    self.M[i, dofs.index(other)] = _power(poses.S[other], wrench)
            self.h[i] = _power(S, needed)
            self.centroidal[:, i] = ca.vertcat(*centroidal(wrench))


def sliding_speeds(passive: Passive) -> np.ndarray:
    """(nv,) From which speed, in rad/s or m/s, h holds all of each joint's dry friction.

    A ramp that is steeper than the simulator's own would drive the joint.
    """
    return np.maximum(passive.creep_speed, SLIDING_SPEED)


def resisting_forces(model: mujoco.MjModel, passive: Passive, qpos: ca.SX, qvel: ca.SX) -> ca.SX:
    """(nv,) What springs, dampers and dry friction add to h."""

    def spring(coefficients: np.ndarray, x: ca.SX) -> ca.SX:
        return ca.polyval(constant(coefficients[::-1]), x) * x

    def damper(coefficients: np.ndarray, v: ca.SX) -> ca.SX:
        return ca.polyval(constant(coefficients[::-1]), ca.fabs(v)) * v

    forces, sliding = ca.SX.zeros(model.nv), sliding_speeds(passive)
    for dof, joint in enumerate(model.dof_jntid):
        forces[dof] = damper(passive.damping[dof], qvel[dof])
        forces[dof] += passive.friction[dof] * ca.fmin(ca.fmax(qvel[dof] / sliding[dof], -1), 1)
        if model.jnt_type[joint] >= mujoco.mjtJoint.mjJNT_SLIDE.value:
            place = int(model.jnt_qposadr[joint])
            forces[dof] += spring(passive.stiffness[joint], qpos[place] - model.qpos_spring[place])
    for tendon in passive.tendons:
        moments, length = constant(tendon.moments), ca.dot(constant(tendon.lengths), qpos)
        stretch = length - ca.fmin(ca.fmax(length, tendon.slack[0]), tendon.slack[1])
        speed = ca.dot(moments, qvel)
        forces += moments * (spring(tendon.stiffness, stretch) + damper(tendon.damping, speed))
    return forces


def compensating_force(poses: Poses, passive: Passive, dof: int) -> ca.SX:
    """What MuJoCo's gravity compensation applies at a dof, in N m or N."""
    model, force = poses.model, ca.SX(0)
    for body in np.flatnonzero(passive.gravity_compensation).tolist():
        if body in poses.p and dof in chain(model, body):
            lift = -passive.gravity * model.body_mass[body] * passive.gravity_compensation[body]
            force += ca.dot(poses.S[dof].at(poses.point(body, model.body_ipos[body])), lift)
    return force
