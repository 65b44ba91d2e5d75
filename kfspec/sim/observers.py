"""Gives a controller its inputs as it declares them: in the world, or `seen_from` a frame."""

from __future__ import annotations

import mujoco
import numpy as np
from numpy.typing import ArrayLike

from kfspec.language.sections.poses import ROTATION, observers
from kfspec.model.home import pose_of
from kfspec.runtime.controller import Controller
from kfspec.runtime.trace import Trace


class Observers:
    """Stands between a scenario, whose numbers are all in the true world, and a controller."""

    def __init__(self, controller: Controller, trace: Trace):
        self._controller, self._posed = controller, mujoco.MjData(trace.robot.model)
        self._frames = observers(trace.spec.document.inputs, trace.spec.scope)
        self._waiting: dict[str, tuple[ArrayLike, ArrayLike | None]] = {}

    def set(self, name: str, value: ArrayLike, rate: ArrayLike | None = None) -> None:
        """As `Controller.set`, in the world. What is seen from a frame waits for `look`."""
        if name.removesuffix(ROTATION) in self._frames:
            self._waiting[name] = value, rate
        else:
            self._controller.set(name, value, rate)

    def look(self, qpos: np.ndarray) -> None:
        """Passes on what waits, as the frames see it in this state of the scene."""
        if not self._waiting:
            return
        self._posed.qpos = qpos[: len(self._posed.qpos)]
        mujoco.mj_kinematics(self._posed.model, self._posed)
        while self._waiting:
            name, (value, rate) = self._waiting.popitem()
            origin, R = pose_of(self._posed, self._frames[name.removesuffix(ROTATION)])
            seen = R.T @ (value if name.endswith(ROTATION) else np.subtract(value, origin))
            self._controller.set(name, seen, None if rate is None else R.T @ rate)
