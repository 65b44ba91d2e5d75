"""What sets the resolvers apart: how each turns priorities into levels and weights."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from kfspec.language.behaviors import Behavior
from kfspec.symbolic.policies import ONE_SIDED

PRIORITY_RATIO = 1e3  # under `qp`, between the weights of one priority and the next


@dataclass(frozen=True)
class Rank:
    level: int  # from 1, without gaps
    weight: float = 1.0
    is_compliant: bool = False  # its policy acts as a force, through the robot's own inertia


def is_equality(behavior: Behavior) -> bool:
    return behavior.has_rows and behavior.kind not in ONE_SIDED


def _postures(behaviors: Sequence[Behavior]) -> set[Behavior]:
    """The behaviors of joints that rank below every task."""
    equalities = [behavior for behavior in behaviors if is_equality(behavior)]
    tasks = [b.priority for b in equalities if not b.is_of_joints] or [
        min((b.priority for b in equalities), default=0)
    ]
    return {behavior for behavior in equalities if behavior.priority > max(tasks)}


def rank(behaviors: Sequence[Behavior], resolver: str) -> dict[Behavior, Rank]:
    priorities = sorted({b.priority for b in behaviors if b.has_rows})
    postures = _postures(behaviors) if resolver == "passivity" else set()

    def order(behavior: Behavior) -> tuple[int, int]:
        if resolver == "qp":
            return int(not (behavior.kind == "limit" and behavior.is_of_joints)), 0
        if resolver == "operational_space":  # constraints, tasks, postures
            return 0 if behavior.kind in ONE_SIDED else 1 + behavior.is_of_joints, behavior.priority
        if resolver == "passivity":
            return (
                (2, behavior.priority) if behavior in postures else (int(is_equality(behavior)), 0)
            )
        return 0, behavior.priority

    orders = {behavior: order(behavior) for behavior in behaviors}
    levels = {key: level for level, key in enumerate(sorted(set(orders.values())), 1)}
    ranks = {}
    for behavior, key in orders.items():
        is_merged = key == (1, 0) and behavior.has_rows and resolver in ("qp", "passivity")
        weight = PRIORITY_RATIO ** -priorities.index(behavior.priority) if is_merged else 1.0
        ranks[behavior] = Rank(levels[key], weight, is_merged and resolver == "passivity")
    return ranks
