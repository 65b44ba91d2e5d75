"""Expands `use:` until only primitive behaviors are left."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from kfspec import resources
from kfspec.language.expressions import (
    constants,
    gait,
    references,
    values,
)
from kfspec.language.expressions.scope import Binding, Scope
from kfspec.language.sections import behaviors, definitions, guards
from kfspec.language.sections.arguments import ArgumentSection, read_argument
from kfspec.language.sections.base import (
    Expression,
    Key,
    Name,
    Section,
    entries,
    optional,
)
from kfspec.language.sections.behavior import GUARD, Behavior, only_while
from kfspec.language.sections.behaviors import (
    BEHAVIOR_KINDS,
    Behaviors,
    BehaviorSection,
    ProtectSection,
    UseSection,
)
from kfspec.language.sections.fields import FieldReader
from kfspec.language.sections.plan import StepSection
from kfspec.language.source import limits
from kfspec.language.source.diagnostics import (
    AlreadyReported,
    Diagnostic,
    Problem,
    Report,
    Span,
    circle,
    nearest,
    unknown,
)
from kfspec.language.source.document import Node, Text

DEFAULT_PRIORITY = 2


class TemplateSection(Section):
    """Reusable behaviors, or steps of a plan."""

    description: Name | None = optional("What it does.")
    instead_of: Name | None = optional("A template whose place it takes, for some robots.")
    if_: Expression | None = optional("For which: a constant, such as `has(tail)`.", alias="if")
    arguments: dict[Key, ArgumentSection | None] = entries("Its typed arguments.")
    maps: dict[Key, Expression] = entries("Expressions named inside the template only.")
    behaviors: Behaviors = entries("The behaviors that it stands for.")
    steps: list[StepSection | None] | None = optional(
        "Or the steps; its behaviors last through them."
    )


Templates = Mapping[Text, TemplateSection | None]


def check_variants(own: Templates, library: Templates, report: Report) -> None:
    """Only what they vary. Their bodies are checked for a robot that takes them."""
    for key, template in own.items():
        if template is None or (template.instead_of is None and template.if_ is None):
            continue
        with report.collecting(key.span):
            if template.instead_of is None or template.if_ is None:
                raise Problem("missing-key", "a variant needs both `instead_of` and `if`")
            others = [name for name in (*library, *own) if name != key]
            if template.instead_of not in others:
                raise unknown("template", template.instead_of, others, template.instead_of.span)


def choose_template(
    name: Text, own: Templates, library: Templates, top: Scope
) -> tuple[Text, TemplateSection | None]:
    """What `use: name` means for this robot, and its name where it is defined.

    That is the first variant whose `if` holds, the spec's before the library's, or else the
    template of that name. The library sees only itself, and varies only its own templates.
    """
    own = {} if resources.is_bundled(name.span.source.path) else own
    if name not in own and name not in library:
        raise unknown("template", name, [*library, *own], name.span)
    homes = [(own, top)] if name in own else [(own, top), (library, top.bare())]
    for templates, scope in homes:
        for key, variant in templates.items():
            condition = variant.if_ if variant and variant.instead_of == name else None
            if condition is not None and constants.flag(condition, scope):
                return key, variant
    return next(entry for templates, _ in homes for entry in templates.items() if entry[0] == name)


@dataclass(frozen=True)
class Instance:
    """A template with its arguments and maps bound."""

    template: TemplateSection
    scope: Scope
    report: Report
    chain: tuple[Text, ...]
    is_bundled: bool


@dataclass
class Expander:
    """Checks behaviors. The library sees only its own names, so no spec can break it."""

    own: Templates
    library: Templates
    top: Scope
    used: set[str] = field(default_factory=set)
    count: int = 0
    gaits: int = 0

    def __post_init__(self) -> None:
        # A variant that this robot does not take is meant for another.
        self.used |= {key for key, template in self.own.items() if template and template.instead_of}

    def expand(
        self,
        sections: Mapping[Text, BehaviorSection | None],
        scope: Scope,
        report: Report,
        chain: tuple[Text, ...] = (),
    ) -> list[Behavior]:
        found: list[Behavior] = []
        for name, section in sorted(sections.items(), key=lambda item: "." in item[0]):
            if self.count > limits.BEHAVIORS:
                break
            self.count += 1
            with report.collecting(name.span):
                if self.count > limits.BEHAVIORS:
                    raise Problem("too-large", f"over {limits.BEHAVIORS:,} behaviors")
                if section is not None:
                    parts = self._behavior(name, section, scope, report, chain)
                    found = _override(found, name, section, parts) if "." in name else found + parts
        return found

    def _behavior(
        self,
        name: Text,
        section: BehaviorSection,
        scope: Scope,
        report: Report,
        chain: tuple[Text, ...],
    ) -> list[Behavior]:
        reader = FieldReader(section, scope, report)
        priority = dofs = task = parts = None
        with report.collecting(name.span):
            if guards.is_asked_for(section, scope):
                priority = GUARD
            elif section.priority is not None:
                priority = constants.whole_number(section.priority, scope.frozen(), least=1)
        with report.collecting(name.span):
            if section.joints is not None:
                joints = references.joints_named(section.joints, scope)
                dofs = tuple(dof for joint in joints for dof in joint.dofs)
        active = reader.read("active", lambda v: v.expect("condition"), values.truth(True))
        kind = next(key for key in BEHAVIOR_KINDS if key in section.source)
        with report.collecting(name.span):
            if isinstance(section, UseSection):
                parts = self._use(name, section, scope, report, chain)
            elif isinstance(section, ProtectSection):
                task = guards.read_protection(reader)
            else:
                task = behaviors.read_fields(kind, reader)
        weight = reader.gain("weight", task, None, 1) if task or parts else None
        if reader.faulty or weight is None or active is None:
            return []
        spans = {str(key): node.span for key, node in section.source.items()} | {"name": name.span}
        if task is not None:
            level = DEFAULT_PRIORITY if priority is None else priority
            behavior = Behavior(
                str(name), kind, task, reader.fields, spans, level, weight, active, dofs
            )
            if isinstance(section, ProtectSection):
                behavior = replace(behavior, priority=GUARD, protects=section.protect)
            if kind == "gait":
                self.gaits += 1
                behavior.fields["owner"] = values.constant(self.gaits)
                behavior = replace(behavior, gait=gait.is_driving(self.gaits))
            return [behavior]
        assert parts
        shift = priority - _highest(parts) if priority else 0
        return [
            only_while(part, active.scalar)
            if part.is_guard
            else replace(
                only_while(part, active.scalar),
                priority=part.priority + shift,
                weight=values.multiply(part.weight, weight),
                dofs=dofs if part.dofs is None else part.dofs,
            )
            for part in parts
        ]

    def _use(
        self, name: Text, use: UseSection, scope: Scope, report: Report, chain: tuple[Text, ...]
    ) -> list[Behavior]:
        scope = replace(scope, prefix=f"{scope.prefix}{name}.")
        with self.instance(use.use, use, scope, report, chain) as inside:
            if inside.template.steps is not None:
                message = f"`{use.use}` is a step of a plan, not a behavior"
                raise Problem("plan", message, use.use.span, "list it under `plan`")
            sections = inside.template.behaviors
            parts = self.expand(sections, inside.scope, inside.report, inside.chain)
        single = len(sections) == 1 and len(parts) == 1
        own_gait = next((p.gait for p in parts if p.kind == "gait" and "." not in p.name), None)
        return [
            replace(
                part,
                name=str(name) if single else f"{name}.{part.name}",
                spans={"name": name.span} if inside.is_bundled else part.spans,
                gait=part.gait or own_gait,
            )
            for part in parts
        ]

    def _defaults(self, name: Text, key: Text, chosen: TemplateSection) -> dict[Text, Node]:
        """The robot's. A variant takes those for the template that it varies, as far as it can."""
        defaults = self.top.vocabulary.defaults if self.top.vocabulary else {}
        varied = self.own.get(name) or self.library.get(name)
        foreign = (
            varied.arguments.keys() - chosen.arguments.keys() if varied and key != name else ()
        )
        shared = {
            word: node for word, node in defaults.get(name, {}).items() if word not in foreign
        }
        return {**shared, **defaults.get(key, {})}

    @contextmanager
    def instance(
        self, name: Text, user: Section, scope: Scope, report: Report, chain: tuple[Text, ...]
    ) -> Iterator[Instance]:
        """The template that `user` names. What goes wrong inside it is traced to this use."""
        try:
            key, template = choose_template(name, self.own, self.library, self.top)
        except Problem as problem:
            if name in scope.motions:
                problem.help = f"`{name}` is a motion: write `{{use: track, motion: {name}}}`"
            raise
        bundled = resources.is_bundled(key.span.source.path)
        if not bundled:
            self.used |= {key, name}
        if repeats := [i for i, link in enumerate(chain) if link is key]:
            raise circle("templates", [*chain[repeats[0] :], key], name.span)
        if len(chain) >= limits.TEMPLATE_DEPTH:
            raise Problem("too-large", f"templates are nested over {limits.TEMPLATE_DEPTH} deep")
        if template is None or None in template.arguments.values():
            raise AlreadyReported
        if not template.behaviors and not template.steps:
            raise Problem("missing-key", "a template needs `behaviors` or `steps`", key.span)
        inner = replace((self.top.bare() if bundled else self.top).inner(), prefix=scope.prefix)
        inside = Instance(template, inner, Report(), (*chain, key), bundled)
        taken = _bind(inside, name, user, self._defaults(name, key, template), scope, report)
        definitions.define_maps(template.maps, inner, taken, inside.report)
        yield inside
        note = f"in the template `{key}`"
        if bundled:
            _blame_user(inside, user, name.span, note, report)
        else:
            report.adopt(inside.report.diagnostics, note, name.span, blame_site=False)


def _blame_user(inside: Instance, user: Section, use: Span, note: str, report: Report) -> None:
    """Shows an error in the library at the argument that is at fault, or else at its use."""
    given = {word: node for word, node in user.source.items() if word in inside.template.arguments}
    errors = [found for found in inside.report.diagnostics if found.severity == "error"]
    first_at: dict[Span, Diagnostic] = {}  # one cause, however many parts it breaks
    for found in errors:
        node = given.get(found._span.text)  # type: ignore[call-overload]
        if found._lacks == "frame" and resources.is_bundled(found._span.source.path):
            found = replace(found, help="the template needs it: name it under the robot's `frames`")
        if node is not None or not first_at:
            first_at.setdefault(use if node is None else node.span, found)
    for site, found in first_at.items():
        report.adopt([found], note, site, blame_site=True)
    if not errors:
        report.adopt(inside.report.diagnostics, note, use, blame_site=True)


def _highest(parts: list[Behavior]) -> int:
    """The priority of the highest that is no guard."""
    return min((part.priority for part in parts if not part.is_guard), default=1)


def _override(
    found: list[Behavior], name: Text, section: BehaviorSection, parts: list[Behavior]
) -> list[Behavior]:
    """Puts `parts` in the place of a template's part. They act when it would have."""
    old = [b for b in found if f"{b.name}.".startswith(f"{name}.")]
    if not old:
        raise unknown("part of a template", name, [b.name for b in found if "." in b.name])
    shift = _highest(old) - _highest(parts) if section.priority is None else 0
    of_guards = section.priority is None and all(behavior.is_guard for behavior in old)

    def level(part: Behavior) -> int:
        return (
            GUARD
            if part.is_guard or (of_guards and part.kind == "limit")
            else part.priority + shift
        )

    new = [
        replace(only_while(part, old[0].active.scalar), priority=level(part), gait=old[0].gait)
        for part in parts
    ]
    return [behavior for behavior in found if behavior not in old] + new


def _bind(
    inside: Instance,
    name: Text,
    user: Section,
    robots: Mapping[Text, Node],
    scope: Scope,
    report: Report,
) -> dict[str, Text]:
    """Binds the arguments that `user` gives, then the robot's defaults, then the template's."""
    template, taken = inside.template, dict[str, Text]()
    yielding = template.arguments.keys() & StepSection.yielding
    reserved = [key for key in user.keys() if key not in yielding]  # noqa: SIM118
    given = {word: node for word, node in user.source.items() if word not in reserved}
    misspelt = set()
    for word in (*robots, *given):
        if word not in template.arguments:
            valid = [*template.arguments, *reserved]
            report.error(unknown("argument", word, valid, word.span))
            misspelt.add(nearest(word, valid))
    for word, argument in template.arguments.items():
        assert argument
        bound: Binding = None
        with (report if word in given else inside.report).collecting(word.span):
            if word in reserved:
                raise Problem("bad-name", f"`{word}` has a meaning beside `use` already", word.span)
            definitions.declare(word, taken)
            if word in given:
                bound = read_argument(given[word], argument, scope, report)
            elif (default := robots.get(word, argument.default)) is not None:
                bound = read_argument(default, argument, inside.scope, inside.report)
            elif word not in misspelt:
                message = f"the template `{name}` needs the argument `{word}`"
                report.error(Problem("missing-key", message, name.span))
        inside.scope.names[word] = bound
    return taken
