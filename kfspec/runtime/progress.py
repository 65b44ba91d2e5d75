"""Where a plan has got to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kfspec.compiler.program import Program
from kfspec.language.sections.plan import Step, plan_signal
from kfspec.language.source.diagnostics import Span
from kfspec.stages.sequencing.stage import ENDINGS


@dataclass(frozen=True)
class PlanStatus:
    """Steps are named with those around them, as in `pick.lift`."""

    step: str | None  # the innermost step under way; of several, the first
    done: bool
    failed: str | None  # the step whose failure ended the plan
    ended: str | None  # the step that ended last
    reason: str | None  # why it did: until, timeout or fail_if
    message: str | None = None  # the `reason` of the step whose failure ended the plan
    steps: tuple[str, ...] = ()  # the innermost step under way in each branch


def plan_status(program: Program, signals: np.ndarray) -> PlanStatus:
    """Read from the signal buffer of a program that has a plan."""
    assert program.spec.plan
    steps = list(program.spec.plan.walk())

    def read(*key: object) -> int:
        return int(signals[program.memory.address_of(plan_signal(*key))])

    names = {step.number: step.name or None for step in steps}
    active = [step.name for step in steps[0].under_way(lambda step: read("active", step.number))]
    last = read("last")
    return PlanStatus(
        active[0] if active else None,
        bool(read("done")),
        names[read("failed")],
        names[last],
        ENDINGS[read("ending", last)] if last else None,
        next((step.reason for step in steps if step.number == read("failed")), None),
        tuple(active),
    )


def failed_step(program: Program, signals: np.ndarray) -> Step:
    """Of a plan that has failed."""
    assert program.spec.plan
    number = signals[program.memory.address_of(plan_signal("failed"))]
    return next(step for step in program.spec.plan.walk() if step.number == number)


def describe_failure(program: Program, signals: np.ndarray) -> tuple[str, Span]:
    """Of a plan that has failed: what happened, and the step's place."""
    status, step = plan_status(program, signals), failed_step(program, signals)
    time = signals[program.memory.address_of(plan_signal("ended", step.number))]
    what = "timed out" if status.reason == "timeout" else "failed"
    return f"at t = {time:.4g} s, the step `{step.name}` {what}", step.span
