"""A motion as a nonlinear program: centroidal dynamics with full kinematics.

After Dai, Valenzuela and Tedrake, Whole-body Motion Planning with Simple Dynamics and Full
Kinematics (2014). Wrenches are linear between knots, and their Equation 1 is integrated exactly.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from kfspec.language.sections.motions import Motion
from kfspec.language.source.diagnostics import Span
from kfspec.motions.body import HEADING, PITCH, ROLL, Body, Z
from kfspec.motions.nlp import Formula, Label, Problem

AIR, GROUND, OPEN = 0, 1, 2  # what a foot does in an interval; OPEN is for the optimiser to find
_USABLE_SOLE = 0.6  # of its length and width; the rest is left to feedback
_USABLE_FRICTION = 0.8  # of the coefficient, likewise
_LIFT = 0.03  # m, the least height in the middle of a swing
# Weights of integrals over time, against 1 for each joint's squared distance from home.
_ATTITUDE = 100.0
_ACCELERATION = 2e-3
_SOLE_ACCELERATION = 5e-3
_EFFORT = 0.3
_WRENCH = np.array([1, 1, 0.1, 100, 100, 100])
_WRENCH_RATE = 0.25  # a sudden change of load sets leg springs ringing
_SOLE_ATTITUDE = 3.0
_CENTRING = 1e3  # of the last pose over its feet, where `stand` will want it
_ENDING = 5.0  # s for which the last pose counts


@dataclass
class Knot:
    time: ca.SX
    span: Span  # of its phase
    q: ca.SX
    com: ca.SX
    velocity: ca.SX  # of the centre of mass
    spin: ca.SX  # angular momentum
    push: ca.SX  # the feet's force and their moment about the centre of mass
    u: ca.SX
    soles: list[ca.SX]
    wrenches: list[ca.SX]  # in the soles' frames


def schedule_of(motion: Motion, feet: int) -> np.ndarray:
    """Intervals x feet."""
    rows = [
        [OPEN] * feet if phase.contacts is None else phase.contacts[:feet]
        for phase in motion.phases
        for _ in range(phase.intervals)
    ]
    return np.array(rows, int).reshape(len(rows), feet)


class Transcription:
    def __init__(self, body: Body, motion: Motion, schedule: np.ndarray):
        self.body, self.motion, self.schedule = body, motion, schedule
        self.problem = problem = Problem()
        self.durations = [
            problem.variable((phase.shortest + phase.longest) / 2, phase.shortest, phase.longest)
            for phase in motion.phases
        ]
        self.steps: list[ca.SX] = []  # the length of each interval
        spans = []
        for phase, duration in zip(motion.phases, self.durations, strict=True):
            self.steps += [duration / phase.intervals] * phase.intervals
            spans += [phase.span] * phase.intervals
        self.knots: list[Knot] = []
        self._homes = [body.sole_at_home(foot) for foot in range(len(body.feet))]
        self._com = body.at_home(body.com).ravel()
        times = itertools.accumulate(self.steps, initial=ca.SX(0))
        for time, span in zip(times, [*spans, *spans[-1:]] or [motion.name.span], strict=True):
            self.knots.append(self._knot(time, span))
        self._set_ends()
        self._add_knots()
        self._add_intervals()
        self._add_costs()

    def around(self, k: int) -> list[int]:
        """The intervals that touch a knot."""
        count = len(self.steps)
        if self.motion.is_periodic:
            return [(k - 1) % count, k % count]
        return [i for i in (k - 1, k) if 0 <= i < count]

    def roles(self, k: int, foot: int) -> set[int]:
        """What a foot does on the two sides of a knot."""
        return {*self.schedule[self.around(k), foot]} or {int(self.motion.contacts[foot])}

    def share(self, k: int) -> ca.SX:
        """The time that a knot stands for in an integral."""
        inside = [self.steps[i] for i in (k - 1, k) if 0 <= i < len(self.steps)]
        return sum(inside) / 2 if inside else ca.SX(1)

    def label(self, what: str, k: int) -> Label:
        return Label(what, self.knots[k].span, k)

    def _knot(self, time: ca.SX, span: Span) -> Knot:
        body, problem, k = self.body, self.problem, len(self.knots)
        feet = range(len(body.feet))
        loaded = [AIR not in self.roles(k, foot) for foot in feet]
        wrenches = []
        for foot, is_loaded in zip(body.feet, loaded, strict=True):
            reach = np.where(np.isin(range(6), foot.held_axes) & is_loaded, np.inf, 0)
            guess = np.eye(6)[Z] / max(sum(loaded), 1)
            wrenches.append(problem.variable(guess, np.where(guess, 0, -reach), reach))
        limits = self.motion.effort * body.robot.actuators.assured_range.T / body.force_scale
        return Knot(
            time,
            span,
            problem.variable(body.home, body.lower, body.upper),
            problem.variable(self._com),
            problem.variable(np.zeros(3)),
            problem.variable(np.zeros(3)),
            problem.variable(np.eye(6)[Z] * any(loaded)),
            problem.variable(np.zeros(body.model.nu), *limits),
            [self._sole(k, foot) for foot in feet],
            wrenches,
        )

    def _sole(self, k: int, foot: int) -> ca.SX:
        """A planted foot keeps its variables from knot to knot, and so cannot slip."""
        shape, sole = self.body.feet[foot], self.problem.variable(self._homes[foot])
        if GROUND not in self.roles(k, foot):
            return sole
        flat = [Z, *[PITCH] * (shape.length > 0), *[ROLL] * (shape.width > 0)]
        self.problem.fix(sole[flat], self._homes[foot][flat])
        if k and self.schedule[k - 1, foot] == GROUND:
            held = [0, 1, *[HEADING] * (shape.length + shape.width > 0)]
            self.problem.fix(sole[held], 0)
            sole[held] = self.knots[-1].soles[foot][held]
        return sole

    def _set_ends(self) -> None:
        problem, body, first, last = self.problem, self.body, self.knots[0], self.knots[-1]
        if self.motion.is_periodic:
            self._close_cycle(first, last)
            return
        for knot in (first, last):
            problem.fix(ca.vertcat(knot.velocity, knot.spin), 0)
            problem.fix(knot.push, np.r_[self.standstill, 0, 0, 0])
        if self.steps:
            problem.fix(ca.vertcat(first.q, first.com), np.r_[body.home, self._com])
            for sole, home in zip(first.soles, self._homes, strict=True):
                problem.fix(sole, home)

    @property
    def standstill(self) -> np.ndarray:
        """The force that holds the robot against gravity."""
        return -self.body.model.opt.gravity / self.body.gravity

    def _close_cycle(self, first: Knot, last: Knot) -> None:
        problem, body, label = self.problem, self.body, self.label("periodicity", len(self.steps))
        self.stride = problem.variable(np.zeros(2), *np.outer([-1e3, 1e3], body.travel.any(axis=0)))
        if body.feet:
            problem.fix(first.com[:2], self._com[:2])
        shift = ca.vertcat(self.stride, ca.SX.zeros(4))
        pairs = [(first.q, last.q, body.travel @ self.stride), (first.com, last.com, shift[:3])]
        pairs += [(a, b, shift) for a, b in zip(first.soles, last.soles, strict=True)]
        pairs += [(a, b, 0) for a, b in zip(first.wrenches, last.wrenches, strict=True)]
        if body.feet:
            pairs += [(first.velocity, last.velocity, 0), (first.spin, last.spin, 0)]
        for start, end, moved in pairs:
            rows = np.flatnonzero(~(problem.is_fixed(start) & problem.is_fixed(end))).tolist()
            problem.constrain(label, None, [(end - start - moved)[rows, :]])

    def _add_knots(self) -> None:
        problem, body = self.problem, self.body
        total = Formula.of(_unbalanced, 6, 3, *[6] * 2 * len(body.feet))
        # The pose at this knot is given, or is that of another.
        given = len(self.steps) if self.motion.is_periodic else 0 if self.steps else None
        for k, knot in enumerate(self.knots):
            if k != given:
                label = self.label("reach of the limbs", k)
                problem.constrain(label, body.kinematics, [knot.q, knot.com, *knot.soles])
            tension = problem.variable(np.zeros(body.mechanism.loop_rows))
            felt = knot.push[:3] if body.feet else self.standstill
            loads = [knot.q, knot.u, tension, felt, *knot.wrenches]
            problem.constrain(self.label("motors' strength", k), body.statics, loads)
            if not body.feet:
                problem.fix(ca.vertcat(knot.velocity, knot.spin, knot.push), 0)
                continue
            arguments = [knot.push, knot.com, *knot.soles, *knot.wrenches]
            problem.constrain(self.label("balance of forces", k), total, arguments)
            for foot in range(len(body.feet)):
                self._add_foot(k, foot)

    def _add_foot(self, k: int, foot: int) -> None:
        shape, knot, roles = self.body.feet[foot], self.knots[k], self.roles(k, foot)
        if AIR not in roles:
            usable = replace(
                shape,
                length=_USABLE_SOLE * shape.length,
                width=_USABLE_SOLE * shape.width,
                friction=_USABLE_FRICTION * shape.friction,
            )
            margins = usable.wrench_cone() @ knot.wrenches[foot][shape.held_axes]
            label = self.label(f"grip of `{shape.name}`", k)
            self.problem.constrain(label, None, [margins], 0, np.inf)
        if GROUND not in roles and not self.problem.is_fixed(knot.soles[foot]).all():
            rise = knot.soles[foot] - self._homes[foot]
            corners = itertools.product(*({-x / 2, x / 2} for x in (shape.length, shape.width)))
            heights = [rise[Z] + x * rise[PITCH] + y * rise[ROLL] for x, y in sorted(corners)]
            label = self.label(f"ground under `{shape.name}`", k)
            self.problem.constrain(label, None, heights, self._least_height(k, foot), np.inf)

    def _least_height(self, k: int, foot: int) -> float:
        """An arch over each swing, or a foot would save effort by skimming the ground."""
        lifted = self.schedule[:, foot] == AIR
        if not self.steps or self.roles(k, foot) != {AIR}:
            return 0.0
        ahead, behind = lifted[k:], lifted[:k][::-1]
        if self.motion.is_periodic:
            ahead, behind = np.r_[ahead, lifted], np.r_[behind, lifted[::-1]]
        left, done = (int(np.cumprod(side).sum()) for side in (ahead, behind))
        return _LIFT * np.sin(np.pi * done / (done + left)) ** 2 * min((done + left) / 4, 1)

    def _add_intervals(self) -> None:
        body, problem = self.body, self.problem
        if not body.feet:
            return

        def newton_euler(dt: ca.SX, start: ca.SX, end: ca.SX, a: ca.SX, b: ca.SX) -> ca.SX:
            """`start` and `end` hold the momenta, then their integrals."""
            a, b = (body.gravity * (push - np.r_[self.standstill, 0, 0, 0]) for push in (a, b))
            gained = ca.vertcat(dt * (a + b) / 2, dt * start[:6] + dt**2 * (a / 3 + b / 6))
            return end - start - gained

        dynamics = Formula.of(newton_euler, 1, 12, 12, 6, 6)
        for k, (a, b) in enumerate(itertools.pairwise(self.knots)):
            swept = problem.variable(np.zeros(3))
            start = ca.vertcat(a.velocity, a.spin, a.com, ca.SX.zeros(3))
            end = ca.vertcat(b.velocity, b.spin, b.com, swept)
            arguments = [self.steps[k], start, end, a.push, b.push]
            problem.constrain(self.label("balance of momentum", k), dynamics, arguments)
            arguments = [(a.q + b.q) / 2, b.q - a.q, swept]
            problem.constrain(self.label("angular momentum", k), body.momentum, arguments)

    def changes(self, k: int, series: list[ca.SX]) -> list[ca.SX]:
        """Over the intervals before and after a knot, each with its length. Rest lies beyond."""
        found = [(series[i + 1] - series[i], self.steps[i]) for i in self.around(k)]
        if len(found) < 2:
            rest = (ca.SX.zeros(series[0].numel()), found[0][1] / 4 if found else ca.SX(1))
            found = [*found, rest] if k else [rest, *(found or [rest])]
        return [*found[0], *found[1]]

    def _add_costs(self) -> None:
        body, problem, feet = self.body, self.problem, len(self.body.feet)
        posture = np.sqrt(np.where(body.is_attitude, _ATTITUDE, body.is_driven))
        # A little of everything, so that no direction is free of cost.
        posture = np.maximum(posture, 0.03)
        residuals = []
        for knot in self.knots:
            parts = [posture * (knot.q - body.home), np.sqrt(_EFFORT) * knot.u]
            for sole, home, wrench in zip(knot.soles, self._homes, knot.wrenches, strict=True):
                parts += [np.sqrt(_SOLE_ATTITUDE) * (sole - home)[HEADING:], _WRENCH**0.5 * wrench]
            residuals.append(ca.vertcat(*parts))
        squares = Formula.of(lambda time, r: time * ca.sumsqr(r), 1, residuals[0].numel())
        for k, residual in enumerate(residuals):
            is_last = k == len(self.steps) and not self.motion.is_periodic
            problem.charge(squares, [self.share(k) + _ENDING * is_last, residual])
        last = self.knots[-1]
        planted = [
            s[:2] for i, s in enumerate(last.soles) if AIR not in self.roles(len(self.steps), i)
        ]
        if planted and not self.motion.is_periodic:
            lean = last.com[:2] - sum(planted) / len(planted)
            problem.charge(Formula.of(lambda x: _CENTRING * ca.sumsqr(x), 2), [lean])

        paths = [
            ca.vertcat(
                np.sqrt(_ACCELERATION) * knot.q,
                *(np.sqrt(_SOLE_ACCELERATION) * sole[:3] for sole in knot.soles),
            )
            for knot in self.knots
        ]
        bending = Formula.of(
            lambda a, dt_a, b, dt_b: 2 * ca.sumsqr(b / dt_b - a / dt_a) / (dt_a + dt_b),
            *(paths[0].numel(), 1) * 2,
        )
        for k in range(len(self.steps) + (not self.motion.is_periodic)):
            problem.charge(bending, self.changes(k, paths))
        jerk = Formula.of(lambda change, dt: _WRENCH_RATE * ca.sumsqr(change) / dt, 6, 1)
        scale = np.sqrt(np.maximum(_WRENCH, 1))
        for (k, dt), foot in itertools.product(enumerate(self.steps), range(feet)):
            before, after = (knot.wrenches[foot] for knot in self.knots[k : k + 2])
            problem.charge(jerk, [scale * (after - before), dt])


def in_world(sole: ca.SX, wrench: ca.SX) -> ca.SX:
    """A loaded sole is level, so its heading gives its axes."""
    cos, sin = ca.cos(sole[HEADING]), ca.sin(sole[HEADING])
    R = ca.blockcat([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return ca.vertcat(R @ wrench[:3], R @ wrench[3:])


def _unbalanced(push: ca.SX, com: ca.SX, *feet: ca.SX) -> ca.SX:
    soles, wrenches = feet[: len(feet) // 2], feet[len(feet) // 2 :]
    for sole, local in zip(soles, wrenches, strict=True):
        wrench = in_world(sole, local)
        push = push - ca.vertcat(wrench[:3], wrench[3:] + ca.cross(sole[:3] - com, wrench[:3]))
    return push
