"""The key `contacts`: which of the robot's contacts are engaged."""

from __future__ import annotations

from collections.abc import Sequence

from kfspec.language.expressions.scope import Scope
from kfspec.language.source.diagnostics import Report
from kfspec.language.source.document import Text


def read_contacts(names: Sequence[Text], scope: Scope, report: Report) -> tuple[bool, ...]:
    standing = set()
    for name in names:
        with report.collecting(name.span):
            standing.add(scope.robot.contact(name))
    robot = scope.vocabulary
    return (
        tuple(i in standing and robot.is_floating for i in range(len(robot.contacts)))
        if robot
        else ()
    )
