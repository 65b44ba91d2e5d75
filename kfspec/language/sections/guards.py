"""Guards: limits with `priority: guard`, and `protect`. They share a level above all others."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from kfspec import resources
from kfspec.language.expressions import scalars, values
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value
from kfspec.language.sections.behavior import Behavior
from kfspec.language.sections.behaviors import BehaviorSection, LimitSection, ProtectSection
from kfspec.language.sections.fields import FieldReader
from kfspec.language.source.diagnostics import Problem, Report, unknown


def is_asked_for(section: BehaviorSection, scope: Scope) -> bool:
    """Whether the priority is the word `guard`, and not a number of that name."""
    if section.priority != "guard" or isinstance(section, ProtectSection):
        return False
    if isinstance(bound := scope.find("guard"), Value) and bound.kind == "scalar":
        return False
    if not isinstance(section, LimitSection):
        advice = "give it a number; `protect` keeps other behaviors from overruling it"
        raise Problem("range", "only a `limit` can be a guard", section.priority.span, advice)
    return True


def read_protection(reader: FieldReader) -> Value:
    """Reads the fields of a `protect`. Its map is empty until `separate` finds what it means."""
    for key in ("priority", "joints"):
        reader.refuse(key, f"`{key}` has no meaning for `protect`")
    reader.gain("within", None, None)
    return values.numeric([])


def separate(
    behaviors: Sequence[Behavior], report: Report
) -> tuple[list[Behavior], list[Behavior]]:
    """The ordinary behaviors, and the guards that can ever act.

    A `protect` becomes a copy of each behavior that it means, with the field `slack`.
    """
    ordinary = {behavior: behavior for behavior in behaviors if not behavior.is_guard}
    guards = []
    for guard in (behavior for behavior in behaviors if behavior.is_guard):
        if guard.protects is None:
            guards.append(guard)
            continue
        owner, meant = _look_up(guard, list(ordinary), report)
        for target in meant:
            ordinary[target] = replace(target, is_guarded=True)
            has_rivals = _has_rivals(target, owner, list(ordinary))
            if target.has_rows and (has_rivals or target.kind == "limit"):
                name = guard.name if len(meant) == 1 else f"{guard.name}.{meant.index(target)}"
                guards.append(_copy(target, guard, name, has_rivals))
    return list(ordinary.values()), [g for g in guards if g.active.scalar.value != 0 and g.map.size]


def _look_up(guard: Behavior, among: list[Behavior], report: Report) -> tuple[str, list[Behavior]]:
    """In the guard's own template first, then further out. Also gives the prefix that fitted."""
    name = guard.protects
    assert name is not None
    for prefix in (*(f"{around}." for around in guard.lineage[-2::-1]), ""):
        whole, part = prefix + name, f"{prefix}{name}."
        if meant := [b for b in among if b.name == whole or b.name.startswith(part)]:
            return prefix, meant
    if not (report.failed or resources.is_bundled(name.span.source.path)):
        report.error(unknown("behavior", name, (b.name for b in among), name.span))
    return "", []


def _has_rivals(target: Behavior, owner: str, among: list[Behavior]) -> bool:
    """A template's parts are tuned to each other, so only outsiders count against them."""
    return any(
        other.has_rows and other.priority <= target.priority
        for other in among
        if other is not target and not (owner and other.name.startswith(owner))
    )


def _copy(target: Behavior, guard: Behavior, name: str, has_rivals: bool) -> Behavior:
    active = scalars.apply("and", guard.active.scalar, target.active.scalar)
    fields = target.fields | {"slack": guard.fields["within"]}
    is_never = 0 in (guard.active.scalar.value, target.active.scalar.value)
    return replace(
        guard,
        name=name,
        kind=target.kind,
        map=target.map,
        fields=fields if has_rivals else fields | {"unrivalled": values.truth(True)},
        active=values.truth(False) if is_never else values.condition(active),
        step=target.step,
    )
