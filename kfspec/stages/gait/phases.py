"""When to step: standing, shifting the weight onto one foot, swinging, and touching down."""

import casadi as ca

from kfspec.stages.gait.ground import ground_at
from kfspec.stages.gait.state import Registers, axes_at, clamp, frequency, stance_and_swing, turn

_TURN_ACCELERATION = 2.0  # rad/s² for each m/s²
_SWERVE = 0.6  # m/s², the most that a turn may ask for sideways
# Friction μ allows about (μ - this) √(g z), times these lengthwise and sideways.
_NO_GRIP, _SURE_FOOTED = 0.09, (1.2, 0.4)
_LONGEST_SHIFT = 0.6  # s
_TRIM_GAIN, _TRIM_ERROR, _MOST_TRIM = 0.25, 0.15, 0.5
_STEADY = 0.06  # m/s, over two steps
_EARLIEST, _BLOCKED, _LANDED, _LATEST = 0.6, 0.025, 0.004, 0.15  # phase, m, m, s
_QUICKEST = 0.6  # of the step time
_REACTION = 0.12  # s; a step is not cut short with less than this left


def _capture_point(r: Registers) -> ca.SX:
    return r.com[:2] + r.com_velocity[:2] / frequency(r)


def _follow_command(r: Registers) -> None:
    """Limits the velocity to an ellipse, and approaches it at a steady rate."""
    forward, backward, sideways, turning = ca.vertsplit(r.max_velocity)
    asked = r.velocity * r.wanted
    most = ca.fmax(ca.vertcat(ca.if_else(asked[0] > 0, forward, backward), sideways), 1e-9)
    grip = ca.fmax(r.least_friction - _NO_GRIP, 0.1 * r.least_friction)
    most = ca.fmin(most, grip * ca.sqrt(r.gravity * r.height) * ca.DM(_SURE_FOOTED))
    level = clamp(asked[:2], -most, most)
    level /= ca.fmax(ca.norm_2(level / most), 1)
    turning = ca.fmin(turning, _SWERVE / ca.fmax(ca.norm_2(r.command[:2]), 1e-9))
    limited = ca.vertcat(level, clamp(asked[2], -turning, turning))
    r.excess = ca.sumsqr(asked - limited)
    change = r.max_acceleration * r.dt * ca.vertcat(1, 0.5, _TURN_ACCELERATION)
    r.command = r.swinging * (r.command + clamp(limited - r.command, -change, change))
    r.set_point("heading", r.heading[0] + r.command[2] * r.dt, r.command[2])


def _margin(r: Registers, share: float) -> ca.SX:
    """How far the capture point is inside a share of the box around both feet."""
    axes = axes_at(r.heading[0])
    offset = turn(_capture_point(r) - (r.first_foot + r.second_foot)[:2] / 2, axes, -1)
    spread = ca.fabs(turn((r.first_foot - r.second_foot)[:2], axes, -1))
    return ca.mmin(share * (r.sole + spread) / 2 - ca.fabs(offset))


def _has_landed(r: Registers, swing: ca.SX) -> ca.SX:
    """The foot is aimed below the ground, so it has landed when it stops following."""
    miss = swing - r.swing_target[::3]
    behind = miss[2] - ca.dot(r.swing_slope[::3], miss[:2])  # one that lands short is lower
    early = ca.logic_and(r.phase > _EARLIEST, behind > _BLOCKED)
    due = ca.logic_and(r.time_left <= 0, behind > _LANDED)
    return ca.logic_or(ca.logic_or(early, due), r.time_left < -_LATEST)


def _trim(r: Registers, landed: ca.SX) -> None:
    """Integrates the error of the mean velocity over the last two steps."""
    last, before = r.history[:6], r.history[6:]
    mean = turn(r.com[:2] - before[1:3], axes_at(last[3]), -1) / ca.fmax(r.time - before[0], 1e-3)
    error = clamp((before[4:] + last[4:]) / 2 - mean, -_TRIM_ERROR, _TRIM_ERROR)
    # While the command changes, the error is only the gait's lag.
    steadiness = 1 / (1 + ca.sumsqr(r.command[:2] - before[4:]) / _STEADY**2)
    learns = (r.steps > 2) * (1 - r.constrained) * steadiness
    trim = clamp(r.trim + learns * _TRIM_GAIN * error, -_MOST_TRIM, _MOST_TRIM)
    now = ca.vertcat(r.time, r.com[:2], r.heading[0], r.command[:2])
    r.when(landed, trim=trim, history=ca.vertcat(now, last), steps=r.steps + 1)


def _begin_step(r: Registers, begins: ca.SX) -> None:
    stance, swing, _ = stance_and_swing(r)
    speed = ca.fmax(ca.fabs(r.command[0]), 1e-9)
    duration = clamp(0.75 * r.max_step[0] / speed, 0.75 * r.step_time, r.step_time)
    ground = ground_at(r, stance)
    plane = stance[2] + ca.dot(ground.slope, r.com[:2] - stance[:2])
    r.when(
        begins,
        swinging=1,
        clock=0,
        phase=0,
        rise=0,
        duration=duration,
        time_left=duration,
        lift_off=swing[2],
        slope=ground.slope,
        grip=ground.friction / r.foot_friction,
        height_offset=r.ground_height[0] - plane,
        foothold=swing[:2] - stance[:2],
        swing_target=ca.vec(ca.horzcat(swing, ca.SX.zeros(3, 2)).T),
    )
    along = ca.if_else(r.second_swings, r.foot_headings[2:], r.foot_headings[:2])
    relative = turn(along, axes_at(r.heading[0]), -1)
    r.when(
        begins, swing_heading=ca.vertcat(r.heading[0] + ca.atan2(relative[1], relative[0]), 0, 0)
    )


def _hurry(r: Registers) -> None:
    """Ends the step early if the capture point would get beyond the next foothold's reach."""
    stance, _, sigma = stance_and_swing(r)
    rate = frequency(r)
    offset = turn(_capture_point(r) - stance[:2], axes_at(r.heading[0]), -1)
    ahead = r.command[0] * r.duration / (ca.exp(rate * r.duration) - 1)
    # Lengthwise; towards the swing foot; and over the stance foot, where only the next step helps.
    distances = ca.vertcat(ca.fabs(offset[0]), -sigma * offset[1], sigma * offset[1])
    reaches = ca.vertcat(
        0.9 * r.max_step[0] + ca.sign(offset[0]) * ahead, 0.7 * r.max_step[1], 0.1 * r.step_width
    )
    until_lost = ca.log(ca.fmax(ca.mmin(reaches / ca.fmax(distances, 1e-6)), 1e-6)) / rate
    soonest = ca.fmax(_QUICKEST * r.step_time - r.clock, _REACTION)
    r.time_left = ca.fmin(r.time_left, ca.fmax(until_lost, soonest))


def advance(r: Registers) -> None:
    was_stepping, was_swinging = r.stepping, r.swinging
    r.dt, r.then = clamp(r.time - r.then, 0, 20 * r.period), r.time
    r.clock += r.dt
    r.phase = ca.fmin(r.phase + (1 - r.phase) * r.dt / ca.fmax(r.time_left, 1e-6), 1)
    r.time_left -= r.dt
    _follow_command(r)
    goes = r.wanted * ca.logic_or(ca.norm_2(r.velocity) > 1e-3, r.in_place)

    # From standing. It waits a tick, so that what switches with the gait is only the gait's own.
    mean_heading = r.foot_headings[:2] + r.foot_headings[2:]
    r.when(1 - was_stepping, heading=ca.vertcat(ca.atan2(mean_heading[1], mean_heading[0]), 0, 0))
    shoved = r.wanted * (_margin(r, 1.0) < 0)
    starts = (1 - was_stepping) * ca.logic_or(goes * r.eager, shoved)
    nearer = ca.sumsqr(_capture_point(r) - r.second_foot[:2]) < ca.sumsqr(
        _capture_point(r) - r.first_foot[:2]
    )
    leading = ca.if_else(shoved, nearer, r.side * r.velocity[1] <= 0)
    r.when(starts, stepping=1, second_swings=leading, clock=0, trim=0, steps=0, constrained=0)
    r.when(starts, ground_height=ca.vertcat(r.com[2] - r.height, 0, 0))
    r.eager = goes

    stance, swing, sigma = stance_and_swing(r)
    across = -sigma * turn(_capture_point(r) - stance[:2], axes_at(r.heading[0]), -1)[1]
    poised = across < r.step_width / 2 * (1 - ca.tanh(frequency(r) * r.step_time / 2))
    lifts = r.stepping * (1 - was_swinging) * ((poised + shoved + (r.clock > _LONGEST_SHIFT)) > 0)
    landed = was_swinging * _has_landed(r, swing)
    _trim(r, landed)
    gap = turn(swing[:2] - stance[:2], axes_at(r.heading[0]), -1)
    side_by_side = (ca.fabs(gap[0]) < 0.25 * r.step_width) * (
        ca.fabs(-sigma * gap[1] - r.step_width) < 0.3 * r.step_width
    )
    stops = (
        landed * (1 - goes) * (ca.norm_2(r.command) < 1e-3) * side_by_side * (_margin(r, 0.55) > 0)
    )
    r.when(landed, second_swings=1 - r.second_swings)
    r.when(stops, stepping=0, swinging=0, command=0)
    _begin_step(r, lifts + landed * (1 - stops))
    _hurry(r)
    r.switched = (starts + lifts + landed) > 0
