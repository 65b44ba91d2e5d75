"""What the resolver promises: Equation 9, strict priorities, and the same result in C and NumPy."""

import os

import mujoco
import numpy as np
import pytest
from machines import (
    ARM,
    closed_loop,
    controller_for,
    forward,
    random_state,
    site_jacobians,
    spec_file,
)
from numpy.testing import assert_allclose

import kfspec

STRONG_ARM = ARM.replace('<motor ctrlrange="-150 150"/>', "")
both_engines = pytest.mark.parametrize("interpreted", [False, True], ids=["c", "numpy"])


def rotation_vector(R):
    quaternion, vector = np.zeros(4), np.zeros(3)
    mujoco.mju_mat2Quat(quaternion, R.ravel())
    mujoco.mju_quat2Vel(vector, quaternion, 1)
    return vector


@both_engines
def test_one_level_on_a_fully_actuated_arm_is_equation_9(write, interpreted):
    text = """
        behaviors:
          reach: {attract: pos(tool), to: [0.5, 0.2, 0.4], stiffness: 30, weight: [4, 5, 6]}
          aim: {attract: rot(tool), to: "rpy(0, 2.5, 0)", stiffness: 9, damping: 2, weight: 0.5}
          rest: {attract: joints(actuated), to: 0.3, stiffness: 4, weight: 0.1}
          near: {attract: pos(tool).z, to: 0.6, stiffness: 16, joints: [j2, j4], weight: 2}
          own:
            fabric: pos(tool).xy
            potential: 3 * dot(x, x)^2
            geometry: 0.5
            damping: [[3, 1], [0, 2]]
            metric: "[[2 + dot(xdot, xdot), 1], [1, 3]]"
    """
    controller = controller_for(write, STRONG_ARM, text, interpreted)
    random, model = np.random.default_rng(0), controller.model
    c, s = np.cos(2.5), np.sin(2.5)
    goal = np.array([[c, 0, s], [0, 1, 0], [-s, 0, c]])
    for _ in range(10):
        q, v = random_state(controller, random)
        data = forward(model, q, v, controller.step(0, q, v))
        J, bias = site_jacobians(model, data, "tool")
        p, R = data.site("tool").xpos, data.site("tool").xmat.reshape(3, 3)
        rate, selection = J @ v, np.array([0, 1, 0, 1, 0, 0, 0])
        reach = -30 * (p - [0.5, 0.2, 0.4]) - 2 * np.sqrt(30) * rate[:3]
        aim = -9 * rotation_vector(R @ goal.T) - 2 * rate[3:]
        near = -16 * (p[2] - 0.6) - 8 * rate[2]
        x, speed = p[:2], rate[:2] @ rate[:2]
        own = -(1 + 0.5 * speed) * 12 * (x @ x) * x - np.array([[3, 1], [0, 2]]) @ rate[:2]
        fabrics = [  # J, M, π - J̇v
            (J[:3], np.diag([4, 5, 6]), reach - bias[:3]),
            (J[3:], 0.5 * np.eye(3), aim - bias[3:]),
            (np.eye(7), 0.1 * np.eye(7), -4 * (q - 0.3) - 4 * v),
            (J[2:3] * selection, 2 * np.eye(1), near - bias[2:3]),
            (J[:2], np.array([[2 + speed, 1], [1, 3]]), own - bias[:2]),
        ]
        metric = sum(J_k.T @ M_k @ J_k for J_k, M_k, _ in fabrics)
        force = sum(J_k.T @ M_k @ wanted for J_k, M_k, wanted in fabrics)
        assert_allclose(controller.acceleration, np.linalg.pinv(metric) @ force, 1e-9, 1e-9)
        assert_allclose(data.qacc, controller.acceleration, 1e-9, 1e-9)


# Each level's map and the rest of its behavior. `depth` says how many levels take part.
ARM_LEVELS = [
    ("pos(tool).z", "attract", "to: 0.5"),
    ("pos(tool).xy", "attract", "to: [0.4, 0.3]"),
    ("joints(j6)", "limit", "lower: 1"),
    ("rot(tool)", "attract", "to: 'rpy(0, 2.8, 0.3)', stiffness: 20"),
    ("joints(j3)", "attract", "to: -0.5"),
    ("pos(elbow)", "attract", "to: [0, 1, 1]"),
    ("joints(actuated)", "attract", "to: 0"),
]
DIGIT_LEVELS = [
    ("com", "attract", "to: 'home_com + [0.01, 0, -0.02]', stiffness: 30"),
    ("rot(torso)", "attract", "to: 'rpy(0, 0.1, 0)', stiffness: 30"),
    ("pos(left_hand)", "attract", "to: [0.4, 0.3, 1.1], stiffness: 30"),
    ("pos(right_hand).z", "limit", "lower: 1.1"),
    ("pos(right_hand).xy", "attract", "to: [0.4, -0.3], stiffness: 30"),
    ("joints(actuated)", "attract", "to: 0"),
]


def ladder(levels):
    lines = ["parameters: {depth: 0, home_com: [0, 0, 0]}", "maps:", "  centre: com"]
    lines += [f"  m{i}: {task}" for i, (task, _, _) in enumerate(levels)]
    lines += ["behaviors:"]
    for i, (_, kind, rest) in enumerate(levels):
        lines.append(f"  b{i}: {{{kind}: m{i}, {rest}, priority: {i + 1}, active: depth > {i}}}")
    return "\n".join(lines)


@pytest.mark.parametrize(
    ("robot", "levels", "spread", "tolerance"),
    # To the resolver, Digit's rods are masses at their ends; `evaluate` has them as they are.
    [(ARM, ARM_LEVELS, 0.2, 1e-8), ("digit", DIGIT_LEVELS, 0.01, 1e-4)],
    ids=["arm", "digit"],
)
def test_a_lower_level_does_not_change_what_a_higher_one_achieves(
    write, robot, levels, spread, tolerance
):
    controller, random = controller_for(write, robot, ladder(levels)), np.random.default_rng(0)
    home_com = controller.evaluate("centre", *controller.initial_state()).value
    for _ in range(10):
        qpos, qvel = random_state(controller, random, spread, speed=spread)
        jacobians = [controller.evaluate(f"m{i}", qpos, qvel).jacobian for i in range(len(levels))]
        results = []
        for depth in range(1, len(levels) + 1):
            controller.reset()
            controller.set("depth", depth)
            controller.set("home_com", home_com)
            controller.step(0, qpos, qvel)
            results.append(controller.acceleration)
        assert np.abs(results[-1] - results[1]).max() > 1  # the lower levels did something
        for i, (J, (_, kind, _)) in enumerate(zip(jacobians, levels, strict=True)):
            alone = J @ results[i]
            for result in results[i + 1 :]:
                if kind == "limit":
                    bound = {"joints(j6)": 1, "pos(right_hand).z": 1.1}[levels[i][0]]
                    found = controller.evaluate(f"m{i}", qpos, qvel)
                    barrier = -400 * (found.value - bound) - 40 * J @ qvel - found.bias
                    assert J @ result >= np.minimum(alone, barrier) - 1e-4
                else:
                    assert_allclose(J @ result, alone, atol=tolerance, err_msg=f"level {i + 1}")


WORK = {
    "arm": "reach: {attract: pos(tool), to: [0.5, 0.2, 0.4], priority: 4, stiffness: 20}",
    "digit": "stand: {use: stand}\n  reach: {attract: pos(tool), to: [0.4, 0.3, 1.1], priority: 4}",
}
ROBOTS = {"arm": ARM, "digit": "{use: digit, frames: {tool: {body: left-elbow}}}"}


@pytest.mark.parametrize("robot", ROBOTS)
def test_an_inactive_limit_or_repeller_takes_no_freedom(write, robot):
    text = f"""
parameters: {{guarded: 0}}
behaviors:
  {WORK[robot]}
  box: {{limit: pos(tool), lower: -3, upper: 3, priority: 1, active: guarded > 0}}
  shun: {{repel: pos(tool), from: [3, 0, 0], within: 1, priority: 2, active: guarded > 0}}
  slow: {{limit: vel(tool), lower: -9, upper: 9, priority: 3, active: guarded > 0}}
"""
    controller, random = controller_for(write, ROBOTS[robot], text), np.random.default_rng(0)
    for _ in range(10):
        state, commands = random_state(controller, random, 0.01, 0.02), []
        for guarded in (0, 1):
            controller.reset()
            controller.set("guarded", guarded)
            commands.append(controller.step(0, *state))
        assert controller.status["box"].active
        assert_allclose(*commands, atol=1e-4)  # each level gives active bounds 1e-6 of room


@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize("flips", [(10, 400), (10, 130, 180, 200)], ids=["whole", "interrupted"])
def test_switching_a_behavior_makes_no_jump_in_torque(write, robot, flips):
    text = f"""
parameters: {{wanted: 0}}
behaviors:
  {WORK[robot]}
  lift: {{attract: pos(tool).z, to: initial(pos(tool).z) + 0.1, priority: 1, active: wanted > 0}}
"""
    controller = controller_for(write, ROBOTS[robot], text)
    state, torques = controller.initial_state(), []
    for tick in range(700):
        controller.set("wanted", np.searchsorted(flips, tick, side="right") % 2)
        torques.append(controller.step(tick * 1e-3, *state))
    controller.reset()
    controller.set("wanted", 1)
    jump = np.abs(controller.step(0, *state) - torques[0]).max()
    assert jump > 0.1
    # A smoothstep over 250 ticks is steepest at 1.5 / 250 of its height a tick.
    assert np.abs(np.diff(torques, axis=0)).max() < 0.01 * jump
    assert_allclose(torques[-1], torques[0], atol=1e-6)


BUSY_ARM = """
    control: {{output: {output}}}
    parameters: {{target: [0.5, 0.2, 0.5]}}
    behaviors:
      limits: {{use: joint_limits, priority: 1}}
      ceiling: {{limit: pos(tool).z, upper: 0.55, priority: 1, active: time < 0.2}}
      slow: {{limit: vel(tool), lower: -1, upper: 1}}
      shun: {{repel: pos(elbow), from: [0.3, 0, 0.7], within: 0.4, active: time > 0.05}}
      reach: {{attract: pos(tool), to: target, stiffness: 300}}
      aim: {{attract: rot(tool), to: "rpy(0, 2, 0)", priority: 3, active: time > 0.1}}
      rest: {{use: posture, priority: 4}}
"""
BUSY_BIPED = """
    behaviors:
      stand: {use: stand, guard: false, height: initial(com.z) + 0.2 * sin(8 * time)}
      apart: {use: self_collision}
      shun: {repel: pos(torso), from: initial(pos(torso)) + 0.2 * rot(torso).x, within: 0.5}
      lean: {limit: zmp.y, lower: 0.03, active: time > 0.05}
      press: {attract: force(left_foot).z, to: 300, weight: 1e-4, active: time < 0.2}
"""


def engines(write, robot, text):
    spec = kfspec.load(spec_file(write, robot, text))
    compiled, interpreted = kfspec.compile(spec), kfspec.compile(spec, interpreted=True)
    assert compiled.compiled and not interpreted.compiled
    return compiled, interpreted


def assert_same_step(compiled, interpreted, t, qpos, qvel, tolerance=1e-6):
    """Returns the command."""
    found, expected = (engine.step(t, qpos, qvel) for engine in (compiled, interpreted))
    assert_allclose(found, expected, rtol=0, atol=tolerance * (1 + np.abs(expected).max()))
    for ours, theirs in zip(compiled.status.values(), interpreted.status.values(), strict=True):
        assert (ours.active, ours.feasible) == (theirs.active, theirs.feasible)
        assert ours.error == pytest.approx(theirs.error, rel=1e-5, abs=1e-6)
    return found


@pytest.mark.parametrize(
    ("robot", "text"),
    [(ARM, BUSY_ARM.format(output=kind)) for kind in ("torque", "position", "velocity")]
    + [(ARM, BUSY_ARM.format(output="position, rate: 250"))]
    + [("digit", BUSY_BIPED), ("cassie", BUSY_BIPED)],
    ids=["torque", "position", "velocity", "slow", "digit", "cassie"],
)
def test_c_and_numpy_agree_through_fades_and_bounds(write, robot, text):
    compiled, interpreted = engines(write, robot, text)
    states = [(d.time, d.qpos.copy(), d.qvel.copy()) for d in closed_loop(compiled, 0.5)]
    compiled.reset()
    for state in states[::15]:
        assert_same_step(compiled, interpreted, *state, 1e-6 if robot == ARM else 1e-4)


def test_c_and_numpy_agree_on_a_guarded_biped(write):
    compiled, interpreted = both = engines(write, "digit", BUSY_BIPED.replace("false", "true"))
    states = [(d.time, d.qpos.copy(), d.qvel.copy()) for d in closed_loop(compiled, 0.5)]
    compiled.reset()
    lead, lone_fallbacks = 0, 0
    for state in states[::15]:
        found, expected = (engine.step(*state) for engine in both)
        before, lead = lead, compiled.status.fallbacks - interpreted.status.fallbacks
        # Where the levels above leave almost no room, round-off decides whether a QP fails.
        lone_fallbacks += lead != before
        assert_allclose(found, expected, rtol=0, atol=1e-2 if lead != before else 2e-4)
    assert lone_fallbacks <= 2


def test_c_and_numpy_agree_at_saturation_and_near_singularities(write):
    compiled, interpreted = engines(write, ARM, BUSY_ARM.format(output="torque"))
    random, saturated = np.random.default_rng(0), 0
    for size in np.repeat([0, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, 1, 3], 10):
        target, t = random.uniform(-2, 2, 3), random.uniform(0, 0.4)
        for engine in (compiled, interpreted):
            engine.reset()
            engine.set("target", target)
        qpos, qvel = size * random.normal(size=7), random.normal(size=7)
        # A limit broken by 0.6 m that the arm can hardly move gives very ill-conditioned QPs.
        ctrl = assert_same_step(compiled, interpreted, t, qpos, qvel, 1e-3 if t < 0.2 else 1e-6)
        saturated += np.abs(ctrl).max() > 149.99
    assert saturated > 10


@pytest.mark.parametrize("lanes", [1, *(pytest.param(n, marks=pytest.mark.sweep) for n in (2, 4))])
def test_c_and_numpy_agree_at_any_width_of_vectors(write, monkeypatch, lanes):
    monkeypatch.setenv("CC", f"{os.environ.get('CC') or 'cc'} -DKF_LANES={lanes}")
    compiled, interpreted = engines(write, ARM, BUSY_ARM.format(output="torque"))
    random = np.random.default_rng(1)
    for t in np.linspace(0.2, 0.4, 10):
        assert_same_step(compiled, interpreted, t, *random_state(compiled, random))


def test_c_and_numpy_agree_among_hundreds_of_near_repellers(write):
    random, lines = np.random.default_rng(0), ["behaviors:", "  stand: {use: stand}"]
    for i, frame in enumerate(["head", "left_hand", "right_hand"] * 50):
        point = random.uniform([-1, -1, 0.6], [1, 1, 1.8]).round(2).tolist()
        lines.append(f"  shun{i}: {{repel: pos({frame}), from: {point}, within: 3, weight: 0.01}}")
    compiled, interpreted = engines(write, "digit", "\n".join(lines))
    for _ in range(3):
        assert_same_step(compiled, interpreted, 0, *random_state(compiled, random, 0.01, 0.1), 1e-4)


@pytest.mark.parametrize("count", [5, 80, 300])
def test_c_and_numpy_agree_with_many_broken_limits(write, count):
    random, lines = np.random.default_rng(0), ["behaviors:", "  rest: {use: posture, priority: 3}"]
    for i in range(count):
        normal, bound = random.normal(size=3).round(2).tolist(), random.uniform(0, 0.05)
        task = f"dot({normal}, pos(tool) - initial(pos(tool)))"
        lines.append(f"  wall{i}: {{limit: '{task}', lower: {bound:.3f}, priority: {1 + i % 2}}}")
    compiled, interpreted = engines(write, ARM, "\n".join(lines))
    qpos, qvel = random_state(compiled, random)
    assert_allclose(compiled.step(0, qpos, qvel), interpreted.step(0, qpos, qvel), atol=1e-4)
