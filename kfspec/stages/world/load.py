"""Covers what the robot holds with capsules, which then count as links."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from kfspec.language.expressions import quantities, scalars, world
from kfspec.language.expressions.built_in import named
from kfspec.language.expressions.scalars import Depends, Scalar, apply
from kfspec.language.expressions.vocabulary import Frame
from kfspec.language.sections.behavior import Behavior
from kfspec.language.sections.spec import CheckedSpec
from kfspec.symbolic.calls import Update
from kfspec.symbolic.records import offset_of
from kfspec.symbolic.stage import Context, Stage
from kfspec.symbolic.world import records
from kfspec.symbolic.world.geometry import LOAD_SPLITS

_RADIUS = offset_of(records.CAPSULE, "radius")
_IS_HELD = scalars.signal(("load", "is_held"), None, Depends.SETTING)


class Load(Stage):
    """Of several `holding` behaviors on one body at once, the last counts."""

    reads = ("plan",)
    gives = ("load",)
    built_ins = (
        named("held_size", world.held_size, "The `size` of the active `holding`, or zeros."),
    )

    def __init__(self, context: Context):
        self.context, self.geometry = context, context.memory.world.geometry

    @staticmethod
    def is_needed(spec: CheckedSpec) -> bool:
        return any(behavior.kind == "holding" for behavior in spec.behaviors)

    def updates(self) -> list[Update]:
        memory, geometry, zero = self.context.memory, self.geometry, scalars.literal(0)
        parts, size = range(2**LOAD_SPLITS), world.held_size().entries
        updates = [memory.assign((entry, zero) for entry in size)]
        if has_world := bool(self.context.spec.world):
            places = itertools.starmap(
                geometry.load_capsule, itertools.product(geometry.carriers, parts)
            )
            updates.append(geometry.store((place + _RADIUS, zero) for place in places))
        for behavior in (b for b in self.context.spec.behaviors if b.kind == "holding"):
            own, body = self.context.latches[behavior.step], behavior.fields["body"].scalar.value
            sizes = zip(size, behavior.fields["size"].entries, strict=True)
            updates.append(memory.assign([(_IS_HELD, behavior.active.scalar)], None, own))
            updates.append(memory.assign(sizes, _IS_HELD, own))
            if has_world:
                capsules = zip(parts, _capsules(behavior), strict=True)
                placed = (enumerate(c, geometry.load_capsule(int(body), i)) for i, c in capsules)
                updates.append(geometry.store(itertools.chain(*placed), updates[-1].when, own))
        return updates


def _longest(half: np.ndarray) -> np.ndarray:
    """(3,) 1 for the first of the greatest entries, and 0 for the others."""
    x, y, z = half
    first = apply("and", apply("le", y, x), apply("le", z, x))
    second = apply("and", apply("not", first), apply("le", z, y))
    return np.array([first, second, 1 - first - second])


def _capsules(behavior: Behavior) -> list[list[Scalar]]:
    """Along the box's longest edge, in its carrier's frame. Each split halves the cross-section."""
    plain = functools.partial(Scalar.with_dimension, dimension=None)
    half = np.array([plain(apply("abs", entry)) * 0.5 for entry in behavior.fields["size"].entries])
    along, steps = half * _longest(half), []
    across = half - along
    for _ in range(LOAD_SPLITS):
        steps.append(across * _longest(across) * 0.5)
        across = across - steps[-1]
    carrier = Frame(int(behavior.fields["body"].scalar.value), np.zeros(3), np.eye(3))
    R_BW = quantities.rotation(carrier).array.T
    centre = R_BW @ (behavior.map.array - quantities.position(carrier).array)
    R_BL, radius = R_BW @ behavior.fields["rotation"].array, apply("length", across @ across)
    along, steps = R_BL @ along, [R_BL @ step for step in steps]
    middles = (
        sum((step if is_up else -step for step, is_up in zip(steps, ups, strict=True)), centre)
        for ups in itertools.product((False, True), repeat=LOAD_SPLITS)
    )
    return [[*(middle - along), *(middle + along), radius] for middle in middles]
