"""What expressions are about, to tell which behaviors bear on a failed condition."""

from __future__ import annotations

from collections.abc import Iterable

from kfspec.language.expressions.scalars import Scalar, signals_in
from kfspec.language.sections.behavior import Behavior
from kfspec.language.sections.spec import CheckedSpec

Topics = frozenset[tuple]
_OF_THE_ROBOT = ("position", "rotation", "com", "momentum", "qpos", "wrench")
_OF_A_NAME = ("variable", "touching", "gap", "contact_force")


def of_conditions(conditions: Iterable[Scalar], spec: CheckedSpec) -> Topics:
    keys = signals_in(conditions)
    asked = {("behavior", spec.asked.get(key[1:])) for key in keys if key[0] == "feasible"}
    return _of_the_robot(keys) | _names(keys) | asked


def of_behavior(behavior: Behavior, with_targets: bool) -> Topics:
    """What it moves and its own names, and perhaps the parameters and inputs that it follows."""
    own = {("behavior", name) for name in behavior.lineage}
    followed = signals_in(behavior.error_map.entries) if with_targets else []
    return _of_the_robot(signals_in(behavior.map.entries)) | _names(followed) | own


def _of_the_robot(keys: list[tuple]) -> Topics:
    """A point on a body depends on its rotation too, but is not about that."""
    placed = {("rotation", key[1]) for key in keys if key[0] == "position"}
    return frozenset(key for key in keys if key[0] in _OF_THE_ROBOT and key[:2] not in placed)


def _names(keys: list[tuple]) -> Topics:
    return frozenset(("name", key[1]) for key in keys if key[0] in _OF_A_NAME)
