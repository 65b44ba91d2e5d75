"""Least-distance problems, through CasADi's DAQP. Twin of kf_qp.h."""

from __future__ import annotations

import functools

import casadi as ca
import numpy as np

from kfspec.symbolic import tuning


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
