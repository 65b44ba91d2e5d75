"""The other resolvers, in C and in NumPy, against their papers' equations written out afresh."""

import mujoco
import numpy as np
import pytest
from machines import ARM, CART, controller_for, forward, random_state, site_jacobians
from numpy.testing import assert_allclose
from support import ROOT

import kfspec
from kfspec.cli.main import main

STRONG_ARM = ARM.replace('<motor ctrlrange="-150 150"/>', "")
GOAL = np.array([0.5, 0.1, 0.4])
both_engines = pytest.mark.parametrize("interpreted", [False, True], ids=["c", "numpy"])


def dynamics(model, q, v):
    """M and h of M v̇ + h = τ."""
    data, M = forward(model, q, v), np.zeros((model.nv, model.nv))
    mujoco.mj_fullM(model, data, M)
    return M, data.qfrc_bias - data.qfrc_passive


def tool(model, q, v):
    data = forward(model, q, v)
    J, bias = site_jacobians(model, data, "tool")
    return data.site("tool").xpos, J[:3], bias[:3]


@both_engines
def test_qp_is_weighted_least_squares_within_hard_joint_limits(write, interpreted):
    text = """
        control: {resolver: qp}
        behaviors:
          reach: {attract: pos(tool), to: [0.5, 0.1, 0.4], stiffness: 100, priority: 1}
          rest: {attract: joints(actuated), to: 0.3, stiffness: 4, weight: 50, priority: 2}
          stop: {limit: joints(j4), upper: 1.6, strength: 0.25, weight: 1e-3, priority: 2}
    """
    controller = controller_for(write, STRONG_ARM, text, interpreted)
    random, binding = np.random.default_rng(0), 0
    for _ in range(20):
        q, v = random_state(controller, random)
        torque = controller.step(0, q, v)
        p, J, bias = tool(controller.model, q, v)
        weight, upper = 50 / 1000, 100 * (1.6 - q[3] - 0.001) - 20 * v[3]
        H = J.T @ J + weight * np.eye(7)
        g = J.T @ (100 * (GOAL - p) - 20 * J @ v - bias) + weight * (4 * (0.3 - q) - 4 * v)
        best = np.linalg.solve(H, g)
        if best[3] > upper:  # then the only inequality binds, and these are the KKT equations
            elbow, binding = np.eye(7)[3:4], binding + 1
            best = np.linalg.solve(np.block([[H, elbow.T], [elbow, 0]]), np.r_[g, upper])[:7]
        M, h = dynamics(controller.model, q, v)
        assert_allclose(torque, M @ best + h, atol=5e-3)  # the QP is slightly regularised
    assert 3 < binding < 17


@both_engines
def test_operational_space_gives_khatibs_torques(write, interpreted):
    text = """
        control: {resolver: operational_space}
        behaviors:
          rest: {attract: joints(actuated), to: 0.3, stiffness: 4, priority: 1}
          reach: {attract: pos(tool), to: [0.5, 0.1, 0.4], stiffness: 25, priority: 2}
    """
    controller = controller_for(write, STRONG_ARM, text, interpreted)
    random = np.random.default_rng(1)
    for _ in range(10):
        q, v = random_state(controller, random)
        torque = controller.step(0, q, v)
        (p, J, bias), (M, h) = tool(controller.model, q, v), dynamics(controller.model, q, v)
        give = np.linalg.inv(M)
        inertia = np.linalg.inv(J @ give @ J.T)
        N = np.eye(7) - give @ J.T @ inertia @ J
        task = J.T @ inertia @ (25 * (GOAL - p) - 10 * J @ v - bias)
        # The posture's Jacobian is the identity, so its prioritized Jacobian is N.
        left = 4 * (0.3 - q) - 4 * v - give @ task
        posture = N.T @ np.linalg.pinv(N @ give @ N.T, 1e-10) @ left
        assert_allclose(torque, task + posture + h, atol=1e-6)
        assert_allclose(controller.status["reach"].inertia, inertia, atol=1e-6)


@both_engines
def test_passivity_gives_equations_10_to_12(write, interpreted):
    text = """
        control: {resolver: passivity}
        behaviors:
          reach: {attract: pos(tool), to: [0.5, 0.1, 0.4], stiffness: 25}
          rest: {attract: joints(spare), to: 0.3, stiffness: 4}
    """
    write(STRONG_ARM.replace(' damping="0.1"', ""), "arm.xml")  # as in the paper's model
    robot = "{model: arm.xml, groups: {spare: [j3, j5, j6, j7]}}"
    controller = controller_for(write, robot, text, interpreted)
    model, random, spare = controller.model, np.random.default_rng(2), [2, 4, 5, 6]

    def tasks(q):
        p, J, _ = tool(model, q, np.zeros(7))
        return np.r_[GOAL - p, 0.3 - q[spare]], np.vstack([J, np.eye(7)[spare]])

    home = controller.initial_state()[0]
    J = tasks(home)[1]
    inertias = 1 / np.diag(J @ np.linalg.solve(dynamics(model, home, np.zeros(7))[0], J.T))
    stiffness = np.r_[[25] * 3, [4] * 4]
    for _ in range(10):
        q, v = random_state(controller, random)
        error, J = tasks(q)
        force = inertias * (stiffness * error - 2 * np.sqrt(stiffness) * (J @ v))
        # The targets are at rest, so v_d = 0: the velocity error is -v, and cancels C v.
        gravity = dynamics(model, q, np.zeros(7))[1]
        assert_allclose(controller.step(0, q, v), J.T @ force + gravity, atol=2e-3)


@both_engines
@pytest.mark.parametrize("resolver", ["fabrics", "qp", "operational_space", "passivity"])
def test_impedance_answers_a_force_with_its_own_mass(write, resolver, interpreted):
    text = f"""
        control: {{resolver: {resolver}}}
        inputs: {{felt: [6 N, 0 N, 0 N]}}
        behaviors:
          soft: {{use: impedance, frame: cart, mass: 5, stiffness: 80, damping: 7, force: felt}}
    """
    controller = controller_for(write, CART, text, interpreted)
    controller.step(0, np.zeros(1), np.zeros(1))
    (force,) = controller.step(0.001, np.array([0.02]), np.array([0.1]))
    assert (force + 6) / 2 == pytest.approx((6 - 80 * 0.02 - 7 * 0.1) / 5, rel=1e-4)


@pytest.mark.parametrize("resolver", ["qp", "passivity"])
def test_a_steady_force_leaves_the_papers_error(write, resolver):
    """Equations 16 and 19: δ / (m kp) for gains on acceleration, δ / kp for those on force."""
    text = f"control: {{resolver: {resolver}}}\nbehaviors: {{hold: {{attract: joints(rail)}}}}"
    controller, push = controller_for(write, CART, text), 3.0
    model = controller.model
    data, spring = mujoco.MjData(model), model.body_subtreemass[0] * 100
    data.qfrc_applied[0] = push
    while data.time < 2:
        data.ctrl = controller.step(data.time, data.qpos, data.qvel)
        mujoco.mj_step(model, data)
    assert data.qpos[0] == pytest.approx(push / spring, rel=1e-3)


def test_a_planted_foot_that_moves_is_braked():
    """Equation 20's landing damper, seen in the acceleration of a falling robot's feet."""
    controller = kfspec.compile(kfspec.load(ROOT / "specs/digit/stand.yaml", resolver="passivity"))
    model, (qpos, qvel) = controller.model, controller.initial_state()
    qvel[2] = -0.05
    controller.step(0, qpos, qvel)
    J = np.zeros((3, model.nv))
    mujoco.mj_jacSite(model, forward(model, qpos, qvel), J, None, model.site("left-foot").id)
    assert_allclose(J @ controller.acceleration, [0, 0, 20 * 0.05], atol=1e-6)


@pytest.mark.parametrize("robot", ["digit", "cassie"])
def test_both_robots_walk_under_qp(robot):
    spec = str(ROOT / f"specs/{robot}/walk.yaml")
    assert main(["test", spec, "--resolver", "qp", "-k", "start_and_stop"]) == 0
