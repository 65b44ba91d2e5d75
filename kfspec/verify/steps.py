"""What a plan was doing at a failure, and what ended a step that failed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kfspec.language.expressions.scalars import Scalar
from kfspec.language.sections.plan import Step, plan_signal
from kfspec.runtime.trace import Trace
from kfspec.stages.sequencing.stage import ENDINGS
from kfspec.verify.conditions import COMPARISONS, Condition, sides_of
from kfspec.verify.verdicts import Remark, in_unit, remark

_MOST_PARTS = 3  # of an `until` that did not hold


def _read(trace: Trace, sample: np.ndarray, *key: object) -> float:
    return trace.series(sample[None], plan_signal(*key)).item()


def under_way(trace: Trace, sample: np.ndarray) -> list[Step]:
    """The innermost step of each branch, in one sample of the trace."""
    plan = trace.spec.plan
    return plan.under_way(lambda step: _read(trace, sample, "active", step.number)) if plan else []


def progress(trace: Trace, sample: np.ndarray, step: Step) -> Remark:
    since = _read(trace, sample, "started", step.number)
    return remark("step", since, f"in the step `{step.name}`, since t = {since:.4g} s", step.span)


def failure(trace: Trace, saved: np.ndarray, sample: np.ndarray, step: Step) -> Iterator[Remark]:
    """Why a step failed. `saved` is `Trace.save` in that tick, and `sample` its signals."""
    time, since = (_read(trace, sample, name, step.number) for name in ("ended", "started"))
    ending = ENDINGS[int(_read(trace, sample, "ending", step.number))]
    if reason := step.reason:
        yield remark("reason", time, str(reason), step.span)
    if ending == "fail_if":
        numbers = _numbers(trace, saved, step, step.conditions["fail_if"], "fail_if")[1]
        yield _about(step, "fail_if", time, f"held{numbers}")
        return
    yield _about(step, "timeout", time, f"ran out; the step began at t = {since:.4g} s")
    # A step made of steps also waits for the one under way inside it.
    for part in step.walk():
        if part is step or (
            ENDINGS[int(_read(trace, sample, "ending", part.number))] == "interrupted"
            and _read(trace, sample, "ended", part.number) == time
        ):
            yield from awaited(trace, saved, part, time, is_named=part is not step)


def awaited(
    trace: Trace, saved: np.ndarray, step: Step, time: float, is_named: bool = False
) -> Iterator[Remark]:
    """The parts of a step's `until` that do not hold in what `Trace.save` gave."""
    if "until" not in step.sources:
        return
    parts = _conjuncts(step.conditions["until"])
    found = [_numbers(trace, saved, step, part, "until") for part in parts]
    owner = f"of `{step.name}` " * is_named
    for numbers in [*dict.fromkeys(text for holds, text in found if not holds)][:_MOST_PARTS]:
        yield _about(step, "until", time, f"{owner}did not hold{numbers}")


def _conjuncts(condition: Scalar) -> list[Scalar]:
    parts, waiting = dict[Scalar, None](), [condition]
    while waiting:
        if (node := waiting.pop()) not in parts:
            parts[node] = None
            waiting += node.args[::-1] * (node.op == "and")
    return [node for node in parts if node.op != "and"]


def _text(step: Step, key: str) -> str:
    return " ".join(str(step.sources[key]).split())


def _about(step: Step, key: str, time: float, what: str) -> Remark:
    span = step.span if step.is_bundled else step.sources[key].span
    # Where the part that decided is quoted, the whole would only be in the way.
    subject = key if ": `" in what else f"{key}: {_text(step, key)}"
    return remark(key, time, f"`{subject}` {what}", span)


def _numbers(
    trace: Trace, saved: np.ndarray, step: Step, root: Scalar, key: str
) -> tuple[bool, str]:
    """Whether a condition holds as the controller saw it, and the comparison that decides that."""
    condition = Condition(root)
    probed = trace.evaluate(saved, condition.probed, step).reshape(-1, 3, 1)
    finding = condition.evaluate(probed)
    atom = condition.atoms[i := finding.atom.item()]
    holds = finding.truth.item() > 0
    is_whole = not atom.text or atom.text == _text(step, key)
    if atom.op not in COMPARISONS:
        state = "true" if probed[i, 0, 0] else "false"
        return holds, "" if is_whole else f": `{atom.text}` was {state}"
    sides = sides_of(atom, probed[i, 1:, 0].tolist(), trace.spec)
    value, bound = (in_unit(n, sides.written_unit, sides.written_scale) for n in sides[:2])
    numbers = f"value {value}, bound {bound}"
    return holds, f": {numbers}" if is_whole else f": `{atom.text}` had {numbers}"
