"""A scenario's `objects`: bodies besides the robot."""

from __future__ import annotations

from typing import Literal

from kfspec.language.sections.base import Expression, Name, Section, optional, required


class ObjectSection(Section):
    """A free or fixed body. It feeds the input of its name."""

    shape: Literal["sphere", "box", "crate", "ring"] = required("A crate is a hollow box.")
    radius: Expression | None = optional("Of a sphere, or inside a level ring.")
    size: Expression | None = optional("The full edge lengths of a box or a crate.")
    mass: Expression | None = optional("Default 1 kg.")
    position: Expression = required("Of its centre, at the start.")
    rpy: Expression | None = optional("Its roll, pitch and yaw at the start.")
    friction: Expression | None = optional("Its coefficient of friction. Default 1.")
    padded: Expression | None = optional("Whether it gives like foam. Default false.")
    velocity: Expression | None = optional("At the start. Default at rest.")
    fixed: Expression | None = optional("Whether it is fixed to the world. Default false.")
    gravity: Expression | None = optional("Whether it has weight. Default true.")
    force_input: Name | None = optional("The input that gets its contact force on the robot.")
