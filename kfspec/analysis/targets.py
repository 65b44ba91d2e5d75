"""Targets and bounds that are out of reach, or outside the limits."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from kfspec.analysis.evaluator import Evaluator
from kfspec.analysis.extremes import at_extremes
from kfspec.analysis.ranks import Ranks
from kfspec.analysis.reach import REACHED, least_miss
from kfspec.analysis.situations import Situation
from kfspec.language.expressions import scalars, units, values
from kfspec.language.expressions.scalars import Depends, Scalar
from kfspec.language.sections.behavior import Behavior, Order
from kfspec.language.source.diagnostics import Report
from kfspec.symbolic import forms
from kfspec.symbolic.memory import Call

_MOST_SEARCHES = 12  # for a pose, since each one that fails takes a while
_WIDEST_LIMIT = 12  # rows, of a limit on something other than joints
_DEGREES = "a bare angle is in radians: write `deg`"


def _is_of_joints(behavior: Behavior) -> bool:
    return all(entry.key[:1] == ("qpos",) for entry in behavior.map.entries)


def _between(lower: float, upper: float) -> str:
    if np.isinf(lower) or np.isinf(upper):
        return f"at most {upper:.4g}" if np.isinf(lower) else f"at least {lower:.4g}"
    return f"{lower:.4g} to {upper:.4g}"


class TargetCheck:
    """Looks at the targets and bounds that are known before the robot moves."""

    def __init__(self, evaluator: Evaluator):
        self.evaluator, self._searches = evaluator, 0
        groups = evaluator.robot.vocabulary.joints.values()
        self._joints = {("qpos", joint.qpos): joint for group in groups for joint in group}
        self._limits = [
            b for b in evaluator.spec.behaviors if b.kind == "limit" and self._is_known(b)
        ]
        self._written = {
            held: b
            for b in evaluator.spec.behaviors
            if b.kind == "attract"
            for held in at_extremes(b, evaluator.spec.scope)
        }
        self._targets = {
            b: evaluator.call({"to": b.fields["to"], "map": b.map})
            for b in self._written
            if self._is_known(b)
        }
        self._errors: dict[Behavior, Call] = {
            b: evaluator.map_call(b.error_map)
            for b in (*self._targets, *self._limits)
            # A posture is a preference, and loops seldom allow all of it. A gait extends reach.
            if not _is_of_joints(b) and not evaluator.spec.has_gait
        }

    def _is_known(self, behavior: Behavior) -> bool:
        if behavior.order != Order.POSITION or not behavior.has_rows:
            return False
        settled = self.evaluator.spec.scope.settled
        aims = [behavior.fields[key] for key in behavior.fields.keys() & {"to", "lower", "upper"}]
        if behavior.map.depends & Depends.TIME or not settled(behavior.weight).numbers.all():
            return False
        if behavior.kind == "limit":
            is_narrow = behavior.map.size <= _WIDEST_LIMIT or _is_of_joints(behavior)
            return is_narrow and not any(settled(aim).depends for aim in aims)
        if behavior.step is None and settled(behavior.active).scalar.value == 1:
            return not aims[0].depends & ~Depends.SETTING
        # By the time that it acts, parameters and `initial` may have any value.
        return not (aims[0].depends or behavior.map.depends & Depends.SETTING)

    def run(self, freedoms: Sequence[Ranks], report: Report) -> None:
        faulty: set[Behavior] = set()
        for behavior in (*self._targets, *self._limits):
            written, before = self._written.get(behavior, behavior), len(report.diagnostics)
            found = [f.situation for f in freedoms if f.alone.get(written)]
            if not found or written in faulty:
                continue
            situation = min(found, key=lambda other: sum(other.contacts))
            self.evaluator.stand_on(situation.contacts)
            if behavior.kind == "limit":
                is_sound = self._check_bounds(behavior, report)
            else:
                is_sound = self._check_target(behavior, situation, report)
            if is_sound and behavior in self._errors and self._searches < _MOST_SEARCHES:
                self._check_reach(behavior, report)
            if len(report.diagnostics) > before:
                faulty.add(written)

    def _bounds(self, limit: Behavior) -> tuple[np.ndarray, ...]:
        settled, size = self.evaluator.spec.scope.settled, limit.map.size
        return tuple(
            settled(limit.fields[key]).numbers.ravel()
            if key in limit.fields
            else np.full(size, end)
            for key, end in (("lower", -np.inf), ("upper", np.inf))
        )

    def _check_bounds(self, limit: Behavior, report: Report) -> bool:
        for entry, lower, upper in zip(limit.map.entries, *self._bounds(limit), strict=True):
            if (joint := self._joints.get(entry.key)) and (
                lower > joint.upper or upper < joint.lower
            ):
                message = (
                    f"`{limit.name}` allows {_between(lower, upper)}, which is outside the limits "
                    f"of the joint `{joint.name}`, {_between(joint.lower, joint.upper)}"
                )
                span = self.evaluator.place(limit, "lower" if lower > joint.upper else "upper")
                report.warn("outside-limits", message, span, _DEGREES)
                return False
        return True

    def _check_target(self, behavior: Behavior, situation: Situation, report: Report) -> bool:
        targets, starts = np.split(self.evaluator.state.run(self._targets[behavior]), 2)
        for entry, target, start in zip(behavior.map.entries, targets, starts, strict=True):
            if entry.key in self._joints and abs(target - start) < 1e-9:
                continue  # a home outside the limits has its own warning
            for lower, upper, owner in self._ranges(entry, situation):
                if target < lower - 1e-6 or target > upper + 1e-6:
                    ends = _between(lower, upper)
                    message = f"the target {target:.4g} is outside the limits of {owner}, {ends}"
                    advice = _DEGREES if entry.dimension == units.PLAIN else None
                    report.warn(
                        "outside-limits", message, self.evaluator.place(behavior, "to"), advice
                    )
                    return False
        return True

    def _ranges(self, entry: Scalar, situation: Situation) -> Iterator[tuple[float, float, str]]:
        def identity(scalar: Scalar) -> forms.Reading:
            return forms.read({"entry": values.numeric(scalar)}, self.evaluator.robot, None)

        if joint := self._joints.get(entry.key):
            yield joint.lower, joint.upper, f"the joint `{joint.name}`"
        signals = scalars.signals_in([entry])
        for limit in self._limits:
            # The library's margin inside the joints' limits is not the author's choice.
            if situation.behaviors.get(limit) and "limit" in limit.spans:
                for i, other in enumerate(limit.map.entries):
                    if scalars.signals_in([other]) == signals and identity(other) == identity(
                        entry
                    ):
                        lower, upper = self._bounds(limit)
                        yield lower[i], upper[i], f"`{limit.name}`"

    def _check_reach(self, behavior: Behavior, report: Report) -> None:
        is_rotation, call = behavior.map.kind == "rotation", self._errors[behavior]
        wraps = [] if is_rotation else [e.op == "atan2" for e in behavior.map.entries]
        bounds = self._bounds(behavior) if behavior.kind == "limit" else None

        def miss() -> tuple[np.ndarray, np.ndarray]:
            error, J = self.evaluator.value_and_jacobian(call)
            if bounds:
                error = error - np.clip(error, *bounds)
                return error, J * (error != 0)[:, None]
            error[wraps] = (error[wraps] + np.pi) % (2 * np.pi) - np.pi
            return error, J

        if (least := least_miss(self.evaluator, miss)) <= REACHED:
            return
        self._searches += 1
        unit = "rad" if is_rotation else units.symbol(behavior.map.scalar.dimension)
        what, key = ("range", "limit") if bounds else ("target", "to")
        message = f"the {what} of `{behavior.name}` is out of reach, by about {least:.2g} {unit}"
        advice = "no pose within the joint limits was found that gets there; bare numbers are SI"
        report.warn("out-of-reach", message.strip(), self.evaluator.place(behavior, key), advice)
