"""Inputs that are `seen_from` a frame of the robot."""

import numpy as np
import pytest
from authoring import diagnostics

import kfspec
from kfspec.cli.main import main
from kfspec.model.rotations import quaternion_matrix

SPEC = """
    kfspec: 1
    robot: cassie
    inputs:
      box: {position: [1 m, 0, 0.5 m], seen_from: torso}
    maps:
      _where: box
      _turned: rot(box)
      _speed: rate(box)
      _first: initial(box)
    behaviors:
      stand: {use: stand}
"""


def turned_state(controller, yaw, x):
    qpos, qvel = controller.initial_state()
    qpos[0], qpos[3:7] = x, [np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)]
    return (qpos, qvel), quaternion_matrix(qpos[3:7])


@pytest.mark.parametrize("interpreted", [False, True])
def test_a_sighting_is_put_in_the_world_once_and_stays_there(write, interpreted):
    controller = kfspec.compile(write(SPEC), interpreted=interpreted)
    here, R = turned_state(controller, 0.7, 2)
    there, R_there = turned_state(controller, -1.0, 3)

    def after(t, state, name):
        controller.step(t, *state)
        return controller.evaluate(name, *state).value

    assert after(0, here, "_where") == pytest.approx([1, 0, 0.5])  # as it starts, in the world
    controller.reset()
    controller.set("box", [1, 0, 0.5])  # the same numbers, now from the torso
    controller.set("box.rotation", np.eye(3))
    expected = here[0][:3] + R @ [1, 0, 0.5]
    assert after(0, here, "_first") == pytest.approx(expected)
    assert after(0.001, there, "_where") == pytest.approx(expected)
    assert after(0.002, there, "_turned").reshape(3, 3) == pytest.approx(R)
    controller.set("box", [1, 0, 0.5], rate=[0.2, 0, 0])
    assert after(0.003, there, "_where") == pytest.approx(there[0][:3] + R_there @ [1, 0, 0.5])
    assert after(0.004, here, "_speed") == pytest.approx(R_there @ [0.2, 0, 0])
    assert after(0.005, here, "_turned").reshape(3, 3) == pytest.approx(R)


def test_a_scenario_gives_the_world_and_the_controller_gets_a_sighting(write):
    scenario = """
    scenarios:
      told:
        duration: 0.2 s
        events: [{at: 0.1 s, set: {box: {position: [2, 1, 0.3], rpy: [0, 0, 1]}}}]
        expect: [finally: "distance(box, [2, 1, 0.3]) < 1 mm and abs(yaw(rot(box)) - 1) < 0.001"]
    """
    assert main(["test", str(write(SPEC + scenario))]) == 0


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("from: torso", "from: torsi", "unknown-name"),
        ("seen_from", "in", "unknown-key"),
        ("inputs", "parameters", "unknown-key"),
    ],
)
def test_only_an_input_is_seen_and_only_from_a_frame(write, old, new, code):
    assert [found.code for found in diagnostics(write(SPEC.replace(old, new)))] == [code]
