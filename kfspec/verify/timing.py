"""Records what a controller is given in closed loop, and times it on that again."""

from __future__ import annotations

import contextlib
import copy
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from kfspec.runtime.controller import Controller
from kfspec.runtime.native import PARTS
from kfspec.runtime.trace import Trace


class Tick(NamedTuple):
    """The arguments of one `step`, and of each `set` before it."""

    settings: list[tuple[str, np.ndarray, np.ndarray | None]]
    t: float
    qpos: np.ndarray
    qvel: np.ndarray
    imu: tuple[np.ndarray, np.ndarray] | None = None


class Tape:
    """A controller is deterministic, so a replay does the very work of the recorded run."""

    def __init__(self, controller: Controller):
        self.controller, self._trace = controller, Trace(controller)
        self._start = self._trace.save()
        self.ticks: list[Tick] = []
        self.live: list[float] = []  # the seconds that each step took while it was recorded

    @contextlib.contextmanager
    def recording(self) -> Iterator[None]:
        """While it is entered, the controller's `set` and `step` calls go into `ticks`."""
        set_, step = self.controller.set, self.controller.step
        settings: list = []

        def recording_set(name: str, value: ArrayLike, rate: ArrayLike | None = None) -> None:
            set_(name, value, rate)
            settings.append((name, np.array(value), None if rate is None else np.array(rate)))

        def recording_step(t: float, qpos: Any, qvel: Any, imu: Any = None) -> np.ndarray:
            start = time.perf_counter()
            ctrl = step(t, qpos, qvel, imu)
            self.live.append(time.perf_counter() - start)
            self.ticks.append(
                Tick(settings.copy(), t, qpos.copy(), qvel.copy(), copy.deepcopy(imu))
            )
            settings.clear()
            return ctrl

        vars(self.controller).update(set=recording_set, step=recording_step)
        try:
            yield
        finally:
            del vars(self.controller)["set"], vars(self.controller)["step"]

    def _rewind(self) -> None:
        """One step first, so that the first to be timed does not find cold caches."""
        self._trace.restore(self._start)
        for setting in self.ticks[0].settings:
            self.controller.set(*setting)
        self.controller.step(*self.ticks[0][1:])
        self._trace.restore(self._start)

    def replay(self, with_settings: bool = False) -> np.ndarray:
        """(ticks,) The seconds of each `step` from Python, or of each with the `set`s before it."""
        set_, step, clock, seconds = (
            self.controller.set,
            self.controller.step,
            time.perf_counter,
            [],
        )
        self._rewind()
        for settings, t, qpos, qvel, imu in self.ticks:
            start = clock()
            for name, value, rate in settings:
                set_(name, value, rate)
            if not with_settings:
                start = clock()
            step(t, qpos, qvel, imu)
            seconds.append(clock() - start)
        return np.array(seconds)

    def replay_parts(self) -> np.ndarray:
        """(ticks, parts) The seconds that each of the `PARTS` takes in C."""
        seconds, found = np.zeros(len(PARTS)), np.zeros((len(self.ticks), len(PARTS)))
        timed = self._trace.timed_step(seconds)
        self._rewind()
        for row, tick in zip(found, self.ticks, strict=True):
            for setting in tick.settings:
                self.controller.set(*setting)
            seconds[:] = 0
            timed(*tick[1:])
            row[:] = seconds
        return found
