"""When the guard held each behavior back."""

from __future__ import annotations

from typing import Any

import numpy as np

from kfspec.runtime.trace import Trace
from kfspec.verify.symptoms.behaviors import is_library_part, postures
from kfspec.verify.verdicts import place_of

_SHORTEST = 0.05  # s in all
_MOST_ENTRIES = 4


class Holding:
    """Counts the ticks in which each guard held each behavior."""

    def __init__(self, trace: Trace):
        self._trace, self._counted = trace, ~postures(trace.behaviors)
        self._ticks: dict[int, np.ndarray] = {}  # of a behavior, by guard
        self._starts: dict[int, float] = {}

    def take(self, time: np.ndarray, held_by: np.ndarray) -> None:
        """`held_by` is (ticks, behaviors), as in a log."""
        is_held = (held_by >= 0) & self._counted
        for i in np.flatnonzero(is_held.any(axis=0)).tolist():
            self._starts.setdefault(i, time.item(is_held[:, i].argmax()))
            ticks = np.bincount(held_by[is_held[:, i], i], minlength=len(self._counted))
            self._ticks[i] = self._ticks.get(i, 0) + ticks

    def entries(self) -> list[dict[str, Any]]:
        """{behavior, guard, place, start, seconds}, the longest held first.

        The library's parts give way with the user's behaviors, so they show only without those.
        """
        behaviors, period = self._trace.behaviors, self._trace.period
        held = [i for i, ticks in self._ticks.items() if ticks.sum() * period >= _SHORTEST]
        own = [i for i in held if not is_library_part(behaviors[i])]
        ranked = sorted(own or held, key=lambda i: -self._ticks[i].sum())
        return [
            {
                "behavior": behaviors[i].name,
                "guard": behaviors[self._ticks[i].argmax()].name,
                "place": str(place_of(behaviors[i].span())),
                "start": self._starts[i],
                "seconds": float(self._ticks[i].sum() * period),
            }
            for i in ranked[:_MOST_ENTRIES]
        ]
