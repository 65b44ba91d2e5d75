"""A common mistake gets one diagnostic, which says what to write instead."""

import pytest
from authoring import ARM, ARM_MODEL, DIGIT, diagnostics
from support import ROOT

POSE = "motions: {pose: {constraints: [require: pos(tip).z > 1 m]}}\n"
HELD = (
    "parameters: {gain: 9}\nbehaviors: {a: {use: posture, stiffness: gain}}\n"
    "scenarios: {a: {duration: 1, "
)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (ARM + "behaviors: {attract: pos(tip), to: [0.5, 0, 1]}", "`my_task: {attract: pos(tip)}`"),
        (ARM + "plan: [{behaviors: {use: posture}, timeout: 1}]", "`my_task: {use: posture}`"),
        (ARM + "behaviors: {a: {use: upright}}", "name it under the robot's `frames`"),
        (ARM + "motions: {a: {phases: [duration: [1 s, 2 s]]}}", "`{from: "),
        (ARM + "plan: [wait: 1 s]", "write `use: wait`"),
        (ARM + POSE + "plan: [use: pose]", "`{use: track, motion: pose}`"),
        (ARM + POSE + "plan: [play: pose]", "`until: motion_done`"),
        (ARM + "plan: [{use: walk_to, goal: [1, 0]}, {use: wait, duration: 1}]", "`feet`"),
        (DIGIT + "behaviors: {a: {attract: left-elbow, to: 0}}", "`joints(left_elbow)`"),
        (ARM + "behaviors:\n  a:\n    attract: com\n  to: [1]\n  weight: 2", "indent it under `a`"),
        (ARM + "behaviors:\n  a:\n  use: posture\n  group: elbow", "indent it under `a`"),
        (ARM + "behaviors: [{use: posture}]", "without a dash"),
        (ARM + "scenarios: {a: {duration: 1, expect: {never: fallen}}}", "start each entry with"),
        (ARM + "behaviors: {a: {limit: com.z, min: 0}}", "did you mean `lower`?"),
        (ARM + "behaviors: {a: {attract: com, to: [1, 0, 1] m}}", "give each entry its own"),
        (ARM + "behaviors: {a: {attract: com.z, to: 1, stiffness: 9 N/m}}", "no mass enters"),
        (ARM + "behaviors: {a: {attract: rot(tip), to: [0, 1, 0]}}", "`rpy(roll, pitch, yaw)`"),
        (ARM + "parameters: {p: [0, 0, 1,5]}\nmaps: {_a: com - p}", "decimal comma"),
        (ARM + "maps: {a: max(1, min(time, 2)) < 3, b: 1}", '"max(1, min(time, 2)) < 3"'),
        (ARM + "include: arm", "did you mean `arm.xml`?"),
        (ARM.replace("arm.xml", "Arm.xm"), "did you mean `arm.xml`?"),
        (f"kfspec: 1\ninclude: {ROOT / 'robots/digit.yaml'}", "name it under `robot`"),
        (ARM + "description: Reach: then wave", "quote a value"),
        (DIGIT + "behaviors: {a: {use: stand}, a.height: {stiffness: 9}}", "replaced whole"),
        (ARM + HELD + "sweep: {gian: [1, 2]}}}", "did you mean `gain`?"),
        (ARM + HELD + "random: {wind: {from: 1, to: 2}}}}", "`wind` changes nothing"),
        (ARM + HELD + "seed: 1, sweep: {seed: [1, 2]}}}", "`seed` changes nothing"),
        (ARM + "behaviors: {a: {fabric: com.z, policy: 9 * (x - 1) - xdot}}", "sign of its policy"),
        (ARM + "behaviors: {a: {fabric: com.z, potential: -x^2, damping: 1}}", "sign of its pot"),
        (ARM + "maps: {a: 3 in}", "the units are"),
        (ARM + "maps: {a: 3 Millimetres}", "did you mean `mm`?"),
        (ARM + "maps: {a: time % 2}", "floor"),
        (ARM + "maps: {a: com()}", "without brackets"),
        (ARM + "maps: {a: rot(tip).yaw}", "`yaw(…)`"),
        (DIGIT + "behaviors: {a: {use: walk, velocity: [1, 0, 0], planner: mpc}}", "`alip_mpc`"),
    ],
)
def test_a_mistake_gets_advice(write, text, advice):
    write(ARM_MODEL, "arm.xml")
    (found,) = diagnostics(write(text))
    assert advice in str(found)
