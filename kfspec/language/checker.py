"""Checks a whole spec against its robot."""

from dataclasses import dataclass

from kfspec.language import definitions, expressions, schema, units
from kfspec.language.behaviors import Behavior
from kfspec.language.diagnostics import Report
from kfspec.language.document import Text
from kfspec.language.scenarios import Scenario
from kfspec.language.scope import Scope
from kfspec.language.templates import Expander
from kfspec.language.values import Value
from kfspec.language.vocabulary import Vocabulary


@dataclass(frozen=True)
class Control:
    rate: float = 1000.0
    blend: float = 0.25
    output: str | None = None


@dataclass(frozen=True)
class CheckedSpec:
    """A spec with every name resolved and every expression typed."""

    document: schema.Spec
    control: Control
    variables: dict[str, Value]  # parameters and inputs, at their starting values
    inputs: frozenset[str]
    maps: dict[str, Value]
    contacts: tuple[bool, ...]
    behaviors: tuple[Behavior, ...]
    scenarios: tuple[Scenario, ...]
    scope: Scope
    unused: tuple[Text, ...]


def check_control(section: schema.Control | None, report: Report) -> Control:
    settings: dict = {}
    if section is None:
        return Control()
    for key, dimension, least in (("rate", units.FREQUENCY, 1), ("blend", units.TIME, 0)):
        if (node := section.source.find(key)) is not None:
            with report.collecting(node.span):
                settings[key] = expressions.number(node, Scope(), dimension, least=least, most=1e5)
    return Control(output=section.output and str(section.output), **settings)


def check_spec(
    document: schema.Spec, control: Control, robot: Vocabulary | None, report: Report
) -> CheckedSpec:
    """The result is whole only if `report` has no errors. `robot` is None if it was faulty."""
    scope = Scope(robot, robot_is_faulty=robot is None)
    taken: dict[str, Text] = {}
    parameters = definitions.define_variables(
        "parameter", document.parameters, scope, taken, report
    )
    inputs = definitions.define_variables("input", document.inputs, scope, taken, report)
    scope.starts = parameters
    variables = parameters | inputs
    maps = definitions.define_maps(document.maps, scope, taken, report)

    standing = set()
    for name in document.contacts or ():
        with report.collecting(name.span):
            standing.add(scope.robot.foot(name))
    feet = range(len(robot.feet) if robot else 0)
    on_the_ground = robot is not None and robot.is_floating
    contacts = tuple(on_the_ground and (document.contacts is None or i in standing) for i in feet)

    expander = Expander(document.templates, scope)
    behaviors = expander.expand(document.behaviors, scope, report)

    scenarios = []
    for name, section in document.scenarios.items():
        if section is not None:
            scenarios.append(Scenario(name, section, scope, variables, frozenset(inputs)))
            scenarios[-1].check(report)

    unused = [name for name in taken.values() if name not in scope.used]
    unused += [name for name in document.templates if name not in expander.used]
    return CheckedSpec(
        document,
        control,
        variables,
        frozenset(inputs),
        maps,
        contacts,
        tuple(behaviors),
        tuple(scenarios),
        scope,
        tuple(unused),
    )
