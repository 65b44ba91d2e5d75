"""A plan as a state machine over signals.

Each step is `pending` when it is next, then `active`. The stages follow the order of the plan, so
going forward takes no time, and going back takes one tick, which bounds the work in a tick.
"""

from __future__ import annotations

from collections.abc import Mapping

from kfspec.language import gait, playback, quantities, scalars
from kfspec.language.checker import CheckedSpec
from kfspec.language.flow import ends_at_once
from kfspec.language.plans import Step, keeper, register
from kfspec.language.scalars import Depends, Scalar, apply, literal
from kfspec.symbolic.memory import Latches, Memory, Stage

ENDINGS = ("", "until", "finished", "timeout", "fail_if", "failed", "interrupted")
FAILURES = ("timeout", "fail_if", "failed")
_YES, _NO = literal(1), literal(0)


def _both(a: Scalar, b: Scalar) -> Scalar:
    return apply("and", a, b)


class _Changes(dict[tuple, tuple[Scalar, Scalar]]):
    """Conditional assignments. Of two to one signal, the later wins."""

    def put(self, signal: Scalar, value: Scalar | float, when: Scalar) -> None:
        self[signal.key] = (
            signal,
            apply("if", when, value, self.get(signal.key, (signal, signal))[1]),
        )

    def stop(self, step: Step, ending: str, when: Scalar) -> None:
        """Ends a step, and whatever is under way inside it."""
        for part in step.walk():
            if ("plan", "active", part.number) not in self or part is step:
                word = ending if part is step else "interrupted"
                self.put(
                    register("ending", part.number),
                    ENDINGS.index(word),
                    _both(when, part.is_active),
                )
                self.put(
                    register("ended", part.number),
                    quantities.time().scalar,
                    _both(when, part.is_active),
                )
            self.put(part.is_active, 0, when)
            self.put(register("pending", part.number), 0, when)
            if part is not step:
                self.put(register("count", part.number), 0, when)

    def end(self, step: Step, ending: str, when: Scalar) -> None:
        self.stop(step, ending, when)
        if step.parent is None:
            self.put(register("done"), 1, when)
            return
        if step.repeat is not None:
            count = register("count", step.number)
            again = apply("lt", apply("add", count, 1), step.repeat)
            self.put(count, apply("if", again, apply("add", count, 1), 0), when)
            self.put(register("pending", step.number), 1, _both(when, again))
            when = _both(when, apply("not", again))
        if "then" in step.targets:
            self.jump(step, step.targets["then"], when)
        else:
            self.go_on(step, when)

    def go_on(self, step: Step, when: Scalar) -> None:
        assert step.parent
        if step.following:
            self.put(register("pending", step.following.number), 1, when)
        else:
            self.end(step.parent, "finished", when)

    def jump(self, step: Step, target: Step, when: Scalar) -> None:
        for around in step.ancestry()[1:]:
            if around is target.parent:
                self.put(register("pending", target.number), 1, when)
                return
            self.stop(around, "finished", when)
            self.put(register("count", around.number), 0, when)
        self.put(register("done"), 1, when)

    def fail(self, step: Step, ending: str, when: Scalar) -> None:
        """The failure passes outwards until a step has an `on_failure`."""
        failed = step
        for failed in step.ancestry():
            self.stop(failed, ending if failed is step else "failed", when)
            self.put(register("count", failed.number), 0, when)
            if (
                "on_failure" in failed.targets
                or failed.parent is None
                or failed.parent.parent is None
            ):
                break
        for part in failed.walk():
            for name in part.keeps:
                self.put(keeper(name), 0, _both(when, apply("eq", keeper(name), part.number)))
        if "on_failure" in failed.targets:
            self.jump(failed, failed.targets["on_failure"], when)
        else:
            self.stop(step.ancestry()[-1], "failed", when)
            self.put(register("failed"), step.number, when)


def _leaving(step: Step) -> _Changes:
    """Success comes first: a step that ends just as its time runs out has not failed."""
    changes, undecided, conditions = _Changes(), _YES, dict(step.conditions)
    if "timeout" in conditions:
        lasted = apply("sub", quantities.time().scalar, register("started", step.number))
        conditions["timeout"] = apply("le", conditions["timeout"], apply("add", lasted, 1e-9))
    if ends_at_once(step):
        conditions["until"] = _YES
    for ending in ("until", "fail_if", "timeout"):
        if ending in conditions:
            when, outcome = _both(undecided, conditions[ending]), _Changes()
            (outcome.fail if ending in FAILURES else outcome.end)(step, ending, when)
            for signal, value in outcome.values():
                changes.put(signal, value, when)
            changes.put(register("last"), step.number, when)
            undecided = _both(undecided, apply("not", conditions[ending]))
    return changes


def plan_stages(
    spec: CheckedSpec, memory: Memory, latches: Mapping[int | None, Latches]
) -> list[Stage]:
    assert spec.plan
    stages = [memory.assign([(register("sudden"), _NO)])]
    memory.start[memory.address_of(register("pending", 0))] = 1
    for name in ("done", "failed", "last"):
        memory.address_of(register(name))
    for step in spec.plan.walk():
        own, pending = latches[step.number], register("pending", step.number)
        for name in ("ending", "ended"):
            memory.address_of(register(name, step.number))
        if leaving := _leaving(step):
            stages.append(memory.assign(leaving.values(), step.is_active, own))
        entering, wanted = register("entering", step.number), step.conditions.get("if", _YES)
        deciding = _Changes()
        deciding.put(pending, 0, _YES)
        deciding.put(entering, wanted, _YES)
        if "if" in step.conditions:
            deciding.go_on(step, apply("not", wanted))
        stages.append(memory.assign(deciding.values(), pending))
        # One by one, since a value may use those before it.
        stages += [memory.assign(group, entering) for group in _in_groups(step.assignments)]
        if latch := own.store():
            stages.append(Stage(memory.address_of(entering), latch))
        start = [(entering, _NO), (step.is_active, _YES)]
        start.append((register("started", step.number), quantities.time().scalar))
        if "sudden" in step.conditions:
            start.append((register("sudden"), step.conditions["sudden"]))
        start += [(keeper(name), _NO) for name in step.releases if name not in step.keeps]
        start += [(keeper(name), literal(step.number)) for name in step.keeps]
        start += [(register("pending", first.number), _YES) for first in step.steps[:1]]
        stages.append(memory.assign(start, entering))
    return stages


def _in_groups(assignments: list[tuple[Scalar, Scalar]]) -> list[list[tuple[Scalar, Scalar]]]:
    """The entries of each name together."""
    groups: dict[tuple, list[tuple[Scalar, Scalar]]] = {}
    for signal, value in assignments:
        groups.setdefault(signal.key[:-1], []).append((signal, value))
    return list(groups.values())


def contact_stage(spec: CheckedSpec, memory: Memory) -> Stage:
    """The innermost step that has contacts or a motion decides them. A gait lifts a foot."""
    assignments, sudden = [], apply("or", gait.register("switched"), register("sudden"))
    for foot, at_start in enumerate(spec.contacts):
        on = literal(at_start)
        for step in spec.plan.walk() if spec.plan else ():
            if step.contacts is not None:
                on = apply("if", step.is_active, step.contacts[foot], on)
            if step.motion is not None:
                on = apply("if", step.is_active, playback.register("contact", foot), on)
        lifted = _both(gait.register("swinging"), apply("eq", gait.register("second_swings"), foot))
        on = apply("if", gait.register("stepping"), apply("not", lifted), on)
        contact = quantities.contact(foot)
        assignments.append((contact, on))
        sudden = apply("or", sudden, apply("not", apply("eq", on, contact)))
    return memory.assign(
        [*assignments, (scalars.signal(("sudden",), None, Depends.SETTING), sudden)]
    )
