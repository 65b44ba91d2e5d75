"""Moves inputs that are `seen_from` a frame of the robot into the controller's world."""

from __future__ import annotations

import numpy as np

from kfspec.language.expressions import quantities, scalars, values
from kfspec.language.expressions.scalars import Depends, Scalar, apply
from kfspec.language.expressions.values import Value
from kfspec.language.sections.poses import ROTATION, observers
from kfspec.language.sections.spec import CheckedSpec
from kfspec.symbolic.memory import Store, Update
from kfspec.symbolic.stage import Context, Stage

# Added to each rate, so that even a sighting with the very numbers of the last result differs.
_MARK = 1e-30


class Sightings(Stage):
    """The host writes over an input. What differs from the stage's own last result is new."""

    gives = ()

    def __init__(self, context: Context):
        self.memory, self.spec = context.memory, context.spec
        stored: dict[int, Scalar] = {}
        for name, frame in observers(self.spec.document.inputs, self.spec.scope).items():
            origin, R = quantities.position(frame).array, quantities.rotation(frame).array
            stored |= self._moved(name, R, origin) | self._moved(name + ROTATION, R, np.zeros(3))
        call = self.memory.call({"values": Value("vector", np.array([*stored.values()]))}, None)
        self.sightings = Store(call, tuple(stored))

    def _moved(self, name: str, R: np.ndarray, origin: np.ndarray) -> dict[int, Scalar]:
        """What to store at each address, for one variable."""
        memory, like = self.memory, self.spec.variables[name]
        bare = like.each(lambda entry: entry.with_dimension(None))
        seen = values.variable(("variable", name), bare, Depends.TIME).array.reshape(3, -1)
        rates = np.vectorize(scalars.rate)(seen)
        given = [*seen.flat, *rates.flat]
        in_world = [*(origin[:, None] + R @ seen).flat, *(R @ rates + _MARK).flat]
        last = [scalars.signal(("seen", name, i), None, Depends.SETTING) for i in range(len(given))]
        is_old = scalars.literal(1)
        for now, before in zip(given, last, strict=True):
            is_old = apply("and", is_old, apply("eq", now, before))
        places = np.r_[memory.variables[name], memory.variables[name] + 1].tolist()
        starts, stored = [*like.numbers.flat, *[_MARK] * like.size], {}
        for place, before, start, new in zip(places, last, starts, in_world, strict=True):
            copy = memory.address_of(before)
            memory.start[place] = memory.start[copy] = start
            stored[place] = stored[copy] = apply("if", is_old, before, new)
        return stored

    @staticmethod
    def is_needed(spec: CheckedSpec) -> bool:
        return bool(observers(spec.document.inputs, spec.scope))

    def updates(self) -> list[Update]:
        return []
