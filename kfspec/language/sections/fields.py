"""Reads the expressions in a section's fields, each on its own."""

from __future__ import annotations

from collections.abc import Callable

from kfspec.language.expressions import evaluation, units, values
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value
from kfspec.language.sections.base import Section
from kfspec.language.source.diagnostics import Problem, Report


class FieldReader:
    """Reads the fields of one behavior, each on its own, so that all their errors are found."""

    def __init__(self, section: Section, scope: Scope, report: Report):
        self.source, self.scope, self.report = section.source, scope, report
        self.fields: dict[str, Value] = {}
        self.faulty = False

    def read(
        self, key: str, check: Callable[[Value], Value], default: Value | None = None
    ) -> Value | None:
        node = self.source.find(key)
        value = default if node is None else None
        if node is not None:
            with self.report.collecting(node.span if node else self.source.key(key).span):
                if node == "":
                    raise Problem("syntax", f"`{key}` has no value")
                value = check(evaluation.evaluate(node, self.scope))
            self.faulty |= value is None
        if value is not None:
            self.fields[key] = value
        return value

    def gain(
        self,
        key: str,
        like: Value | None,
        dimension: units.Dimension,
        default: float | None = None,
        *,
        positive: bool = False,
    ) -> Value | None:
        """A scalar that is not negative, or with `like`, one for each row of that."""

        def check(value: Value) -> Value:
            if like is None or value.kind != "vector":
                value.expect("scalar")
            elif value.size != rows(like):
                raise Problem("size", f"sizes differ: {value} for {rows(like)} rows")
            for entry in self.scope.settled(value).entries:
                units.require(entry.dimension, dimension)
                # A parameter may start at zero where it is switched on later.
                if entry.value < 0 or (positive and entry.value == 0 and not value.depends):
                    wanted = "above zero" if positive else "zero or more"
                    raise Problem("range", f"`{key}` must be {wanted}, and is {entry.value:g}")
            return value

        return self.read(key, check, None if default is None else values.constant(default))

    def refuse(self, key: str, reason: str) -> None:
        if key in self.source:
            self.report.error(Problem("schema", reason, self.source.key(key).span))
            self.faulty = True


def rows(task: Value) -> int:
    return 3 if task.kind == "rotation" else task.size
