"""The key `frames` of a robot file."""

from __future__ import annotations

from typing import ClassVar

from kfspec.language.sections.base import Expression, Name, Section, optional, required


class FrameSection(Section):
    """A frame fixed in a body."""

    refused: ClassVar = dict.fromkeys(
        ("quat", "quaternion"), "say which order you mean: `quat_wxyz` or `quat_xyzw`"
    )
    body: Name = required("A body or site of the model.")
    position: Expression | None = optional("Its origin there.")
    rpy: Expression | None = optional("Its orientation there: roll, pitch and yaw.")
    quat_wxyz: Expression | None = optional("Or a quaternion, scalar first.")
    quat_xyzw: Expression | None = optional("Or a quaternion, scalar last.")
