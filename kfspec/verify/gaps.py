"""The least gap among pairs of MuJoCo's shapes."""

from __future__ import annotations

import mujoco
import numpy as np

_LARGEST_GAP = 10.0  # m; gaps are measured up to this


def least_gaps(
    model: mujoco.MjModel, qpos: np.ndarray, pairs: np.ndarray, margins: np.ndarray | float = 0.0
) -> np.ndarray:
    """(ticks,) In m, and negative where shapes overlap.

    Args:
        qpos: (ticks, nq).
        pairs: (pairs, 2) Of geoms.
        margins: (pairs,) What to take off each gap, in m.
    """
    data, gaps = mujoco.MjData(model), np.empty(len(qpos))
    (a, b), radii = pairs.T, model.geom_rbound
    margins = np.broadcast_to(margins, len(pairs))
    at_least = np.full(len(pairs), -np.inf)
    for tick, pose in enumerate(qpos):
        p, R = data.geom_xpos.copy(), data.geom_xmat.copy()
        data.qpos = pose
        mujoco.mj_kinematics(model, data)
        # A gap closes by no more than its shapes have moved, so few need measuring again.
        moved = np.linalg.norm(data.geom_xpos - p, axis=1)
        moved += radii * np.linalg.norm(data.geom_xmat - R, axis=1)
        apart = np.linalg.norm(data.geom_xpos[a] - data.geom_xpos[b], axis=1)
        at_least = np.maximum(at_least - moved[a] - moved[b], apart - radii[a] - radii[b] - margins)
        gap = _LARGEST_GAP
        for i in np.argsort(at_least):
            if at_least[i] >= gap:
                break
            distance = mujoco.mj_geomDistance(model, data, a[i], b[i], _LARGEST_GAP, None)
            at_least[i] = distance - margins[i]
            gap = min(gap, at_least[i])
        gaps[tick] = gap
    return gaps
