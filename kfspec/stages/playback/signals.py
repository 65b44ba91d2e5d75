"""What expressions can know of the motion that a plan is playing. One plays at a time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from kfspec.language.expressions import quantities, scalars, units, values
from kfspec.language.expressions.built_in import BuiltIn, named
from kfspec.language.expressions.scalars import Depends, Scalar
from kfspec.language.expressions.values import Value
from kfspec.language.expressions.vocabulary import ContactShape, Vocabulary
from kfspec.language.source.diagnostics import Problem

_PLANNED = ("position", "rotation", "com", "momentum", "qpos")


def playback_signal(*key: object) -> Scalar:
    """A signal of this stage's, such as `playing`, or its `clock` in s."""
    return scalars.signal(("playback", *key), None, Depends.SETTING)


def channel(key: tuple, dimension: units.Dimension = None) -> Scalar:
    """A signal of the robot's as the motion has it, in the motion's own axes."""
    return scalars.signal(("planned", *key), dimension, Depends.TIME)


def offset(axis: int) -> Scalar:
    """How far the motion has been moved along a world axis to meet the feet, in m."""
    return scalars.signal(("playback", "offset", axis), units.LENGTH, Depends.TIME)


def turned(key: tuple, dimension: units.Dimension = None) -> Scalar:
    """A channel, turned about the vertical to the way that the robot faced at the start."""
    if key[0] == "qpos":
        return channel(key, dimension)
    stride = 3 if key[0] == "rotation" else 1
    axis, column = divmod(key[-1], stride)
    if axis == 2:
        return channel(key, dimension)
    x, y = (channel((*key[:-1], stride * i + column), dimension) for i in (0, 1))
    cos, sin = (playback_signal(name).with_dimension(units.PLAIN) for name in ("cos", "sin"))
    return x * sin + y * cos if axis else x * cos - y * sin


def planned(value: Value) -> Value:
    """`value` as it would be if the robot were exactly on its motion."""

    def visit(node: Scalar, args: list[Scalar]) -> Scalar:
        if not node.depends & Depends.ROBOT:
            return node
        if args:
            depends = Depends.TIME | node.depends & ~Depends.ROBOT | Depends.SETTING
            return replace(node, args=tuple(args), depends=depends)
        if node.key[0] not in _PLANNED:
            raise Problem("type", "`planned` takes positions, velocities and momenta")
        entry = turned(node.key, node.dimension)
        return entry + offset(node.key[-1]) if node.key[0] in ("position", "com") else entry

    entries = scalars.transform(value.entries, visit, lambda node: not node.depends & Depends.ROBOT)
    return value.with_entries(entries)


def corners_of(foot: ContactShape) -> list[np.ndarray]:
    """Of its sole, in the world. A line has two."""
    frame = foot.frame
    return [
        quantities.position(replace(frame, p_BF=frame.p_BF + frame.R_BF @ corner)).array
        for corner in foot.corners
    ]


def soles(robot: Vocabulary) -> Value:
    """A row for each corner of each sole."""
    return values.numeric([corner for foot in robot.feet for corner in corners_of(foot)])


def lifted(robot: Vocabulary) -> Value:
    """For each row of `soles`: 1 if its foot is in the air, or else 0."""
    counts = [len(corners_of(foot)) for foot in robot.feet]
    return values.numeric(
        [1 - quantities.contact(i) for i, count in enumerate(counts) for _ in range(count)]
    )


BUILT_INS = (
    BuiltIn(
        "planned",
        planned,
        "The value that `a` has on the motion now. An attractor feeds its rates forward.",
    ),
    named("playing", lambda: values.condition(playback_signal("playing")), "A motion is playing."),
    named(
        "motion_done",
        lambda: values.condition(playback_signal("done")),
        "The motion is at its end.",
    ),
    named("soles", lambda scope: soles(scope.robot), "A row x, y, z for each corner of the soles."),
    named(
        "lifted",
        lambda scope: lifted(scope.robot),
        "For each row of `soles`, 1 if its foot is in the air.",
    ),
)
