"""Takes an arm off a saddle. Twin of kf_saddle.c, which says how."""

import numpy as np

from kfspec.runtime.reference.rows import Interpreter
from kfspec.symbolic import tuning


def is_probing(state: Interpreter) -> bool:
    """Whether this tick is solved at a bent pose first."""
    return bool(state.region("probe")[0] > 0)


def leaves_saddle(state: Interpreter, y: np.ndarray) -> bool:
    """Whether y (ny,), solved at the bent pose, makes the bend grow."""
    bend = state.plant.bend[1]
    return bool(bend @ (y[: len(bend)] - tuning.SADDLE_GROWTH * bend) > 0)


def time_probe(state: Interpreter, y: np.ndarray, dt: float, fails_a_task: bool) -> None:
    """Starts a probe if the robot has stalled, and counts down one that runs or its pause."""
    left, speeds = state.region("probe"), state.region("speeds")
    if state.plant.layout.contacts:
        return
    if left[0] > 0:
        left[0] = left[0] - dt if left[0] > dt else -tuning.PROBE_PAUSE
    elif left[0] < 0:
        left[0] = min(left[0] + dt, 0)
    elif fails_a_task and dt > 0 and state.region("started")[0]:
        is_still = np.abs(np.r_[speeds, y[: len(speeds)]]).max() <= tuning.STALLED
        left[0] = tuning.PROBE_TIME * is_still
