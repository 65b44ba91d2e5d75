"""Which joints the actuators can put where they like, and which actuators are spare."""

import mujoco
import numpy as np

from kfspec.model.home import kinematic_copy, seed_pose
from kfspec.model.mechanism import Mechanism

_NO_MOTION = 1e-3  # of a unit row


def null_space(matrix: np.ndarray, tolerance: float) -> np.ndarray:
    """An orthonormal basis, as columns, of what `matrix` maps to less than `tolerance`."""
    _, sizes, Vt = np.linalg.svd(matrix, full_matrices=len(matrix) < matrix.shape[1])
    return Vt[int((sizes > tolerance).sum()) :].T


def loop_rows(model: mujoco.MjModel, qpos: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian (rows, nv) and the gaps (rows,) of the equalities of a `kinematic_copy`."""
    data = mujoco.MjData(model)
    data.qpos = qpos
    mujoco.mj_fwdPosition(model, data)
    J = data.efc_J[: data.ne * model.nv].reshape(data.ne, model.nv)
    return J.copy(), data.efc_pos[: data.ne].copy()


def _loops(model: mujoco.MjModel, qpos: np.ndarray) -> np.ndarray:
    return loop_rows(kinematic_copy(model), qpos)[0] if model.neq else np.zeros((0, model.nv))


def unit_columns(B: np.ndarray) -> np.ndarray:
    """`B` without the sizes of the gears."""
    return B / np.maximum(np.linalg.norm(B, axis=0), 1e-12)


def positioned_dofs(model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray) -> np.ndarray:
    """(nv,) Whether each dof is driven, or must stand still while the actuators do.

    The others, such as a caster or the joints of an adaptive finger, move only by reaction.
    """
    locked = np.delete(np.eye(model.nv), mechanism.dofs, axis=0)
    loops = _loops(model, seed_pose(model, model))
    loose = null_space(np.vstack([loops, locked, unit_columns(B).T]), _NO_MOTION)
    return B.any(axis=1) | (np.linalg.norm(loose, axis=1) < 10 * _NO_MOTION)


def redundant_actuators(model: mujoco.MjModel, B: np.ndarray, home: np.ndarray) -> np.ndarray:
    """(nu,) Whether others can cancel each one's force: on the same joint, or through a loop."""
    free = null_space(_loops(model, home), _NO_MOTION)
    return np.linalg.norm(null_space(free.T @ unit_columns(B), 1e-6), axis=1) > _NO_MOTION
