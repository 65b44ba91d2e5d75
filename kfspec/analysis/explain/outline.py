"""A spec as a tree of steps, templates and behaviors, each with the words it was written in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from kfspec import resources
from kfspec.language.sections.base import Section
from kfspec.language.sections.behavior import Behavior
from kfspec.language.sections.behaviors import BehaviorSection, UseSection
from kfspec.language.sections.library import library
from kfspec.language.sections.plan import Step, StepSection
from kfspec.language.sections.spec import CheckedSpec, _default_behaviors
from kfspec.language.sections.templates import TemplateSection, choose_template
from kfspec.language.source.document import Fields, Items, Node, Text


@dataclass(frozen=True, eq=False)
class Phrase:
    """An expression as written, and what its names stand for."""

    node: Node
    names: Mapping[str, Phrase]
    is_argument: bool = False

    @property
    def text(self) -> str:
        if isinstance(self.node, Items):
            return f"[{', '.join(Phrase(item, self.names).text for item in self.node)}]"
        if isinstance(self.node, Fields):  # a pose, whose name stands for its position
            return Phrase(self.node[self.node.key("position")], self.names).text
        return " ".join(str(self.node).split())

    def resolved(self) -> Phrase:
        """What was given for it, if it only passes on an argument of a template."""
        meaning = self.names.get(self.text)
        is_passed_on = meaning and meaning.is_argument and meaning is not self
        return meaning.resolved() if meaning and is_passed_on else self


@dataclass
class Branch:
    name: str  # with those of the branches above it
    children: dict[str, Branch] = field(default_factory=dict)
    behavior: Behavior | None = None
    step: Step | None = None
    template: str | None = None
    fields: dict[str, Phrase] = field(default_factory=dict)

    def walk(self) -> Iterator[Branch]:
        yield self
        for child in self.children.values():
            yield from child.walk()


def outline(spec: CheckedSpec) -> Branch:
    """The root holds the behaviors that always apply, then the plan's steps."""
    root = Branch("")
    branches = {"": root}

    def branch(name: str) -> Branch:
        if name not in branches:
            parent, _, own = name.rpartition(".")
            branches[name] = branch(parent).children[own] = Branch(name)
        return branches[name]

    for step in (None, *(list(spec.plan.walk())[1:] if spec.plan else ())):
        if step:
            branch(step.name).step = step
        for behavior in spec.behaviors:
            if behavior.step == (step.number if step else None):
                branch(behavior.name).behavior = behavior
    names: dict[str, Phrase] = {}
    names |= _phrases({**spec.document.parameters, **spec.document.maps}, names)
    reader = _Reader(spec, branches, names)
    implied = _default_behaviors(spec.document) if spec.plan else {}
    reader.behaviors(implied | spec.document.behaviors, "", names)
    if spec.plan:
        reader.steps(spec.document.plan, spec.plan, names)
    return root


def _phrases(nodes: Mapping[Text, Node], names: Mapping[str, Phrase]) -> dict[str, Phrase]:
    return {str(key): Phrase(node, names) for key, node in nodes.items()}


@dataclass
class _Reader:
    """Finds the section that each branch came from."""

    spec: CheckedSpec
    branches: dict[str, Branch]
    top: Mapping[str, Phrase]

    def behaviors(
        self,
        sections: Mapping[Text, BehaviorSection | None],
        prefix: str,
        names: Mapping[str, Phrase],
    ) -> None:
        for name in sorted(sections, key=lambda name: "." in name):  # overrides come last
            self._behavior(prefix + name, sections[name], names)

    def _behavior(self, name: str, section: Section | None, names: Mapping[str, Phrase]) -> None:
        if section is None or (branch := self.branches.get(name)) is None or branch.step:
            return
        if not isinstance(section, UseSection):
            branch.fields = _phrases(section.source, names)
            return
        template, inner = self._instance(section.use, section, names)
        if branch.behavior:  # a template of one behavior adds no level to the names
            self._behavior(name, next(iter(template.behaviors.values())), inner)
        else:
            self.behaviors(template.behaviors, f"{name}.", inner)
        branch.template = str(section.use)
        if "active" in section.source:
            branch.fields["active"] = Phrase(section.source[section.source.key("active")], names)

    def steps(
        self, sections: Sequence[StepSection | None], parent: Step, outer: Mapping[str, Phrase]
    ) -> None:
        for section, step in zip(filter(None, sections), parent.steps, strict=False):
            names, branch = dict(outer), self.branches[step.name]
            if step.body == "for_each":
                turn = section.for_one_item()
                own = {key: node for key, node in section.source.items() if key not in turn.source}
                branch.fields = _phrases(own, names)
                self.steps([turn] * len(step.steps), step, names)
                continue
            names |= {str(k): Phrase(n, outer, is_argument=True) for k, n in step.item.items()}
            names |= _phrases(section.let, dict(names))
            branch.fields = _phrases(section.source, names)
            self.behaviors(
                section.behaviors | section.keep | section.keep_on_failure, f"{step.name}.", names
            )
            self.steps(section.parts or [], step, names)
            if section.use:
                template, inner = self._instance(section.use, section, names)
                branch.template = str(section.use)
                self.behaviors(template.behaviors, f"{step.name}.", inner)
                self.steps(template.steps or [], step, inner)

    def _instance(
        self, name: Text, user: Section, outer: Mapping[str, Phrase]
    ) -> tuple[TemplateSection, dict[str, Phrase]]:
        scope = self.spec.scope
        key, template = choose_template(name, self.spec.document.templates, library(), scope)
        assert template
        names = {} if resources.is_bundled(key.span.source.path) else dict(self.top)
        robots = {**scope.robot.defaults.get(name, {}), **scope.robot.defaults.get(key, {})}
        for word, argument in template.arguments.items():
            if word in user.source:
                names[word] = Phrase(user.source[word], outer, is_argument=True)
            elif argument and (default := robots.get(word, argument.default)) is not None:
                names[word] = Phrase(default, dict(names), is_argument=True)
        names |= _phrases(template.maps, names)
        return template, names
