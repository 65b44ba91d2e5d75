"""From a checked motion to its trajectory, or to the reasons why there is none."""

from __future__ import annotations

from collections.abc import Mapping

import casadi as ca
import numpy as np

from kfspec.language.expressions.values import Value
from kfspec.language.sections.motions import Motion
from kfspec.language.source.diagnostics import Problem, Report, Span, SpecError
from kfspec.model.robot import Robot
from kfspec.motions.body import Body
from kfspec.motions.collisions import Collisions
from kfspec.motions.complementarity import find_schedule
from kfspec.motions.goals import add_goals
from kfspec.motions.nlp import PRICE, Watcher
from kfspec.motions.transcription import GROUND, OPEN, Transcription, in_world, schedule_of
from kfspec.stages.playback.trajectory import Trajectory

_OUTBIDDING = 1e4  # for when a heavy cost has made it pay to miss a constraint
_WORST = 3  # constraints to name


def solve(
    motion: Motion, robot: Robot, variables: Mapping[str, Value], watch: Watcher
) -> Trajectory:
    """The first guess is the robot standing at home throughout. Raises `SpecError`."""
    body = Body(robot, robot.mechanism_for(e for goal in motion.goals for e in goal.rows.entries))

    def transcribe(schedule: np.ndarray) -> Transcription:
        plan = Transcription(body, motion, schedule)
        add_goals(plan, variables)
        return plan

    plan = transcribe(schedule_of(motion, len(body.feet)))
    if (plan.schedule == OPEN).any():
        plan = transcribe(find_schedule(plan, watch))
    plan.problem.solve(watch)
    if plan.problem.misses() and any(goal.kind == "attract" for goal in motion.goals):
        plan.problem.fix(plan.problem.price, _OUTBIDDING * PRICE)
        plan.problem.solve(watch)
    collisions = Collisions(plan)
    while not plan.problem.misses() and collisions.tighten():
        plan.problem.solve(watch, barrier=1e-2, iterations=100)
        if plan.problem.misses():  # links that have passed through each other cannot get back
            plan.problem.restart()
            plan.problem.solve(watch)
    if plan.problem.misses():
        raise _failure(plan)
    return _trajectory(plan)


def _failure(plan: Transcription) -> SpecError:
    report, seen = Report(), set[Span]()
    advice = "ease it, allow more time or `effort`, or show the way with a constraint part-way"
    if not plan.steps:
        advice = "ease it, or another constraint that pulls against it"
    for amount, label in plan.problem.misses():
        if label.span in seen or len(seen) == _WORST:
            continue
        seen.add(label.span)
        what = f"the {label.what}" if label.what else "this constraint"
        by = f"is missed by {amount:.3g}" if np.isfinite(amount) else "has no finite value"
        time = plan.problem.value(plan.knots[label.knot].time).item()
        when = f" at {time:.2f} s" * bool(plan.steps)
        message = f"no solution was found for `{plan.motion.name}`: {what} {by}{when}"
        report.error(Problem("infeasible", message, label.span, advice if len(seen) == 1 else None))
    return SpecError(report.diagnostics)


def _trajectory(plan: Transcription) -> Trajectory:
    body, robot, knots = plan.body, plan.body.robot, plan.knots

    def rows(entries: list[ca.SX]) -> np.ndarray:
        return plan.problem.value(ca.horzcat(*entries)).T

    def of_feet(entries: list[list[ca.SX]], size: int) -> np.ndarray:
        stacked = rows([ca.vertcat(ca.SX(0, 1), *row) for row in entries])
        return stacked.reshape(len(knots), len(body.feet), size)

    standing = [plan.motion.contacts[: len(body.feet)]]
    return Trajectory(
        time=rows([knot.time for knot in knots]).ravel(),
        qpos=body.configurations(rows([knot.q for knot in knots])),
        com=rows([knot.com for knot in knots]),
        com_velocity=rows([knot.velocity for knot in knots]),
        angular_momentum=robot.mass * rows([knot.spin for knot in knots]),
        angular_momentum_rate=robot.weight * rows([knot.push[3:] for knot in knots]),
        soles=of_feet([[sole[:3] for sole in knot.soles] for knot in knots], 3),
        wrenches=robot.weight * of_feet([[*map(in_world, k.soles, k.wrenches)] for k in knots], 6),
        contacts=plan.schedule == GROUND if plan.steps else np.array(standing, bool),
        actuator_forces=body.force_scale * rows([knot.u for knot in knots]),
    )
