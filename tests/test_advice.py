"""A common mistake gets one diagnostic, which says what to write instead."""

import pytest
from authoring import ARM, ARM_MODEL, DIGIT, diagnostics

POSE = "motions: {pose: {constraints: [require: pos(tip).z > 1 m]}}\n"


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (ARM + "behaviors: {attract: pos(tip), to: [0.5, 0, 1]}", "`my_task: {attract: pos(tip)}`"),
        (ARM + "plan: [{behaviors: {use: posture}, timeout: 1}]", "`my_task: {use: posture}`"),
        (ARM + "behaviors: {a: {use: upright}}", "name it under the robot's `frames`"),
        (ARM + "plan: [wait: 1 s]", "write `use: wait`"),
        (ARM + POSE + "plan: [use: pose]", "`{use: track, motion: pose}`"),
        (ARM + POSE + "plan: [play: pose]", "`until: motion_done`"),
        (ARM + "plan: [{use: walk_to, goal: [1, 0]}, {use: wait, duration: 1}]", "`feet`"),
        (DIGIT + "behaviors: {a: {attract: left-elbow, to: 0}}", "`joints(left_elbow)`"),
    ],
)
def test_a_mistake_gets_advice(write, text, advice):
    write(ARM_MODEL, "arm.xml")
    (found,) = diagnostics(write(text))
    assert advice in str(found)
