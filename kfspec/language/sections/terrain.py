"""Ground made of planar patches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.gait import PATCHES
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.base import Expression, Section, first_key, optional
from kfspec.language.source.diagnostics import Problem, Span, located
from kfspec.language.source.document import Node

EDGE = 1e3  # m; the ground ends here
_STEEPEST = math.radians(60)


class PatchSection(Section):
    """Planar ground. It replaces earlier patches, and inherits what it does not give."""

    from_: Expression | None = optional("Where it starts: x, or a corner [x, y].", alias="from")
    to: Expression | None = optional("Where it ends: x, or the opposite corner.")
    slope: Expression | None = optional("Its angle to the level.")
    direction: Expression | None = optional("Which way is uphill, from x towards y. Default 0.")
    step: Expression | None = optional("Its height over the ground before it, nearest the origin.")
    friction: Expression | None = optional("Its coefficient of friction. Default 1.")
    hidden: Expression | None = optional("Whether the controller is not told of it.")


@dataclass(frozen=True)
class Patch:
    """z = height + slope · (x, y), in the world, in m.

    Attributes:
        lower, upper: (2,) The corners between which it lies.
        slope: (2,) dz/dx and dz/dy.
        hidden: The controller is not told of it.
    """

    lower: np.ndarray
    upper: np.ndarray
    height: float
    slope: np.ndarray
    friction: float
    hidden: bool = False
    span: Span | None = None

    def z(self, point: np.ndarray) -> float:
        return float(self.height + self.slope @ point[:2])

    def row(self) -> np.ndarray:
        """As the controller's input `terrain` takes it."""
        return np.r_[self.lower, self.upper, self.height, self.slope, self.friction]


FLAT = Patch(np.full(2, -EDGE), np.full(2, EDGE), 0.0, np.zeros(2), 1.0)


def patch_at(patches: Sequence[Patch], point: np.ndarray) -> Patch:
    """The last one that covers a point's x and y in the world, or else flat ground."""
    covering = (p for p in patches[::-1] if ((p.lower <= point[:2]) & (point[:2] <= p.upper)).all())
    return next(covering, FLAT)


def read_patch(section: PatchSection, earlier: Sequence[Patch], scope: Scope) -> Patch:
    start = first_key(section.source)
    if not (scope.robot.feet and scope.robot.is_floating):
        raise Problem("robot", "terrain needs a floating robot with feet", start)
    if len(earlier) >= PATCHES:
        raise Problem("too-large", f"terrain has at most {PATCHES} patches", start)
    lower, upper = _corner(section.from_, -EDGE, scope), _corner(section.to, EDGE, scope)
    if (lower >= upper).any():
        raise Problem("range", "`from` must lie below `to`, in x and in y", start)
    nearest = np.clip(0, lower, upper)
    under = patch_at(earlier, nearest)
    patch = replace(under, lower=lower, upper=upper, hidden=False, span=start)

    def number(
        node: Node | None, dimension: units.Dimension, default: float, **ends: float
    ) -> float:
        return default if node is None else constants.number(node, scope, dimension, **ends)

    if section.slope is not None:
        angle = number(section.slope, units.PLAIN, 0)
        if abs(angle) > _STEEPEST:
            advice = "a bare number is in radians: write `deg`"
            raise Problem("range", "a slope is at most 60 deg", section.slope.span, advice)
        direction = number(section.direction, units.PLAIN, 0)
        patch = replace(
            patch, slope=math.tan(angle) * np.array([math.cos(direction), math.sin(direction)])
        )
    elif section.direction is not None:
        raise Problem("missing-key", "a `direction` needs a `slope`", section.direction.span)
    return replace(
        patch,
        height=under.z(nearest)
        + number(section.step, units.LENGTH, 0)
        - float(patch.slope @ nearest),
        friction=number(section.friction, units.PLAIN, under.friction, above=0),
        hidden=section.hidden is not None and constants.flag(section.hidden, scope),
    )


def _corner(node: Node | None, far: float, scope: Scope) -> np.ndarray:
    if node is None:
        return np.full(2, far)
    with located(node.span):
        if constants.constant(node, scope).kind == "scalar":
            return np.clip([constants.number(node, scope, units.LENGTH), far], -EDGE, EDGE)
        return np.clip(constants.vector(node, scope, units.LENGTH, size=2), -EDGE, EDGE)
