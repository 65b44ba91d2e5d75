"""A scenario's `objects`: bodies besides the robot."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.base import Expression, Name, Section, optional, required
from kfspec.language.sections.runs import Object
from kfspec.language.source.diagnostics import Problem, Report
from kfspec.language.source.document import Node, Text

_ROUND = ("sphere", "ring")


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


def read_object(name: Text, body: ObjectSection, scope: Scope, report: Report) -> Object:
    """Its numbers, with defaults filled in. `scope` has the parameters as the run starts."""

    def read(node: Node | None, default: Any, reader: Callable, *args: Any, **ends: int) -> Any:
        """A faulty field is reported and takes its default, so that the others are read."""
        with report.collecting(name.span):
            return default if node is None else reader(node, scope, *args, **ends)
        return default

    number, vector, flag = constants.number, constants.vector, constants.flag
    needed, other = ("radius", "size") if body.shape in _ROUND else ("size", "radius")
    if needed not in body.source or other in body.source:
        message = f"a {body.shape} has a `{needed}` and no `{other}`"
        lacks = None if other in body.source else "key"
        report.error(Problem("schema", message, name.span, lacks=lacks))
    if body.shape in _ROUND:
        size = np.array([read(body.radius, 1.0, number, units.LENGTH, above=0)])
    else:
        size = read(body.size, np.ones(3), vector, units.LENGTH) / 2
        if body.size is not None and size.min() <= 0:
            message = "each edge of a box must be above 0 m"
            report.error(Problem("range", message, body.size.span))
    described = Object(
        shape=str(body.shape),
        size=size,
        mass=read(body.mass, 1.0, number, units.MASS, above=0),
        position=read(body.position, np.zeros(3), vector, units.LENGTH),
        velocity=read(body.velocity, np.zeros(3), vector, units.SPEED),
        fixed=read(body.fixed, False, flag),
        gravity=read(body.gravity, True, flag),
        rpy=read(body.rpy, np.zeros(3), vector, units.PLAIN),
        friction=read(body.friction, 1.0, number, units.PLAIN, above=0),
        padded=read(body.padded, False, flag),
        span=name.span,
    )
    if described.fixed and body.velocity is not None and described.velocity.any():
        raise Problem("schema", "a fixed object cannot move", body.velocity.span)
    return described
