"""The loop's controller as the judges and the reports know one."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from kfspec.links.deployment import Deployment
from kfspec.links.loop import Cycle
from kfspec.runtime.controller import Controller
from kfspec.runtime.reference.engine import InterpretedEngine


class Mirror(Controller):
    """It computes nothing. It has the signals of the last cycle that it was shown.

    Attributes:
        on_set: Is given the name of each `set`, and its numbers with their rates.
        await_tick: Is called by `step`, to let the loop take one.
        last: That cycle.
        stage_inputs: The names of those that `set` takes besides the spec's, such as `terrain`.
    """

    last: Cycle

    def __init__(self, deployment: Deployment):
        super().__init__(deployment.program, InterpretedEngine(deployment.program))
        self._gears, self.stage_inputs = deployment.gears, deployment.program.inputs.keys()
        self._logged = deployment.logged
        self.on_set: Callable[[str, np.ndarray], None] = lambda name, numbers: None
        self.await_tick: Callable[[], None] = lambda: None

    def show(self, cycle: Cycle) -> None:
        if cycle.signals is not None:
            count = len(cycle.signals)
            self._signals[self._logged if count == len(self._logged) else slice(count)] = (
                cycle.signals
            )
            self.last = cycle

    def set(self, name: str, value: ArrayLike, rate: ArrayLike | None = None) -> None:
        self.on_set(name, np.r_[np.ravel(value), np.ravel([] if rate is None else rate)])

    def step(self, t: float, qpos: Any, qvel: Any, imu: Any = None) -> np.ndarray:
        """The loop has the robot's own packets, so the arguments play no part."""
        self.await_tick()
        return self.last.record["commanded"] / self._gears
