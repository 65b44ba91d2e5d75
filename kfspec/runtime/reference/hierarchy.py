"""Resolves the levels one after another. Twin of kf_hierarchy.c, kf_qp.c and kf_newton.c.

It states each step with dense algebra and SVDs, and shares none of the C resolver's shortcuts.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from kfspec.runtime.reference.dynamics import Response
from kfspec.runtime.reference.guard import Hold, note_hold
from kfspec.runtime.reference.qp import least_distance
from kfspec.runtime.reference.rows import Rows
from kfspec.symbolic import tuning
from kfspec.symbolic.tasks import FADE, ON

if TYPE_CHECKING:
    from kfspec.runtime.reference.engine import InterpretedEngine


BOUND, ORDINARY = -1, -2  # the owners of inequalities that are no guard's


@dataclass(frozen=True)
class Level:
    equalities: Rows
    inequalities: Rows
    unit: float  # the least weight among the inequalities' behaviors
    pull: float = 0.0  # of its tasks, times the caution
    tasks: tuple[int, ...] = ()
    owners: np.ndarray | int = BOUND  # of its inequalities


def smoothstep(a: np.ndarray | float) -> np.ndarray:
    return np.asarray(a * a * (3 - 2 * a))


def _demand_scaling(demand: np.ndarray, period: float) -> np.ndarray:
    """By how much a demand of this many scales makes its row count as weaker."""
    root_from = tuning.DEMAND_ROOT * min(tuning.SHORT_TICK / period, 1) ** 2
    return np.maximum(np.sqrt(np.maximum(demand / root_from, 1)), demand / tuning.DEMAND_LINEAR)


def _released_share(sigma: np.ndarray) -> np.ndarray:
    """How much of each direction is left to lower levels."""
    x = np.minimum(sigma / tuning.SIGMA_RELEASED, 1)
    return (1 - x) / (1 + 3 * x / tuning.SIGMA_DAMPED)


class Hierarchy:
    """Takes levels one by one. `y` is the best solution so far, and `N` spans the z still free."""

    def __init__(
        self, response: Response, hard: Rows, braking: np.ndarray, damped: np.ndarray, period: float
    ):
        """`braking` (nd,) is the v̇ that slows the robot, and `damped` (nd,) each dof's weight in a
        level's damping. `hard` are the actuators' ranges."""
        self.response, self.hard, self.period = response, hard, period
        self.braking, self.damped = braking, damped
        self.owners = np.full(len(hard), BOUND)  # of the hard rows: a guard's task, or else a kind
        self.holds: list[Hold] = []
        self.fell_back = False
        self.N = np.eye(response.Y.shape[1])
        self.point = self.y = response.y0

    def solve(self, levels: Iterable[Level]) -> np.ndarray:
        for level in levels:
            rows, is_of_guards = level.inequalities, not isinstance(level.owners, int)
            is_met = is_of_guards and (rows.C @ self.y >= rows.demand).all()
            if self.N.shape[1] and (len(level.equalities) or level.unit < np.inf) and not is_met:
                self._solve(level)
            self.hard += level.inequalities
            self.owners = np.r_[self.owners, np.broadcast_to(level.owners, len(level.inequalities))]
            self.hard.demand = np.minimum(self.hard.demand, self.hard.C @ self.y)
        return self.y

    def _solve(self, level: Level) -> None:
        rows = level.equalities
        residual = rows.demand - rows.C @ self.point
        excess = np.maximum(
            np.abs(residual) / rows.scale * tuning.SIGMA_DAMPED / tuning.DEMAND_LINEAR, 1
        )
        residual = residual / excess
        scale = rows.scale * _demand_scaling(np.abs(residual) / rows.scale, self.period)
        cost = rows.weight * scale**2 * excess
        least = min(level.unit, cost.min(initial=np.inf))
        unit = max(least, cost.max(initial=0) / tuning.WEIGHT_RANGE, level.pull, tuning.LEAST_SCALE)
        U, sigma, Vt = np.linalg.svd(rows.C @ self.response.Y @ self.N / scale[:, None])
        rank = int((sigma > tuning.SIGMA_ZERO).sum())
        U, sigma, self.N = U[:, :rank], sigma[:rank], self.N @ Vt.T
        moves, A = self.response.Y @ self.N, U * sigma

        # Equation 9 of Kinodynamic Fabrics, with damping where the level has little authority.
        weights = np.maximum(cost / unit @ U**2, 1)
        released = _released_share(sigma)
        damping = (1 - released) * weights * np.maximum(tuning.SIGMA_DAMPED**2 - sigma**2, 0)
        nd = len(self.braking)
        brake = (self.braking - self.point[:nd]) @ self.response.metric @ moves[:nd, :rank]
        H = A.T * cost / unit @ A + np.diag(damping + released / tuning.NULL_SPACE_SCALE**2)
        slope = A.T @ (cost / unit * residual / scale) + damping * brake

        # Over all columns: those that do not move the level's rows cost little, and all the same.
        whole = np.eye(self.N.shape[1]) / tuning.NULL_SPACE_SCALE**2
        whole[:rank, :rank], slope = H, np.r_[slope, np.zeros(len(whole) - rank)]
        held = level.pull / unit * moves[:nd].T * self.damped
        whole += held @ moves[:nd]
        xi = np.linalg.solve(whole, slope + held @ (self.braking - self.point[:nd]))
        closed_form = self.point = self.point + moves @ xi

        stretch = np.linalg.inv(np.linalg.cholesky(whole)).T
        step = self._within_inequalities(level.inequalities, moves, stretch, unit)
        if step is None:
            self.point = self.y = self._fall_back()
        else:
            self.y = self.point + moves @ step
            self.point = self.point + moves[:, :rank] @ ((1 - released) * step[:rank])
        margin = tuning.HARD_ROW_MARGIN / 2 * self.hard.scale
        binding = self.owners[self.hard.C @ self.y < self.hard.demand - margin]
        if isinstance(level.owners, int) and (binding != ORDINARY).any():
            guard = min(binding[binding >= 0], default=-1)
            self.holds.append(Hold(level.tasks, guard, BOUND in binding, self.y - closed_form))
        shares = np.r_[released, np.ones(self.N.shape[1] - rank)]
        self.N = (self.N * shares)[:, shares > 0]

    def _fall_back(self) -> np.ndarray:
        """From the last level's solution towards this one's, as far as the hard rows allow."""
        hard, self.fell_back = self.hard, True
        before, after = hard.C @ self.y, hard.C @ self.point
        broken = (after < hard.demand - tuning.HARD_ROW_MARGIN * hard.scale) & (before > after)
        shares = np.maximum(before - hard.demand, 0)[broken] / (before - after)[broken]
        return self.y + shares.min(initial=1) * (self.point - self.y)

    def _within_inequalities(
        self, soft: Rows, moves: np.ndarray, stretch: np.ndarray, unit: float
    ) -> np.ndarray | None:
        rows = self.hard + soft
        is_soft = np.arange(len(rows)) >= len(self.hard)
        missing = rows.demand - rows.C @ self.point - tuning.HARD_ROW_MARGIN * rows.scale * ~is_soft
        if not (missing > 0).any():
            return np.zeros(len(stretch))
        A = rows.C @ moves
        movable = np.linalg.norm(A, axis=1) >= tuning.SIGMA_ZERO * rows.scale
        slack = np.diag(np.sqrt(unit / rows.weight))[:, is_soft & movable]
        A, missing = np.c_[A @ stretch, slack][movable], missing[movable]
        sizes = np.linalg.norm(A, axis=1)
        x = least_distance(A / sizes[:, None], missing / sizes)
        return None if x is None else stretch @ x[: len(stretch)]


def resolve(engine: InterpretedEngine, live: dict[int, Rows]) -> np.ndarray:
    """(ny,) y for the rows of the live tasks: while some fade, a mean over their switches."""
    states, response = engine.states, engine.response()
    y = np.zeros(engine.plant.layout.ny)
    for earlier, moment in list(itertools.pairwise(sorted({0.0, 1.0, *states[:, FADE]})))[::-1]:
        taking_part = (states[:, ON] != 0) != (moment <= states[:, FADE])
        levels = engine.levels({i: rows for i, rows in live.items() if taking_part[i]})
        hierarchy = engine.hierarchy(response)
        y += (smoothstep(moment) - smoothstep(earlier)) * hierarchy.solve(levels)
        engine.fell_back |= hierarchy.fell_back
        for hold in hierarchy.holds if engine.program.spec.guards else ():
            note_hold(hold, engine.program.tasks, states, live)
    return y
