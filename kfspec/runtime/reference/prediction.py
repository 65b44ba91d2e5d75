"""Moves the measured state on across the delay. Twin of kf_prediction.c, which says how."""

import mujoco
import numpy as np

from kfspec.runtime.reference.rows import Interpreter
from kfspec.symbolic import tuning


def run_predicted_robot(state: Interpreter) -> None:
    """The regions `qpos` and `qvel` stay as they were measured."""
    qpos, qvel = state.region("qpos"), state.region("qvel")
    measured = qpos.copy(), qvel.copy()
    if state.region("hardware")[0]:
        _predict(state)
    state.run_robot()
    qpos[:], qvel[:] = measured


def _correction(state: Interpreter) -> np.ndarray:
    plant, period = state.plant, state.plant.robot.period
    filters = plant.mechanism.springs and state.region("started")[0]
    predicted = state.region("qvel")[plant.dofs] + state.region("speedup")
    share = period / (tuning.OBSERVER_TIME + period) if filters else 1
    return share * (predicted - state.region("expected"))


def _predict(state: Interpreter) -> None:
    plant, qpos, travel = state.plant, state.region("qpos"), state.region("travel")
    state.region("qvel")[plant.dofs] = state.region("expected") + _correction(state)
    dofs = np.array(plant.dof_of_qpos)
    moved = np.where(dofs < 0, qpos, qpos + travel[dofs])
    for i in np.flatnonzero((dofs[:-1] == dofs[1:]) & (dofs[1:] >= 0)):
        mujoco.mju_mulQuat(moved[i : i + 4], qpos[i : i + 4], np.r_[1, travel[dofs[i] :][:3] / 2])
    qpos[:] = moved


def note_command(state: Interpreter, y: np.ndarray, period: float) -> None:
    """Adds the resolved y (ny,) to the commands in flight."""
    if not (delay := state.region("hardware")[0]):
        return
    speedup, disturbance = state.region("speedup"), state.region("disturbance")
    corrected = _correction(state)
    if state.region("started")[0]:
        disturbance += corrected / (tuning.DISTURBANCE_TIME + period)
    most = tuning.LARGEST_SPEEDUP / (delay + period)
    acceleration = np.clip(y[: len(speedup)] + disturbance, -most, most)
    state.region("expected")[:] += corrected + period * acceleration
    slots = int(np.clip(delay / period + 1e-6, 1, tuning.DELAY_SLOTS))
    line = state.region("in_flight", tuning.DELAY_SLOTS)[:, :slots]
    leaving = min(slots * period / delay, 1) * line
    line += np.c_[min(period, delay) * acceleration, leaving[:, :-1]] - leaving
    speedup[:] = line.sum(axis=1)
    to_come = line @ (1 - (np.arange(slots) + 0.5) / slots)
    state.region("travel")[:] = delay * (state.region("speeds") + period * acceleration - to_come)
