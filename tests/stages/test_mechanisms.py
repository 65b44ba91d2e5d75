"""`operate` and `push_through`, judged by the simulator's openings and contact forces."""

import re

import grippers
import numpy as np
import pytest
import yaml
from authoring import command
from machines import spec_file
from support import ROOT

sweep = pytest.mark.sweep
PULL = """
    parameters: {{guess: [-1, 0, 0], least: 18 cm}}
    plan:
      - {{use: grasp, object: [0.6, -0.1, 0.4], width: 2.4 cm,
         along: [1, 0, -3], across: [0, 1, 0]}}
      - {{use: operate, frame: gripper, along: guess, distance: 18 cm, enough: least}}
      - {{use: wait, duration: 0.3 s}}
"""
PUSH = """
    parameters: {{guess: [1, 0, 0], least: 18 cm}}
    plan:
      - behaviors: {{reach: {{attract: pos(right_hand), to: [0.29, -0.2, 1.15], max_speed: 0.5}}}}
        until: elapsed > 1.2 s
      - {{use: operate, frame: right_hand, along: guess, distance: 18 cm, enough: least}}
"""
# `at` is the handle, and `way` the sign of x as it starts to move.
MECHANISMS = """
    scenarios:
      drawer:
        duration: 9 s
        set: {{guess: [{way}, 0.5, -0.3]}}
        objects:
          it: &drawer
            shape: box
            size: {size}
            position: {at}
            mass: 3 kg
            slide: {{axis: [{way}, 0, 0], friction: 3 N, damping: 5}}
        expect: &gently [always: "mean(norm(contact_force(it)), 0.1 s) < 36 N"]
      door:
        duration: 9 s
        sweep: {{radius: [0.25, -0.6]}}
        set: {{guess: [{way}, -0.4, 0.3]}}
        objects:
          it:
            shape: box
            size: {size}
            position: {at}
            mass: 3 kg
            hinge:
              axis: [0, 0, {way} * sign(radius)]
              pivot: "{at} + [0, radius, 0]"
              spring: 8 N * radius^2 / 0.25 m
              damping: 0.1
        expect: *gently
      locked:
        duration: 9 s
        objects: {{it: {{<<: *drawer, slide: {{axis: [{way}, 0, 0], friction: 500 N}}}}}}
        expect: *gently
      short:
        duration: 9 s
        sweep: {{least: [8 cm, 18 cm]}}
        objects:
          it: {{<<: *drawer, slide: {{axis: [{way}, 0, 0], range: [0, 0.1], friction: 3}}}}
"""


@pytest.fixture(
    params=["arm", pytest.param("panda", marks=sweep), pytest.param("digit", marks=sweep)]
)
def spec(request, write):
    if request.param == "digit":
        text = (PUSH + MECHANISMS).format(at=[0.33, -0.2, 1.15], size=[0.02, 0.2, 0.14], way=1)
        return spec_file(write, "digit", text)
    robot = grippers.panda(write) if request.param == "panda" else grippers.arm(write)
    text = (PULL + MECHANISMS).format(at=[0.6, -0.1, 0.4], size=[0.05, 0.024, 0.03], way=-1)
    return spec_file(write, robot, text)


def test_a_wrong_guess_still_moves_it_as_far_as_asked(spec):
    for status, log in grippers.endings(spec, "drawer", "door"):
        assert status.done, status
        path = log["object_position"][:, 0]
        assert np.linalg.norm(path - path[0], axis=1).max() == pytest.approx(0.18, abs=0.02)


def test_it_gives_up_on_a_locked_one(spec):
    ((status, _),) = grippers.endings(spec, "locked")
    assert "stuck" in status.message


@sweep
def test_a_stop_is_its_end_only_beyond_enough(spec):
    (ended, log), (stuck, _) = grippers.endings(spec, "short")
    assert ended.done and log["opening"].max() == pytest.approx(0.1, abs=0.002)
    assert "stuck" in stuck.message


@sweep
def test_digit_stops_at_a_locked_door(write):
    door = yaml.safe_load((ROOT / "specs/digit/door.yaml").read_text(encoding="utf-8"))
    run = door["scenarios"]["through"]
    run["objects"]["door"]["hinge"]["friction"] = 1000
    run |= {"sweep": {"side": [1, -1]}, "expect": [{"never": "touching(world)"}]}
    for status, _ in grippers.endings(write(yaml.safe_dump(door))):
        assert "locked" in status.message


@sweep
def test_the_examples_of_the_page(write, capsys):
    grippers.panda(write)
    page = (ROOT / "docs/mechanisms.md").read_text(encoding="utf-8")
    for text in re.findall(r"```yaml\n(.*?)```", page, re.S):
        verb = "test" if "scenarios:" in text else "check"
        status, printed, _ = command(capsys, verb, write(text))
        assert status == 0, printed
