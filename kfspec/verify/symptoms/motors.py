"""Motors at an end of their range."""

from __future__ import annotations

from collections.abc import Iterator

import mujoco
import numpy as np

from kfspec.model.robot import Robot
from kfspec.runtime.trace import Trace
from kfspec.sim.simulation import Stretch
from kfspec.verify.episodes import Account, Episode, Symptom
from kfspec.verify.wording import amount, lasting

_MARGIN = 1e-3  # of an actuator's range, from its end
_SHORTEST = 0.03  # s


def saturated(robot: Robot, stretch: Stretch) -> np.ndarray:
    """(ticks, actuators) Whether its command or its force is at an end of its range."""

    def at_an_end(values: np.ndarray, ranges: np.ndarray) -> np.ndarray:
        lower, upper = ranges.T
        near = np.where(np.isfinite(upper - lower), _MARGIN * (upper - lower), 0)
        return (values < lower + near) | (values > upper - near)

    actuators = robot.actuators
    commands = at_an_end(stretch.ctrl, actuators.ctrl_range)
    return commands | at_an_end(stretch.force, actuators.force_range)


class Motors:
    def __init__(self, trace: Trace):
        self._robot, self._span = trace.robot, trace.spec.document.source.key("robot").span

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        at_limit = saturated(self._robot, stretch)
        for i in np.flatnonzero(at_limit.any(axis=0)).tolist():
            yield Symptom(i, at_limit[:, i] * np.abs(stretch.force[:, i]))

    def account(self, episode: Episode) -> Account | None:
        if episode.seconds < _SHORTEST:
            return None
        i, model, actuators = episode.subject, self._robot.model, self._robot.actuators
        dof = np.abs(actuators.B[:, i]).argmax()
        slides = model.jnt_type[model.dof_jntid[dof]] == mujoco.mjtJoint.mjJNT_SLIDE.value
        effort = amount(episode.peak * abs(actuators.B[dof, i]), "N" if slides else "N m")
        text = f"the motor `{actuators.names[i]}` saturated at {effort} {lasting(episode)}"
        return Account("saturated", text, self._span)
