"""`operate` and `push_through`, judged by the simulator's openings and contact forces."""

import re

import grippers
import numpy as np
import pytest
import yaml
from authoring import command
from machines import CART, closed_loop, controller_for, spec_file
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
CHEST = """
<mujoco><worldbody><body>
  <joint type="slide" axis="-1 0 0" range="0 0.25" damping="10" frictionloss="4"/>
  <geom type="box" size="0.15 0.2 0.06" pos="0.2 0 0" mass="2"/>
  <geom type="capsule" size="0.01" fromto="0 -0.08 0 0 0.08 0"/>
</body></worldbody></mujoco>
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
    params=["servos", *(pytest.param(name, marks=sweep) for name in ("motors", "panda", "digit"))]
)
def spec(request, write):
    if request.param == "digit":
        text = (PUSH + MECHANISMS).format(at=[0.33, -0.2, 1.15], size=[0.02, 0.2, 0.14], way=1)
        return spec_file(write, "digit", text)
    if request.param == "panda":
        robot = grippers.panda(write)
    else:
        robot = grippers.arm(write, servos=request.param == "servos")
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


@pytest.mark.parametrize("interpreted", [False, True])
def test_a_servo_gives_way_during_a_compliant_step_only(write, interpreted):
    """The 2 kg cart presses on nothing with 4 N."""
    model = CART.replace("<motor ", '<position kp="2000" kv="20" ')
    text = """
        behaviors:
          push: {exert: joints(rail), force: 4 N}
          still: {fabric: joints(rail), damping: 0}
        plan: [{until: elapsed > 1 s}, {compliant: elapsed < 0.3 s, until: elapsed > 1 s}]
    """
    controller = controller_for(write, model, text, interpreted)
    time, speed = np.array([(d.time, d.qvel[0]) for d in closed_loop(controller, 2)]).T
    before, after, later = np.interp([1, 1.3, 1.8], time, speed)
    assert after - before == pytest.approx(2 * 0.3, rel=0.03)
    assert later - after < 0.05


@sweep
def test_panda_pulls_a_round_handle_of_a_model_without_contact_settings(write):
    write(CHEST, "chest.xml")
    text = """
        plan:
          - {use: grasp, object: [0.8, 0, 0.5], width: 2 cm, along: [1, 0, 0], across: [0, 0, 1]}
          - {use: operate, frame: gripper, along: [-1, 0, 0], distance: 20 cm}
          - {use: let_go}
        scenarios:
          pull: {duration: 12 s, objects: {chest: {model: chest.xml, position: [0.8, 0, 0.5]}}}
    """
    ((status, log),) = grippers.endings(spec_file(write, grippers.panda(write), text))
    assert status.done, status
    assert log["opening"][-1, 0] == pytest.approx(0.2, abs=0.015)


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
