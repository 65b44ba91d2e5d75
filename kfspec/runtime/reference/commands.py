"""From the resolved y to what each actuator takes. Twin of kf_commands.c."""

import numpy as np

from kfspec.runtime.reference.rows import Interpreter
from kfspec.symbolic import tuning


def _easing(state: Interpreter, y: np.ndarray, period: float) -> np.ndarray:
    held = state.region("easing")
    if state.plant.mechanism.springs and state.region("hardware")[1]:
        held *= tuning.EASING_TIME / (tuning.EASING_TIME + period)
        if state.region("started")[0] and state.region("sudden")[0]:
            held[:] = tuning.EASED_SHARE * (held + (state.region("y") - y)[-len(held) :])
    return held


def write_commands(state: Interpreter, y: np.ndarray, dt: float, period: float) -> None:
    """Writes the region `ctrl` for the resolved y (ny,), `dt` seconds after the last step."""
    drives, layout = state.plant.robot.actuators, state.plant.layout
    dofs, inertia, friction, creep_rate, drag = map(
        np.array, zip(*state.plant.sticking, strict=True)
    )
    gain = min(tuning.BREAKAWAY, tuning.BREAKAWAY_TIME / period)
    v, push = state.region("speeds")[dofs], inertia * y[dofs]
    stuck, in_h = np.maximum(1 - np.abs(v) / tuning.SLIDING_SPEED, 0), inertia * creep_rate * v
    force = y[-layout.nu :] + np.where(
        creep_rate > 0,
        np.clip(in_h + push, -friction, friction) - np.clip(in_h, -friction, friction),
        stuck * np.clip(gain * push, -friction, friction),
    )
    force = np.clip(force + drag * y[dofs] + _easing(state, y, period), *drives.force_range.T)
    length, speed = state.region("actuators", 2).T
    servo = state.region("servos", 2).T
    if state.region("started")[0] and not state.region("compliant")[0]:
        servo[1] += dt * state.plant.B.T @ state.region("y")[: layout.nd]
        servo[1] += min(dt * tuning.SERVO_LEAK, 1) * (speed - servo[1])
        servo[0] = length + np.clip(
            servo[0] + dt * servo[1] - length, -tuning.SERVO_LAG, tuning.SERVO_LAG
        )
    else:
        servo[:] = length, speed
    lead = max(period - tuning.SHORT_TICK, 0) * state.plant.B.T @ y[: layout.nd]
    held = np.c_[np.ones(layout.nu), servo[0], servo[1] + lead]
    ctrl = (force - (drives.bias * held).sum(axis=1)) / drives.gain
    state.region("ctrl")[:] = np.clip(ctrl, *drives.ctrl_range.T)
