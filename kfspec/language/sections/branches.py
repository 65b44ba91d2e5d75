"""Checks that steps which run side by side can do so."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from kfspec.language.sections.behavior import Behavior
from kfspec.language.sections.plan import Step
from kfspec.language.source.diagnostics import Problem, Report


def check_branches(plan: Step, behaviors: Iterable[Behavior], report: Report) -> None:
    walking = {behavior.step for behavior in behaviors if behavior.kind == "gait"}

    def claims(branch: Step) -> Iterator[str]:
        """What it decides, that only one step can."""
        for part in branch.walk():
            if part.motion is not None:
                yield "play a motion"
            if part.motion is not None or part.contacts is not None or part.number in walking:
                yield "move the feet"
            yield from (f"keep `{name}`" for name in part.keeps)

    for group in (step for step in plan.walk() if step.is_parallel):
        claimed = {branch: list(claims(branch)) for branch in group.steps}
        for first, second in itertools.combinations(group.steps, 2):
            shared = [claim for claim in claimed[first] if claim in claimed[second]]
            both = f"`{first.name}` and `{second.name}` run side by side, and both"
            if "play a motion" in shared:
                message = f"{both} play a motion, but only one can play at a time"
                report.error(Problem("motion", message, second.span))
            elif shared:
                advice = "one would overrule the other: put one after the other, in `steps`"
                report.warn("competing-steps", f"{both} {shared[0]}", second.span, advice)
