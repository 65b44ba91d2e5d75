"""Whether the controller's model is MuJoCo's, by a test that needs no list of what may differ.

At seeded states, forces within the controller's bounds become commands, and MuJoCo is asked for the
acceleration that they give. The robot is off the ground, and its loops count as rigid.
"""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import Report, Span
from kfspec.model.actuators import settle_commands
from kfspec.model.home import kinematic_copy
from kfspec.model.mobility import loop_rows, null_space
from kfspec.model.robot import Robot
from kfspec.runtime.reference.commands import write_commands
from kfspec.runtime.reference.dynamics import eliminate
from kfspec.runtime.reference.rows import Interpreter
from kfspec.symbolic import tuning
from kfspec.symbolic.plant import OF_FORCE, Plant

_STATES = 6
_SPREAD = 0.4  # rad or m, of the poses around home
_TOLERANCE = 0.01  # of a joint's acceleration, or of 1 rad/s² or m/s² if that is more
_ROUND_OFF = 1e-6  # of the largest acceleration
_TYPICAL = 20.0  # rad/s² or m/s², that the forces are chosen to give
_STEP = 1e-5  # s, of the central difference for J̇v


@dataclass(frozen=True)
class Disagreement:
    """The accelerations of a joint, in rad/s² or m/s²."""

    joint: str
    expected: float
    simulated: float


def check_agreement(robot: Robot, span: Span, report: Report) -> None:
    """Warns at `span`, naming the joint, if the two models differ."""
    if found := disagreement(robot):
        message = (
            f"the controller's model is not MuJoCo's: it expects `{found.joint}` to accelerate at "
            f"{found.expected:.4g}, and MuJoCo gives {found.simulated:.4g}"
        )
        report.warn("unmodelled", message, span, "look at what acts on that joint in the model")


def disagreement(robot: Robot, seed: int = 0) -> Disagreement | None:
    """At the first state where they differ, the joint on which the unexplained force is largest."""
    mechanism, random = robot.mechanism, np.random.default_rng(seed)
    dofs = sorted((*mechanism.dofs, *mechanism.springs))
    plant = Plant(replace(robot, contacts=()), replace(mechanism, dofs=tuple(dofs), springs=()))
    state, loose = Interpreter(plant, np.zeros(plant.layout.size)), kinematic_copy(robot.model)
    for i in range(_STATES):
        qpos, qvel = _state(robot, loose, dofs, random)
        state.region("qpos")[:], state.region("qvel")[:] = qpos, qvel
        state.run_robot()
        if (resolved := _command(state, random, saturate=bool(i % 2))) is None:
            continue
        expected = np.zeros(robot.model.nv)
        expected[dofs] = resolved
        true, blame = _simulated(robot, loose, dofs, qpos, qvel, state.region("ctrl"), expected)
        allowed = _TOLERANCE * np.maximum(np.abs(true), 1) + _ROUND_OFF * np.abs(true).max()
        if (differs := np.abs(expected - true) > allowed).any():
            model, dof = robot.model, int(np.where(differs, blame, -1).argmax())
            name = model.joint(model.dof_jntid[dof]).name or model.body(model.dof_bodyid[dof]).name
            return Disagreement(name, expected[dof], true[dof])
    return None


def _state(
    robot: Robot, loose: mujoco.MjModel, dofs: list[int], random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """One that keeps the loops closed."""
    model, qpos = robot.model, robot.home.copy()
    own = np.eye(model.nv)[:, dofs]
    mujoco.mj_integratePos(model, qpos, own @ random.uniform(-1, 1, len(dofs)), _SPREAD)
    for _ in range(30 * bool(model.neq)):
        J, gaps = loop_rows(loose, qpos)
        mujoco.mj_integratePos(model, qpos, own @ np.linalg.lstsq(J @ own, gaps, 1e-6)[0], -1)
    J, gaps = loop_rows(loose, qpos)
    if np.abs(gaps).max(initial=0) > 1e-3:  # a linkage that cannot be assembled there
        qpos = robot.home.copy()
        J = loop_rows(loose, qpos)[0]
    free = own @ null_space(J @ own, 1e-3)
    return qpos, free @ free.T @ (random.choice([-1, 1], model.nv) * random.uniform(1, 2, model.nv))


def _command(state: Interpreter, random: np.random.Generator, saturate: bool) -> np.ndarray | None:
    """Writes `ctrl` for seeded forces within the bounds, and returns the v̇ (nd,) expected.

    None if no such forces are found: a servo far outside its range may overload a shared limit.
    """
    plant, response = state.plant, eliminate(state)
    nd, nu = plant.layout.nd, plant.layout.nu
    u = response.y0[-nu:] + random.normal(size=nu) * _TYPICAL * 100**saturate / plant.reach
    bounds = [bound for bound in plant.bounds if bound.contact == OF_FORCE]
    for _ in range(200):  # alternating projections
        worst = 0.0
        for bound in bounds:
            least = bound.least if bound.least_at < 0 else state.signals[bound.least_at]
            row = bound.row[-nu:]
            u, worst = u + row * (short := max(least - row @ u, 0)) / (row @ row), max(worst, short)
        if worst < 1e-9:
            break
    else:
        return None
    y = response.y0 + response.Y @ np.linalg.solve(response.Y[-nu:], u - response.y0[-nu:])
    # Without v̇, a command gets no extra force for a joint that sticks, or for a long tick.
    write_commands(state, np.r_[np.zeros(nd), u], 0, plant.robot.period)
    return y[:nd]


def _simulated(
    robot: Robot,
    loose: mujoco.MjModel,
    dofs: list[int],
    qpos: np.ndarray,
    qvel: np.ndarray,
    ctrl: np.ndarray,
    expected: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """MuJoCo's v̇ (nv,), and how much of its difference from `expected` arises at each dof."""
    model, off = copy.copy(robot.model), mujoco.mjtDisableBit
    model.opt.disableflags |= int(off.mjDSBL_CONTACT | off.mjDSBL_EQUALITY | off.mjDSBL_LIMIT)
    model.opt.enableflags &= ~mujoco.mjtEnableBit.mjENBL_INVDISCRETE.value
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_EULER
    data, M = mujoco.MjData(model), np.zeros((model.nv, model.nv))
    data.qpos, data.qvel, data.ctrl = qpos, qvel, ctrl
    settle_commands(model, data, ctrl)
    mujoco.mj_forward(model, data)
    mujoco.mj_fullM(model, data, M)
    force = data.qfrc_smooth.copy()
    data.qacc = 0
    mujoco.mj_inverse(model, data)  # for the dry friction of a steady speed
    # At a crawl, the controller leaves some of it uncompensated on purpose.
    crawls = np.abs(qvel) < tuning.SLIDING_SPEED
    passive = robot.passive
    ramp = -passive.friction * qvel / np.maximum(passive.creep_speed, tuning.SLIDING_SPEED)
    force += np.where(crawls & (passive.friction > 0), ramp, data.qfrc_constraint)

    def rates(time: float) -> np.ndarray:
        moved = qpos.copy()
        mujoco.mj_integratePos(model, moved, qvel, time)
        return loop_rows(loose, moved)[0] @ qvel

    own = np.eye(model.nv)[:, dofs]
    J, bias = loop_rows(loose, qpos)[0] @ own, (rates(_STEP) - rates(-_STEP)) / (2 * _STEP)
    U, sizes, Vt = np.linalg.svd(J)
    rank = int((sizes > 1e-3 * sizes.max(initial=0)).sum())
    closing, free = own @ Vt[:rank].T @ (U[:, :rank].T @ -bias / sizes[:rank]), own @ Vt[rank:].T
    true = closing + free @ np.linalg.solve(free.T @ M @ free, free.T @ (force - M @ closing))
    return true, np.abs(free @ free.T @ M @ (true - expected)) / np.sqrt(np.diag(M))
