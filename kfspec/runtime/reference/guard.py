"""How each task fared, and whether the guard held it back. Twin of kf_guard.c."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from kfspec.runtime.reference.rows import Interpreter, Rows
from kfspec.symbolic import tuning
from kfspec.symbolic.tasks import CAUTION, FEASIBLE, HELD_BY, PRESSURE, PULL, SATURATED, Task


class Hold(NamedTuple):
    """A level's QP that hard rows bound."""

    tasks: tuple[int, ...]
    guard: int  # the first guard among those rows, or -1
    saturates: bool  # whether an actuator's or a contact's bound is among them
    change: np.ndarray  # (ny,) from the closed form to the QP's solution


def missed(task: Task, rows: Rows, y: np.ndarray) -> np.ndarray:
    """(rows,) By how much y (ny,) falls short of each row's demand."""
    miss = rows.demand - rows.C @ y
    return np.maximum(miss, 0) if task.is_one_sided else miss


def note_hold(
    hold: Hold, tasks: Sequence[Task], states: np.ndarray, live: Mapping[int, Rows]
) -> None:
    """Marks the tasks that the QP moved."""
    for i in hold.tasks:
        moved = (np.abs(live[i].C @ hold.change) / live[i].scale).max(initial=tasks[i].is_one_sided)
        if moved > tuning.FEASIBLE_MISS and not tasks[i].behavior.is_guarded:
            states[i, HELD_BY] = hold.guard + 1 or states[i, HELD_BY]
            states[i, SATURATED] = hold.saturates or states[i, SATURATED]


def judge(task: Task, state: np.ndarray, rows: Rows | None, y: np.ndarray) -> tuple[float, bool]:
    """Writes a task's `STATE` for the resolved y (ny,).

    Returns its pressure against the guard, and whether it keeps a caution from ending.
    """
    state[PULL] = size = 0.0
    if rows is not None:
        miss = missed(task, rows, y)
        asked = (rows.demand / rows.scale)[(miss > 0) | (not task.is_one_sided)]
        size = float(np.linalg.norm(miss / rows.scale))
        state[FEASIBLE] = (
            size <= tuning.FEASIBLE_SHARE * np.linalg.norm(asked) + tuning.FEASIBLE_MISS
        )
        if not (task.behavior.is_guard or task.behavior.is_guarded):
            state[PULL] = np.linalg.norm(rows.weight * rows.scale * miss)
    if state[FEASIBLE]:
        state[HELD_BY] = state[SATURATED] = 0
    is_far = state[PULL] and not task.behavior.is_of_joints and size > tuning.LASTING_MISS
    pressure = bool(state[HELD_BY] and state[SATURATED]) + max(size / tuning.LARGE_MISS - 1, 0)
    return pressure * bool(state[HELD_BY] or state[SATURATED]), bool(state[HELD_BY] or is_far)


def _contact_speed(state: Interpreter) -> float:
    plant = state.plant
    axes = np.array(plant.held, int)
    J = state.region("constraints").reshape(plant.layout.nd, plant.layout.nc).T
    speeds = J[plant.mechanism.loop_rows :] @ state.region("speeds")
    levers = np.where(axes % 6 < 3, 1, tuning.SOLE_LEVER * plant.lever)
    return float(np.linalg.norm(speeds * levers * (state.region("contacts")[axes // 6] != 0)))


def adapt_caution(
    state: Interpreter, own: np.ndarray, pressure: float, is_held: bool, dt: float
) -> None:
    """Advances the `RESOLVER_STATE` `own` by `dt` seconds."""
    rate = pressure / tuning.PRESSURE_RISE - 1 / tuning.PRESSURE_FALL
    own[PRESSURE] = np.clip(own[PRESSURE] + dt * rate, 0, 1)
    if not own[CAUTION] and own[PRESSURE] < 1:
        return
    shaking = np.clip(_contact_speed(state) / tuning.SHAKING_SPEED - 1, 0, 1)
    caution = own[CAUTION] or 1 / tuning.FIRST_ACCELERATION
    caution *= np.exp(dt * (shaking / tuning.CAUTION_RISE - 1 / tuning.CAUTION_FALL))
    if pressure > 0 or is_held:
        caution = max(caution, 1 / tuning.MOST_ACCELERATION)
    has_ended = caution * tuning.RELEASE_ACCELERATION < 1
    own[CAUTION] = 0 if has_ended else min(caution, 1 / tuning.LEAST_ACCELERATION)
