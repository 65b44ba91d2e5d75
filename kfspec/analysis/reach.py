"""Inverse kinematics, to learn how near a map can come to its target."""

from collections.abc import Callable
from typing import TypeAlias

import mujoco
import numpy as np

from kfspec.analysis.evaluator import Evaluator

Miss: TypeAlias = Callable[[], tuple[np.ndarray, np.ndarray]]  # error and Jacobian, where it is

REACHED = 5e-3  # m or rad
_ATTEMPTS = 40  # starting poses
_ATTEMPTS_IN_CONTACT = 3
_ITERATIONS = 100  # from each
_LARGEST_STEP = 0.3  # rad or m, of any joint in one iteration
_HOPELESS = 0.25  # a miss that many starts agree on, and that is larger, is believed sooner


def least_miss(evaluator: Evaluator, miss: Miss) -> float:
    """The least error found within the joint limits, from home and from seeded poses."""
    random, misses = np.random.default_rng(0), []
    for attempt in range(_ATTEMPTS_IN_CONTACT if evaluator.engaged else _ATTEMPTS):
        qpos = evaluator.robot.home.copy()
        if attempt:
            evaluator.move_to(qpos)
            moves, spread = evaluator.authority(), 0.3 if evaluator.engaged else 1.5
            mujoco.mj_integratePos(
                evaluator.model, qpos, moves @ random.normal(size=moves.shape[1]), spread
            )
        misses.append(_descend(evaluator, miss, qpos, random))
        agreeing = sum(found < 1.02 * min(misses) for found in misses)
        if min(misses) <= REACHED or (min(misses) > _HOPELESS and agreeing >= 8):
            break
    return min(misses)


def _descend(
    evaluator: Evaluator, miss: Miss, qpos: np.ndarray, random: np.random.Generator
) -> float:
    model, least, stalled = evaluator.model, np.inf, 0
    limited = np.flatnonzero(model.jnt_limited & (model.jnt_type >= 2))
    places, dofs = model.jnt_qposadr[limited], model.jnt_dofadr[limited]
    lower, upper = model.jnt_range[limited].T
    for iteration in range(_ITERATIONS):
        qpos[places] = np.clip(qpos[places], lower, upper)
        evaluator.move_to(qpos)
        (error, J), (C, gap) = miss(), evaluator.constraints()
        size = float(np.linalg.norm(error))
        if not np.isfinite(size + (J * J).sum()):
            return 0.0  # nothing can be said
        stalled = stalled + 1 if size > 0.998 * least else 0
        least = min(least, size)
        if least <= REACHED or stalled > 8:
            break
        held = np.zeros(len(dofs), bool)
        for _ in range(4):
            still = np.eye(model.nv)[dofs[held]]
            step = _step(J, error, np.vstack([C, still]), np.r_[gap, np.zeros(len(still))])
            outwards = np.where(step[dofs] < 0, qpos[places] <= lower, qpos[places] >= upper)
            if not (outwards & ~held).any():
                break
            held |= outwards
        if iteration == 0:  # off any singularity
            step += 1e-2 * random.normal(size=model.nv)
        mujoco.mj_integratePos(
            model, qpos, step, min(1, _LARGEST_STEP / (np.abs(step).max() + 1e-12))
        )
    return least


def _step(J: np.ndarray, error: np.ndarray, C: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """Damped least squares (Sugihara, 2011), with the constraints weighted far above the map."""
    scale = max(float(np.linalg.norm(J)), 1e-9)  # so that the map's unit does not matter
    A, residual = np.vstack([J / scale, 30 * C]), np.r_[error / scale, 30 * gap]
    size = float(np.linalg.norm(error)) / scale
    damping = 0.1 * min(size**2, size) + 1e-6
    return -np.linalg.solve(A.T @ A + damping * np.eye(A.shape[1]), A.T @ residual)
