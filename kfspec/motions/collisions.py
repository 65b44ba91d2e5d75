"""Keeps links apart and clear of obstacles, by the smooth penalty of Dai et al., Section II-C."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kfspec.language.expressions import rotations, scalars
from kfspec.language.expressions.operations import safe_root
from kfspec.language.expressions.values import numeric
from kfspec.language.sections.motions import Obstacle
from kfspec.language.source.diagnostics import Span
from kfspec.model.capsules import enclose
from kfspec.motions.body import Body
from kfspec.motions.goals import State
from kfspec.motions.nlp import TOLERANCE, Formula, Label
from kfspec.motions.transcription import Transcription
from kfspec.symbolic import clearance

_BAND = 0.03  # m beyond the clearance, over which the penalty sets in
_NEAR = 0.12  # m; gaps that never get this small are left out of the problem
_LEAST_SPACING = 0.06  # m, of the spheres along a link
_SAMPLES = 3  # poses in each interval


def penalty(x: ca.SX) -> ca.SX:
    """The paper's γ: zero from x = 0 up, smooth there, and of slope −1 far below."""
    depth = ca.fmax(-x, 1e-3)
    return depth * ca.exp(-1 / depth)


def _spheres(body: Body) -> Iterator[tuple[ca.SX, float]]:
    """Together they cover every solid link. A capsule has no single point nearest to a face."""
    model, rods = body.model, {rod.body: rod for rod in body.mechanism.rods}
    solid = np.flatnonzero(model.geom_contype | model.geom_conaffinity)
    for link in body.mechanism.bodies:
        if not (geoms := solid[model.geom_bodyid[solid] == link].tolist()):
            continue
        capsule = enclose(model, link, geoms)
        if rod := rods.get(link):
            a, b = body.point(rod.a, rod.p_A), body.point(rod.b, rod.p_B)
        else:
            a, b = (body.point(link, end) for end in capsule.ends)
        length = float(np.linalg.norm(body.at_home(b - a)))
        count = math.ceil(length / max(capsule.radius, _LEAST_SPACING))
        radius = math.hypot(capsule.radius, length / max(count, 1) / 2)
        yield from ((a + share * (b - a), radius) for share in np.linspace(0, 1, count + 1))


def _distance(point: ca.SX, obstacle: Obstacle) -> ca.SX:
    """Negative inside."""
    R = numeric(rotations.from_rpy(*map(scalars.number, obstacle.rpy))).numbers
    beyond = ca.fabs(R.T @ (point - obstacle.position)) - obstacle.half_size
    if obstacle.disc:
        beyond = ca.vertcat(safe_root(ca.sumsqr(beyond[:2])) - obstacle.disc, beyond[2])
    inside = ca.fmin(ca.mmax(beyond), 0)
    return safe_root(ca.sumsqr(ca.fmax(beyond, 0))) + inside - obstacle.radius


@dataclass
class _Group:
    """Gaps that share one constraint at each pose."""

    what: str
    span: Span
    gaps: ca.SX
    watched: np.ndarray


class Collisions:
    def __init__(self, plan: Transcription):
        self.plan, body, motion = plan, plan.body, plan.motion
        self._groups: list[_Group] = []
        rods = {rod.body for rod in body.mechanism.rods}
        if pairs := [p for p in body.robot.collision_pairs() if not {p.a.body, p.b.body} & rods]:
            state = State(body, {})
            gaps = state.evaluate(numeric([clearance.gap(pair) for pair in pairs]))
            gaps = ca.substitute(gaps, state.symbols[0], body.q)
            # Links that are close at home get a smaller clearance, and a band that ends there.
            least = np.minimum([pair.widest_margin for pair in pairs], motion.clearance)
            room = np.minimum(np.ravel(body.at_home(gaps)) - least, _BAND)
            band = np.where(room > 0, room, _BAND)
            gaps = motion.clearance + (gaps - least) * _BAND / band
            self._add("clearance between links", motion.name.span, gaps)
        spheres = list(_spheres(body)) if motion.obstacles else []
        for obstacle in motion.obstacles:
            gaps = ca.vertcat(ca.SX(0, 1), *(_distance(p, obstacle) - r for p, r in spheres))
            self._add("clearance from this obstacle", obstacle.span, gaps)
        self._poses = [(len(plan.steps), plan.knots[-1].q)]
        for k, (a, b) in enumerate(itertools.pairwise(plan.knots)):
            self._poses += [(k, a.q + (b.q - a.q) * i / _SAMPLES) for i in range(_SAMPLES)]

    def _add(self, what: str, span: Span, gaps: ca.SX) -> None:
        self._groups.append(_Group(what, span, gaps, np.zeros(gaps.numel(), bool)))

    def tighten(self) -> bool:
        """Constrains the gaps that the last solution closes, if there are any new ones."""
        plan, q, least = self.plan, self.plan.body.q, self.plan.motion.clearance
        poses = plan.problem.value(ca.horzcat(*(pose for _, pose in self._poses)))
        added = False
        for group in self._groups:
            gaps = ca.Function("gaps", [q], [group.gaps])(poses).full().min(axis=1)
            if (gaps[~group.watched] >= least - TOLERANCE).all():
                continue
            new = (gaps < least + _NEAR) & ~group.watched
            group.watched, added = group.watched | new, True
            # One gap at the clearance alone uses up the whole allowance.
            x = (group.gaps[np.flatnonzero(new).tolist()] - least) / _BAND - 1
            formula = Formula([q], _BAND * (ca.sum1(penalty(x)) - math.exp(-1)))
            for k, pose in self._poses:
                label = Label(group.what, group.span, k)
                plan.problem.constrain(label, formula, [pose], -np.inf, 0, is_goal=True)
        return added
