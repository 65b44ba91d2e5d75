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
    GaitState,
    clamp,
    fullness,
    heading_axes,
    natural_frequency,
    next_heading,
    rotate,
    stance_and_swing,
)

STEP_COST = 1.0  # R, beside Q = diag(1, 1/ℓ²)
_RICCATI_ITERATIONS = 12
_SLACK_WEIGHTS = (100, 30, 100, 100)  # the roots of S in Equation 4.13, for each kind of row
_LEDGES_AHEAD = 3  # steps
_TOE_CLEARANCE = 0.035  # m between the sole and a ledge above it
_EDGE_MARGIN = 0.25  # of the sole's length, from its centre to the edge that it stands on
_LEAST_WIDTH = 0.45  # of the step width
_MOST_LEAN = 0.6  # of the longest step, the furthest that the centre of mass is from the foot
_UNBOUNDED = 1e6  # stands for no bound on a row


def riccati_gain(transition: ca.SX) -> ca.SX:
    """Equation 4.11 by iteration. Returns u's gains on p, on w, and on the QP's unknown."""
    cosh, sinh, rate = ca.vertsplit(transition)
    A = ca.blockcat([[cosh, sinh / rate], [rate * sinh, cosh]])
    B, Q = -A[:, 0], ca.diag(ca.vertcat(1, 1 / rate**2))
    P = 10 * Q
    for _ in range(_RICCATI_ITERATIONS):
        curvature = STEP_COST + B.T @ P @ B
        K = B.T @ P @ A / curvature
        P = ca.triu2symm(ca.triu(Q + A.T @ P @ (A - B @ K)))
    return ca.vertcat(-K.T, 1 / ca.sqrt(curvature))


def _rollout(
    state: GaitState, p: ca.SX, w: ca.SX, corrections: list
) -> Iterator[tuple[ca.SX, ...]]:
    """From the periodic gait: of each step, its foothold, and p after it and before the next."""
    cosh, sinh, rate = ca.vertsplit(state.transition)
    foothold = 0
    for correction in corrections:
        u = state.gain[0] * p + state.gain[1] * w + state.gain[2] * correction
        foothold, after = foothold + u, p - u
        p, w = cosh * after + sinh / rate * w, rate * sinh * after + cosh * w
        yield u, foothold, after, p


def _periodic_step(state: GaitState, sigma: ca.SX) -> ca.SX:
    return state.stride - ca.vertcat(0, sigma * state.width)


def periodic_state(state: GaitState, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Equation 3.21, written for a mean velocity rather than a momentum."""
    cosh, sinh, rate = ca.vertsplit(state.transition)
    tanh_half, sway = sinh / (cosh + 1), ca.vertcat(0, sigma * state.width)
    p, w = (
        _periodic_step(state, sigma) / 2,
        rate / 2 * (state.stride / tanh_half - sway * tanh_half),
    )
    # In a turn, the robot leans inwards, and enters each step heading a little outwards.
    inwards = state.command[2] * ca.vertcat(-state.command[1], state.command[0])
    return p + inwards / rate**2, w - inwards * state.duration / 2


def momentum(state: GaitState, stance: ca.SX) -> ca.SX:
    """(2,) w in world axes, in m/s, about the point `stance` (3,)."""
    L = state.centroidal_momentum + ca.cross(state.com - stance, state.com_velocity)
    return ca.vertcat(L[1], -L[0]) / state.height


def handover(state: GaitState) -> ca.SX:
    """(2,) In s, along the body axes: how long the old foot goes on pushing after a touchdown.

    In a full stride that only makes up for what the impact takes, which the pendulum leaves out.
    """
    return state.handover * ca.vertcat(1 - fullness(state) ** 2, 1)


def _least_width(state: GaitState) -> ca.SX:
    """Nearer than this, the legs could meet."""
    return ca.fmax(_LEAST_WIDTH * state.step_width, state.sole[1] + 0.2 * state.step_width)


def step_bounds(state: GaitState, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The swing foot stays on its own side (Section 4.3, after Equation 4.13)."""
    near, far = -sigma * _least_width(state), -sigma * state.max_step[1]
    return ca.vertcat(-state.max_step[0], ca.fmin(near, far)), ca.vertcat(
        state.max_step[0], ca.fmax(near, far)
    )


def _write_bounds(
    state: GaitState, grounds: list[Ground], clear: list[tuple[ca.SX, ca.SX]]
) -> None:
    """`clear` holds, for the first few steps, how far ahead their footholds may be."""
    _, _, sigma = stance_and_swing(state)
    lower, upper, unbounded, periodic = (
        [],
        [],
        (-_UNBOUNDED * ca.SX.ones(2), _UNBOUNDED * ca.SX.ones(2)),
        0,
    )
    free = _rollout(state, state.error[:2], state.error[2:], [0] * HORIZON)
    for j, (ground, (u, foothold, after, before)) in enumerate(zip(grounds, free, strict=True)):
        # Equation 3.20, for both signs, with the friction pyramid inside the cone.
        k, mu = rotate(ground.slope, state.axes, -1), ground.friction / 2**0.5
        lean = _MOST_LEAN * state.max_step
        leaning = [clamp(state.height * (s * mu - k) / (1 + k * k), -lean, lean) for s in (-1, 1)]
        step = _periodic_step(state, sigma)
        periodic += step
        rows = [
            (step_bounds(state, sigma), step + u),
            (clear[j] if j < len(clear) else unbounded, periodic + foothold),
            (leaning, after - step / 2),
            (leaning, before + _periodic_step(state, -sigma) / 2),
        ]
        unbound, sigma = _UNBOUNDED * (1 - state.planner * (j < state.horizon)), -sigma
        for weight, ((least, most), value) in zip(_SLACK_WEIGHTS, rows, strict=True):
            lower.append(weight * (least - value) - unbound)
            upper.append(weight * (most - value) + unbound)
    state.lower, state.upper = ca.horzcat(*lower).T, ca.horzcat(*upper).T


def planned_steps(state: GaitState) -> list[ca.SX]:
    """`HORIZON` steps (2,), each from the foothold before it, in body axes, in m."""
    _, _, sigma = stance_and_swing(state)
    corrections = ca.horzsplit(ca.reshape(state.solution, HORIZON, 2).T)
    planned = _rollout(state, state.error[:2], state.error[2:], corrections)
    return [_periodic_step(state, sigma * (-1) ** j) + u for j, (u, *_) in enumerate(planned)]


def formulate_qp(state: GaitState) -> None:
    """Predicts the state at the coming impact, and takes all ground to be like that underfoot."""
    stance, _, sigma = stance_and_swing(state)
    rate, left = natural_frequency(state), ca.fmax(state.time_left, 0)
    state.transition = ca.vertcat(
        ca.cosh(rate * state.duration), ca.sinh(rate * state.duration), rate
    )
    cosh, sinh, _ = ca.vertsplit(state.transition)
    deadbeat = ca.vertcat(1, cosh / (rate * sinh), 0)  # w is on its goal after one step
    state.gain = ca.if_else(state.planner, riccati_gain(state.transition), deadbeat)
    state.axes = heading_axes(next_heading(state))
    state.stride = (state.command[:2] + state.trim) * state.duration
    within_friction = 0.75 * state.least_friction * state.height
    state.width = ca.fmax(
        ca.fmin(state.step_width, within_friction),
        1.15 * _least_width(state) + ca.fabs(state.stride[1]),
    )

    p, w = state.com[:2] - stance[:2], momentum(state, stance)
    cosh, sinh = ca.cosh(rate * left), ca.sinh(rate * left)
    p, w = cosh * p + sinh / rate * w, rate * sinh * p + cosh * w  # Equation 3.13
    # The impact map of Equation 4.12, at the last tick's foothold, which keeps the axes apart.
    climbing = state.com_velocity[2] - ca.dot(state.slope, state.com_velocity[:2])
    v_z = ca.dot(state.slope, w) + climbing * state.phase**4
    w += (
        state.planner
        * (state.foothold * v_z - ca.dot(state.slope, state.foothold) * w)
        / state.height
    )
    p, w = rotate(p, state.axes, -1), rotate(w, state.axes, -1)
    p, w = p + handover(state) * w, w + handover(state) * rate**2 * p
    state.error = ca.vertcat(p, w) - ca.vertcat(*periodic_state(state, sigma))

    response = _rollout(state, 0, 0, [1] + [0] * (HORIZON - 1))
    impulse = ca.vertcat(*(ca.vertcat(*step) * ca.DM(_SLACK_WEIGHTS) for step in response))
    shifts = range(0, ROWS, len(_SLACK_WEIGHTS))
    state.M = ca.horzcat(*(ca.vertcat(ca.SX.zeros(i), impulse[: ROWS - i]) for i in shifts)).T
    state.least_friction = state.friction_ratio * state.foot_friction
    state.sees_terrain, state.ledge, state.next_slope = state.has_terrain * state.planner, 0, 0
    _write_bounds(state, [Ground(stance[2], state.slope, state.least_friction)] * HORIZON, [])


def _clear_of_ledge(state: GaitState, point: ca.SX, ahead: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Below a ledge the whole sole must be clear of it; on top, it may overhang."""
    ledge, rises = nearest_ledge(state, point, state.axes)
    below, on_top = state.sole[0] / 2 + _TOE_CLEARANCE, _EDGE_MARGIN * state.sole[0]
    short = ledge - ca.if_else(rises, below, on_top)
    past = short + below + on_top
    stays_short = short + past > 0
    least, most = (
        ca.if_else(stays_short, -_UNBOUNDED, ahead + past),
        ca.if_else(stays_short, ahead + short, _UNBOUNDED),
    )
    return ca.vertcat(least, -_UNBOUNDED), ca.vertcat(most, _UNBOUNDED)


def formulate_qp_on_terrain(state: GaitState) -> None:
    """Looks up the ground under the footholds that the first solve found (Section 4.6)."""
    stance, offset, grounds, clear = stance_and_swing(state)[0][:2], 0, [], []
    for j, step in enumerate(planned_steps(state)):
        offset += step
        point = stance + rotate(offset, state.axes)
        grounds.append(ground_at(state, point))
        state.when(
            j < state.horizon, least_friction=ca.fmin(state.least_friction, grounds[-1].friction)
        )
        if j < _LEDGES_AHEAD:
            clear.append(_clear_of_ledge(state, point, offset[0]))
    _write_bounds(state, grounds, clear)
    # Heights count from the stance foot, so that a map may be off by a constant.
    state.ledge = (
        grounds[0].z
        - ground_at(state, stance).z
        - ca.dot(state.slope, rotate(planned_steps(state)[0], state.axes))
    )
    state.next_slope = grounds[0].slope
