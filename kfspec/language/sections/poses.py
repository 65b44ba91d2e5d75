"""Parameters and inputs that are written `{position, rpy}`.

A pose `box` is two variables: the vector `box` and the rotation `box.rotation`. So whatever sets,
logs or exports a variable needs to know nothing of poses.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import ClassVar

from kfspec.language.expressions import constants, functions, scalars, units, values
from kfspec.language.expressions.scalars import Depends
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value, numeric
from kfspec.language.expressions.vocabulary import Frame
from kfspec.language.sections.base import Expression, Name, Section, optional, required
from kfspec.language.source.diagnostics import AlreadyReported, Report, located
from kfspec.language.source.document import Fields, Node, Text

ROTATION = ".rotation"  # ends the name of a pose's second variable

POINT = numeric([scalars.number(0, units.LENGTH)] * 3)
_ANGLES = numeric([scalars.number(0, units.PLAIN)] * 3)
_POSE = numeric([*POINT.entries, *_ANGLES.entries])
UNTURNED = functions.rpy(*map(numeric, _ANGLES.entries))


class PoseSection(Section):
    """A position and an orientation. Its name is a frame, and by itself stands for the position."""

    synonyms: ClassVar = {"pos": "position", "xyz": "position", "orientation": "rpy"}
    position: Expression = required("In the world.")
    rpy: Expression | None = optional("Its roll, pitch and yaw. Default zero.")


class InputPoseSection(PoseSection):
    """A pose that moves. Here it is as it starts, in the world."""

    synonyms: ClassVar = {**PoseSection.synonyms, **dict.fromkeys(("in", "frame"), "seen_from")}
    seen_from: Name | None = optional("The frame of the robot that the host gives it in.")


def observers(inputs: Mapping[Text, Node], scope: Scope) -> dict[str, Frame]:
    """For each input that is `seen_from` a frame that the robot has, that frame."""
    return {
        str(name): scope.robot.frame(frame)
        for name, node in inputs.items()
        if isinstance(node, Fields)
        and isinstance(frame := node.find("seen_from"), Text)
        and scope.has_frame(frame)
    }


def read_pose(
    node: Fields, scope: Scope, report: Report, kind: type[PoseSection] = PoseSection
) -> Value:
    """(6,) Its position, then its roll, pitch and yaw."""
    if (section := kind.read(node, report)) is None:
        raise AlreadyReported
    if isinstance(section, InputPoseSection) and section.seen_from is not None:
        with located(section.seen_from.span):
            scope.robot.frame(section.seen_from)
    entries = []
    for part, like in ((section.position, POINT), (section.rpy, _ANGLES)):
        with located((part or node).span):
            value = like if part is None else values.conform(constants.constant(part, scope), like)
        pairs = zip(value.entries, like.entries, strict=True)
        entries += [entry.with_dimension(wanted.dimension) for entry, wanted in pairs]
    return numeric(entries)


def split_pose(name: str, pose: Value) -> dict[str, Value]:
    """The two variables of what `read_pose` gave."""
    rotation = functions.rpy(*map(numeric, pose.entries[3:]))
    return {name: numeric(pose.entries[:3]), name + ROTATION: rotation}


def constant_pose(node: Fields, scope: Scope, report: Report) -> Value:
    """(3,) The position of a pose that is written in place. A name bound to it is a frame."""
    position, rotation = split_pose("", read_pose(node, scope, report)).values()
    # Poses are told apart by their entries, and two may be written with one point.
    position = position.each(dataclasses.replace)
    scope.orient(position, rotation)
    return position


def make_frame(name: str, position: Value, depends: Depends, scope: Scope) -> None:
    """Lets `rot` and `in` find the second variable of a pose from its first."""
    rotation = values.variable(("variable", name + ROTATION), UNTURNED, depends)
    scope.orient(position, rotation)


class Settings:
    """Reads what a scenario gives for a name. A pose takes a whole pose, or a position alone."""

    def __init__(self, variables: Mapping[str, Value], report: Report):
        self._variables, self._report = variables, report

    def _is_pose(self, name: str) -> bool:
        return name + ROTATION in self._variables

    def read(self, name: str, node: Node, scope: Scope) -> Value:
        if isinstance(node, Fields) and self._is_pose(name):
            return read_pose(node, scope, self._report)
        value = constants.constant(node, scope)
        with located(node.span):
            return values.conform(value, self._variables.get(name, value))

    def like(self, name: str, value: Value) -> Value:
        """Has the dimensions that a value from `read` stands for."""
        return _POSE if self._is_whole_pose(name, value) else self._variables.get(name, value)

    def split(self, settings: Mapping[str, Value]) -> dict[str, Value]:
        """By the names of variables."""
        parts: dict[str, Value] = {}
        for name, value in settings.items():
            parts |= split_pose(name, value) if self._is_whole_pose(name, value) else {name: value}
        return parts

    def _is_whole_pose(self, name: str, value: Value) -> bool:
        return self._is_pose(name) and value.size == _POSE.size
