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


def _predict(state: Interpreter) -> None:
    plant, qpos, travel = state.plant, state.region("qpos"), state.region("travel")
    speeds = state.region("qvel")[plant.dofs] + state.region("speedup")
    if plant.mechanism.springs and state.region("started")[0]:
        trust = tuning.OBSERVER_TIME / (tuning.OBSERVER_TIME + plant.robot.period)
        speeds += trust * (state.region("expected") - speeds)
    state.region("qvel")[plant.dofs] = speeds
    dofs = np.array(plant.dof_of_qpos)
    moved = np.where(dofs < 0, qpos, qpos + travel[dofs])
    for i in np.flatnonzero((dofs[:-1] == dofs[1:]) & (dofs[1:] >= 0)):
        mujoco.mju_mulQuat(moved[i : i + 4], qpos[i : i + 4], np.r_[1, travel[dofs[i] :][:3] / 2])
    qpos[:] = moved


def note_command(state: Interpreter, y: np.ndarray, period: float) -> None:
    """Adds the resolved y (ny,) to the commands in flight."""
    if not (delay := state.region("hardware")[0]):
        return
    speedup, acceleration = state.region("speedup"), y[: state.plant.layout.nd]
    state.region("expected")[:] = state.region("speeds") + period * acceleration
    speeds = state.region("expected") - speedup
    speedup += min(2 * period / (delay + period), 1) * (delay * acceleration - speedup)
    state.region("travel")[:] = delay * (speeds + speedup / 2)
