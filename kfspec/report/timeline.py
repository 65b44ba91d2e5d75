"""When each step of a plan ran, and why it ended."""

from __future__ import annotations

from typing import Any

import numpy as np

from kfspec.language.sections.plan import Step, plan_signal
from kfspec.runtime.trace import Trace
from kfspec.sim.simulation import Stretch
from kfspec.stages.sequencing.stage import ENDINGS

_MOST_ENTRIES = 2000


def _assign_lanes(step: Step, lane: int, lanes: dict[Step, int]) -> int:
    """Gives each branch a row of its own. Returns the first row that the step leaves free."""
    lanes[step], free = lane, lane
    for part in step.steps:
        free = max(free, _assign_lanes(part, free if step.is_parallel else lane, lanes))
    return max(free, lane + 1)


class Timeline:
    """Of the innermost steps: {name, start, end, ending, lane}, with no end for one under way."""

    def __init__(self, trace: Trace):
        self._trace = trace
        steps = list(trace.spec.plan.walk()) if trace.spec.plan else []
        self._steps = [step for step in steps if step.parent and not step.steps]
        self._lanes: dict[Step, int] = {}
        if steps:
            _assign_lanes(steps[0], 0, self._lanes)
        self._open: dict[int, dict[str, Any]] = {}
        self.entries: list[dict[str, Any]] = []

    def take(self, stretch: Stretch) -> None:
        def series(name: str, number: int) -> np.ndarray:
            return self._trace.series(stretch.signals, plan_signal(name, number))

        for step in self._steps:
            active = series("active", step.number)
            for tick in np.flatnonzero(np.diff(active, prepend=step.number in self._open)):
                time = float(stretch.time[tick])
                if active[tick]:
                    self._open[step.number] = {
                        "name": step.name,
                        "start": time,
                        "end": None,
                        "ending": "",
                        "lane": self._lanes[step],
                    }
                    self.entries += [self._open[step.number]] * (len(self.entries) < _MOST_ENTRIES)
                    continue
                # One that was cut short takes the reason of the step around it that ended.
                endings = (ENDINGS[int(series("ending", s.number)[tick])] for s in step.ancestry())
                ending = next(word for word in endings if word != "interrupted")
                ending = "interrupted" if ending == "finished" else ending  # it lost a race
                self._open.pop(step.number).update(end=time, ending=ending)
        self.entries.sort(key=lambda entry: entry["start"])
