"""The references of the virtual constraints (Gibson's thesis, Section 3.4)."""

import casadi as ca

from kfspec.language.expressions.gait import HORIZON
from kfspec.stages.gait import planner
from kfspec.stages.gait.state import Registers, axes_at, clamp, frequency, stance_and_swing, turn

_DEPTH = 0.01  # m below the ground that the foot is aimed
_SEEKING = 0.4  # m/s downwards, when it is late
_ARRIVAL = 0.04  # s; the foot stops chasing its foothold this long before it lands
_BRISK = 0.4  # the share of a parabola in the arc; the rest leaves and lands at rest
_WAIT = 0.22  # of the step
_ANKLE = 0.6  # of the sole
_RELIEF = 3.0
_SHIFT_RAMP, _SHIFT_REACH = 0.1, 0.7  # s, and of the way to the foot that will lift
# Sinking to the walking height by more than this share in a step would unload the feet.
_MOST_CROUCH, _CROUCHING_STEPS = 0.12, 4
_SMOOTHING = 20.0  # 1/s


def _approach(state: ca.SX, goal: ca.SX, r: Registers) -> ca.SX:
    """One tick along the cubic that reaches the goal at rest at touchdown."""
    left = ca.fmax(r.time_left, ca.fmax(_ARRIVAL, 4 * r.period))
    position = state[0] + r.dt * (state[1] + r.dt * state[2] / 2)
    rate = state[1] + r.dt * state[2]
    return ca.vertcat(position, rate, 6 * (goal - position) / left**2 - 4 * rate / left)


def _in_time(r: Registers, of_phase: ca.SX, s: ca.SX) -> ca.SX:
    """A function of the phase with its rate and acceleration."""
    pace = (r.time_left > 0) * ca.fmin((1 - r.phase) / ca.fmax(r.time_left, 1e-6), 3 / r.duration)
    slope = ca.jacobian(of_phase, s)
    return ca.substitute(
        ca.vertcat(of_phase, slope * pace, ca.jacobian(slope, s) * pace**2), s, r.phase
    )


def swing(r: Registers) -> None:
    stance, _, sigma = stance_and_swing(r)
    step = clamp(planner.planned_steps(r)[0], *planner.step_bounds(r, sigma))
    r.foothold = turn(step, r.axes)
    r.constrained = ca.sumsqr(r.solution[[0, HORIZON]]) > 1e-4
    goal = stance[:2] + r.foothold

    smoothing = ca.fmin(_SMOOTHING * r.dt, 1)
    r.rise += smoothing * (r.ledge - r.rise)
    landing = stance[2] + ca.dot(r.slope, r.foothold) + r.rise

    s = ca.SX.sym("phase")
    eased, arc = s * s * (3 - 2 * s), 4 * s * (1 - s)
    # Up early and down late, to clear a ledge between the two footholds.
    climb = landing - r.lift_off
    steep = ca.fmin(ca.fabs(climb) / r.step_height, 1)
    keen = ca.if_else(climb > 0, 1 - (1 - eased) ** 3, eased**3)
    z = r.lift_off + climb * (eased + steep * (keen - eased)) - _DEPTH * eased
    z += r.step_height * arc * (_BRISK + (1 - _BRISK) * arc)
    late = (r.time_left <= 0) * _SEEKING * ca.vertcat(r.time_left, -1, 0)
    level = [_approach(r.swing_target[3 * i : 3 * i + 3], goal[i], r) for i in (0, 1)]
    # A toe that starts at the foot of a ledge must rise before it moves on.
    ledge = climb - ca.dot(r.slope, goal - r.swing_target[[0, 3]])
    waits = (r.phase < _WAIT) * clamp(2 * ledge / r.step_height, 0, 1)
    for axis in level:
        axis[2] *= 1 - waits
    r.swing_target = ca.vertcat(*level, _in_time(r, z, s) + late)
    turned = r.heading[0] + r.command[2] * (ca.fmax(r.time_left, 0) + r.duration / 2)
    r.swing_heading = _approach(r.swing_heading, turned, r)
    r.set_point("swing_slope", r.swing_slope[::3] + smoothing * (r.next_slope - r.swing_slope[::3]))

    # Equation 3.7, eased from where the last step left it to where the next one starts.
    rate, p = frequency(r), r.com[:2] - stance[:2]
    plane = ca.vertcat(stance[2], 0, 0) + ca.horzcat(p, r.com_velocity[:2], rate**2 * p).T @ r.slope
    ahead = ca.fmin(r.rise, r.rise / 2)
    most = ca.if_else(r.steps < _CROUCHING_STEPS, _MOST_CROUCH * r.height, ca.inf)
    shed = ca.fmin(r.height_offset, most)
    r.ground_height = plane + _in_time(r, r.height_offset + (ahead - shed) * eased, s)

    # The ankle draws the capture point towards the periodic gait's, or if a constraint has moved
    # the foothold, towards where that foothold would be the natural one.
    goal_p, goal_w = planner.periodic_state(r, sigma)
    bound = _RELIEF * r.gain[2] * r.solution[[0, HORIZON]]
    periodic = (goal_p + goal_w / rate + bound) * ca.exp(-rate * ca.fmax(r.time_left, 0))
    capture = turn(p + planner.momentum(r, stance) / rate, r.axes, -1)
    lever = clamp(capture - periodic, -_ANKLE * r.sole / 2, _ANKLE * r.sole / 2)
    r.set_point("pivot", stance[:2] + turn(lever, r.axes))


def shift(r: Registers) -> None:
    """Pushing with the foot that will lift sends the centre of mass towards the other."""
    stance, lifting, _ = stance_and_swing(r)
    middle, axes = (stance + lifting)[:2] / 2, axes_at(r.heading[0])
    capture = turn(r.com[:2] + r.com_velocity[:2] / frequency(r) - middle, axes, -1)
    lengthwise = clamp(2 * capture[0], -_ANKLE * r.sole[0] / 2, _ANKLE * r.sole[0] / 2)
    push = _SHIFT_REACH * ca.fmin(r.clock / _SHIFT_RAMP, 1) * (lifting[:2] - middle)
    r.set_point("pivot", middle + push + axes * lengthwise)
