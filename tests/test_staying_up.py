"""Whatever a spec asks of a biped, it stays up."""

import json

import pytest
from authoring import command
from random_specs import random_spec
from support import ROOT, reference, shared

import kfspec
from kfspec.loading import parts_of
from kfspec.model.mechanism import rod_bodies

SEEDS = 100  # for each robot
QUICK = {("digit", 0), ("cassie", 1), ("g1", 2)}


def robot_key(name):
    if name != "g1":
        return name
    model = reference("unitree_g1/g1.xml")
    return json.dumps({"use": str(ROOT / "examples/g1/robot.yaml"), "model": str(model)})


def frames(write, key):
    path = write(f"kfspec: 1\nrobot: {key}\nbehaviors: {{stand: {{use: stand}}}}\n", "stand.yaml")
    robot = parts_of(kfspec.load(path)).robot
    rods = rod_bodies(robot.model, robot.mechanism, robot.actuators.B)
    bodies = set(robot.mechanism.bodies) - rods
    return [name for name, frame in robot.vocabulary.frames.items() if frame.body in bodies]


def assert_passes(capsys, path):
    status, out, err = command(capsys, "test", path)
    assert status == 0, out + err


@pytest.mark.parametrize(
    ("robot", "seed"),
    [
        pytest.param(robot, seed, marks=() if (robot, seed) in QUICK else pytest.mark.sweep)
        for seed in range(SEEDS)
        for robot in ("digit", "cassie", "g1")
    ],
)
def test_a_random_spec_does_not_topple_it(write, capsys, robot, seed):
    key = robot_key(robot)
    assert_passes(capsys, write(random_spec(seed, key, frames(write, key))))


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["far-targets", "greedy", "shelf"])
def test_the_challenge_passes(capsys, name):
    assert_passes(capsys, shared(f"challenges/{name}.yaml"))


@pytest.mark.sweep
@pytest.mark.parametrize(("robot", "force"), [("cassie", 200), ("digit", 200)])
def test_it_steps_to_save_itself_from_any_side(write, capsys, robot, force):
    text = f"""
    kfspec: 1
    robot: {robot}
    behaviors: {{gait: {{use: walk, velocity: [0, 0, 0]}}}}
    scenarios:
      shoved:
        duration: 3.5 s
        sweep: {{way: [0, 45 deg, 70 deg, 90 deg, 110 deg, 135 deg, 180 deg, -90 deg]}}
        events: [{{at: 0.5 s, push: torso, force: "{force} * [cos(way), sin(way), 0]", for: 0.1 s}}]
        expect: [finally: standing]
    """
    assert_passes(capsys, write(text))


@pytest.mark.sweep
def test_cassie_meets_ice_at_speed_with_the_default_horizon(write, capsys):
    text = """
    kfspec: 1
    robot: cassie
    behaviors: {gait: {use: walk, velocity: [2 m/s, 0, 0]}}
    scenarios:
      ice:
        duration: 8 s
        sweep: {edge: [6, 6.2, 6.4]}
        terrain: {from: edge, friction: 0.2}
        expect: [finally: com.x > edge]
    """
    assert_passes(capsys, write(text))
