"""The `hinge` or `slide` of a scenario's object."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.base import Expression, Section, optional, required
from kfspec.language.source.diagnostics import Problem
from kfspec.language.source.document import Node

OPENINGS = {"hinge": units.PLAIN, "slide": units.LENGTH}
# Of its friction, its spring and its damping.
_UNITS = {"hinge": ("N m", "N m/rad", "N m s/rad"), "slide": ("N", "N/m", "N s/m")}


class SlideSection(Section):
    """Lets an object move along one line. Its opening is zero where the object is placed."""

    synonyms: ClassVar = {"stiffness": "spring", "limits": "range", "frictionloss": "friction"}
    axis: Expression = required("In world axes. The opening grows along it, or turns about it.")
    range: Expression | None = optional("The least and the greatest opening. Default unlimited.")
    start: Expression | None = optional("The opening at the start. Default 0.")
    spring: Expression | None = optional("Its stiffness. Default 0.")
    rest: Expression | None = optional("The opening at which the spring is slack. Default 0.")
    damping: Expression | None = optional("Its viscous friction. Default 0.")
    friction: Expression | None = optional("The force or torque of its dry friction. Default 0.")


class HingeSection(SlideSection):
    """Lets an object turn about one line. Its opening is zero where the object is placed."""

    pivot: Expression = required("A point of the line, in the world.")


@dataclass(frozen=True)
class ObjectJoint:
    """In SI units, with the meanings of the sections' keys.

    Attributes:
        kind: `hinge` or `slide`.
        axis, pivot: (3,) A unit vector and a point, in the world while every opening is zero.
        range: (2,), or None without limits.
    """

    kind: str
    axis: np.ndarray
    pivot: np.ndarray
    range: np.ndarray | None
    start: float
    spring: float
    rest: float
    damping: float
    friction: float


def read_joint(section: SlideSection, scope: Scope) -> ObjectJoint:
    """Raises `Problem`."""

    def number(node: Node | None, dimension: units.Dimension, least: float = -np.inf) -> float:
        return 0.0 if node is None else constants.number(node, scope, dimension, least=least)

    kind, pivot = "slide", np.zeros(3)
    if isinstance(section, HingeSection):
        kind, pivot = "hinge", constants.vector(section.pivot, scope, units.LENGTH)
    axis = constants.vector(section.axis, scope, units.PLAIN)
    if not (length := np.linalg.norm(axis)):
        raise Problem("range", "an axis cannot be zero", section.axis.span)
    start, rest = (number(node, OPENINGS[kind]) for node in (section.start, section.rest))
    ends = None
    if section.range is not None:
        ends = constants.vector(section.range, scope, OPENINGS[kind], size=2)
        if not ends[0] < ends[1]:
            message = "a range runs from its least opening to a greater one"
            raise Problem("range", message, section.range.span)
        if not ends[0] <= start <= ends[1]:
            message = f"the opening starts at {start:g}, outside this range"
            raise Problem("range", message, section.range.span, "give a `start` inside it")
    nodes = (section.friction, section.spring, section.damping)
    friction, spring, damping = (
        number(node, units.parse_unit(unit)[1], least=0)
        for node, unit in zip(nodes, _UNITS[kind], strict=True)
    )
    return ObjectJoint(kind, axis / length, pivot, ends, start, spring, rest, damping, friction)
