"""The controller's model is MuJoCo's, over generated models; or else a warning says where not."""

from dataclasses import replace

import numpy as np
import pytest
from authoring import ARM_MODEL, command, diagnostics
from machines import spec_file

import kfspec
from kfspec.analysis.agreement import disagreement
from kfspec.loading import parts_of
from kfspec.model import coverage


def generated(seed):
    """A tree with a random choice of everything that the controller claims to model."""
    random = np.random.default_rng(seed)

    def some(**choices):
        return " ".join(
            f'{key}="{value}"' for key, value in choices.items() if random.random() < 0.4
        )

    def numbers(count, low=-1.0, high=1.0):
        return " ".join(f"{x:.3f}" for x in random.uniform(low, high, count))

    def ends(size):
        return f"{numbers(1, -size, -size / 4)} {numbers(1, size / 4, size)}"

    def passive():
        return some(damping=numbers(3, 0, 0.3), stiffness=numbers(3, 0, 3))

    count = int(random.integers(3, 7))
    parents = [-1, *(random.integers(i) for i in range(1, count))]

    def body(i):
        joint = some(
            armature=numbers(1, 0, 0.1),
            frictionloss=numbers(1, 0, 2),
            ref=numbers(1),
            springref=numbers(1),
            actuatorfrcrange=ends(30),
            actuatorgravcomp="true",
        )
        kind = random.choice(["hinge", "hinge", "slide"])
        return f"""<body name="b{i}" pos="{numbers(3, -0.3, 0.3)}" quat="{numbers(4)}"
            {some(gravcomp=numbers(1, 0, 1))}>
          <joint name="j{i}" type="{kind}" axis="{numbers(3)}" {joint} {passive()}/>
          <geom type="box" size="{numbers(3, 0.02, 0.1)}" pos="{numbers(3, -0.1, 0.1)}"/>
          {"".join(body(k) for k in range(count) if parents[k] == i)}</body>"""

    def actuator():
        target = f'joint="j{random.integers(count)}"' if random.random() < 0.7 else 'tendon="t"'
        kind = random.choice(
            [
                "motor",
                'position kp="20" kv="1"',
                'velocity kv="3"',
                'general gainprm="-2" biastype="affine" biasprm="0.3 -1 -0.1"',
                f'general dyntype="filter" dynprm="0.0005" actrange="{ends(3)}"',
            ]
        )
        limits = some(ctrlrange=ends(3), forcerange=ends(10), gear=numbers(1, -3, -0.5))
        geared = some(
            damping=numbers(1, 0, 0.1), armature=numbers(1, 0, 0.01) * ("j" in target) or 0
        )
        return f"<{kind} {target} {limits} {geared}/>"

    flags = ("spring", "damper", "gravity", "frictionloss", "clampctrl")
    coupling = f'<joint joint1="j2" joint2="j0" polycoef="0 {numbers(2, 0.3, 1)} 0 0"/>'
    return f"""<mujoco><compiler angle="radian"/>
      <default><geom contype="0" conaffinity="0"/></default>
      <option gravity="{numbers(3, -9, 9)}">
        <flag {some(**dict.fromkeys(flags, "disable"))}/></option>
      <worldbody><body>{"<freejoint/>" * (seed % 3 == 0)}
        <geom size="0.1"/>{body(0)}</body></worldbody>
      <tendon><fixed name="t" {passive()} {some(springlength=ends(0.3), actuatorfrcrange=ends(5))}
        actuatorfrclimited="auto">
        <joint joint="j0" coef="0.7"/><joint joint="j1" coef="-1.3"/></fixed></tendon>
      <equality>{coupling * (seed % 4 == 0)}</equality>
      <actuator>{"".join(actuator() for _ in range(count))}</actuator></mujoco>"""


# A servo runs so far beyond its `ctrlrange` that it passes its `forcerange`, on a tendon with a
# force limit, which MuJoCo applies first. The controller has that wrong, as `check` says.
KNOWN = {132: pytest.mark.xfail(strict=True)}
SEEDS = [
    pytest.param(i, marks=[pytest.mark.sweep] * (i >= 30) + ([KNOWN[i]] if i in KNOWN else []))
    for i in range(300)
]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_expected_acceleration_is_mujocos(write, seed):
    spec = kfspec.load(spec_file(write, generated(seed)))
    assert disagreement(parts_of(spec).robot, seed) is None


def test_a_model_that_differs_is_caught_at_its_joint(write):
    model = ARM_MODEL.replace('name="elbow"', 'name="elbow" damping="0.2"')
    robot = parts_of(kfspec.load(spec_file(write, model))).robot
    forgetful = replace(robot, passive=replace(robot.passive, damping=0 * robot.passive.damping))
    assert disagreement(forgetful).joint == "elbow"


def test_check_of_a_robot_file_needs_no_list(write, capsys, monkeypatch):
    monkeypatch.setattr(coverage, "unmodelled", lambda *_: ())
    tendon = '<tendon><fixed armature="0.1"><joint joint="wrist" coef="1"/></fixed></tendon>'
    write(ARM_MODEL.replace("<actuator>", f"{tendon}<actuator>"), "arm.xml")
    status, _, err = command(capsys, "check", "--strict", write("kfspec: 1\nmodel: arm.xml"))
    assert (status, "expects `wrist` to accelerate" in err) == (1, True)


PAIR = '<joint joint="elbow" coef="1"/><joint joint="wrist" coef="1"/>'
SITES = '<site site="tip"/><site site="anchor"/>'
CLOTH = '<flexcomp name="cloth" count="2 2 1" dim="2" spacing=".1 .1 .1"/>'


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<actuator>", f'<tendon><fixed name="t" range="-1 1">{PAIR}</fixed></tendon>@', "range"),
        ("<actuator>", f'<tendon><fixed frictionloss="1">{PAIR}</fixed></tendon>@', "friction"),
        ("<actuator>", f'<tendon><spatial stiffness="0 1">{SITES}</spatial></tendon>@', "spatial"),
        ("<actuator>", '<equality><joint joint1="wrist" solref="0.3 1"/></equality>@', "softness"),
        ("<actuator>", '@<motor name="m" joint="wrist" delay="0.03" nsample="20"/>', "delay"),
        ("<actuator>", '@<position joint="wrist" timeconst="0.1"/>', "lag of 0.1 s"),
        ("<worldbody>", '<option><flag sleep="enable"/></option>@', "`sleep`"),
        (
            "<site",
            '<body><joint name="b" type="ball" range="0 1"/><geom/></body>@',
            "ball joint `b`",
        ),
        ('name="wrist"', '@ stiffness="1" springyield="0.1"', "`springyield` of the joint `wrist`"),
        ("<geom/></body>", '<geom name="g" adhesion="3"/></body>', "`adhesion` of the geom `g`"),
        ('<body name="upper" pos="0 0 1">', f"{CLOTH}@", "flexes `cloth`"),
    ],
)
def test_what_is_not_modelled_is_named(write, old, new, words):
    model = ARM_MODEL.replace(old, new.replace("@", old), 1)
    model = model.replace("<worldbody>", '<worldbody><site name="anchor"/>')
    (only,) = diagnostics(spec_file(write, model))
    assert (only.code, words in only.message) == ("unmodelled", True), only


def test_an_attribute_that_nobody_has_thought_of_is_named(write, monkeypatch):
    known = coverage._KNOWN["joint"].replace(" armature ", " ")
    monkeypatch.setitem(coverage._KNOWN, "joint", known)
    monkeypatch.setattr(coverage, "_unknown_defaults", coverage._unknown_defaults.__wrapped__)
    (only,) = diagnostics(
        spec_file(write, ARM_MODEL.replace('name="wrist"', 'name="wrist" armature="1"'))
    )
    assert "`armature` of the joint `wrist`" in only.message


def test_a_plugin_is_refused_by_name(write):
    plugin = (
        '<plugin name="pid" joint="wrist" plugin="mujoco.pid"><config key="kp" value="4"/></plugin>'
    )
    extension = '<extension><plugin plugin="mujoco.pid"/></extension>'
    (only,) = diagnostics(
        spec_file(write, ARM_MODEL.replace("<actuator>", f"{extension}<actuator>{plugin}"))
    )
    assert (only.severity, "`pid` is a plugin" in only.message) == ("error", True)


def test_a_mocap_target_should_be_an_input(write):
    model = ARM_MODEL.replace(
        "<worldbody>", '<worldbody><body name="m" mocap="true" pos=".5 0 1"/>'
    )
    assert not diagnostics(spec_file(write, model, "behaviors: {a: {use: posture}}"))
    (only,) = diagnostics(
        spec_file(write, model, "behaviors: {a: {attract: pos(tip), to: pos(m)}}")
    )
    assert "input" in only.help


def on_a_base(joints, scenery=""):
    base = f'{scenery}<body name="base">{joints}<geom/><body name="upper"'
    return ARM_MODEL.replace('<body name="upper"', base).replace(
        "</worldbody>", "</body></worldbody>"
    )


def test_a_free_base_over_a_floor_needs_feet(write):
    (only,) = diagnostics(spec_file(write, on_a_base("<freejoint/>", "<geom/>")))
    assert "`base: fixed`" in only.help


def test_a_task_on_a_passive_base_is_reported(write):
    model = on_a_base('<joint name="x" type="slide" axis="1 0 0"/><joint name="yaw"/>')
    assert not diagnostics(
        spec_file(write, model, "behaviors: {a: {attract: pos(tip).x, to: 0.5}}")
    )
    for task in ("pos(base).x", "joints(x, elbow)"):
        (only,) = diagnostics(
            spec_file(write, model, f"behaviors: {{a: {{attract: '{task}', to: 0.1}}}}")
        )
        assert (only.code, "base" in only.message) == ("immovable", True)
