"""Follows every path through a plan, to find what can never happen or never end."""

from __future__ import annotations

from collections import defaultdict

from kfspec.language.sections.plan import Step
from kfspec.language.source.diagnostics import Problem, Report, unknown

Held = frozenset[str]


def _may(step: Step, key: str, outcome: bool = True) -> bool:
    condition = step.conditions.get(key)
    if condition is None:
        return outcome == (key == "if")
    return not condition.is_constant or bool(condition.value) == outcome


def ends_at_once(step: Step) -> bool:
    """It only changes values or what is kept, and has nothing to wait for."""
    waits = step.steps or step.conditions.keys() & {"until", "timeout", "fail_if", "faulty"}
    return (
        not waits
        and not step.has_behaviors
        and bool(step.assignments or step.keeps or step.releases)
    )


def stopped_with(step: Step, outermost: Step) -> list[Step]:
    """What may be under way as a failure passes from `step` to `outermost`, inner steps first."""
    stopped, around = list(step.walk())[::-1], step
    while around is not outermost and around.parent:
        stopped += [part for other in around.beside for part in list(other.walk())[::-1]]
        stopped.append(around := around.parent)
    return stopped


def _kept_by(*steps: Step) -> Held:
    return frozenset(name for step in steps for part in step.walk() for name in part.keeps)


def _races(step: Step) -> bool:
    return step.parent is not None and step.parent.body == "race"


class _Flow:
    """For each step, each set of kept behaviors with which it can start."""

    def __init__(self, plan: Step):
        self.starts: dict[Step, set[Held]] = defaultdict(set)
        self.waiting: list[tuple[Step, Held]] = [(plan, frozenset())]
        self.seen: set[tuple[str, Step, Held]] = set()
        self.left: dict[Step, set[str]] = {}  # what each branch that can end may leave kept
        self.races_won: set[Step] = set()
        while self.waiting and len(self.seen) < 100_000:
            self._enter(*self.waiting.pop())

    def _is_new(self, *event: object) -> bool:
        known = event in self.seen
        self.seen.add(event)  # type: ignore[arg-type]
        return not known

    def _enter(self, step: Step, held: Held) -> None:
        if not self._is_new("enter", step, held):
            return
        if _may(step, "if", False) and (
            not _races(step) or all(_may(other, "if", False) for other in step.beside)
        ):
            self._go_on(step, held)
        if not _may(step, "if"):
            return
        self.starts[step].add(held)
        held = held - set(step.releases) | set(step.keeps)
        for around in step.ancestry():
            if _may(around, "until") or "faulty" in around.conditions:
                self._end(around, held)
            if _may(around, "fail_if") or "timeout" in around.conditions:
                self._fail(around, held)
        if step.is_parallel:
            self.waiting += [(part, held | _kept_by(*part.beside)) for part in step.steps]
        elif step.steps:
            self.waiting.append((step.steps[0], held))
        if ends_at_once(step):
            self._end(step, held)

    def _end(self, step: Step, held: Held) -> None:
        if not self._is_new("end", step, held):
            return
        if step.repeat is not None and step.repeat.value != 1:
            self.waiting.append((step, held))
        if step.repeat is not None and step.repeat.value == float("inf"):
            return
        if "then" in step.targets:
            self._jump(step.targets["then"], held)
        else:
            self._go_on(step, held)

    def _go_on(self, step: Step, held: Held) -> None:
        if step.following:
            self.waiting.append((step.following, held))
        elif step.parent and step.parent.body == "together":
            self.left.setdefault(step, set()).update(held)
            self._join(step.parent)
        elif step.parent:
            self.races_won |= {step.parent} if _races(step) else set()
            self._end(step.parent, held)

    def _join(self, group: Step) -> None:
        """What one branch releases is gone, unless another may keep it anew."""
        if all(branch in self.left for branch in group.steps):
            untouched = set.intersection(*(self.left[branch] for branch in group.steps))
            anew = [self.left[branch] & _kept_by(branch) for branch in group.steps]
            self._end(group, frozenset(untouched.union(*anew)))

    def _fail(self, step: Step, held: Held) -> None:
        for around in step.ancestry():
            if "on_failure" in around.targets:
                rescued = {name for part in stopped_with(step, around) for name in part.rescues}
                return self._jump(around.targets["on_failure"], held - _kept_by(around) | rescued)
        return None

    def _jump(self, target: Step, held: Held) -> None:
        if target.parent:
            self.waiting.append((target, held))


def check_flow(plan: Step, report: Report) -> None:
    flow, steps = _Flow(plan), list(plan.walk())[1:]
    starts = flow.starts
    kept = [name for step in steps for name in (*step.keeps, *step.rescues)]
    for step in steps:
        assert step.parent
        if not starts[step]:
            before = step.parent.steps[: step.parent.steps.index(step)]
            is_first = starts[step.parent] and (not before or starts[before[-1]])
            # A faulty step has lost its ways out, which is no fault of those after it.
            # What the library or one turn of a loop passes over may serve another.
            is_shared = step.is_bundled or any(around.item for around in step.ancestry())
            if is_first and not report.failed and not is_shared:
                advice = "no step before it goes on to it, and no `then` or `on_failure` names it"
                report.warn(
                    "unreachable-step", f"the step `{step.name}` can never start", step.span, advice
                )
            continue
        ways_out = [
            s
            for s in step.ancestry()
            if _may(s, "until") or _may(s, "fail_if") or s.conditions.keys() & {"timeout", "faulty"}
        ]
        is_overtaken = any(s.beside and s.parent in flow.races_won for s in step.ancestry())
        if not (step.steps or ends_at_once(step) or ways_out or is_overtaken):
            advice = "give it an `until` that can hold, or a `timeout`"
            if any(s.body == "together" for s in step.ancestry()[1:]):
                advice += "; or write `race` for `together`, to end it with another branch"
            if step.motion and "until" not in step.conditions:
                advice = "`until: motion_done` ends it with its motion"
            report.error(
                Problem("endless-step", f"the step `{step.name}` can never end", step.span, advice)
            )
        for name in step.releases:
            if "if" in step.conditions or any(name in held for held in starts[step]):
                continue
            user = next(around for around in step.ancestry() if not around.is_bundled)
            problem = Problem(
                "nothing-held", f"`{user.name}` lets go of `{name}`, but nothing is held", step.span
            )
            problem.help = (
                f"an earlier step must keep `{name}`" + ", as `pick` does" * step.is_bundled
            )
            if name not in kept and kept and not step.is_bundled:
                problem = unknown("kept behavior", name, kept, name.span)
            if not any(
                found.code == problem.code and found._span == problem.span
                for found in report.diagnostics
            ):
                report.error(problem)
