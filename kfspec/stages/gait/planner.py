"""Where to step: ALIP-MPC and one-step ALIP (Gibson's thesis, Sections 3.3, 4.3 and 4.6).

Along each level axis the state before an impact is the centre of mass p, from the stance foot, and
w, the angular momentum about that foot over m z_H. A step u gives p - u, and the next state is

    [p; w] ← [cosh, sinh/ℓ; ℓ sinh, cosh] [p - u; w]            (Equations 3.10 to 3.12)

Steps are written as the Riccati law plus a correction δ. With the Riccati terminal cost, the whole
cost of Equation 4.6 is then a constant plus ‖δ‖², so the QP only projects zero onto the
constraints, however long the horizon.
"""

from collections.abc import Iterator

import casadi as ca

from kfspec.language.expressions.gait import HORIZON
from kfspec.stages.gait.ground import Ground, ground_at, nearest_ledge
from kfspec.stages.gait.state import (
    ROWS,
    Registers,
    axes_at,
    clamp,
    frequency,
    stance_and_swing,
    turn,
)

STEP_COST = 1.0  # R, beside Q = diag(1, 1/ℓ²)
_RICCATI_ROUNDS = 12
_SLACK_WEIGHTS = (100, 30, 100, 100)  # the roots of S in Equation 4.13, for each kind of row
_LEDGES_AHEAD = 3  # steps
_TOE_ROOM = 0.035  # m
_FOOTING = 0.25  # of the sole's length, from its centre to the edge that it stands on
_NARROWEST = 0.45  # of the step width
_LEAN = 0.6  # of the longest step, the furthest that the centre of mass is from the foot
_FAR = 1e6


def riccati_gain(transition: ca.SX) -> ca.SX:
    """Equation 4.11 by iteration. Returns u's gains on p, on w, and on the QP's unknown."""
    cosh, sinh, rate = ca.vertsplit(transition)
    A = ca.blockcat([[cosh, sinh / rate], [rate * sinh, cosh]])
    B, Q = -A[:, 0], ca.diag(ca.vertcat(1, 1 / rate**2))
    P = 10 * Q
    for _ in range(_RICCATI_ROUNDS):
        curvature = STEP_COST + B.T @ P @ B
        K = B.T @ P @ A / curvature
        P = ca.triu2symm(ca.triu(Q + A.T @ P @ (A - B @ K)))
    return ca.vertcat(-K.T, 1 / ca.sqrt(curvature))


def _deviations(r: Registers, p: ca.SX, w: ca.SX, corrections: list) -> Iterator[tuple[ca.SX, ...]]:
    """From the periodic gait: of each step, its foothold, and p after it and before the next."""
    cosh, sinh, rate = ca.vertsplit(r.transition)
    foothold = 0
    for correction in corrections:
        u = r.gain[0] * p + r.gain[1] * w + r.gain[2] * correction
        foothold, after = foothold + u, p - u
        p, w = cosh * after + sinh / rate * w, rate * sinh * after + cosh * w
        yield u, foothold, after, p


def _periodic_step(r: Registers, sigma: ca.SX) -> ca.SX:
    return r.stride - ca.vertcat(0, sigma * r.width)


def periodic_state(r: Registers, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Equation 3.21, written for a mean velocity rather than a momentum."""
    cosh, sinh, rate = ca.vertsplit(r.transition)
    tanh_half, sway = sinh / (cosh + 1), ca.vertcat(0, sigma * r.width)
    p, w = _periodic_step(r, sigma) / 2, rate / 2 * (r.stride / tanh_half - sway * tanh_half)
    # In a turn, the robot leans inwards, and enters each step heading a little outwards.
    inwards = r.command[2] * ca.vertcat(-r.command[1], r.command[0])
    return p + inwards / rate**2, w - inwards * r.duration / 2


def momentum(r: Registers, stance: ca.SX) -> ca.SX:
    L = r.spin + ca.cross(r.com - stance, r.com_velocity)
    return ca.vertcat(L[1], -L[0]) / r.height


def _narrowest(r: Registers) -> ca.SX:
    """Nearer than this, the legs could meet."""
    return ca.fmax(_NARROWEST * r.step_width, r.sole[1] + 0.2 * r.step_width)


def step_bounds(r: Registers, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Equation 4.14: the swing foot stays on its own side."""
    near, far = -sigma * _narrowest(r), -sigma * r.max_step[1]
    return ca.vertcat(-r.max_step[0], ca.fmin(near, far)), ca.vertcat(
        r.max_step[0], ca.fmax(near, far)
    )


def _write_bounds(r: Registers, grounds: list[Ground], clear: list[tuple[ca.SX, ca.SX]]) -> None:
    """`clear` holds, for the first few steps, how far ahead their footholds may be."""
    _, _, sigma = stance_and_swing(r)
    lower, upper, anywhere, periodic = [], [], (-_FAR * ca.SX.ones(2), _FAR * ca.SX.ones(2)), 0
    free = _deviations(r, r.error[:2], r.error[2:], [0] * HORIZON)
    for j, (ground, (u, foothold, after, before)) in enumerate(zip(grounds, free, strict=True)):
        # Equation 3.19, solved for both signs, with the friction pyramid inside the cone.
        k, mu = turn(ground.slope, r.axes, -1), ground.friction / 2**0.5
        lean = _LEAN * r.max_step
        leaning = [clamp(r.height * (s * mu - k) / (1 + k * k), -lean, lean) for s in (-1, 1)]
        step = _periodic_step(r, sigma)
        periodic += step
        rows = [
            (step_bounds(r, sigma), step + u),
            (clear[j] if j < len(clear) else anywhere, periodic + foothold),
            (leaning, after - step / 2),
            (leaning, before + _periodic_step(r, -sigma) / 2),
        ]
        unbound, sigma = _FAR * (1 - r.planner * (j < r.horizon)), -sigma
        for weight, ((least, most), value) in zip(_SLACK_WEIGHTS, rows, strict=True):
            lower.append(weight * (least - value) - unbound)
            upper.append(weight * (most - value) + unbound)
    r.lower, r.upper = ca.horzcat(*lower).T, ca.horzcat(*upper).T


def planned_steps(r: Registers) -> list[ca.SX]:
    """In body axes."""
    _, _, sigma = stance_and_swing(r)
    corrections = ca.horzsplit(ca.reshape(r.solution, HORIZON, 2).T)
    planned = _deviations(r, r.error[:2], r.error[2:], corrections)
    return [_periodic_step(r, sigma * (-1) ** j) + u for j, (u, *_) in enumerate(planned)]


def pose_first_stage(r: Registers) -> None:
    """Predicts the state at the coming impact, and takes all ground to be like that underfoot."""
    stance, _, sigma = stance_and_swing(r)
    rate, left = frequency(r), ca.fmax(r.time_left, 0)
    r.transition = ca.vertcat(ca.cosh(rate * r.duration), ca.sinh(rate * r.duration), rate)
    cosh, sinh, _ = ca.vertsplit(r.transition)
    deadbeat = ca.vertcat(1, cosh / (rate * sinh), 0)  # w is on its goal after one step
    r.gain = ca.if_else(r.planner, riccati_gain(r.transition), deadbeat)
    r.axes = axes_at(r.heading[0] + r.command[2] * (left + r.duration / 2))
    r.stride = (r.command[:2] + r.trim) * r.duration
    within_friction = 0.75 * r.least_friction * r.height
    r.width = ca.fmax(
        ca.fmin(r.step_width, within_friction), 1.15 * _narrowest(r) + ca.fabs(r.stride[1])
    )

    p, w = r.com[:2] - stance[:2], momentum(r, stance)
    cosh, sinh = ca.cosh(rate * left), ca.sinh(rate * left)
    p, w = cosh * p + sinh / rate * w, rate * sinh * p + cosh * w  # Equation 3.13
    # The impact map of Equation 4.12, at the last tick's foothold, which keeps the axes apart.
    climbing = r.com_velocity[2] - ca.dot(r.slope, r.com_velocity[:2])
    v_z = ca.dot(r.slope, w) + climbing * r.phase**4
    w += r.planner * (r.foothold * v_z - ca.dot(r.slope, r.foothold) * w) / r.height
    r.error = ca.vertcat(
        *(
            turn(x, r.axes, -1) - goal
            for x, goal in zip((p, w), periodic_state(r, sigma), strict=True)
        )
    )

    response = _deviations(r, 0, 0, [1] + [0] * (HORIZON - 1))
    impulse = ca.vertcat(*(ca.vertcat(*step) * ca.DM(_SLACK_WEIGHTS) for step in response))
    shifts = range(0, ROWS, len(_SLACK_WEIGHTS))
    r.M = ca.horzcat(*(ca.vertcat(ca.SX.zeros(i), impulse[: ROWS - i]) for i in shifts)).T
    r.least_friction = r.grip * r.foot_friction
    r.sees_terrain, r.ledge, r.next_slope = r.has_terrain * r.planner, 0, 0
    _write_bounds(r, [Ground(stance[2], r.slope, r.least_friction)] * HORIZON, [])


def _clear_of_ledge(r: Registers, point: ca.SX, ahead: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Below a ledge the whole sole must be clear of it; on top, it may overhang."""
    ledge, rises = nearest_ledge(r, point, r.axes)
    below, on_top = r.sole[0] / 2 + _TOE_ROOM, _FOOTING * r.sole[0]
    short = ledge - ca.if_else(rises, below, on_top)
    past = short + below + on_top
    stays_short = short + past > 0
    least, most = (
        ca.if_else(stays_short, -_FAR, ahead + past),
        ca.if_else(stays_short, ahead + short, _FAR),
    )
    return ca.vertcat(least, -_FAR), ca.vertcat(most, _FAR)


def pose_second_stage(r: Registers) -> None:
    """Looks up the ground under the footholds that the first stage found (Section 4.6)."""
    stance, offset, grounds, clear = stance_and_swing(r)[0][:2], 0, [], []
    for j, step in enumerate(planned_steps(r)):
        offset += step
        point = stance + turn(offset, r.axes)
        grounds.append(ground_at(r, point))
        r.when(j < r.horizon, least_friction=ca.fmin(r.least_friction, grounds[-1].friction))
        if j < _LEDGES_AHEAD:
            clear.append(_clear_of_ledge(r, point, offset[0]))
    _write_bounds(r, grounds, clear)
    # Heights count from the stance foot, so that a map may be off by a constant.
    r.ledge = (
        grounds[0].z - ground_at(r, stance).z - ca.dot(r.slope, turn(planned_steps(r)[0], r.axes))
    )
    r.next_slope = grounds[0].slope
