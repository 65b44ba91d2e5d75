"""Parameters and inputs that are written `{position, rpy}`."""

import mujoco
import numpy as np
import pytest
from authoring import ARM, ARM_MODEL, command, diagnostics, underlined

import kfspec
from kfspec.model.rotations import quaternion_matrix

POSES = """
parameters:
  dock: {position: [1, 0, 0], rpy: [0, 0, 90 deg]}
inputs:
  box: {position: [2 m, 1 m, 0.8 m], rpy: [10 deg, 20 deg, 30 deg]}
  dot: [0, 0, 1]
templates:
  towards:
    arguments: {tip: {type: frame}}
    behaviors:
      go: {attract: "pos(hand, in=tip).z + 0 * dot.z"}
maps:
  alias: box
  bare: box - dock
  inside: pos(tip, in=alias)
  turned: rot(box, in=dock)
  spin: rate(rot(box))
  of_a_point: orientation(dot, rot(dock))
behaviors:
  follow: {use: towards, tip: box}
"""


def rotation(*degrees):
    quaternion = np.zeros(4)
    mujoco.mju_euler2Quat(quaternion, np.radians(degrees), "XYZ")
    return quaternion_matrix(quaternion)


@pytest.fixture
def spec(write):
    write(ARM_MODEL, "arm.xml")
    return lambda text: write(ARM + text)


def test_a_pose_is_a_frame_that_the_host_can_move(spec):
    controller = kfspec.compile(spec(POSES), interpreted=True)
    state = controller.initial_state()

    def value(name):
        return controller.evaluate(name, *state).value

    R = rotation(10, 20, 30)
    dock = rotation(0, 0, 90)
    tip = R @ value("inside") + [2, 1, 0.8]
    assert np.linalg.norm(tip - [0, 0, 1]) < 0.9 and tip[1] == pytest.approx(0)
    assert value("bare") == pytest.approx([1, 1, 0.8])
    assert value("turned") == pytest.approx(dock.T @ R)
    assert value("of_a_point") == pytest.approx(dock)

    controller.set("box", [0, 0, 1])
    controller.set("box.rotation", dock, rate=[0.1, 0.2, 0.3])
    assert value("inside") == pytest.approx(dock.T @ (tip - [0, 0, 1]))
    assert value("spin") == pytest.approx([0.1, 0.2, 0.3])


def test_scenarios_give_poses(spec, capsys):
    scenarios = """
scenarios:
  given:
    duration: 20 ms
    set: {dock: {position: [1, 2, 3], rpy: [0, 0, 0.5]}}
    events: [{at: 10 ms, set: {dock: [3, 2, 1]}}]
    objects:
      stake: {shape: box, size: [1, 1, 1], position: dock, rpy: "[0, 0, yaw(rot(dock))]"}
    expect:
      - finally: dock.x == 3 and abs(yaw(rot(dock)) - 0.5) < 1e-9
      - always: abs(yaw(rot(stake)) - 0.5) < 1e-9 and stake.y == 2
  drawn:
    duration: 2 ms
    random:
      box: {from: {position: [1, 1, 1], rpy: [0, 0, 1]}, to: {position: [2, 1, 1], rpy: [0, 0, 2]}}
    sweep:
      dock: {from: {position: [0, 0, 0]}, to: {position: [1, 0, 0], rpy: [0, 0, 1]}, count: 3}
    expect:
      - always: 1 < yaw(rot(box)) < 2 and 1 < box.x < 2
      - always: abs(yaw(rot(dock)) - dock.x / 1 m) < 1e-9
"""
    status, printed, _ = command(capsys, "test", spec(POSES + scenarios))
    assert status == 0, printed


def test_an_object_feeds_its_whole_pose(spec, capsys, tmp_path):
    """It is knocked into a tumble. The log has both what MuJoCo did and what was fed."""
    scenarios = """
scenarios:
  tumbling:
    duration: 0.3 s
    objects:
      box: {shape: box, size: [0.1, 0.2, 0.3], position: [3, 0, 1], rpy: [0.3, 0.5, 1],
            velocity: [0, 0, -2]}
      table: {shape: box, size: [1, 1, 0.1], position: [3, 0, 0.6], fixed: true}
    expect:
      - eventually: norm(spin) > 1 rad/s
"""
    log = tmp_path / "log.npz"
    status, printed, _ = command(capsys, "run", spec(POSES + scenarios), "--log", log)
    assert status == 0, printed
    arrays = np.load(log)
    true = np.array([quaternion_matrix(q) for q in arrays["object_qpos"][:, 3:7]])
    assert arrays["value/box.rotation"] == pytest.approx(true)
    assert np.abs(true[0] - true[-1]).max() > 0.1


@pytest.mark.parametrize(
    ("text", "marked", "said"),
    [
        ("inputs: {box: {position: [1, 2]}}", "[1, 2]", "expected a 3-vector"),
        ("inputs: {box: {position: [1, 2, 3], rpy: [0, 0, 1 m]}}", "[0, 0, 1 m]", "length"),
        ("inputs: {box: {rpy: [0, 0, 1]}}", "rpy", "`position` is missing"),
        ("inputs: {tip: {position: [0, 0, 1]}}", "tip", "the robot has a frame"),
        ("inputs: {box: [0, 0, 1]}\nmaps: {turn: rot(box)}", "box", "has no orientation"),
    ],
)
def test_faults_are_located(spec, text, marked, said):
    (found,) = (d for d in diagnostics(spec(text)) if d.severity == "error")
    assert underlined(found) == marked and said in str(found)
