"""Each kind of behavior does what its policy says, in C and MuJoCo."""

import mujoco
import numpy as np
import pytest
from machines import (
    ARM,
    CART,
    ON_A_STILT,
    STILT,
    closed_loop,
    controller_for,
    forward,
    site_jacobians,
)
from numpy.testing import assert_allclose

OUTPUTS = ["torque", "position", "velocity"]


def cart(write, behaviors, head=""):
    return controller_for(write, CART, f"{head}\nbehaviors: {{{behaviors}}}")


def acceleration(controller, x, v, t=0):
    """Of the cart, by MuJoCo."""
    return forward(controller.model, [x], [v], controller.step(t, [x], [v])).qacc[0]


def last(ticks):
    *_, data = ticks
    return data


@pytest.mark.parametrize(
    ("behavior", "expected"),
    [
        ("attract: joints(rail), to: 1", 100 * 0.75 - 20 * 0.5),
        ("attract: joints(rail), to: 1, stiffness: 4, damping: 3", 4 * 0.75 - 3 * 0.5),
        ("attract: joints(rail), to: 1, stiffness: 0", 0),
        ("attract: joints(rail), to: 1, max_speed: 0.2", 20 * (0.2 - 0.5)),
        ("attract: joints(rail), to: 2 * time^2", 4 + 100 * (0.5 - 0.25) + 20 * (2 - 0.5)),
        ("attract: vel(cart).x, to: 2, stiffness: 5", 5 * 1.5),
        ("attract: vel(cart).x, to: 3 * time, stiffness: 5", 3 + 5 * 1),
        ("fabric: joints(rail), policy: '-x^3 - 2 * xdot'", -(0.25**3) - 1),
        ("fabric: vel(cart).x, potential: x^4", -4 * 0.5**3),
        ("fabric: joints(rail), damping: 6", -3),
        ("limit: joints(rail), upper: 5", 0),
        ("repel: joints(rail), from: 3, within: 1", 0),
    ],
)
def test_a_policy_on_a_robot_with_one_joint(write, behavior, expected):
    controller = cart(write, f"only: {{{behavior}}}")
    assert acceleration(controller, 0.25, 0.5, t=0.5) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("interpreted", [False, True])
def test_without_behaviors_the_robot_holds_itself_up(write, interpreted):
    controller = controller_for(write, ARM, interpreted=interpreted)
    qpos, qvel = controller.initial_state()
    assert_allclose(
        controller.step(0, qpos, qvel), forward(controller.model, qpos, 0).qfrc_bias, 0, 1e-6
    )
    assert not controller.status


def test_conflicting_behaviors_get_the_weighted_compromise_and_are_named(write):
    controller = cart(
        write,
        "left: {attract: joints(rail), to: -1}, right: {attract: joints(rail), to: 1, weight: 3},"
        "idle: {limit: joints(rail), upper: 9}",
    )
    assert last(closed_loop(controller, 2)).qpos[0] == pytest.approx(0.5, abs=1e-5)
    left, right, idle = (controller.status[name] for name in ("left", "right", "idle"))
    assert (left.conflicts, right.conflicts, idle.conflicts) == (("right",), ("left",), ())
    assert (left.feasible, right.feasible, idle.feasible) == (False, False, True)
    assert (left.error, right.error, idle.error) == pytest.approx((1.5, 0.5, 0), abs=1e-4)


def test_an_input_is_followed_with_its_rate(write):
    controller = cart(write, "chase: {attract: joints(rail), to: goal}", "inputs: {goal: 0}")
    controller.set("goal", 1, rate=2)
    assert acceleration(controller, 0.25, 0.5) == pytest.approx(100 * 0.75 + 20 * 1.5)
    controller.set("goal", 1)
    assert acceleration(controller, 0.25, 0.5) == pytest.approx(100 * 0.75 - 20 * 0.5)


def test_a_turning_input_is_followed_with_its_angular_velocity(write):
    text = """
        inputs: {goal: "rpy(0, 0, 0)"}
        behaviors: {aim: {attract: rot(tool), to: goal, stiffness: 4}}
    """
    controller = controller_for(write, ARM, text)
    qpos, qvel = controller.initial_state()
    data = forward(controller.model, qpos, qvel)
    controller.set("goal", data.site("tool").xmat.reshape(3, 3), rate=[0.1, 0.2, -0.3])
    controller.step(0, qpos, qvel)
    J = site_jacobians(controller.model, data, "tool")[0]
    assert_allclose(J[3:] @ controller.acceleration, [0.4, 0.8, -1.2], atol=1e-9)


def test_initial_is_taken_each_time_that_a_behavior_becomes_active(write):
    hold = "hold: {attract: joints(rail), to: initial(joints(rail)), active: wanted}"
    controller = cart(write, hold, "parameters: {wanted: false}\ncontrol: {blend: 0}")
    assert acceleration(controller, 1, 0) == 0
    assert not controller.status["hold"].active
    for tick, start in ((1, 2), (4, 7)):
        controller.set("wanted", True)
        assert acceleration(controller, start, 0, tick * 1e-3) == 0
        assert acceleration(controller, start + 0.1, 0, (tick + 1) * 1e-3) == pytest.approx(-10)
        controller.set("wanted", False)
        assert acceleration(controller, 5, 0, (tick + 2) * 1e-3) == 0


def test_reset_repeats_a_run_exactly(write):
    text = """
        control: {output: position}
        parameters: {lift: 0.1}
        behaviors:
          rise: {attract: pos(tool).z, to: initial(pos(tool).z) + lift, active: time > 0.02}
          rest: {use: posture, priority: 3}
    """
    controller = controller_for(write, ARM, text)
    first = [data.ctrl.copy() for data in closed_loop(controller, 0.1)]
    controller.set("lift", 0.3)
    controller.reset()
    assert np.array_equal(first, [data.ctrl.copy() for data in closed_loop(controller, 0.1)])


def test_a_limit_stops_an_attractor_of_a_lower_level(write):
    controller = cart(
        write,
        "wall: {limit: joints(rail), upper: 0.5, priority: 1}, go: {attract: joints(rail), to: 3}",
    )
    path = [data.qpos[0] for data in closed_loop(controller, 1.5)]
    assert 0.495 < path[-1] <= max(path) <= 0.5


def test_a_limit_on_a_velocity_holds(write):
    controller = cart(
        write,
        "pace: {limit: vel(cart).x, upper: 0.4, priority: 1}, go: {attract: joints(rail), to: 3}",
    )
    speeds = [data.qvel[0] for data in closed_loop(controller, 1)]
    assert 0.399 < speeds[-1] <= max(speeds) < 0.40001


def test_a_repeller_keeps_an_attractor_off_its_obstacle(write):
    controller = cart(
        write,
        "shun: {repel: joints(rail), from: 1, within: 0.5, priority: 1},"
        "go: {attract: joints(rail), to: 3, max_speed: 1}",
    )
    path = [data.qpos[0] for data in closed_loop(controller, 3)]
    assert 0.5 < path[-1] <= max(path) < 0.8


@pytest.mark.parametrize("output", OUTPUTS)
def test_every_kind_of_output_tracks_a_moving_target(write, output):
    text = f"""
        control: {{output: {output}}}
        maps: {{miss: pos(tool).y - initial(pos(tool).y) - 0.1 * (1 - cos(3 * time))}}
        behaviors: {{follow: {{attract: miss}}, rest: {{use: posture, priority: 3}}}}
    """
    controller = controller_for(write, ARM, text)
    path = [
        forward(controller.model, d.qpos, 0).site("tool").xpos[1]
        for d in closed_loop(controller, 1)
    ]
    assert_allclose(path, path[0] + 0.1 * (1 - np.cos(3e-3 * np.arange(1000))), atol=1e-3)


def test_yaw_goes_the_short_way_round(write):
    for task, target in (("yaw(rot(column))", "-179 deg"), ("rot(column)", "rpy(0, 0, -179 deg)")):
        text = f"behaviors: {{turn: {{attract: '{task}', to: '{target}'}}}}"
        controller = controller_for(write, ARM, text)
        qpos = np.r_[np.radians(179), controller.initial_state()[0][1:]]
        assert np.degrees(last(closed_loop(controller, 1.5, qpos)).qpos[0]) == pytest.approx(
            181, abs=0.01
        )


def test_a_half_turn_is_made(write):
    text = "behaviors: {turn: {attract: rot(column), to: 'rpy(0, 0, pi)', stiffness: 25}}"
    controller = controller_for(write, ARM, text)
    qpos = np.r_[0, controller.initial_state()[0][1:]]
    assert abs(last(closed_loop(controller, 3, qpos)).qpos[0]) == pytest.approx(np.pi, abs=1e-3)


def test_a_joint_past_its_limit_is_brought_back_gently(write):
    # MuJoCo's own stop is switched off, so that the controller has to do it.
    model = ARM.replace("<default>", '<option><flag limit="disable"/></option><default>')
    controller = controller_for(write, model, "behaviors: {limits: {use: joint_limits}}")
    qpos = controller.initial_state()[0]
    qpos[3] = 2.51
    holding = forward(controller.model, qpos, 0).qfrc_bias
    assert np.abs(controller.step(0, qpos, np.zeros(7)) - holding).max() < 5
    controller.reset()
    assert 2.3 < last(closed_loop(controller, 0.5, qpos)).qpos[3] < 2.5


REACH = """
    control: {{output: {output}}}
    behaviors:
      reach: {{attract: pos(tool), to: {target}}}
      rest: {{use: posture, priority: 3}}
"""


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("distance", [0.92, 1.5, 10])
def test_an_unreachable_target_leaves_the_arm_stretched_and_calm(write, output, distance):
    controller = controller_for(write, ARM, REACH.format(output=output, target=[distance, 0, 0.3]))
    ticks = [(d.qvel.copy(), d.actuator_force.copy(), d) for d in closed_loop(controller, 4)]
    speeds, forces, states = zip(*ticks, strict=True)
    assert_allclose(states[-1].site("tool").xpos, [0.9, 0, 0.3], atol=0.02)
    assert np.abs(speeds[-500:]).max() < 0.01
    assert np.abs(np.diff(forces[-500:], axis=0)).max() < 0.1
    assert not controller.status["reach"].feasible


@pytest.mark.parametrize("rate", [500, 100])
@pytest.mark.parametrize("distance", [0.905, 1.5, 10])
def test_slow_position_servos_stay_calm_at_an_unreachable_target(write, rate, distance):
    text = REACH.format(output=f"position, rate: {rate}", target=[distance, 0, 0.3])
    ticks = [(d.qvel.copy(), d) for d in closed_loop(controller_for(write, ARM, text), 4)]
    speeds, states = zip(*ticks, strict=True)
    assert_allclose(states[-1].site("tool").xpos, [0.9, 0, 0.3], atol=0.02)
    assert np.abs(speeds[-rate // 2 :]).max() < 0.01


def test_a_demand_of_any_size_is_not_ignored(write):
    controller = controller_for(write, ARM, REACH.format(output="torque", target=[100, 0, 0.3]))
    assert_allclose(last(closed_loop(controller, 3)).site("tool").xpos, [0.9, 0, 0.3], atol=0.02)
    assert acceleration(cart(write, "go: {attract: joints(rail), to: 1e6}"), 0, 0) > 1000


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_straight_arm_bends_smoothly_towards_a_target(write, output):
    controller = controller_for(write, ARM, REACH.format(output=output, target=[0, 0, 1]))
    controller.step(0, np.zeros(7), np.zeros(7))
    assert not controller.status["reach"].feasible
    controller.reset()
    ticks = [(d.actuator_force.copy(), d) for d in closed_loop(controller, 2, np.zeros(7))]
    forces, states = zip(*ticks, strict=True)
    assert np.abs(np.diff(forces[2:], axis=0)).max() < 40  # of a range of 300
    assert_allclose(states[-1].site("tool").xpos, [0, 0, 1], atol=1e-3)
    assert controller.status["reach"].feasible


@pytest.mark.parametrize("interpreted", [False, True])
@pytest.mark.parametrize(
    ("state", "message"),
    [
        ((0, [np.nan], [0]), "qpos must be finite"),
        ((0, [0], [np.inf]), "qvel must be finite"),
        ((np.nan, [0], [0]), "t must be finite"),
        ((0, [0, 0], [0]), r"qpos must have the shape \(1,\)"),
        ((0, [0], []), r"qvel must have the shape \(1,\)"),
        ((0, None, [0]), "qpos must"),
        ((0, ["far"], [0]), "qpos must be numbers"),
        ((0, [-1], [0]), "the behavior `go`"),
    ],
)
def test_a_bad_step_raises_and_leaves_no_trace(write, interpreted, state, message):
    text = "behaviors: {go: {attract: log(joints(rail) / 1 m), to: initial(joints(rail)) / 1 m}}"
    controller = controller_for(write, CART, text, interpreted)
    expected = controller.step(0, [2], [0])
    controller.reset()
    with pytest.raises((ValueError, FloatingPointError), match=message):
        controller.step(*state)
    assert controller.step(0, [2], [0]) == expected


def ground_reaction(model, data):
    """The force and the ZMP of MuJoCo's contacts."""
    force, moment, wrench = np.zeros(3), np.zeros(3), np.zeros(6)
    for i, contact in enumerate(data.contact):
        mujoco.mj_contactForce(model, data, i, wrench)
        push = contact.frame.reshape(3, 3).T @ wrench[:3]
        force, moment = force + push, moment + np.cross(contact.pos, push)
    return force, np.array([-moment[1], moment[0]]) / force[2]


def test_a_force_and_the_zmp_are_what_the_ground_gives(write):
    write(STILT, "stilt.xml")
    text = """
        maps: {pivot: zmp.xy, load: force(sole)}
        behaviors:
          press: {attract: load.z, to: 130 N, priority: 1}
          lean: {attract: zmp.y, to: -2 cm, priority: 1}
          toes: {limit: zmp.x, lower: 3 cm, priority: 1}
          rest: {use: posture}
    """
    controller = controller_for(write, ON_A_STILT, text)
    data = last(closed_loop(controller, 0.15))
    force, pivot = ground_reaction(controller.model, data)
    assert force[2] == pytest.approx(130, abs=0.5)
    assert_allclose(pivot, [0.03, -0.02], atol=2e-3)
    assert_allclose(controller.evaluate("load", data.qpos, data.qvel).value, force, atol=0.5)
    assert_allclose(controller.evaluate("pivot", data.qpos, data.qvel).value, pivot, atol=2e-3)


def test_a_foot_is_not_asked_for_more_than_its_sole_can_give(write):
    write(STILT, "stilt.xml")
    text = "maps: {pivot: zmp}\nbehaviors: {dash: {attract: com.x, to: -1}, rest: {use: posture}}"
    controller = controller_for(write, ON_A_STILT, text)
    data = last(closed_loop(controller, 0.15))
    assert 0.12 < controller.evaluate("pivot", data.qpos, data.qvel).value[0] < 0.15
    assert np.abs(data.qpos[4:7]).max() < 2e-3  # it has not tipped
    assert not controller.status["dash"].feasible


def test_a_measured_velocity_in_a_target_leaves_the_rest_fed_forward(write):
    target = "1 m/s^2 * time^2 + 1 s * measured(rate(joints(rail)))"
    controller = cart(
        write, f"it: {{attract: joints(rail), to: {target}, stiffness: 4, damping: 3}}"
    )
    assert acceleration(controller, 0.25, 0.5, t=1) == pytest.approx(2 + 4 * 1.25 + 3 * 1.5)
