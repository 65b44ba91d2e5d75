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

from kfspec.language.gait import HORIZON
from kfspec.walking.ground import Ground, ground_at
from kfspec.walking.registers import (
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
_SLACK_COST = 1e4  # S of Equation 4.13
_NARROWEST = 0.55  # of the step width; nearer than this, the legs could cross
_LEAN = 0.6  # of the longest step, the furthest that the centre of mass is from the foot
_FAR = 1e6


def riccati_gain(transition: ca.SX) -> ca.SX:
    """Equation 4.11 by iteration. Returns u's gains on p and w, and its share of the QP's unknown."""
    cosh, sinh, rate = ca.vertsplit(transition)
    A = ca.blockcat([[cosh, sinh / rate], [rate * sinh, cosh]])
    B, Q = -A[:, 0], ca.diag(ca.vertcat(1, 1 / rate**2))
    P = 10 * Q
    for _ in range(_RICCATI_ROUNDS):
        curvature = STEP_COST + B.T @ P @ B
        K = B.T @ P @ A / curvature
        P = ca.triu2symm(ca.triu(Q + A.T @ P @ (A - B @ K)))
    return ca.vertcat(-K.T, 1 / ca.sqrt(curvature))


def _deviations(
    r: Registers, p: ca.SX, w: ca.SX, corrections: list
) -> Iterator[tuple[ca.SX, ca.SX, ca.SX]]:
    """From the periodic gait: of each step, and of p just after it and just before the next."""
    cosh, sinh, rate = ca.vertsplit(r.transition)
    for correction in corrections:
        u = r.gain[0] * p + r.gain[1] * w + r.gain[2] * correction
        after = p - u
        p, w = cosh * after + sinh / rate * w, rate * sinh * after + cosh * w
        yield u, after, p


def _periodic_step(r: Registers, sigma: ca.SX) -> ca.SX:
    return r.stride - ca.vertcat(0, sigma * r.width)


def periodic_state(r: Registers, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Equation 3.21, written for a mean velocity rather than a momentum."""
    cosh, sinh, rate = ca.vertsplit(r.transition)
    tanh_half, sway = sinh / (cosh + 1), ca.vertcat(0, sigma * r.width)
    return _periodic_step(r, sigma) / 2, rate / 2 * (r.stride / tanh_half - sway * tanh_half)


def momentum(r: Registers, stance: ca.SX) -> ca.SX:
    L = r.spin + ca.cross(r.com - stance, r.com_velocity)
    return ca.vertcat(L[1], -L[0]) / r.height


def step_bounds(r: Registers, sigma: ca.SX) -> tuple[ca.SX, ca.SX]:
    """Equation 4.14: the swing foot stays on its own side."""
    near, far = -sigma * _NARROWEST * r.step_width, -sigma * r.max_step[1]
    return ca.vertcat(-r.max_step[0], ca.fmin(near, far)), ca.vertcat(
        r.max_step[0], ca.fmax(near, far)
    )


def _write_bounds(r: Registers, grounds: list[Ground]) -> None:
    _, _, sigma = stance_and_swing(r)
    lower, upper = [], []
    free = _deviations(r, r.error[:2], r.error[2:], [0] * HORIZON)
    for j, (ground, (u, after, before)) in enumerate(zip(grounds, free, strict=True)):
        # Equation 3.19, solved for both signs, with the friction pyramid inside the cone.
        k, mu = turn(ground.slope, r.axes, -1), ground.friction / 2**0.5
        lean = _LEAN * r.max_step
        low, high = (clamp(r.height * (s * mu - k) / (1 + k * k), -lean, lean) for s in (-1, 1))
        step = _periodic_step(r, sigma)
        rows = [(*step_bounds(r, sigma), step + u), (low, high, after - step / 2)]
        sigma = -sigma
        rows.append((low, high, before + _periodic_step(r, sigma) / 2))
        unbound = _FAR * (1 - r.planner * (j < r.horizon))
        lower += [_SLACK_COST**0.5 * (least - value) - unbound for least, _, value in rows]
        upper += [_SLACK_COST**0.5 * (most - value) + unbound for _, most, value in rows]
    r.lower, r.upper = ca.horzcat(*lower).T, ca.horzcat(*upper).T


def planned_steps(r: Registers) -> list[ca.SX]:
    """In body axes."""
    _, _, sigma = stance_and_swing(r)
    corrections = ca.horzsplit(ca.reshape(r.solution, HORIZON, 2).T)
    planned = _deviations(r, r.error[:2], r.error[2:], corrections)
    return [_periodic_step(r, sigma * (-1) ** j) + u for j, (u, _, _) in enumerate(planned)]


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
    narrowest = _NARROWEST * r.step_width
    within_friction = 1.1 * r.grip * r.foot_friction * r.height
    r.width = ca.fmax(
        ca.fmin(r.step_width, within_friction), 1.15 * narrowest + ca.fabs(r.stride[1])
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

    impulse = ca.vertcat(
        *(x for step in _deviations(r, 0, 0, [1] + [0] * (HORIZON - 1)) for x in step)
    )
    columns = [ca.vertcat(ca.SX.zeros(3 * j), impulse[: ROWS - 3 * j]) for j in range(HORIZON)]
    r.M = _SLACK_COST**0.5 * ca.horzcat(*columns).T
    _write_bounds(r, [Ground(stance[2], r.slope, r.grip * r.foot_friction)] * HORIZON)


def pose_second_stage(r: Registers) -> None:
    """Looks up the ground under the footholds that the first stage found (Section 4.6)."""
    point, grounds = stance_and_swing(r)[0][:2], []
    for step in planned_steps(r):
        point += turn(step, r.axes)
        grounds.append(ground_at(r, point))
    _write_bounds(r, grounds)
