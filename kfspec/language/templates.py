"""Expands `use:` until only primitive behaviors are left."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from kfspec import resources
from kfspec.language import (
    behaviors,
    definitions,
    expressions,
    limits,
    scalars,
    schema,
    units,
    values,
)
from kfspec.language.behaviors import Behavior, FieldReader
from kfspec.language.diagnostics import (
    AlreadyReported,
    Problem,
    Report,
    SpecError,
    circle,
    located,
    nearest,
    unknown,
)
from kfspec.language.document import Node, Text
from kfspec.language.includes import read_spec
from kfspec.language.scope import Binding, Scope

DEFAULT_PRIORITY = 2
Templates = Mapping[Text, schema.Template | None]


@functools.cache
def library() -> Templates:
    templates: dict[Text, schema.Template | None] = {}
    report = Report()
    for path in sorted(resources.LIBRARY.glob("*.yaml")):
        if document := schema.Spec.read(read_spec(path, report), report):
            templates |= document.templates
    if report.failed:
        raise SpecError(report.diagnostics)
    return templates


@dataclass
class Expander:
    """Checks behaviors. The library sees only its own names, so no spec can break it."""

    own: Templates
    top: Scope
    used: set[str] = field(default_factory=set)
    count: int = 0

    def expand(
        self,
        sections: Mapping[Text, schema.Behavior | None],
        scope: Scope,
        report: Report,
        chain: tuple[Text, ...] = (),
    ) -> list[Behavior]:
        found: list[Behavior] = []
        for name, section in sections.items():
            if self.count > limits.BEHAVIORS:
                break
            self.count += 1
            with report.collecting(name.span):
                if self.count > limits.BEHAVIORS:
                    raise Problem("too-large", f"over {limits.BEHAVIORS:,} behaviors")
                if "." in name:
                    raise Problem("bad-name", "`.` is kept for the parts of a template")
                if section is not None:
                    found += self._behavior(name, section, scope, report, chain)
        return found

    def _behavior(
        self,
        name: Text,
        section: schema.Behavior,
        scope: Scope,
        report: Report,
        chain: tuple[Text, ...],
    ) -> list[Behavior]:
        reader = FieldReader(section, scope, report)
        priority = dofs = task = parts = None
        with report.collecting(name.span):
            if section.priority is not None:
                priority = expressions.whole_number(section.priority, scope.frozen(), least=1)
        with report.collecting(name.span):
            if section.joints is not None:
                joints = expressions.joints_named(section.joints, scope)
                dofs = tuple(dof for joint in joints for dof in joint.dofs)
        active = reader.read("active", lambda v: v.expect("condition"), values.truth(True))
        kind = next(key for key in schema.BEHAVIOR_KINDS if key in section.source)
        with report.collecting(name.span):
            if isinstance(section, schema.Use):
                parts = self._use(name, section, scope, report, chain)
            else:
                task = behaviors.read_fields(kind, reader)
        weight = reader.gain("weight", task, None, 1) if task or parts else None
        if reader.faulty or weight is None or active is None:
            return []
        spans = {"name": name.span, **{key: node.span for key, node in section.source.items()}}
        if task is not None:
            level = priority or DEFAULT_PRIORITY
            return [
                Behavior(str(name), kind, task, reader.fields, spans, level, weight, active, dofs)
            ]
        assert parts
        shift = priority - min(part.priority for part in parts) if priority else 0
        return [
            replace(
                part,
                priority=part.priority + shift,
                weight=values.multiply(part.weight, weight),
                active=values.condition(scalars.apply("and", part.active.scalar, active.scalar)),
                dofs=dofs if part.dofs is None else part.dofs,
            )
            for part in parts
        ]

    def _use(
        self, name: Text, use: schema.Use, scope: Scope, report: Report, chain: tuple[Text, ...]
    ) -> list[Behavior]:
        visible = dict(library())
        if not resources.is_bundled(use.use.span.source.path):
            visible = {k: v for k, v in visible.items() if k not in self.own} | dict(self.own)
        key = next((key for key in visible if key == use.use), None)
        if key is None:
            raise unknown("template", use.use, visible, use.use.span)
        bundled = resources.is_bundled(key.span.source.path)
        if not bundled:
            self.used.add(key)
        if repeats := [i for i, link in enumerate(chain) if link is key]:
            raise circle("templates", [*chain[repeats[0] :], key], use.use.span)
        if len(chain) >= limits.TEMPLATE_DEPTH:
            raise Problem("too-large", f"templates are nested over {limits.TEMPLATE_DEPTH} deep")
        template = visible[key]
        if template is None or None in template.arguments.values():
            raise AlreadyReported
        inner = (self.top.bare() if bundled else self.top).inner()
        inside, taken = Report(), dict[str, Text]()
        self._bind(key, template, use, scope, inner, report, inside, taken)
        definitions.define_maps(template.maps, inner, taken, inside)
        parts = self.expand(template.behaviors, inner, inside, (*chain, key))
        if bundled and inside.failed:
            # One missing frame or foot is one cause, however many parts need it.
            inside.diagnostics = [d for d in inside.diagnostics if d.severity == "error"][:1]
        report.adopt(inside, f"in the template `{key}`", use.use.span, blame_site=bundled)
        single = len(template.behaviors) == 1 and len(parts) == 1
        return [
            replace(
                part,
                name=str(name) if single else f"{name}.{part.name}",
                spans={"name": name.span} if bundled else part.spans,
            )
            for part in parts
        ]

    def _bind(
        self,
        key: Text,
        template: schema.Template,
        use: schema.Use,
        scope: Scope,
        inner: Scope,
        report: Report,
        inside: Report,
        taken: dict[str, Text],
    ) -> None:
        robots = scope.vocabulary.defaults.get(key, {}) if scope.vocabulary else {}
        given = {word: node for word, node in use.source.items() if word not in schema.Use.keys()}  # noqa: SIM118
        misspelt = set()
        for word in (*robots, *given):
            if word not in template.arguments:
                valid = [*template.arguments, *schema.Behavior.keys()]
                report.error(unknown("argument", word, valid, word.span))
                misspelt.add(nearest(word, valid))
        for word, argument in template.arguments.items():
            assert argument
            bound: Binding = None
            with (report if word in given else inside).collecting(word.span):
                if word in schema.Use.keys():  # noqa: SIM118
                    raise Problem("bad-name", f"every behavior has a `{word}` already", word.span)
                definitions.declare(word, taken)
                if word in given:
                    bound = _argument(given[word], argument, scope)
                elif (default := robots.get(word, argument.default)) is not None:
                    bound = _argument(default, argument, inner)
                elif word not in misspelt:
                    message = f"the template `{key}` needs the argument `{word}`"
                    report.error(Problem("missing-key", message, use.use.span))
            inner.names[word] = bound


def _argument(node: Node, argument: schema.Argument, scope: Scope) -> Binding:
    with located(node.span):
        if argument.type == "joints":
            return expressions.joints_named(node, scope)
        if argument.type == "frame":
            if not isinstance(node, Text):
                raise Problem("type", "expected the name of a frame")
            return expressions.frame_named(node, scope)
        value = expressions.evaluate(node, scope)
        if argument.type == "vector" and argument.size is None:
            value.expect("vector", "scalar")
        else:
            value.expect(argument.type)
        if argument.size is not None:
            size = expressions.whole_number(argument.size, Scope(), least=1)
            if value.size != size:
                raise Problem("size", f"sizes differ: expected a {size}-vector, found {value}")
        if argument.unit:
            with located(argument.unit.span):
                dimension = units.parse_unit(argument.unit.removeprefix("1"))[1]
            for entry in value.entries:
                units.require(entry.dimension, dimension)
        return value
