"""Passivity-based control in NumPy. kf_passivity.c has the equations."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kfspec.runtime.reference import hierarchy
from kfspec.runtime.reference.dynamics import mobility
from kfspec.runtime.reference.rows import Rows
from kfspec.symbolic import tuning

if TYPE_CHECKING:
    from kfspec.runtime.reference.engine import InterpretedEngine


def resolve(engine: InterpretedEngine, live: dict[int, Rows]) -> np.ndarray:
    """(ny,) y for the rows of the live tasks."""
    comply(engine, live)
    return hierarchy.resolve(engine, live)


def comply(engine: InterpretedEngine, live: dict[int, Rows]) -> None:
    """Adds to the demands of compliant tasks what their forces would do to the robot."""
    tasks, nd = engine.program.tasks, engine.plant.layout.nd
    feedback = {i: engine.run(store.call) for i in live if (store := tasks[i].feedback)}
    if not feedback:
        return

    def stacked() -> Rows:
        return sum(
            (engine.rows(tasks[i], 1)[0] for i in feedback), Rows.none(engine.plant.layout.ny)
        )

    rows, Y = stacked(), engine.response().Y
    force = (
        np.concatenate([engine.presence(i) * f[::2] for i, f in feedback.items()]) @ rows.C[:, :nd]
    )
    A, rates = (
        rows.C @ Y / rows.scale[:, None],
        np.concatenate([f[1::2] for f in feedback.values()]),
    )
    xi = np.linalg.solve(
        A.T @ A + tuning.SIGMA_RELEASED**2 * np.eye(Y.shape[1]), -A.T @ (rates / rows.scale)
    )

    before, extra = engine.signals.copy(), np.zeros(len(rows))
    for sign in (1, -1):
        engine.region("qvel")[engine.plant.dofs] += sign * Y[:nd] @ xi
        engine.run_robot()
        force, extra = force + sign / 4 * engine.region("bias"), extra + sign / 4 * stacked().demand
        engine.signals[:] = before
    extra += rows.C[:, :nd] @ mobility(engine) @ force
    for i, added in zip(
        feedback, np.split(extra, np.cumsum([tasks[i].rows for i in feedback])), strict=False
    ):
        live[i].demand += added[engine.rows(tasks[i], 1)[0].weight > 0]
