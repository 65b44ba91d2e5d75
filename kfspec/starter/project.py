"""The text of a new project's spec and CI workflow."""

import mujoco
import numpy as np

from kfspec.model.home import pose_of
from kfspec.model.robot import Robot
from kfspec.starter.robot_file import numbers

_STAND = """\
kfspec: 1
description: Stands, and bends its knees.
robot: {robot}

parameters:
  depth: {depth:.2g} cm

maps:
  wanted_height: initial(com.z) - depth / 2 * (1 - cos(2 * pi * 0.5 Hz * time))

behaviors:
  stand: {{use: stand, height: wanted_height}}

scenarios:
  bends:
    duration: 2 s
    expect:
      - always: abs(com.z - wanted_height) < depth / 4
"""
_REACH = """\
kfspec: 1
description: Moves the tool to a point.
robot: {robot}

parameters:
  target: {target}

behaviors:
{limits}  reach: {{attract: pos(tool), to: target, stiffness: 50}}
{rest}
scenarios:
  arrives:
    duration: 3 s
    expect:
      - finally: distance(pos(tool), target) < {tolerance:.2g} mm
"""
_WORKFLOW = """\
name: specs
on: [push, pull_request]

jobs:
  specs:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # kfspec is installed from its source. Set the repository variable KFSPEC_SOURCE to
      # git+URL@COMMIT, or to the path of a wheel or a checkout.
      - run: pip install "${{KFSPEC_SOURCE:?set this repository variable}}"
        env:
          KFSPEC_SOURCE: ${{{{ vars.KFSPEC_SOURCE }}}}
      - run: kfspec check {strict}--format github .
      - run: kfspec test --format github -j auto .
"""


def workflow(strict: bool) -> str:
    return _WORKFLOW.format(strict="--strict " * strict)


def first_spec(robot: Robot, written_as: str) -> tuple[str, str]:
    """Its file name and its text."""
    model, data = robot.model, mujoco.MjData(robot.model)
    data.qpos = robot.home
    mujoco.mj_forward(model, data)
    if robot.is_floating:
        height = data.subtree_com[robot.mechanism.bodies[0], 2]
        return "stand.yaml", _STAND.format(robot=written_as, depth=round(5 * height, 1))
    tool, joints = robot.vocabulary.frames["tool"], robot.vocabulary.joints
    start, target = pose_of(data, tool)[0], _nearby_point(robot)
    limits = "  joint_limits: {use: joint_limits, priority: 1}\n" * bool(joints["limited"])
    # Where the tool needs every joint, a posture would get no freedom.
    rest = "  rest: {use: posture, priority: 3}\n" * (len(joints["actuated"]) > 3)
    tolerance = max(100 * float(np.linalg.norm(target - start)), 1)
    return "reach.yaml", _REACH.format(
        robot=written_as,
        target=numbers(target),
        limits=limits,
        rest=rest,
        tolerance=round(tolerance),
    )


def _nearby_point(robot: Robot) -> np.ndarray:
    """Where the tool is once each joint has moved a little towards the middle of its range."""
    model, data = robot.model, mujoco.MjData(robot.model)
    data.qpos = robot.home
    for joint in robot.vocabulary.joints["actuated"]:
        way = (
            -1 if joint.upper - robot.home[joint.qpos] < robot.home[joint.qpos] - joint.lower else 1
        )
        data.qpos[joint.qpos] += way * min(0.15, (joint.upper - joint.lower) / 10)
    mujoco.mj_kinematics(model, data)
    return pose_of(data, robot.vocabulary.frames["tool"])[0]
