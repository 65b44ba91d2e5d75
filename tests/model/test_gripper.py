"""What is measured of a gripper, against the figures that its model was written with."""

import grippers
import numpy as np
import pytest
from authoring import diagnostics, underlined
from machines import spec_file

import kfspec
from kfspec.loading import parts_of

REST = "behaviors: {rest: {use: posture}}"


@pytest.mark.parametrize(
    ("build", "side", "force"),
    [
        # The tendon is half the gap long, and its force is shared between two fingers.
        ("tendon", 0, 400 * 0.025 / 2),
        ("two motors", 0, 30),
        ("one jaw", 1, 60),
    ],
)
def test_the_palm_the_fingertips_and_the_force_at_5_cm(write, build, side, force):
    spec = kfspec.load(spec_file(write, grippers.arm(write, build), REST))
    gripper = parts_of(spec).robot.vocabulary.gripper
    assert (gripper.side, gripper.palm, gripper.tips) == pytest.approx((side, 0.04, 0.02))
    assert gripper.reach == pytest.approx(1.25)
    forces = [min(a, b + c * 0.05) if c else a for a, b, c in gripper.strengths]
    assert sum(forces) == pytest.approx(force)


def test_the_arm_of_a_legged_robot_begins_at_its_torso(write):
    spec = kfspec.load(spec_file(write, grippers.digit(write), "behaviors: {a: {use: stand}}"))
    robot = parts_of(spec).robot
    mount = robot.vocabulary.frames["gripper_mount"]
    assert mount.body == robot.vocabulary.frames["torso"].body
    assert np.allclose(mount.p_BF, robot.model.body("right-shoulder-roll").pos)


@pytest.mark.parametrize(
    ("right", "wrong", "marked", "words"),
    [
        ("frame: pinch", "frame: pnich", "pnich", "pinch"),
        ("frame: pinch", "frame: finger", "[a, b]", "moves the gripper's frame"),
        ("frame: pinch", "frame: sideways", "sideways", "along the frame's x axis"),
        ("frame: pinch", "frame: backwards", "backwards", "not between the fingertips"),
        ("frame: pinch", "frame: flange", "flange", "not between the fingertips"),
        ("[a, b]", "[a, j7]", "[a, j7]", "`j7`"),
        ("[a, b]", "[a, c]", "c", "unknown"),
        ("[a, b]", "[]", "0", "0 joints"),
        ("open: 4 cm", "open: 8 cm", "8 cm", "0 to 0.04"),
        ("open: 4 cm", "open: 0", "0", "must move"),
        ("open: 4 cm", "open: [1 cm, 2 cm, 3 cm]", "[1 cm, 2 cm, 3 cm]", "3 values"),
        ("closed: 0, open: 4 cm", "closed: [0, 4 cm], open: [4 cm, 0]", "[a, b]", "gears"),
        ("closed: 0, open: 4 cm", "closed: 4 cm, open: 0", "0", "wrong way round"),
    ],
)
def test_a_mistake_is_one_located_error(write, right, wrong, marked, words):
    frames = "frames: {sideways: {body: pinch, rpy: [0, 0, 90 deg]}, "
    frames += "backwards: {body: pinch, rpy: [0, pi, 0]}}, home:"
    robot = grippers.arm(write, "tendon").replace(right, wrong).replace("home:", frames)
    (found,) = diagnostics(
        spec_file(write, robot.replace("4 cm", "0.04" if "j7" in wrong else "4 cm"), REST)
    )
    assert underlined(found) == marked
    assert words in str(found)


def test_its_names_need_a_gripper(write):
    (found,) = diagnostics(spec_file(write, "digit", "behaviors: {a: {use: fingers, gap: 1 cm}}"))
    assert "no gripper" in found.message
