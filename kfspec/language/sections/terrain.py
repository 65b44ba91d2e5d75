"""Ground made of planar patches, and the stairs and stepping stones that stand for several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.gait import PATCHES
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.base import Expression, Section, first_key, optional
from kfspec.language.source.diagnostics import Problem, Span, located
from kfspec.language.source.document import Node

EDGE = 1e3  # m; the ground ends here
_STEEPEST = math.radians(60)
_DEPTH = 0.4  # m, between stepping stones
_JUST = 1e-6  # m
# The keys that each kind of entry needs, and those that it may have.
_NEEDS = {"steps": ("from", "rise", "run"), "stones": ("from", "size", "gap"), None: ()}
_TAKES = {"steps": (), "stones": ("depth", "stagger"), None: ("from", "slope", "step")}
_COMMON = ("to", "direction", "friction", "hidden")


class PatchSection(Section):
    """A plane, stairs or stones. It replaces earlier ground, and inherits what it does not give."""

    synonyms: ClassVar = {"stairs": "steps", "riser": "rise", "tread": "run", "going": "run"}

    from_: Expression | None = optional("Where it starts: x, or a corner [x, y].", alias="from")
    to: Expression | None = optional("Where it ends: x, or the opposite corner.")
    slope: Expression | None = optional("Its angle to the level.")
    direction: Expression | None = optional("Uphill, or the way that stairs or stones lead.")
    step: Expression | None = optional("Its height over the ground before it, nearest the origin.")
    friction: Expression | None = optional("Its coefficient of friction. Default 1.")
    hidden: Expression | None = optional("Whether the controller is not told of it.")
    steps: Expression | None = optional("How many a flight of stairs has.")
    rise: Expression | None = optional("Of each step. Below zero it leads down.")
    run: Expression | None = optional("From one riser to the next.")
    stones: Expression | None = optional("How many stepping stones lead across a pit.")
    size: Expression | None = optional("Of each stone: its length, or [length, width].")
    gap: Expression | None = optional("Before, between and after the stones.")
    depth: Expression | None = optional("Of the pit. Default 40 cm.")
    stagger: Expression | None = optional("How far the stones lie to the left and right in turn.")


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


def places_at(patches: Sequence[Patch], points: np.ndarray) -> np.ndarray:
    """(…,) For points (…, 2 or 3), the index in `[FLAT, *patches]` of what `patch_at` gives."""
    places, xy = np.zeros(points.shape[:-1], int), points[..., :2]
    for place, patch in enumerate(patches, 1):
        places[((patch.lower <= xy) & (xy <= patch.upper)).all(axis=-1)] = place
    return places


def read_patches(section: PatchSection, earlier: Sequence[Patch], scope: Scope) -> list[Patch]:
    """Those that one entry of `terrain` stands for."""
    start = first_key(section.source)
    if not (scope.robot.feet and scope.robot.is_floating):
        raise Problem("robot", "terrain needs a floating robot with feet", start)
    kind = _kind_of(section)
    count = constants.whole_number(getattr(section, kind), scope, least=1) if kind else 1
    total = len(earlier) + count + (kind == "stones")
    if total > PATCHES:
        message = f"terrain has at most {PATCHES} patches, and with this it has {total}"
        raise Problem("too-large", message, start, "each step, stone and pit is one")
    if kind is None:
        return [_plane(section, earlier, scope)]
    return (_flight if kind == "steps" else _stones)(_Lane(section, earlier, scope), count)


def _kind_of(section: PatchSection) -> str | None:
    keys = section.source
    kind = next((key for key in ("steps", "stones") if key in keys), None)
    for key in keys:
        if key in (kind, *_NEEDS[kind], *_TAKES[kind], *_COMMON):
            continue
        if kind:
            advice = "write another entry of `terrain` for it"
            raise Problem("schema", f"`{key}` does not go with `{kind}`", key.span, advice)
        meant = "steps" if key in _NEEDS["steps"] else "stones"
        raise Problem("missing-key", f"`{key}` needs `{meant}`, their number", key.span)
    for needed in _NEEDS[kind]:
        if needed not in keys:
            raise Problem("missing-key", f"`{kind}` needs `{needed}`", first_key(keys))
    return kind


class _Lane:
    """Where stairs or stones lie. Its coordinates are along its way and to the left of that."""

    def __init__(self, section: PatchSection, earlier: Sequence[Patch], scope: Scope):
        self.keys, self.scope = {str(key): node for key, node in section.source.items()}, scope
        quarters = self.number("direction", 0, units.PLAIN) / (math.pi / 2)
        if abs(quarters - round(quarters)) > _JUST:
            message = "stairs and stones lead along x or y: 0, 90, 180 or -90 deg"
            advice = "to meet them at an angle, turn the robot"
            raise Problem("range", message, self.keys["direction"].span, advice)
        way = 1j ** (round(quarters) % 4)
        self._axes = np.array([[way.real, way.imag], [-way.imag, way.real]])
        (self.start, one), (self.end, other) = self._end("from", -EDGE), self._end("to", EDGE)
        self.sides = min(one, other), max(one, other)
        if one == other:
            raise Problem("range", "`from` and `to` leave it no width", self.keys["from"].span)
        across = np.clip(0, self.sides[0] + _JUST, self.sides[1] - _JUST)
        under = patch_at(earlier, np.r_[self.start - _JUST, across] @ self._axes)
        self._level = replace(
            FLAT,
            height=under.z(np.r_[self.start, across] @ self._axes),
            friction=self.number("friction", under.friction, units.PLAIN, above=0),
            hidden=section.hidden is not None and constants.flag(section.hidden, scope),
            span=first_key(section.source),
        )

    def number(
        self, key: str, default: float = 0, dimension: units.Dimension = units.LENGTH, **ends: float
    ) -> float:
        node = self.keys.get(key)
        return default if node is None else constants.number(node, self.scope, dimension, **ends)

    def _end(self, key: str, far: float) -> np.ndarray:
        along, across = self._axes
        node, side = self.keys.get(key), far * np.abs(across)
        if node is None:
            return self._axes @ (far * along + side)
        corner = _corner(node, far, self.scope)
        if constants.constant(node, self.scope).kind == "scalar":
            corner = corner[0] * np.abs(along) + side
        return self._axes @ corner

    def reach(self, end: float, what: str) -> None:
        """Refuses a lane that stops short of `end`."""
        if self.end <= end - _JUST:
            axis, sign = "xy"[int(self._axes[0, 0] == 0)], self._axes[0].sum()
            message = f"`to` must lie beyond {what}, which ends at {axis} = {sign * end:g} m"
            advice = "they lead from `from` in their `direction`, by default along +x"
            raise Problem("range", message, self.keys.get("to", self.keys["from"]).span, advice)

    def patch(self, along: Sequence[float], across: Sequence[float], height: float) -> Patch:
        corners = np.c_[along, across] @ self._axes + 0.0
        lower, upper = corners.min(axis=0), corners.max(axis=0)
        return replace(self._level, lower=lower, upper=upper, height=self._level.height + height)


def _flight(lane: _Lane, count: int) -> list[Patch]:
    rise, run = lane.number("rise"), lane.number("run", above=0)
    lane.reach(lane.start + (count - 1) * run + 2 * _JUST, "the flight")
    return [
        lane.patch((lane.start + i * run, lane.end), lane.sides, (i + 1) * rise)
        for i in range(count)
    ]


def _stones(lane: _Lane, count: int) -> list[Patch]:
    size, gap, stagger = lane.keys["size"], lane.number("gap", above=0), lane.number("stagger")
    if constants.constant(size, lane.scope).kind == "scalar":
        length, width = lane.number("size"), 4 * EDGE
        if "stagger" in lane.keys:
            raise Problem("missing-key", "`stagger` needs a `size` with a width", size.span)
    else:
        length, width = constants.vector(size, lane.scope, units.LENGTH, size=2)
    if min(length, width) <= 0:
        raise Problem("range", "a stone's `size` must be above 0 m", size.span)
    end = lane.start + count * (length + gap) + gap
    lane.reach(end, "the pit")
    patches = [lane.patch((lane.start, end), lane.sides, -lane.number("depth", _DEPTH, above=0))]
    middle = np.mean(lane.sides) if np.abs(lane.sides).max() < EDGE else np.clip(0, *lane.sides)
    for i in range(count):
        start = lane.start + gap + i * (length + gap)
        across = np.clip(middle + (-1) ** i * stagger + np.array([-0.5, 0.5]) * width, *lane.sides)
        if across[0] == across[1]:
            raise Problem("range", "this puts a stone outside the pit", lane.keys["stagger"].span)
        patches.append(lane.patch((start, start + length), across, 0))
    return patches


def _plane(section: PatchSection, earlier: Sequence[Patch], scope: Scope) -> Patch:
    start = first_key(section.source)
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
