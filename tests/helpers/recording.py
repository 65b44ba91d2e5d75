"""A small scene for the tests of reports, videos and logs. It needs no C compiler."""

import re
import textwrap
from dataclasses import replace

import numpy as np
from support import ROOT

import kfspec
from kfspec.cli.run import choose_run
from kfspec.verify import runner

MANUAL = ROOT / "docs" / "reports.md"

# Each shape has a colour of its own, by which a picture shows whether it was drawn.
COLORS = {
    "box": (1, 0, 0),
    "capsule": (0, 1, 0),
    "cylinder": (0, 0, 1),
    "ellipsoid": (1, 0, 1),
    "mesh": (0, 1, 1),
    "sphere": (1, 1, 0),
}
SHAPES = """
    <geom type="box" size="0.1 0.1 0.1" rgba="1 0 0 1"/>
    <geom type="capsule" size="0.05 0.08" pos="0 0 0.25" rgba="0 1 0 1"/>
    <geom type="cylinder" size="0.08 0.05" pos="0 0 -0.2" rgba="0 0 1 1"/>
    <geom type="ellipsoid" size="0.1 0.05 0.07" pos="0.25 0 0.2" rgba="1 0 1 1"/>
    <geom type="mesh" mesh="wedge" pos="-0.35 0 0.1" rgba="0 1 1 1"/>
    <geom type="sphere" size="0.07" pos="0.25 0 -0.2" rgba="1 1 0 1"/>
"""
_MODEL = """
<mujoco>
  <option timestep="0.01" gravity="0 0 0"/>
  <default><geom contype="0" conaffinity="0"/></default>
  <asset><mesh name="wedge" vertex="0 0 0  0.2 0 0  0 0.2 0  0 0 0.2"/></asset>
  <worldbody>
    <body name="cart" pos="0 0 0.5">
      <joint name="rail" type="slide" axis="1 0 0"/>
      <inertial mass="2" pos="0 0 0" diaginertia="0.1 0.1 0.1"/>
      {shapes}
      <body name="pole" pos="0 0.1 0.3">
        <joint name="toe" axis="0 0 1"/>
        <inertial mass="1" pos="0 0 0.1" diaginertia="0.01 0.01 0.01"/>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="{motor}" joint="rail" gear="4"/>
    <motor name="toe" joint="toe"/>
  </actuator>
</mujoco>
"""
_SPEC = """
    kfspec: 1
    robot: {model: cart.xml}
    control: {rate: 100 Hz}
    parameters: {goal: 0.3 m}
    behaviors:
      move: {attract: pos(cart).x, to: goal, stiffness: 50}
    scenarios:
      drive:
        duration: 0.4 s
        objects:
          ball: {shape: sphere, radius: 0.06, mass: 1, position: [0, -.4, .3], velocity: [0, 0, 1]}
        expect:
          - always: pos(cart).x < 10 cm
          - finally: pos(cart).x > 0 m
"""


def cart(folder, shapes=SHAPES, motor="rail", **changes):
    """The path of a spec, and its simulation, not yet run."""
    (folder / "cart.xml").write_text(_MODEL.format(shapes=shapes, motor=motor), encoding="utf-8")
    path = folder / "cart.yaml"
    path.write_text(textwrap.dedent(_SPEC), encoding="utf-8")
    spec = kfspec.load(path)
    run = replace(choose_run(spec, None), **changes)
    return path, runner.prepare(kfspec.compile(spec, interpreted=True), run)


def where(picture, color):
    """The rows and columns of the pixels that have that hue, however they are lit."""
    picture, on = picture[..., :3].astype(int), np.array(color, bool)
    bright, dim = picture[..., on], picture[..., ~on]
    is_even = np.ptp(bright, axis=2) < 25
    return np.nonzero(is_even & (bright.min(axis=2) > dim.max(axis=2) + 70))


def ball_row(picture):
    """How far down the picture the orange ball is."""
    red, green, blue = np.moveaxis(picture[..., :3].astype(int), 2, 0)
    rows = np.nonzero((red > green + 40) & (green > blue + 30))[0]
    assert len(rows) > 20
    return np.median(rows)


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.S)
