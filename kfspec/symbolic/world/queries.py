"""What expressions ask of the world. A routine finds the plane that matters, and the kernel that
follows measures from that plane, which gives it the slope too."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from kfspec.language.expressions import quantities, scalars, values, world
from kfspec.language.expressions.gait import steering_signal
from kfspec.language.expressions.scalars import Depends, Scalar, apply
from kfspec.language.expressions.values import Value
from kfspec.language.expressions.vocabulary import Frame
from kfspec.symbolic import policies
from kfspec.symbolic.calls import Call, Update
from kfspec.symbolic.layout import BLOCK_SIZES, Block
from kfspec.symbolic.records import offset_of, size_of
from kfspec.symbolic.world import records, tuning
from kfspec.symbolic.world.geometry import Geometry, scratch

if TYPE_CHECKING:
    from kfspec.symbolic.memory import Latches

_COORDINATES = {"world_distance": 3, "floor_clearance": 2, "free_distance": 0}
_NORMAL = offset_of(records.PLANE, "n")
_IS_LAID = offset_of(records.PLANE, "is_laid")
_LEVEL = offset_of(records.PLANE, "level")


def _beyond(body: int, point: np.ndarray, normal: np.ndarray, level: Scalar) -> Scalar:
    """How far a point of a body is beyond a plane."""
    frame = Frame(body, np.zeros(3), np.eye(3))
    p, R = quantities.position(frame).array, quantities.rotation(frame).array
    return normal @ (p + R @ point) - level


def _scratches(address: int, count: int) -> np.ndarray:
    return np.array([scratch(address + i) for i in range(count)])


class Queries:
    def __init__(self, geometry: Geometry):
        self.geometry = geometry
        self._known: dict[tuple, tuple[Scalar, list[Update]]] = {}

    def answer(self, node: Scalar, latches: Latches | None) -> tuple[Scalar, list[Update]]:
        """A `query` or a gap as a formula, and the updates that must run before it is read."""
        if not self.geometry.spec.world:
            return scalars.literal(tuning.FAR), []
        if (key := (node.key,) if node.key else (node, latches)) not in self._known:
            self._known[key] = self._gap(node.key[1]) if node.key else self._ask(node, latches)
        return self._known[key]

    def _ask(self, node: Scalar, latches: Latches | None) -> tuple[Scalar, list[Update]]:
        routine, arguments = node.args[0].key[1], node.args[1:]
        count = _COORDINATES[routine]
        updates, plane = self.geometry.ask(routine, arguments, count + 1, latches=latches)
        if not count:
            return scratch(plane), updates
        along = _scratches(plane, count) @ np.array(arguments[:count])
        return along - scratch(plane + count), updates

    def _query(self, shape: str, *barrier: Scalar | float) -> list[Scalar | float]:
        names = [one.name for one in self.geometry.spec.world]
        first, count = (0, len(names)) if shape == world.ALL else (names.index(shape), 1)  # type: ignore[arg-type]
        aside = (steering_signal("aside", i) for i in (0, 1))
        return [first, count, self.geometry.floor_height, *barrier, *aside]

    def _gap(self, shape: str) -> tuple[Scalar, list[Update]]:
        size = size_of(records.PLANE)
        updates, plane = self.geometry.ask("least_gap", self._query(shape, 0, 0, 0), size)
        point, normal = _scratches(plane, 3), _scratches(plane + _NORMAL, 3)
        level = scratch(plane + _LEVEL, Depends.TIME)
        nearest = scratch(plane + offset_of(records.PLANE, "body"))

        def of_body(otherwise: Scalar, body: int) -> Scalar:
            gap = _beyond(body, point, normal, level)
            return apply("if", apply("eq", nearest, body), gap, otherwise)

        return functools.reduce(of_body, sorted({*self.geometry.bodies}), -level), updates

    def barriers(self, piece: Mapping[str, Value], latches: Latches, settings: tuple) -> list[Call]:
        """The rows of a lower limit on a gap: both ends of each link, behind each of two planes."""
        geometry, size = self.geometry, size_of(records.PLANE)
        if not geometry.spec.world:
            return []
        bodies = np.repeat(geometry.bodies, 2).tolist()
        piece = {"within": values.constant(tuning.BARRIER_WITHIN), **piece}
        stiffness = piece["strength"].scalar.with_dimension(None) * policies.LIMIT_STIFFNESS
        if "stiffest" in piece:
            stiffness = apply("min", stiffness, piece["stiffest"].scalar)
        lookahead = apply("div", 2, apply("sqrt", apply("max", stiffness, 1e-6)))
        barrier = piece["lower"].scalar, piece["within"].scalar, lookahead
        query = self._query(piece["map"].scalar.key[1], *barrier)
        room = size * len(bodies) + BLOCK_SIZES["figures"]
        updates, first = geometry.ask("gap_planes", query, room, latches=latches)
        figures = np.array([scalars.signal(("figure", i), None, Depends.SETTING) for i in range(9)])
        level = scalars.signal(("plane",), None, Depends.TIME)
        gaps = [_beyond(-1, end, figures[_NORMAL:], level) for end in (figures[:3], figures[3:6])]
        planes = range(first, first + size * len(bodies), size)
        inputs = {**piece, "map": values.numeric(gaps)}
        cases = [
            ((body,), {Block("figures", 0): at, Block("moving", level.key): at + _LEVEL})
            for body, at in zip(bodies, planes, strict=True)
        ]
        calls = geometry.memory.calls(inputs, cases, latches, policies.rows_kernel, *settings)
        # The first call finds the planes, and the others run only where there is one.
        laid = (replace(call, when=at + _IS_LAID) for call, at in zip(calls, planes, strict=True))
        return [replace(call, before=(*updates, *call.before)) for call in calls[:1]] + [*laid][1:]
