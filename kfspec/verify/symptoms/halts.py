"""A gait that has halted before ground that it cannot take."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kfspec.language.expressions.gait import gait_signal
from kfspec.runtime.trace import Trace
from kfspec.sim.simulation import Stretch
from kfspec.symbolic.terrain.records import OBSTACLES
from kfspec.verify.episodes import Account, Episode, Symptom

_SHORTEST = 0.5  # s; in less, it has not come to stand


class Halts:
    def __init__(self, trace: Trace):
        self._trace = trace

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        obstacles = self._trace.series(stretch.signals, gait_signal("obstacle")).astype(int)
        for obstacle in np.unique(obstacles[obstacles > 0]).tolist():
            yield Symptom(obstacle, obstacles == obstacle)

    def account(self, episode: Episode) -> Account | None:
        if episode.seconds < _SHORTEST:
            return None
        gait = next(behavior for behavior in self._trace.behaviors if behavior.kind == "gait")
        return Account("halt", f"the gait halted for {OBSTACLES[episode.subject]}", gait.span())
