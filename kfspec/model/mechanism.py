"""Finds the closed loops, rods and stiff springs of a model, and what is left to control."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import Problem
from kfspec.model.importing import actuated_roots, simulates
from kfspec.model.rotations import quaternion_matrix

_STIFF_SPRING = 50.0  # rad/s; a passive spring that rings faster is treated as locked
_LIGHT_ROD = 0.01  # of the robot's mass
_REDUNDANT_ROW = 1e-3


@dataclass(frozen=True, eq=False)
class Pin:
    """A point of body B stays on a point of body A. `rows` (k x 6) picks, in A's axes, the
    components of their relative motion (angular, then linear) that this really constrains."""

    a: int
    p_A: np.ndarray
    b: int
    p_B: np.ndarray
    rows: np.ndarray


@dataclass(frozen=True, eq=False)
class Rod:
    """A light body between two ball joints: one distance, and a point mass at each end."""

    body: int
    a: int
    p_A: np.ndarray
    b: int
    p_B: np.ndarray
    tip: np.ndarray  # in the rod's frame
    share_at_b: float


@dataclass(frozen=True, eq=False)
class Coupling:
    """A joint follows a polynomial of another, or of none (-1)."""

    follower: int
    leader: int
    coefficients: np.ndarray


@dataclass(frozen=True, eq=False)
class Mechanism:
    """What of a model is the robot, and what constrains it. All numbers are MuJoCo's ids."""

    bodies: tuple[int, ...]  # of the robot, without scenery
    dofs: tuple[int, ...]  # those that the resolver accelerates
    springs: tuple[int, ...]  # locked degrees of freedom
    pins: tuple[Pin, ...]
    rods: tuple[Rod, ...]
    couplings: tuple[Coupling, ...]

    def whole(self, model: mujoco.MjModel) -> Mechanism:
        """With every degree of freedom of the model, springs and scenery too."""
        return replace(self, dofs=tuple(range(model.nv)), springs=())

    @property
    def loop_rows(self) -> int:
        """How many rows of J v̇ + J̇v = 0 its loops and couplings make."""
        return sum(len(pin.rows) for pin in self.pins) + len(self.rods) + len(self.couplings)


def chain(model: mujoco.MjModel, body: int) -> list[int]:
    """The degrees of freedom that move a body, root first."""
    body = model.body_weldid[body]
    dof = model.body_dofadr[body] + model.body_dofnum[body] - 1 if model.body_dofnum[body] else -1
    dofs = []
    while dof >= 0:
        dofs.append(int(dof))
        dof = model.dof_parentid[dof]
    return dofs[::-1]


def base_dofs(model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray) -> list[int]:
    """The passive dofs between the world and the first driven ones. `B` is (nv, nu)."""
    driven, found = np.count_nonzero(B, axis=1) > 0, set()
    for dof in np.flatnonzero(driven):
        above = chain(model, model.dof_bodyid[dof])
        found |= {*itertools.takewhile(lambda other: not driven[other], above)}
    return sorted(found & {*mechanism.dofs})


def analyse(model: mujoco.MjModel, B: np.ndarray) -> Mechanism:
    """The mechanism with every rod still a body. `without_rods` makes it smaller."""
    pins, couplings = _equalities(model)
    roots = set(actuated_roots(model))
    ties = [(pin.a, pin.b) for pin in pins]
    ties += [tuple(model.jnt_bodyid[[c.follower, c.leader]]) for c in couplings if c.leader >= 0]
    for _ in ties:  # a loop or a gear may tie further trees to the robot
        for tie in ties:
            tied = {int(model.body_rootid[body]) for body in tie} - {0}
            roots |= tied if tied & roots else set()
    bodies = [body for body in range(1, model.nbody) if model.body_rootid[body] in roots]
    own = [dof for dof in range(model.nv) if model.dof_bodyid[dof] in bodies]
    springs = [dof for dof in own if not B[dof].any() and _is_stiff_spring(model, dof)]
    dofs = [dof for dof in own if dof not in springs]
    pins = [_without_redundant_rows(model, pin, dofs) for pin in pins if {pin.a, pin.b} & {*bodies}]
    couplings = [c for c in couplings if model.jnt_bodyid[c.follower] in bodies]
    return Mechanism(tuple(bodies), tuple(dofs), tuple(springs), tuple(pins), (), tuple(couplings))


def _is_stiff_spring(model: mujoco.MjModel, dof: int) -> bool:
    joint = model.dof_jntid[dof]
    single = model.jnt_type[joint] >= mujoco.mjtJoint.mjJNT_SLIDE.value
    stiffness = model.jnt_stiffness[joint] * simulates(model, "SPRING")
    return bool(single and stiffness > _STIFF_SPRING**2 * model.dof_M0[dof])


def _equalities(model: mujoco.MjModel) -> tuple[list[Pin], list[Coupling]]:
    pins, couplings, kinds = [], [], mujoco.mjtEq
    off = mujoco.mjtDisableBit.mjDSBL_EQUALITY.value | mujoco.mjtDisableBit.mjDSBL_CONSTRAINT.value
    if model.opt.disableflags & off and model.eq_active0.any():
        raise Problem("model", "the model's `option` switches its equalities off")
    for i in np.flatnonzero(model.eq_active0):
        kind, a, b = kinds(model.eq_type[i]), int(model.eq_obj1id[i]), int(model.eq_obj2id[i])
        data = model.eq_data[i].copy()
        if kind == kinds.mjEQ_JOINT:
            couplings.append(Coupling(a, b, data[:5]))
        elif kind in (kinds.mjEQ_CONNECT, kinds.mjEQ_WELD):
            weld = kind == kinds.mjEQ_WELD
            p_A, p_B = (data[3:6], data[:3]) if weld else (data[:3], data[3:6])
            if model.eq_objtype[i] == mujoco.mjtObj.mjOBJ_SITE:
                p_A, p_B = model.site_pos[a].copy(), model.site_pos[b].copy()
                a, b = int(model.site_bodyid[a]), int(model.site_bodyid[b])
            pins.append(Pin(a, p_A, b, p_B, np.eye(6)[0 if weld else 3 :]))
        else:
            message = f"the equality `{model.eq(i).name or i}` is of a kind kfspec cannot model"
            raise Problem("model", message, help="`connect`, `weld` and `joint` work")
    return pins, couplings


def _without_redundant_rows(model: mujoco.MjModel, pin: Pin, dofs: list[int]) -> Pin:
    """Drops directions in which the bodies can never part, as across a planar loop.

    Regularising such a row instead would produce false torques.
    """
    data, random, samples = mujoco.MjData(model), np.random.default_rng(0), []
    for _ in range(4):
        mujoco.mj_integratePos(model, data.qpos, random.normal(size=model.nv), 0.2)
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        point = data.xpos[pin.b] + data.xmat[pin.b].reshape(3, 3) @ pin.p_B
        J = jacobian(model, data, pin.b, point) - jacobian(model, data, pin.a, point)
        R_AW = data.xmat[pin.a].reshape(3, 3).T
        samples.append(pin.rows @ np.kron(np.eye(2), R_AW) @ J[:, dofs])
    directions, sizes, _ = np.linalg.svd(np.hstack(samples), full_matrices=False)
    real = sizes > max(_REDUNDANT_ROW * sizes[0], 1e-9)
    if real.sum() == len(pin.rows):
        return pin
    return replace(pin, rows=(directions[:, real].T @ pin.rows).round(12))


def jacobian(model: mujoco.MjModel, data: mujoco.MjData, body: int, p_W: np.ndarray) -> np.ndarray:
    """(6, nv) Angular rows, then linear ones, in world axes, of a body's point now at `p_W`."""
    J = np.zeros((6, model.nv))
    mujoco.mj_jac(model, data, J[3:], J[:3], p_W, body)
    return J


def without_rods(
    model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray, named: set[int]
) -> Mechanism:
    """Turns rods into distance constraints, except the bodies in `named`."""
    ends = [body for pin in mechanism.pins for body in (pin.a, pin.b)]
    light = _LIGHT_ROD * model.body_mass[list(mechanism.bodies)].sum()

    def is_rod(body: int) -> bool:
        joint, dof = model.body_jntadr[body], model.body_dofadr[body]
        return bool(
            model.body_jntnum[body] == 1
            and model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_BALL
            and not B[dof : dof + 3].any()
            and body not in model.body_parentid
            and body not in named
            and ends.count(body) == 1
            and model.body_mass[body] < light
        )

    pins, rods = [], []
    for pin in mechanism.pins:
        sides = ((pin.a, pin.p_A, pin.b, pin.p_B), (pin.b, pin.p_B, pin.a, pin.p_A))
        side = next((side for side in sides if is_rod(side[0])), None)
        if side is None or pin.rows[:, :3].any():
            pins.append(pin)
            continue
        body, tip, other, p_other = side
        ball, p_parent = model.jnt_pos[model.body_jntadr[body]], np.zeros(3)
        mujoco.mju_rotVecQuat(p_parent, ball, model.body_quat[body])
        share = (model.body_ipos[body] - ball) @ (tip - ball) / ((tip - ball) @ (tip - ball))
        parent = int(model.body_parentid[body])
        rods.append(Rod(body, parent, p_parent + model.body_pos[body], other, p_other, tip, share))
    gone = {rod.body for rod in rods}
    dofs = tuple(dof for dof in mechanism.dofs if model.dof_bodyid[dof] not in gone)
    return replace(mechanism, dofs=dofs, pins=tuple(pins), rods=tuple(rods))


def with_followers(model: mujoco.MjModel, mechanism: Mechanism, qpos: np.ndarray) -> np.ndarray:
    """`qpos` (..., nq), with each coupled joint where its leader puts it."""
    qpos = qpos.copy()
    for coupling in mechanism.couplings:
        follower, leader = model.jnt_qposadr[[coupling.follower, coupling.leader]]
        moved = (qpos[..., leader] - model.qpos0[leader]) * (coupling.leader >= 0)
        qpos[..., follower] = model.qpos0[follower] + np.polyval(coupling.coefficients[::-1], moved)
    return qpos


def rod_bodies(model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray) -> set[int]:
    """The bodies that `without_rods` can turn into distance constraints."""
    return {rod.body for rod in without_rods(model, mechanism, B, set()).rods}


def aim_rods(
    data: mujoco.MjData, rods: tuple[Rod, ...], qpos: np.ndarray, qvel: np.ndarray
) -> None:
    """Turns each rod's ball joint the shortest way onto its far end, and gives it its speed.

    `qvel` must be zero for the rods. `data` is only room to work in.
    """
    if not rods:
        return
    model, data.qpos = data.model, qpos
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    for rod in rods:
        joint, R = model.body_jntadr[rod.body], data.xmat[rod.body].reshape(3, 3)
        ball, end = qpos[model.jnt_qposadr[joint] :][:4], data.xmat[rod.b].reshape(3, 3) @ rod.p_B
        end += data.xpos[rod.b]
        along, wanted = rod.tip - model.jnt_pos[joint], (end - data.xanchor[joint]) @ R
        J = jacobian(model, data, rod.b, end) - jacobian(model, data, rod.a, end)
        turn, spin = np.zeros(4), qvel[model.jnt_dofadr[joint] :][:3]
        mujoco.mju_cross(turn[1:], along, wanted)
        turn[0] = along @ wanted + np.sqrt((along @ along) * (wanted @ wanted))
        mujoco.mju_normalize4(turn)
        mujoco.mju_mulQuat(ball, ball.copy(), turn)
        mujoco.mju_cross(spin, along, J[3:] @ qvel @ R @ quaternion_matrix(turn) / (along @ along))


def add_rod_accelerations(
    model: mujoco.MjModel,
    rods: tuple[Rod, ...],
    qpos: np.ndarray,
    qvel: np.ndarray,
    qacc: np.ndarray,
) -> None:
    """Fills in the accelerations of the ball joints that keep each rod on its far end."""
    data = mujoco.MjData(model)
    data.qpos, data.qvel = qpos, qvel
    for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_comVel):
        stage(model, data)
    for rod in rods:
        motions = []
        for body, point in ((rod.body, rod.tip), (rod.b, rod.p_B)):
            p_W, J_dot = (
                data.xpos[body] + data.xmat[body].reshape(3, 3) @ point,
                np.zeros((3, model.nv)),
            )
            mujoco.mj_jacDot(model, data, J_dot, None, p_W, body)
            J = jacobian(model, data, body, p_W)[3:]
            motions.append((J, J @ qacc + J_dot @ qvel))
        (J_tip, tip), (_, end) = motions
        ball = slice(model.body_dofadr[rod.body], model.body_dofadr[rod.body] + 3)
        qacc[ball] = np.linalg.lstsq(J_tip[:, ball], end - tip, rcond=1e-9)[0]
