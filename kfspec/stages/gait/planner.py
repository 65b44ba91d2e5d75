"""Where to step: ALIP-MPC and one-step ALIP (Gibson's thesis, Sections 3.3, 4.3 and 4.6).

Along each level axis the state before an impact is the centre of mass p, from the stance foot, and
w, the angular momentum about that foot over m z_H. A step u gives p - u, and the next state is

    [p; w] ← [cosh, sinh/ℓ; ℓ sinh, cosh] [p - u; w]            (Equations 3.10 to 3.12)

Steps are written as the Riccati law plus a correction δ. With the Riccati terminal cost, the whole
cost of Equation 4.6 is then a constant plus ‖δ‖², so the QP only projects zero onto the
constraints, however long the horizon.
"""

import itertools
from collections.abc import Iterator

import casadi as ca

from kfspec.language.expressions.gait import HORIZON
from kfspec.stages.gait import footing
from kfspec.stages.gait.ground import Ground, grounds
from kfspec.stages.gait.state import (
    ROWS,
    GaitState,
    clamp,
    fullness,
    heading_axes,
    least_width,
    natural_frequency,
    next_duration,
    next_heading,
    periodic_step,
    plan_periodic_gait,
    rotate,
    stance_and_swing,
)

STEP_COST = 1.0  # R, beside Q = diag(1, 1/ℓ²)
_RICCATI_ITERATIONS = 12
_SLACK_WEIGHTS = (100, 100, 100)  # the roots of S in Equation 4.13, for each kind of row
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
    """From the periodic gait: each step, and p after it and before the next."""
    cosh, sinh, rate = ca.vertsplit(state.transition)
    for correction in corrections:
        u = state.gain[0] * p + state.gain[1] * w + state.gain[2] * correction
        after = p - u
        p, w = cosh * after + sinh / rate * w, rate * sinh * after + cosh * w
        yield u, after, p


def _nominal_steps(state: GaitState) -> list[ca.SX]:
    """`HORIZON` + 1 steps (2,): the periodic gait's, with the detours that the ground asks for."""
    _, _, sigma = stance_and_swing(state)
    detours = ca.vertsplit(state.detours, 2) + [0] * HORIZON
    return [periodic_step(state, sigma * (-1) ** j) + detours[j] for j in range(HORIZON + 1)]


def reference_state(state: GaitState, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Equation 3.21, written for a mean velocity rather than a momentum, and with the detours."""
    cosh, sinh, rate = ca.vertsplit(state.transition)
    tanh_half, sway = sinh / (cosh + 1), ca.vertcat(0, sigma * state.width)
    p, w = (
        periodic_step(state, sigma) / 2,
        rate / 2 * (state.stride / tanh_half - sway * tanh_half),
    )
    # In a turn, the robot leans inwards, and enters each step heading a little outwards.
    inwards = state.command[2] * ca.vertcat(-state.command[1], state.command[0])
    # A later step moves the capture point by less: it grows by cosh + sinh over each one.
    capture = sum(d / (cosh + sinh) ** j for j, d in enumerate(ca.vertsplit(state.detours, 2)))
    p, w = p + capture / 2, w + rate * capture / 2
    return p + inwards / rate**2, w - inwards * next_duration(state) / 2


def momentum(state: GaitState, stance: ca.SX) -> ca.SX:
    """(2,) w in world axes, in m/s, about the point `stance` (3,)."""
    L = state.centroidal_momentum + ca.cross(state.com - stance, state.com_velocity)
    return ca.vertcat(L[1], -L[0]) / state.height


def handover(state: GaitState) -> ca.SX:
    """(2,) In s, along the body axes: how long the old foot goes on pushing after a touchdown.

    In a full stride that only makes up for what the impact takes, which the pendulum leaves out.
    """
    return state.handover * ca.vertcat(1 - fullness(state) ** 2, 1)


def step_bounds(state: GaitState, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """The swing foot stays on its own side (Section 4.3, after Equation 4.13)."""
    near, far = -sigma * least_width(state), -sigma * state.max_step[1]
    return ca.vertcat(-state.max_step[0], ca.fmin(near, far)), ca.vertcat(
        state.max_step[0], ca.fmax(near, far)
    )


def _write_bounds(state: GaitState, grounds: list[Ground]) -> None:
    _, _, sigma = stance_and_swing(state)
    lower, upper, steps = [], [], _nominal_steps(state)
    free = _rollout(state, state.error[:2], state.error[2:], [0] * HORIZON)
    for j, (ground, (u, after, before)) in enumerate(zip(grounds, free, strict=True)):
        # Equation 3.20, for both signs, with the friction pyramid inside the cone.
        k, mu = rotate(ground.slope, state.axes, -1), ground.friction / 2**0.5
        lean = _MOST_LEAN * state.max_step
        leaning = [clamp(state.height * (s * mu - k) / (1 + k * k), -lean, lean) for s in (-1, 1)]
        rows = [
            (step_bounds(state, sigma), steps[j] + u),
            (leaning, after - steps[j] / 2),
            (leaning, before + steps[j + 1] / 2),
        ]
        unbound, sigma = _UNBOUNDED * (1 - state.planner * (j < state.horizon)), -sigma
        for weight, ((least, most), value) in zip(_SLACK_WEIGHTS, rows, strict=True):
            lower.append(weight * (least - value) - unbound)
            upper.append(weight * (most - value) + unbound)
    state.lower, state.upper = ca.horzcat(*lower).T, ca.horzcat(*upper).T


def planned_steps(state: GaitState) -> list[ca.SX]:
    """`HORIZON` steps (2,), each from the foothold before it, in body axes, in m."""
    corrections = ca.horzsplit(ca.reshape(state.solution, HORIZON, 2).T)
    planned = _rollout(state, state.error[:2], state.error[2:], corrections)
    return [step + u for step, (u, *_) in zip(_nominal_steps(state), planned, strict=False)]


def _before_impact(state: GaitState, stance: ca.SX, left: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Equation 3.13. At a ledge the pendulum's length z changes: then p / z and L obey it."""
    p = state.com[:2] - stance[:2]
    now = state.sees_terrain * (state.ground_height[0] - stance[2] - ca.dot(state.slope, p))
    now, end = 1 + now / state.height, 1 + state.sees_terrain * state.lifted / state.height
    mean = (now + end) / 2
    p, w = p * mean / now, momentum(state, stance) / mean
    rate = natural_frequency(state) / ca.sqrt(mean)
    cosh, sinh = ca.cosh(rate * left), ca.sinh(rate * left)
    return (cosh * p + sinh / rate * w) * end / mean, (rate * sinh * p + cosh * w) * mean / end


def _for_next_climb(state: GaitState, p: ca.SX, w: ca.SX) -> ca.SX:
    """(2,) The w that moves the capture point as the next step's change of length will."""
    after = footing.planned(state)[1]
    start, end = state.lifted - state.rise, footing.lift_before(state, after, after.ledge)
    growth, mean = (state.sees_terrain * z / (2 * state.height) for z in (end - start, end + start))
    return growth * (natural_frequency(state) * p - w) + mean / 2 * w


def formulate_qp(state: GaitState) -> None:
    """Predicts the state at the coming impact, and takes all ground to be like that underfoot."""
    stance, _, sigma = stance_and_swing(state)
    rate, left = natural_frequency(state), ca.fmax(state.time_left, 0)
    state.transition = ca.vertcat(
        ca.cosh(rate * next_duration(state)), ca.sinh(rate * next_duration(state)), rate
    )
    cosh, sinh, _ = ca.vertsplit(state.transition)
    deadbeat = ca.vertcat(1, cosh / (rate * sinh), 0)  # w is on its goal after one step
    state.gain = ca.if_else(state.planner, riccati_gain(state.transition), deadbeat)
    state.axes = heading_axes(next_heading(state))
    plan_periodic_gait(state)
    footing.note_detours(state)

    p, w = _before_impact(state, stance, left)
    # The impact map of Equation 4.12, at the last tick's foothold, which keeps the axes apart.
    climbing = state.com_velocity[2] - ca.dot(state.slope, state.com_velocity[:2])
    v_z = ca.dot(state.slope, w) + climbing * state.phase**4
    w += (
        state.planner
        * (state.foothold * v_z - ca.dot(state.slope, state.foothold) * w)
        / state.height
    )
    w += _for_next_climb(state, p - state.foothold, w)
    p, w = rotate(p, state.axes, -1), rotate(w, state.axes, -1)
    p, w = p + handover(state) * w, w + handover(state) * rate**2 * p
    state.error = ca.vertcat(p, w) - ca.vertcat(*reference_state(state, sigma))

    response = _rollout(state, 0, 0, [1] + [0] * (HORIZON - 1))
    impulse = ca.vertcat(*(ca.vertcat(*step) * ca.DM(_SLACK_WEIGHTS) for step in response))
    shifts = range(0, ROWS, len(_SLACK_WEIGHTS))
    state.M = ca.horzcat(*(ca.vertcat(ca.SX.zeros(i), impulse[: ROWS - i]) for i in shifts)).T
    state.least_friction = state.friction_ratio * state.foot_friction
    _write_bounds(state, [Ground(state.slope, state.least_friction)] * HORIZON)


def locate_footholds(state: GaitState) -> None:
    """Where the first solve's steps end, for the ground there to be looked up (Section 4.6)."""
    offsets = itertools.accumulate(planned_steps(state))
    stance = stance_and_swing(state)[0][:2]
    state.future_places = ca.vertcat(*(stance + rotate(offset, state.axes) for offset in offsets))


def formulate_qp_on_terrain(state: GaitState) -> None:
    found = grounds(state, state.under_future)
    for j, ground in enumerate(found):
        state.when(j < state.horizon, least_friction=ca.fmin(state.least_friction, ground.friction))
    _write_bounds(state, found)
