"""Binds parameters, inputs and maps to their names."""

import graphlib
from collections.abc import Mapping

from kfspec.language.expressions import constants, evaluation, values
from kfspec.language.expressions.scalars import Depends
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value
from kfspec.language.sections import poses
from kfspec.language.source import budget
from kfspec.language.source.diagnostics import Problem, Report, circle
from kfspec.language.source.document import Fields, Node, Text

_KEYWORDS = ("and", "or", "not", "true", "false")


def declare(name: Text, taken: dict[str, Text]) -> None:
    """Checks that expressions can spell `name`, and that it means one thing."""
    if not name.isidentifier() or name in _KEYWORDS:
        advice = "use letters, digits and `_`, and start with a letter"
        raise Problem("bad-name", f"expressions cannot use `{name}` as a name", name.span, advice)
    if name in taken:
        first = [("it is also defined here", taken[name].span)]
        raise Problem("duplicate-key", f"`{name}` is defined twice", name.span, notes=first)
    taken[name] = name


def define_variables(
    role: str, nodes: Mapping[Text, Node], scope: Scope, taken: dict[str, Text], report: Report
) -> dict[str, Value]:
    """Binds parameters or inputs, and returns the values that they start with."""
    starts: dict[str, Value] = {}
    depends = Depends.TIME if role == "input" else Depends.SETTING
    for name, node in nodes.items():
        with report.collecting(node.span):
            declare(name, taken)
            _warn_if_hiding(name, report)
            report.definitions[name] = node.span
            try:
                parts = _starting_values(role, name, node, scope, report)
            finally:
                scope.names[name] = None
            start = parts[name]
            if role == "input":
                start.expect("scalar", "vector", "rotation", "condition")
            scope.names[name] = bound = values.variable(("variable", str(name)), start, depends)
            if isinstance(node, Fields):
                poses.make_frame(str(name), bound, depends, scope)
            starts |= parts
    return starts


def _starting_values(
    role: str, name: Text, node: Node, scope: Scope, report: Report
) -> dict[str, Value]:
    if not isinstance(node, Fields):
        return {str(name): constants.constant(node, scope)}
    if scope.has_frame(name):
        message = f"a pose is a frame, and the robot has a frame called `{name}` already"
        raise Problem("bad-name", message, name.span, "rename the pose")
    kind = poses.InputPoseSection if role == "input" else poses.PoseSection
    return poses.split_pose(str(name), poses.read_pose(node, scope, report, kind))


def define_maps(
    nodes: Mapping[Text, Node], scope: Scope, taken: dict[str, Text], report: Report
) -> dict[str, Value]:
    """Binds maps, each after those it uses."""
    uses: dict[Text, list[Text]] = {}
    for name, node in nodes.items():
        with report.collecting(name.span):
            declare(name, taken)
            uses[name] = list(evaluation.names_in(node))  # type: ignore[arg-type]
            if node != name:
                _warn_if_hiding(name, report)
    built_in = evaluation.built_in_names(scope)
    keys: dict[str, Text] = {name: name for name in uses}
    for name, used in uses.items():
        # In `com: com.z`, the second `com` is the built-in one.
        uses[name] = [keys[n] for n in used if n in keys and not (n == name and n in built_in)]
    maps = {}
    for name in _in_order(uses, scope, report):
        with report.collecting(name.span):
            value = None
            try:
                maps[str(name)] = value = evaluation.evaluate(nodes[name], scope)
            finally:
                scope.names[name] = value
    return maps


def _in_order(uses: dict[Text, list[Text]], scope: Scope, report: Report) -> list[Text]:
    while True:
        budget.spend(len(uses))
        try:
            order = graphlib.TopologicalSorter(uses).static_order()
            return [name for name in order if name in uses]
        except graphlib.CycleError as error:
            names = error.args[1][::-1]
            report.error(circle("maps", names, names[0].span))
            for name in names[1:]:
                del uses[name]
                scope.names[name] = None
                scope.used.add(name)


def _warn_if_hiding(name: Text, report: Report) -> None:
    if name in ("time", "pi", "com", "com_velocity", "zmp", "fallen"):
        report.warn("hides-built-in", f"this hides the built-in `{name}`", name.span, "rename it")
