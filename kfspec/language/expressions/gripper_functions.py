"""The names that stand for the robot's gripper."""

from __future__ import annotations

from collections.abc import Callable

from kfspec.language.expressions import quantities, units, values
from kfspec.language.expressions.built_in import BuiltIn, named
from kfspec.language.expressions.scalars import Scalar, alike, apply, number
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value, numeric
from kfspec.language.expressions.vocabulary import Gripper
from kfspec.language.source.diagnostics import Problem


def _gaps(gripper: Gripper) -> list[Scalar]:
    positions = quantities.joint_positions(gripper.joints).entries
    return [
        apply("mul", q - number(closed), number(slope), dimension=units.LENGTH)
        for q, closed, slope in zip(positions, gripper.closed, gripper.slopes, strict=True)
    ]


def _gap(gripper: Gripper) -> Scalar:
    first, *others = _gaps(gripper)
    return sum(others, first) / len(gripper.joints)


def _centre(gripper: Gripper) -> object:
    origin = quantities.position(gripper.frame).array
    if not gripper.side:
        return origin
    across = quantities.rotation(gripper.frame).array[:, 1]
    return origin + across * (_gap(gripper) * (gripper.side / 2))


def _force(gripper: Gripper) -> Scalar:
    gap, total = _gap(gripper), number(0, units.FORCE)
    for most, when_closed, slope in gripper.strengths:
        growth = apply("mul", gap, number(slope), dimension=units.FORCE)
        total += alike("min", number(most), growth + number(when_closed)) if slope else number(most)
    return total


def _of_gripper(name: str, entries: Callable[[Gripper], object], help: str) -> BuiltIn:
    def build(scope: Scope) -> Value:
        if scope.robot.gripper is None:
            advice = "describe it under the robot's `gripper`"
            raise Problem("robot", "the robot has no gripper", help=advice)
        return numeric(entries(scope.robot.gripper))

    return named(name, build, help)


def _length(name: str, value: Callable[[Gripper], float], help: str) -> BuiltIn:
    return _of_gripper(name, lambda gripper: number(value(gripper), units.LENGTH), help)


OF_THE_GRIPPER = (
    named(
        "has_gripper",
        lambda scope: values.truth(scope.robot.gripper is not None),
        "Whether the robot's file describes a [`gripper`](robots.md#a-gripper).",
    ),
    _of_gripper("gripper_gap", _gap, "The gap between the fingers: the mean of `finger_gaps`."),
    _of_gripper("finger_gaps", _gaps, "The gap that each of its joints stands for."),
    _of_gripper("gripper_centre", _centre, "The point midway between the fingers."),
    _of_gripper("gripper_force", _force, "The hardest that each finger can press, at this gap."),
    _length("gripper_opening", lambda gripper: gripper.opening, "The gap when it is open."),
    _length("gripper_palm", lambda gripper: gripper.palm, "How far the palm is behind its frame."),
    _length("gripper_tips", lambda gripper: gripper.tips, "How far the fingers go beyond that."),
    _length("gripper_reach", lambda gripper: gripper.reach, "The length of its arm."),
)
