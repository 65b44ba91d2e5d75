"""The references of the virtual constraints (Gibson's thesis, Section 3.4)."""

from dataclasses import dataclass

import casadi as ca

from kfspec.language.expressions.gait import HORIZON
from kfspec.stages.gait import footing, planner
from kfspec.stages.gait.ground import stance_height
from kfspec.stages.gait.state import (
    GaitState,
    capture_point,
    clamp,
    heading_axes,
    natural_frequency,
    next_heading,
    periodic_step,
    rotate,
    stance_and_swing,
)
from kfspec.symbolic.records import offset_of
from kfspec.symbolic.terrain.records import FOOTING_QUERY

_SMOOTHING = 20.0  # 1/s, the bandwidth of the filter on the ground at the next foothold


@dataclass(frozen=True)
class Swing:
    """The swing foot's trajectory."""

    depth: float = 0.01  # m below the ground that it is aimed
    descent_when_late: float = 0.4  # m/s
    shortest_approach: float = 0.04  # s; it stops chasing its foothold this long before it lands
    parabola_share: float = 0.4  # of the arc; the rest leaves and lands at rest
    wait_below_ledge: float = 0.28  # of the step, in which it only rises
    wait_below_hidden_ledge: float = 0.22  # which only the other foot has felt
    settle_below_ledge: float = 0.18  # of the step, in which it only sinks


@dataclass(frozen=True)
class Ankle:
    """The ankle strategy: the centre of pressure moves to correct the capture point."""

    usable_sole: float = 0.6  # of its length and width
    constraint_gain: float = 3.0  # on how far the constraints have moved the foothold
    tight_gain: float = 2.5  # on the capture point's error, where the next footholds are fixed


@dataclass(frozen=True)
class WeightShift:
    """The centre of pressure's move before the first step."""

    ramp: float = 0.1  # s
    reach: float = 0.7  # of the way to the foot that will lift


@dataclass(frozen=True)
class Crouch:
    """Sinking to the walking height, slowly enough to keep the feet loaded."""

    most_per_step: float = 0.12  # of that height
    steps: int = 4  # from the start, in which this limit applies


def _cubic_towards(
    reference: ca.SX, goal: ca.SX, state: GaitState, early: ca.SX | float = 0
) -> ca.SX:
    """One tick along the cubic that reaches the goal at rest, `early` s before touchdown."""
    left = ca.fmax(state.time_left - early, ca.fmax(Swing.shortest_approach, 4 * state.period))
    position = reference[0] + state.dt * (reference[1] + state.dt * reference[2] / 2)
    rate = reference[1] + state.dt * reference[2]
    return ca.vertcat(position, rate, 6 * (goal - position) / left**2 - 4 * rate / left)


def _with_time_derivatives(state: GaitState, of_phase: ca.SX, s: ca.SX) -> ca.SX:
    """A function of the phase with its rate and acceleration."""
    phase_rate = (state.time_left > 0) * ca.fmin(
        (1 - state.phase) / ca.fmax(state.time_left, 1e-6), 3 / state.duration
    )
    slope = ca.jacobian(of_phase, s)
    return ca.substitute(
        ca.vertcat(of_phase, slope * phase_rate, ca.jacobian(slope, s) * phase_rate**2),
        s,
        state.phase,
    )


def _balancing_step(state: GaitState) -> ca.SX:
    _, _, sigma = stance_and_swing(state)
    return clamp(planner.planned_steps(state)[0], *planner.step_bounds(state, sigma))


def wish(state: GaitState) -> None:
    """Asks for a foothold. Where there is little room, it counts on what the ankle will do."""
    _, _, sigma = stance_and_swing(state)
    step, query = _balancing_step(state), state.query
    growth = ca.exp(natural_frequency(state) * ca.fmax(state.time_left, 0)) - 1
    authority = state.is_tight * Ankle.usable_sole * state.sole / 2 * growth
    nominal = periodic_step(state, sigma) + state.detours[:2]
    # The footholds after it will not move with it, so it has more to make up for.
    cosh, sinh, rate = ca.vertsplit(state.transition)
    deadbeat = nominal + (state.error[:2] + state.error[2:] / rate) / (1 - 1 / (cosh + sinh))
    step += footing.planned(state)[1].is_tight * footing.way(state) ** 2 * (deadbeat - step)
    step -= clamp(step - nominal, -authority, authority)
    query[offset_of(FOOTING_QUERY, "wish") :] = step
    state.query = query


def _note_foothold(state: GaitState) -> None:
    """Heights count from the stance foot's, so that a map may be off by a constant."""
    stance, placed = stance_and_swing(state)[0], footing.placed(state)
    balancing = rotate(_balancing_step(state), state.axes)
    state.foothold = ca.if_else(state.sees_terrain, placed.p[:2] - stance[:2], balancing)
    state.constrained = ca.sumsqr(state.solution[[0, HORIZON]]) > 1e-4
    along_slope = ca.dot(state.slope, state.foothold)
    rise = placed.p[2] - stance_height(state) - along_slope
    lifted = footing.lift_before(state, placed, rise)
    smoothing = ca.fmin(_SMOOTHING * state.dt, 1)
    for name, value in {"rise": rise, "crest": placed.crest, "lifted": lifted}.items():
        old = getattr(state, name)
        share = ca.if_else(state.clock == 0, 1, smoothing)
        setattr(state, name, old + share * (state.sees_terrain * value - old))
    state.landing = stance[2] + along_slope + state.rise
    slope = state.swing_slope[::3]
    state.set_point("swing_slope", slope + smoothing * (state.sees_terrain * placed.slope - slope))


def swing(state: GaitState) -> None:
    """The set-points in single support: of the swing foot, the height and the centre of
    pressure."""
    stance, _, sigma = stance_and_swing(state)
    _note_foothold(state)
    goal = stance[:2] + state.foothold

    s = ca.SX.sym("phase")
    eased, arc = s * s * (3 - 2 * s), 4 * s * (1 - s)
    # Up early and down late, to clear a ledge between the two footholds.
    climb = state.landing - state.lift_off[2]
    steep = ca.fmin(ca.fabs(climb) / state.step_height, 1)
    skewed = ca.if_else(climb > 0, 1 - (1 - eased) ** 3, eased**3)
    z = state.lift_off[2] + climb * (eased + steep * (skewed - eased)) - Swing.depth * eased
    apex = state.step_height + state.crest
    z += apex * arc * (Swing.parabola_share + (1 - Swing.parabola_share) * arc)
    late = (state.time_left <= 0) * Swing.descent_when_late * ca.vertcat(state.time_left, -1, 0)
    # A toe at the foot of a ledge must rise before it moves on, and a heel must be past one before
    # it sinks. What the slopes at the two ends can explain is a bend in the ground, and no ledge.
    slopes = ca.horzcat(state.slope, state.sees_terrain * footing.placed(state).slope)
    rises = slopes.T @ (goal - state.lift_off[:2])
    ledge = climb - clamp(climb, ca.mmin(rises), ca.mmax(rises))
    up, down = (
        clamp(2 * (ca.fmax(k * ledge, 0) + state.crest) / state.step_height, 0, 1) for k in (1, -1)
    )
    down *= state.sees_terrain
    state.descends = down > 0.5
    wait = ca.if_else(state.sees_terrain, Swing.wait_below_ledge, Swing.wait_below_hidden_ledge)
    early = Swing.settle_below_ledge * state.duration * down
    level = [
        _cubic_towards(state.swing_target[3 * i : 3 * i + 3], goal[i], state, early) for i in (0, 1)
    ]
    for axis in level:
        axis[2] *= 1 - (state.phase < wait) * up
    state.swing_target = ca.vertcat(*level, _with_time_derivatives(state, z, s) + late)
    state.swing_heading = _cubic_towards(state.swing_heading, next_heading(state), state)

    # Equation 3.7, eased from where the last step left it to where the next one starts.
    rate, p = natural_frequency(state), state.com[:2] - stance[:2]
    plane = (
        ca.vertcat(stance[2], 0, 0)
        + ca.horzcat(p, state.com_velocity[:2], rate**2 * p).T @ state.slope
    )
    most = ca.if_else(state.steps < Crouch.steps, Crouch.most_per_step * state.height, ca.inf)
    shed = ca.fmin(state.height_offset, most)
    state.ground_height = plane + _with_time_derivatives(
        state, state.height_offset + (state.lifted - shed) * eased, s
    )

    # The ankle draws the capture point towards the periodic gait's, or if a constraint has moved
    # the foothold, towards where that foothold would be the natural one.
    goal_p, goal_w = planner.reference_state(state, sigma)
    bound = Ankle.constraint_gain * state.gain[2] * state.solution[[0, HORIZON]]
    left = ca.fmax(state.time_left, 0) + planner.handover(state)
    periodic = (goal_p + goal_w / rate + bound) * ca.exp(-rate * left)
    capture = rotate(p + planner.momentum(state, stance) / rate, state.axes, -1)
    foreseen = (state.error[:2] + state.error[2:] / rate) * ca.exp(-rate * left)
    error = ca.if_else(state.is_tight, Ankle.tight_gain * foreseen, capture - periodic)
    lever = clamp(error, -Ankle.usable_sole * state.sole / 2, Ankle.usable_sole * state.sole / 2)
    state.set_point("pivot", stance[:2] + rotate(lever, state.axes))


def shift(state: GaitState) -> None:
    """Pushing with the foot that will lift sends the centre of mass towards the other."""
    stance, lifting, _ = stance_and_swing(state)
    middle, axes = (stance + lifting)[:2] / 2, heading_axes(state.heading[0])
    capture = rotate(capture_point(state) - middle, axes, -1)
    lengthwise = clamp(
        2 * capture[0],
        -Ankle.usable_sole * state.sole[0] / 2,
        Ankle.usable_sole * state.sole[0] / 2,
    )
    push = WeightShift.reach * ca.fmin(state.clock / WeightShift.ramp, 1) * (lifting[:2] - middle)
    state.set_point("pivot", middle + push + axes * lengthwise)
