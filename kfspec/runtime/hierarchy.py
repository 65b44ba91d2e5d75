"""The resolver in NumPy: the oracle for the one in C, and its stand-in without a compiler.

It states each step with dense algebra and SVDs, and shares none of the C resolver's shortcuts.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kfspec.runtime.rows import Interpreter, Rows
from kfspec.symbolic import tuning


@dataclass(frozen=True)
class Response:
    """y = y0 + Y z, where z = 0 is the cheapest command and ‖z‖ the cost of leaving it."""

    y0: np.ndarray
    Y: np.ndarray
    metric: np.ndarray  # of v̇ in that cost


@dataclass(frozen=True)
class Level:
    equalities: Rows
    inequalities: Rows
    unit: float  # the least weight among the inequalities' behaviors


def _constrained(state: Interpreter) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """M, the rows of J that are engaged, and which those are."""
    plant, nd = state.plant, state.plant.layout.nd
    M, feet = state.region("inertia", nd), state.region("contacts")[np.array(plant.held, int) // 6]
    engaged = np.r_[np.ones(plant.mechanism.loop_rows), feet] != 0
    J = state.region("constraints").reshape(nd, plant.layout.nc).T
    return M + np.tril(M, -1).T, J[engaged], engaged


def mobility(state: Interpreter) -> np.ndarray:
    """M⁻¹ under the constraints: the acceleration that a force gives."""
    M, J, _ = _constrained(state)
    pushed = np.linalg.solve(M, J.T)
    return np.linalg.inv(M) - pushed @ _inverse_of_independent_rows(J @ pushed) @ pushed.T


def eliminate(state: Interpreter, inertia_unit: float = 0) -> Response:
    """M v̇ + h = B u + Jᵀλ and J v̇ + J̇v = 0, solved for v̇ and λ.

    With an `inertia_unit`, v̇ costs v̇ᵀ M v̇ over it, rather than ‖v̇‖².
    """
    plant, layout, contacts = state.plant, state.plant.layout, state.region("contacts")
    nd, nu, loops = layout.nd, layout.nu, plant.mechanism.loop_rows
    M, J, engaged = _constrained(state)
    free = np.linalg.solve(M, np.c_[plant.B, -state.region("bias")])
    pushed = np.linalg.solve(M, J.T)
    drift = J @ free
    drift[:, nu] += state.region("constraint_bias")[engaged]
    forces = np.zeros((layout.nc, nu + 1))
    forces[engaged] = -_inverse_of_independent_rows(J @ pushed) @ drift
    affine = np.zeros((layout.ny, nu + 1))
    affine[:nd], affine[-nu:, :nu] = free + pushed @ forces[engaged], np.eye(nu)
    affine[nd + np.array(plant.held, int)] = forces[loops:]
    nominal = np.zeros(layout.ny)
    nominal[nd + 2 : nd + 6 * layout.feet : 6] = (
        plant.robot.weight * contacts / (contacts.sum() or 1)
    )
    metric, root = M / inertia_unit if inertia_unit else np.eye(nd), np.diag(plant.costs)
    root[:nd, :nd] = np.linalg.cholesky(metric).T
    Q, R = np.linalg.qr(root @ affine[:, :nu])
    Y = affine[:, :nu] @ np.linalg.inv(R)
    return Response(affine[:, nu] - Y @ Q.T @ root @ (affine[:, nu] - nominal), Y, metric)


def _inverse_of_independent_rows(G: np.ndarray) -> np.ndarray:
    """A row that earlier ones imply gets no force."""
    rest, kept, inverse = G.copy(), [], np.zeros_like(G)
    for i in range(len(G)):
        if rest[i, i] > max(tuning.REDUNDANT * G[i, i], 0):
            kept.append(i)
            rest -= np.outer(rest[i], rest[i]) / rest[i, i]
    inverse[np.ix_(kept, kept)] = np.linalg.inv(G[np.ix_(kept, kept)])
    return inverse


def smoothstep(a: np.ndarray | float) -> np.ndarray:
    return np.asarray(a * a * (3 - 2 * a))


def _strain(demand: np.ndarray, period: float) -> np.ndarray:
    """By how much a demand of this many scales makes its row count as weaker."""
    calm = tuning.CALM * min(tuning.SHORT_TICK / period, 1) ** 2
    return np.maximum(np.sqrt(np.maximum(demand / calm, 1)), demand / tuning.STRAIN)


def _passed_on(sigma: np.ndarray) -> np.ndarray:
    """How much of each direction is left to lower levels."""
    x = np.minimum(sigma / tuning.VANISHING, 1)
    return (1 - x) / (1 + 3 * x / tuning.WEAK)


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
        excess = np.maximum(np.abs(residual) / rows.scale * tuning.WEAK / tuning.STRAIN, 1)
        residual = residual / excess
        scale = rows.scale * _strain(np.abs(residual) / rows.scale, self.period)
        cost = rows.weight * scale**2 * excess
        least = min(level.unit, cost.min(initial=np.inf))
        unit = max(least, cost.max(initial=0) / tuning.WEIGHT_RANGE, tuning.LEAST_SCALE)
        U, sigma, Vt = np.linalg.svd(rows.C @ self.response.Y @ self.N / scale[:, None])
        rank = int((sigma > tuning.NOTHING).sum())
        U, sigma, self.N = U[:, :rank], sigma[:rank], self.N @ Vt.T
        moves, A = self.response.Y @ self.N, U * sigma

        # Equation 9 of Kinodynamic Fabrics, with damping where the level has little authority.
        weights = np.maximum(cost / unit @ U**2, 1)
        passed = _passed_on(sigma)
        damping = (1 - passed) * weights * np.maximum(tuning.WEAK**2 - sigma**2, 0)
        nd = len(self.braking)
        brake = (self.braking - self.point[:nd]) @ self.response.metric @ moves[:nd, :rank]
        H = A.T * cost / unit @ A + np.diag(damping + passed / tuning.FREE_STRETCH**2)
        xi = np.linalg.solve(H, A.T @ (cost / unit * residual / scale) + damping * brake)
        self.point = self.point + moves[:, :rank] @ xi

        stretch = tuning.FREE_STRETCH * np.eye(self.N.shape[1])
        stretch[:rank, :rank] = np.linalg.inv(np.linalg.cholesky(H)).T
        step = self._within_inequalities(level.inequalities, moves, stretch, unit)
        if step is None:
            self.point = self.y
        else:
            self.y = self.point + moves @ step
            self.point = self.point + moves[:, :rank] @ ((1 - passed) * step[:rank])
        shares = np.r_[passed, np.ones(self.N.shape[1] - rank)]
        self.N = (self.N * shares)[:, shares > 0]

    def _within_inequalities(
        self, soft: Rows, moves: np.ndarray, stretch: np.ndarray, unit: float
    ) -> np.ndarray | None:
        rows = self.hard + soft
        is_soft = np.arange(len(rows)) >= len(self.hard)
        missing = rows.demand - rows.C @ self.point - tuning.ROOM * rows.scale * ~is_soft
        if not (missing > 0).any():
            return np.zeros(len(stretch))
        A = rows.C @ moves
        movable = np.linalg.norm(A, axis=1) >= tuning.NOTHING * rows.scale
        slack = np.diag(np.sqrt(unit / rows.weight))[:, is_soft & movable]
        A, missing = np.c_[A @ stretch, slack][movable], missing[movable]
        sizes = np.linalg.norm(A, axis=1)
        x = least_distance(A / sizes[:, None], missing / sizes)
        return None if x is None else stretch @ x[: len(stretch)]


def least_distance(A: np.ndarray, least: np.ndarray) -> np.ndarray | None:
    """The shortest x with A x ≥ least, or None."""
    if not (least > 0).any():
        return np.zeros(A.shape[1])
    solver = _solver(*A.shape)
    x = solver(h=ca.DM.eye(A.shape[1]), a=A, lba=least, uba=np.inf)["x"]
    return x.full().ravel() if solver.stats()["success"] else None


@functools.lru_cache(maxsize=256)
def _solver(rows: int, size: int) -> ca.Function:
    settings = {"primal_tol": tuning.QP_TOLERANCE, "progress_tol": 0}
    shapes = {"h": ca.Sparsity.diag(size), "a": ca.Sparsity.dense(rows, size)}
    return ca.conic("least_distance", "daqp", shapes, {"error_on_fail": False, "daqp": settings})
