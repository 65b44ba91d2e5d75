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
from kfspec.runtime.reference.qp import least_distance
from kfspec.runtime.reference.rows import Rows
from kfspec.symbolic import tuning
from kfspec.symbolic.tasks import FADE, ON

if TYPE_CHECKING:
    from kfspec.runtime.reference.engine import InterpretedEngine


@dataclass(frozen=True)
class Level:
    equalities: Rows
    inequalities: Rows
    unit: float  # the least weight among the inequalities' behaviors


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

    def __init__(self, response: Response, hard: Rows, speeds: np.ndarray, period: float):
        self.response, self.hard, self.period = response, hard, period
        self.braking = -min(tuning.BRAKE, tuning.BRAKE_PER_TICK / period) * speeds
        self.N = np.eye(response.Y.shape[1])
        self.point = self.y = response.y0

    def solve(self, levels: Iterable[Level]) -> np.ndarray:
        for level in levels:
            if self.N.shape[1] and (len(level.equalities) or level.unit < np.inf):
                self._solve(level)
            self.hard += level.inequalities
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
        unit = max(least, cost.max(initial=0) / tuning.WEIGHT_RANGE, tuning.LEAST_SCALE)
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
        xi = np.linalg.solve(H, A.T @ (cost / unit * residual / scale) + damping * brake)
        self.point = self.point + moves[:, :rank] @ xi

        stretch = tuning.NULL_SPACE_SCALE * np.eye(self.N.shape[1])
        stretch[:rank, :rank] = np.linalg.inv(np.linalg.cholesky(H)).T
        step = self._within_inequalities(level.inequalities, moves, stretch, unit)
        if step is None:
            self.point = self.y
        else:
            self.y = self.point + moves @ step
            self.point = self.point + moves[:, :rank] @ ((1 - released) * step[:rank])
        shares = np.r_[released, np.ones(self.N.shape[1] - rank)]
        self.N = (self.N * shares)[:, shares > 0]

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
    for earlier, moment in itertools.pairwise(sorted({0.0, 1.0, *states[:, FADE]})):
        taking_part = (states[:, ON] != 0) != (moment <= states[:, FADE])
        levels = engine.levels({i: rows for i, rows in live.items() if taking_part[i]})
        y += (smoothstep(moment) - smoothstep(earlier)) * engine.hierarchy(response).solve(levels)
    return y
