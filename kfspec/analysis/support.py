"""Behaviors that count on what the controller cannot see or cannot drive."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import mujoco
import numpy as np

from kfspec.analysis.evaluator import NO_MOTION, Evaluator
from kfspec.language.expressions.scalars import signals_in
from kfspec.language.sections.behavior import Behavior
from kfspec.language.source.diagnostics import Report
from kfspec.model.mechanism import base_dofs
from kfspec.model.mobility import positioned_dofs
from kfspec.model.robot import Robot
from kfspec.symbolic.memory import Call


def check_mocap(behaviors: Iterable[Behavior], robot: Robot, report: Report) -> None:
    """A mocap body's pose is not in `qpos`, so `step` never learns that it has moved."""
    model = robot.model
    for behavior in behaviors if model.nmocap else ():
        values = (behavior.map, behavior.active, behavior.weight, *behavior.fields.values())
        keys = signals_in(entry for value in values for entry in value.entries)
        bodies = {key[1] for key in keys if key[0] in ("position", "rotation")}
        for root in sorted({*model.body_rootid[list(bodies - {*robot.mechanism.bodies})]}):
            if model.body_mocapid[root] >= 0:
                message = f"the controller cannot see the mocap body `{model.body(root).name}` move"
                advice = "declare an input for it under `inputs`, and feed it with `set`"
                report.warn("unmodelled", message, behavior.span(), advice)


def check_passive_base(
    calls: Mapping[Behavior, Call], evaluator: Evaluator, report: Report
) -> None:
    """A base that slides or floats freely moves only as far as the limbs can shift their mass.

    `calls` has each behavior's `Evaluator.map_call`.
    """
    robot = evaluator.robot
    model, B = robot.model, robot.actuators.B
    base = [] if robot.contacts else base_dofs(model, robot.mechanism, B)
    base = [dof for dof in base if not positioned_dofs(model, robot.mechanism, B)[dof]]
    travels = (mujoco.mjtJoint.mjJNT_FREE.value, mujoco.mjtJoint.mjJNT_SLIDE.value)
    if not np.isin(model.jnt_type[model.dof_jntid[base]], travels).any():
        return
    sizes = {behavior: 0.0 for behavior in calls if behavior.kind in ("attract", "fabric")}
    for pose in evaluator.poses():
        evaluator.move_to(pose)
        for behavior in sizes:
            sizes[behavior] += np.abs(evaluator.value_and_jacobian(calls[behavior])[1])
    for behavior, J in sizes.items():
        moves = NO_MOTION * np.max(J, axis=1, keepdims=True) < J
        if (moves.any(axis=1) & ~np.delete(moves, base, axis=1).any(axis=1)).any():
            message = (
                f"no actuator drives the base, so the limbs would saturate for `{behavior.name}`"
            )
            advice = "give the base's joints motors under `efforts`, or fix it to the world"
            report.warn("immovable", message, behavior.span(behavior.kind), advice)
