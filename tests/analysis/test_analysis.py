"""The control mistakes that `check` finds, and the sound specs that it leaves alone."""

import re

import mujoco
import numpy as np
import pytest
from authoring import ARM, ARM_MODEL, DIGIT, codes, command, diagnostics, underlined
from machines import SERVO_ARM
from support import reference, shared

import kfspec
from kfspec.analysis.stability import is_stable


@pytest.fixture(autouse=True)
def _arm(write):
    write(ARM_MODEL, "arm.xml")


@pytest.mark.parametrize(
    ("robot", "behaviors", "code", "marked"),
    [
        (ARM, "a: {use: posture, priority: 1}, b: {attract: pos(tip).z, to: 1}", "no-freedom", "b"),
        (DIGIT, "a: {use: stand}, b: {attract: com.z, to: 0.9, priority: 3}", "no-freedom", "b"),
        (ARM, "a: {attract: pos(tip).y}", "immovable", "pos(tip).y"),
        (ARM, "a: {attract: pos(post)}", "immovable", "pos(post)"),
        (ARM, "a: {attract: pos(fore).z, to: 1, joints: wrist}", "immovable", "pos(fore).z"),
        (DIGIT, "a: {attract: pos(left_foot).z, to: 0.1}", "immovable", "pos(left_foot).z"),
        (ARM, "a: {attract: pos(tip), to: [0.92, 0, 1]}", "out-of-reach", "[0.92, 0, 1]"),
        (ARM, "a: {attract: pos(tip).z, to: 2, active: time > 1}", "out-of-reach", "2"),
        (ARM, "a: {limit: pos(tip).z, lower: 2}", "out-of-reach", "pos(tip).z"),
        (DIGIT, "a: {use: stand, height: 90}", "out-of-reach", "90"),
        (ARM, "a: {attract: joints(elbow), to: 90}", "outside-limits", "90"),
        (ARM, "a: {limit: joints(elbow), lower: 30}", "outside-limits", "30"),
        (ARM, "a: {attract: com.z, to: 1}, b: {limit: com.z, upper: 0.9}", "outside-limits", "1"),
        (ARM, "a: {fabric: com, damping: 1, metric: [1, 1, -1]}", "metric", "[1, 1, -1]"),
        (
            ARM,
            "a: {fabric: com.xy, damping: 1, metric: [[1e12, 2], [2, 1e-12]]}",
            "metric",
            "[[1e12, 2], [2, 1e-12]]",
        ),
        (ARM, "a: {fabric: com.z, damping: 1, metric: xdot}", "metric", "xdot"),
        (ARM, "a: {attract: com.z, to: 1, damping: 0}", "unstable-gain", "0"),
        (ARM, "a: {fabric: com.z, damping: -1}", "unstable-gain", "-1"),
        (
            ARM,
            "a: {fabric: com.z, potential: 1e6*(x-1)^2, damping: 9}",
            "unstable-gain",
            "1e6*(x-1)^2",
        ),
        (DIGIT, "a: {use: stand, stiffness: 1e6}", "unstable-gain", "1e6"),
    ],
)
def test_a_control_mistake_is_found(write, robot, behaviors, code, marked):
    (found,) = diagnostics(write(f"{robot}behaviors: {{{behaviors}}}"))
    assert (found.code, underlined(found)) == (code, marked)


@pytest.mark.parametrize(
    "text",
    [
        "behaviors: {a: {use: posture, priority: 1, active: time < 1}, b: {attract: com.z, to: 1}}",
        "behaviors: {a: {use: joint_limits, priority: 1}, b: {attract: com.z, to: 1}}",
        "parameters: {w: 1}\n"
        "behaviors: {a: {use: posture, priority: 1, weight: w}, b: {attract: com.z, to: 1}}",
        "parameters: {along: [0, 0, 0]}\nbehaviors: {a: {attract: 'dot(com, along)'}}",
        "inputs: {far: [9, 9, 9]}\nbehaviors: {a: {attract: pos(tip), to: far}}",
        "parameters: {on: false, far: 9}\nbehaviors: {a: {attract: com.z, to: far, active: on}}",
        "behaviors: {a: {attract: pos(tip), to: [0.9, 0, 1]}}",
        "behaviors: {a: {attract: 1000 * pos(tip).z, to: 1800}}",
        "behaviors: {a: {attract: joints(elbow), to: 2.5}, b: {use: joint_limits}}",
        "behaviors: {a: {fabric: com.z, potential: 1 / (x + 1e-3)^2, damping: 1}}",
        "behaviors: {a: {fabric: com.xy, damping: 1, metric: [[0.01, 0.03], [0.03, 0.09]]}}",
        "behaviors: {a: {fabric: com.z, damping: 1, metric: 'if(xdot < 0, 1 / x^2, 0)'}}",
        "plan:\n- {behaviors: {a: {use: posture, priority: 1}}, until: elapsed > 1}\n"
        "- {behaviors: {b: {attract: com.z, to: 1}}, until: elapsed > 1}",
        "include: shared.yaml",
        "control: {resolver: qp}\n"
        "behaviors: {a: {use: posture, priority: 1}, b: {attract: com.z, to: 1}}",
    ],
)
def test_a_sound_arm_raises_no_alarm(write, text):
    write("kfspec: 1\nparameters: {for_another_spec: 1}", "shared.yaml")
    assert diagnostics(write(ARM + text)) == []


def test_a_straight_arm_is_not_taken_for_a_stuck_one(write):
    text = "kfspec: 1\nrobot: {model: arm.xml}\nbehaviors: {a: {attract: pos(tip).x, to: 0.5}}"
    assert diagnostics(write(text)) == []


def test_each_step_is_judged_with_its_own_contacts_and_behaviors(write):
    lift = "behaviors: {up: {attract: pos(right_foot).z, to: 5 cm}}, until: elapsed > 1"
    assert codes(write(f"{DIGIT}plan: [{{contacts: [left_foot], {lift}}}]")) == []
    assert codes(write(f"{DIGIT}plan: [{{{lift}}}]")) == ["immovable"]
    starved = "behaviors: {a: {use: posture, priority: 1}, b: {attract: com.z, to: 1}}"
    assert codes(write(f"{ARM}plan: [{{{starved}, until: elapsed > 1}}]")) == ["no-freedom"]


def test_a_walking_robot_can_reach_far_and_move_its_swing_foot(write):
    text = """behaviors:
  gait: {use: walk, velocity: [0.5, 0, 0]}
  far: {attract: pos(left_hand).x, to: 5 m}
  lift: {attract: pos(swing_foot).z, to: 0.1, active: swinging}
"""
    assert diagnostics(write(DIGIT + text)) == []


@pytest.mark.parametrize(("arm", "link"), [("servo", "flange"), ("iiwa", "link7")])
def test_poses_that_an_arm_can_take_are_never_called_out_of_reach(write, arm, link):
    file = write(SERVO_ARM, "a.xml") if arm == "servo" else reference("kuka_iiwa_14/iiwa14.xml")
    random = np.random.default_rng(0)
    model = mujoco.MjModel.from_xml_path(str(file))
    data, lines = mujoco.MjData(model), []
    for i in range(40):
        data.qpos = random.uniform(*model.jnt_range.T)
        mujoco.mj_kinematics(model, data)
        lines.append(f"  b{i}: {{attract: pos({link}), to: {data.body(link).xpos.tolist()}}}\n")
    assert codes(write(f"kfspec: 1\nrobot: {{model: {file}}}\nbehaviors:\n{''.join(lines)}")) == []


def test_the_acceptance_specs_are_clean(capsys):
    assert command(capsys, "check", "--strict", shared("acceptance"))[0] == 0


def test_the_stability_test_agrees_with_the_eigenvalues_of_the_loop():
    random, T = np.random.default_rng(0), 0.002
    for k, d in 10 ** random.uniform([2, 0], [6, 3], (500, 2)):
        loop = [[1, T, T * T / 2], [0, 1, T], [-k, -d, 0]]  # position, speed, last command
        assert is_stable(k, d, T) == (np.abs(np.linalg.eigvals(loop)).max() < 1)


@pytest.mark.parametrize(
    "gains",
    [
        {"stiffness": 1e6},
        {"stiffness": 1e5, "damping": 20},
        {"stiffness": 5000, "damping": 3000},
        {"stiffness": 1e6, "damping": 2000},
    ],
)
def test_the_highest_safe_gain_passes_the_check_and_settles_where_the_given_one_does_not(
    write, gains
):
    def spec(gains):
        fields = ", ".join(f"{key}: {value}" for key, value in gains.items())
        target = "attract: joints(actuated), to: 'home(actuated) + [1e-4, 1e-4, 1e-4]'"
        return write(f"{ARM}control: {{rate: 500}}\nbehaviors: {{a: {{{target}, {fields}}}}}")

    def final_error(gains):
        controller = kfspec.compile(spec(gains))
        model, data = controller.model, mujoco.MjData(controller.model)
        model.opt.timestep /= 10  # so that the command is held, as on a robot
        home = data.qpos[:] = controller.initial_state()[0]
        mujoco.mj_forward(model, data)
        late = data.qfrc_bias.copy()
        for _ in range(2500):
            data.ctrl, late = late, controller.step(data.time, data.qpos, data.qvel)
            mujoco.mj_step(model, data, 10)
            if np.abs(data.qpos - home).max() > 1e-2:
                break
        return np.abs(data.qpos - home - 1e-4).max()

    (found,) = diagnostics(spec(gains))
    safe = gains | dict(re.findall(r"(stiffness|damping) (?:is|of) ([\d.]+)", found.message))
    assert diagnostics(spec(safe)) == []
    assert final_error(safe) < 1e-5
    assert final_error(gains) > 1e-3
