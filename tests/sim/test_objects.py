"""A scenario's shapes, joints and model files, against closed forms."""

import textwrap

import numpy as np
import pytest
from authoring import diagnostics, underlined
from machines import CART, spec_file

import kfspec
from kfspec.loading import parts_of
from kfspec.report.log import Recorder
from kfspec.verify.runner import prepare, simulate

# Its bodies and its joint have the robot's names, and its angles are in degrees.
CABINET = """
<mujoco>
  <compiler meshdir="parts"/>
  <asset><mesh name="knob" file="knob.obj" scale="0.03 0.03 0.03"/></asset>
  <option gravity="0 0 0" timestep="0.1"/>
  <contact><pair geom1="floor" geom2="chest"/></contact>
  <worldbody>
    <geom name="floor" type="plane" size="1 1 1"/>
    <body name="cart">
      <geom name="chest" type="box" size="0.1 0.2 0.2" pos="0.3 0 0"/>
      <body name="drawer">
        <joint name="rail" type="slide" axis="-1 0 0" range="0 0.3" damping="20"/>
        <geom type="box" size="0.1 0.1 0.1" mass="1"/>
        <geom type="mesh" mesh="knob" pos="-0.13 0 0" mass="0"/>
        <site name="handle" pos="-0.12 0 0.05"/>
      </body>
      <body name="lid" pos="0.3 0 0.5">
        <joint axis="0 0 1" range="-30 0" stiffness="5" springref="-90" damping="0.5"/>
        <geom type="box" size="0.1 0.1 0.01" mass="1"/>
      </body>
    </body>
  </worldbody>
</mujoco>
"""
KNOB = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
BLOCK = "shape: box, size: [0.1, 0.4, 0.2], position: [0, 3, 1]"


def spec_with(write, scenario, robot=CART):
    write(CABINET, "things/cabinet.xml")
    write(KNOB, "things/parts/knob.obj")
    head = "behaviors: {hold: {attract: joints(rail)}}\nscenarios:\n  trial:\n"
    return spec_file(write, robot, head + textwrap.indent(textwrap.dedent(scenario), "    "))


def log_of(write, scenario, robot=CART):
    """Of a scenario that passes."""
    spec = kfspec.load(spec_with(write, scenario, robot))
    simulation = prepare(kfspec.compile(spec), parts_of(spec).checked.scenarios[0].run({}))
    recorder = Recorder(simulation)
    result = simulate(spec.path, simulation, [recorder])
    assert result.passed, result
    return recorder.arrays()


@pytest.mark.parametrize("default", ["", 'fromto="0 0 0 0 0 1"', 'euler="0 40 0" pos="0 0 1"'])
def test_cylinders_and_capsules_have_their_measures(write, default):
    """The cart is a ball of 0.1 m at a height of 1 m. Its model's defaults are not the scene's."""
    own = f"<default><geom {default}/></default><worldbody>"
    ball = '<geom type="capsule" fromto="0 0 0 0 0 1e-6" pos="0 0 0" '
    robot = CART.replace("<worldbody>", own).replace("<geom size", ball + "size")
    scenario = """
        duration: 0.01 s
        objects:
          can: {shape: cylinder, radius: 0.3, length: 0.4, position: [0.2, 0, 2], fixed: true}
          pill: {shape: capsule, radius: 0.05, length: 0.6, position: [0, 1, 1], fixed: true,
                 rpy: [90 deg, 0, 0]}
        expect:
          - always: abs(clearance(can) - 0.7 m) < 0.1 mm
          - always: abs(clearance(pill) - 0.55 m) < 0.1 mm
    """
    log_of(write, scenario, robot)


@pytest.mark.parametrize("angle", ["degree", "radian"])
def test_a_sprung_hinge_swings_as_its_inertia_says(write, angle):
    """Whatever the unit of angle and the defaults of the robot's model."""
    own = f'<compiler angle="{angle}"/><default><joint damping="3" armature="1"/></default>'
    scenario = f"""
        duration: 1 s
        objects:
          door:
            {{{BLOCK}, mass: 6 kg, rpy: [0, 0, 90 deg], hinge: {{axis: [0, 0, 2],
             pivot: [0.2, 3, 0], spring: 4 N m/rad, rest: 0.1, start: 0.5, range: [-1, 1]}}}}
          knob: {{shape: sphere, radius: 1 cm, mass: 1e-6, position: [-0.3, 3, 1], part_of: door}}
        expect:
          - always: abs(yaw(rot(knob)) - opening(door)) < 1e-6
          - always: abs(norm(vel(knob)) - 0.5 m * abs(rate(opening(knob)))) < 1e-6
    """
    log = log_of(write, scenario, CART.replace("<worldbody>", own + "<worldbody>"))
    inertia = 6 * (0.1**2 + 0.4**2) / 12 + 6 * 0.2**2
    angles = 0.1 + 0.4 * np.cos(np.sqrt(4 / inertia) * log["time"])
    assert list(log["opening_names"]) == ["door", "knob"]
    assert log["opening"][:, 0] == pytest.approx(angles, abs=2e-3)
    knob = np.column_stack([0.2 - 0.5 * np.cos(angles), 3 - 0.5 * np.sin(angles)])
    assert log["object_position"][:, 1, :2] == pytest.approx(knob, abs=2e-3)


@pytest.mark.parametrize(("force", "travel"), [(4, 0), (7, 0.1 - 0.01), (30, 0.25)])
def test_a_slide_has_friction_damping_and_a_stop(write, force, travel):
    """It sits in a fixed box, which is taken for its frame."""
    scenario = f"""
        duration: 1 s
        objects:
          chest: {{shape: box, size: [1, 1, 1], position: [0, 3, 1], fixed: true}}
          drawer:
            {{{BLOCK}, mass: 2 kg,
             slide: {{axis: [0, -1, 0], friction: 5 N, damping: 20 N s/m, range: [0, 25 cm]}}}}
        events: [{{at: 0, push: drawer, force: [0, {-force}, 0]}}]
    """
    log = log_of(write, scenario)
    assert log["opening"][-1, 0] == pytest.approx(travel, abs=1e-3)
    assert log["object_position"][-1, 1] == pytest.approx([0, 3 - travel, 1], abs=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_model_keeps_its_joints_and_assets_twice_over(write):
    scenario = """
        duration: 0.6 s
        objects:
          a: {model: things/cabinet.xml, position: [0, 3, 1], rpy: [0, 0, 90 deg]}
          b: {model: things/cabinet.xml, position: [0.4, 0, 1]}
          grip: {body: handle, part_of: a}
          lid: {body: lid, part_of: a}
          near: {body: drawer, part_of: b}
        events:
          - {at: 0, push: grip, force: [0, -30, 0]}
          - {at: 0, push: near, force: [-10, 0, 0]}
        expect:
          - finally: abs(opening(lid) + 30 deg) < 3 deg
          - finally: abs(opening(grip) - 0.3 m) < 5 mm
          - always: "distance(grip, [0, 2.88 m - opening(grip), 1.05]) < 1e-6"
          - finally: touching(near) and touching(b) and not touching(a)
    """
    robot = CART.replace("<worldbody>", '<compiler angle="radian"/><worldbody>')
    log_of(write, scenario, robot)


def test_a_model_that_nothing_can_touch_gets_a_warning(write):
    shape = '<geom size="0.1" contype="0" conaffinity="0"/>'
    write(f"<mujoco><worldbody>{shape}</worldbody></mujoco>", "ghost.xml")
    scenario = "duration: 1 s\nobjects: {it: {model: ghost.xml, position: [0, 3, 1]}}"
    (warning,) = kfspec.load(spec_with(write, scenario)).warnings
    assert "nothing can touch" in warning.message


@pytest.mark.parametrize(
    ("thing", "marked", "words"),
    [
        (
            "shape: cylinder, radius: 1, position: [0, 3, 1], slide: {axis: [1, 0, 0]}",
            "it",
            "`length`",
        ),
        ("position: [0, 3, 1]", "it", "`shape`"),
        ("model: nowhere.xml, position: [0, 3, 1]", "nowhere.xml", "nowhere.xml"),
        ("model: things/cabinet.xml, position: [0, 3, 1], mass: 2", "mass", "no `mass`"),
        ("model: things/cabinet.xml, position: [0, 3, 1]", "it", "no single joint"),
        ("body: handel, part_of: chest", "handel", "handle"),
        (f"{BLOCK}, part_of: it", "it", "comes after"),
        (f"{BLOCK}, slide: {{axis: [0, 0, 0]}}", "[0, 0, 0]", "zero"),
        (f"{BLOCK}, slide: {{axis: [1, 0, 0], range: [1, 2]}}", "[1, 2]", "outside"),
        (f"{BLOCK}, slide: {{axis: [1, 0, 0], spring: 2 N}}", "2 N", "dimension"),
        (f"{BLOCK}, slide: {{axis: [1, 0, 0]}}, fixed: true", "fixed", "how it moves"),
    ],
)
def test_a_mistake_is_one_located_error(write, thing, marked, words):
    scenario = f"""
        duration: 1 s
        objects:
          chest: {{model: things/cabinet.xml, position: [0, 5, 1]}}
          it: {{{thing}}}
        expect: [always: opening(it) < 1]
    """
    (found,) = diagnostics(spec_with(write, scenario))
    assert underlined(found) == marked
    assert words in str(found)
