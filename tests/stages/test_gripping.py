"""One-handed `pick` and `place`, judged by where the simulator's objects end."""

import shutil

import grippers
import numpy as np
import pytest
from authoring import command
from machines import spec_file
from support import ROOT

sweep = pytest.mark.sweep
ERRAND = """
    parameters: {{edges: [4 cm, 4 cm, 4 cm], spot: [0.45, 0.2, {z}], way: [0, 0, -1]}}
    inputs:
      box: {{position: [0.5, -0.2, {z} + 2 cm]}}
    plan:
      - {{use: pick, object: box, size: edges, along: way}}
      - {{use: place, object: box, at: "spot + [0, 0, edges.z / 2]"}}
    scenarios:
      varied:
        duration: 14 s
        sweep: {{seed: {seeds}}}
        random:
          start: {{from: [0.42, -0.35], to: [0.55, 0.05]}}
          spot: {{from: [0.42, -0.35, {z}], to: [0.55, 0.05, {z}]}}
          turn: {{from: -pi, to: pi}}
          edges: {{from: [2 cm, 3 cm, 2 cm], to: [12 cm, 6.5 cm, 12 cm]}}
        objects:
          table: &table
            {{shape: box, size: [0.6, 1, 0.1], position: [0.63, 0, {z} - 5 cm], fixed: true}}
          box:
            shape: box
            size: edges
            mass: 0.1 kg
            position: [start.x, start.y, {z} + edges.z / 2]
            rpy: [0, 0, turn]
        expect:
          - never: touching(table)
          - always: rot(box).z.z > cos(15 deg)
      wide: {{duration: 1 s, set: {{edges: [7.5 cm, 9 cm, 4 cm]}}}}
      far: {{duration: 1 s, set: {{box: [1.5, 0, 0]}}}}
      awkward: {{duration: 7 s, set: {{box: [0.95, 0, 0.1]}}}}
      absent: {{duration: 6 s}}
      heavy:
        duration: 8 s
        objects:
          table: *table
          box: {{shape: box, size: edges, position: [0.5, -0.2, {z} + 2 cm], mass: 9 kg}}
      knocked:
        duration: 8 s
        objects: &light
          table: *table
          box: {{shape: box, size: edges, position: [0.5, -0.2, {z} + 2 cm], mass: 0.1 kg}}
        events: [{{at: 4.5 s, push: box, force: [0, 0, -90 N], for: 10 ms}}]
      hole: {{duration: 12 s, set: {{spot: [0.45, 0.2, {z} + 15 cm]}}, objects: *light}}
      brink: {{duration: 12 s, set: {{spot: [0.45, 0.51, {z}]}}, objects: *light}}
      blocked: {{duration: 12 s, set: {{spot: [0.45, 0.2, {z} - 4 cm]}}, objects: *light}}
"""


def errand(write, robot, z=0, seeds=(0,)):
    return spec_file(write, robot, ERRAND.format(z=z, seeds=list(seeds)))


def assert_placed(path, within):
    for status, log in grippers.endings(path, "varied"):
        assert status.done, status
        wanted = log["value/spot"][-1] + [0, 0, log["value/edges"][-1, 2] / 2]
        assert np.linalg.norm(log["object_position"][-1, 1] - wanted) < within
        assert not log["touching"][-1].any()


def test_an_arm_moves_a_turned_box(write):
    assert_placed(errand(write, grippers.arm(write), seeds=(0, 1)), 0.003)


@sweep
@pytest.mark.parametrize(("build", "servos"), [("tendon", True), ("one jaw", False)])
def test_other_grippers_do(write, build, servos):
    assert_placed(errand(write, grippers.arm(write, build, servos), seeds=range(6)), 0.003)


@sweep
@pytest.mark.parametrize("height", [0.6, 0.8])
def test_a_robot_on_legs_does(write, height):
    assert_placed(errand(write, grippers.digit(write), height, range(3)), 0.01)


@pytest.mark.parametrize(
    ("scenario", "words", "is_held"),
    [
        ("wide", "too wide", False),
        ("far", "object is out of reach", False),
        ("absent", "missed", False),
        ("knocked", "slipped", False),
        ("hole", "Nothing bears", True),
        ("brink", "not stayed", False),
        pytest.param("awkward", "out of the arm's reach", False, marks=sweep),
        pytest.param("heavy", "too heavy", False, marks=sweep),
        pytest.param("blocked", "in the way", True, marks=sweep),
    ],
)
def test_a_failure_has_its_reason_and_leaves_the_arm_at_rest(write, scenario, words, is_held):
    ((status, log),) = grippers.endings(errand(write, grippers.arm(write)), scenario)
    assert status.failed and words in status.message, status
    assert np.abs(log["qvel"][-1, :7]).max() < 0.05
    if is_held:
        assert log["touching"][-1, 1]


@sweep
def test_an_object_that_wedges_the_fingers_is_not_taken_for_held(write):
    """Panda's round fingertips slide past a box that is 1 cm wider than they open."""
    text = """
        inputs: {box: [0.5, -0.2, 2 cm]}
        plan: [{use: pick, object: box, width: 4 cm}]
        scenarios:
          wedged:
            duration: 6 s
            objects:
              table: {shape: box, size: [0.6, 1, 0.1], position: [0.5, 0, -5 cm], fixed: true}
              box: {shape: box, size: [9 cm, 9 cm, 4 cm], position: [0.5, -0.2, 2 cm], mass: 0.1}
    """
    ((status, _),) = grippers.endings(spec_file(write, grippers.panda(write), text))
    assert status.failed, status


@sweep
def test_a_robot_on_legs_fetches_from_a_low_table_and_delivers(write):
    text = """
        world:
          table: {shape: box, size: [0.5, 0.6, 0.04], position: [1.6, 0.6, 0.53], rpy: [0, 0, 0.5]}
          shelf: {shape: box, size: [1, 0.4, 0.04], position: [0, 2.05, 0.85]}
        inputs:
          box: {position: [1.48, 0.53, 0.59]}
        plan:
          - {use: fetch, object: box, size: [5 cm, 5 cm, 8 cm]}
          - {use: deliver, object: box, at: [0, 1.95, 0.91]}
        scenarios:
          shelved:
            duration: 45 s
            objects:
              box: {shape: box, size: [5 cm, 5 cm, 8 cm], mass: 0.3 kg,
                    position: [1.48, 0.53, 0.59], rpy: [0, 0, 3]}
            expect:
              - never: touching(world) or touching(self)
              - always: pos(left_hand).z < pos(torso).z + 25 cm
    """
    ((status, log),) = grippers.endings(spec_file(write, grippers.digit(write), text))
    assert status.done, status
    box = list(log["object_names"]).index("box")
    assert log["object_position"][-1, box] == pytest.approx([0, 1.95, 0.91], abs=0.015)


@sweep
def test_panda_stacks_three_cubes(write, capsys, tmp_path):
    grippers.panda(write)
    status, printed, _ = command(
        capsys, "test", shutil.copy(ROOT / "examples/panda/stack.yaml", tmp_path)
    )
    assert status == 0, printed
