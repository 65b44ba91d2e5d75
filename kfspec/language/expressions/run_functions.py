"""The functions and names that speak of a run: its time, its behaviors, and what only the
simulator knows."""

from __future__ import annotations

import math

from kfspec.language.expressions import quantities, references, scalars, units, values, world
from kfspec.language.expressions.built_in import BuiltIn, named
from kfspec.language.expressions.scalars import Depends
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import Value, numeric
from kfspec.language.source.diagnostics import AlreadyReported, Problem, unknown
from kfspec.language.source.document import Text

# The keys of the signals of `touching(self)` and `clearance(self)` in a scenario.
SELF_TOUCH = ("self_touch",)
SELF_GAP = ("self_gap",)


def _kept(scope: Scope, behavior: Text) -> Value:
    scope.asked_kept.append(behavior)
    keeper = scalars.signal(("plan", "keeper", str(behavior)), None, Depends.SETTING)
    return values.condition(scalars.apply("lt", 0, keeper))


def _feasible(scope: Scope, behavior: Text) -> Value:
    scope.asked.append((scope.prefix, behavior))
    key = ("feasible", scope.prefix, str(behavior))
    return values.condition(scalars.signal(key, None, Depends.SETTING))


def _start_of(scope: Scope, table: Text) -> Value:
    scope.asked_starts.append(found := references.table_named(table, scope))
    return numeric(found.start)


def _end_of(scope: Scope, table: Text) -> Value:
    return numeric(references.table_named(table, scope).end)


def _simulator_flag(*key: str) -> Value:
    return values.condition(scalars.signal(key, None, Depends.SIMULATOR))


def _fallen(scope: Scope) -> Value:
    scope.require_scenario("fallen")
    return _simulator_flag("fallen")


def _object(function: str, name: Text, scope: Scope, *others: str) -> str:
    scope.require_scenario(function)
    if name not in (known := (*(scope.objects or ()), *others)):
        raise unknown("object", name, known, name.span)
    return str(name)


def _key(family: str, of_self: tuple, function: str, name: Text, scope: Scope) -> tuple:
    """An object that is called `self` or `world` comes before the robot and the shapes."""
    word = _object(function, name, scope, *scope.shapes, world.ALL, *["self"] * bool(of_self))
    if word in (scope.objects or ()):
        return family, word
    return of_self if word == "self" else (f"world_{family}", word)


def _touching(scope: Scope, object: Text) -> Value:
    return _simulator_flag(*_key("touching", SELF_TOUCH, "touching", object, scope))


def _contact_force(scope: Scope, object: Text) -> Value:
    key = _key("contact_force", (), "contact_force", object, scope)
    return numeric([scalars.signal((*key, i), units.FORCE, Depends.SIMULATOR) for i in range(3)])


def _opening(scope: Scope, object: Text) -> Value:
    name = _object("opening", object, scope)
    if name not in scope.openings:
        raise AlreadyReported
    if scope.openings[name] is None:
        advice = "give it a `hinge` or a `slide`; of a model with several joints, name a `body`"
        raise Problem("type", f"`{name}` has no single joint to open", object.span, advice)
    dimension = units.LENGTH if scope.openings[name] == "slide" else units.PLAIN
    return numeric(scalars.signal(("opening", name), dimension, Depends.TIME))


def _clearance(scope: Scope, object: Text) -> Value:
    if scope.objects is None and object in ("self", "ground"):
        return quantities.least_gap(scope.robot, str(object))
    if scope.objects is None and (object == world.ALL or scope.shapes):
        if object not in (known := (*scope.shapes, world.ALL)):
            raise unknown("shape", object, (*known, "self", "ground"), object.span)
        return numeric(scalars.signal((world.GAP, str(object)), units.LENGTH, Depends.POSITION))
    key = _key("gap", SELF_GAP, "clearance", object, scope)
    return numeric(scalars.signal(key, units.LENGTH, Depends.SIMULATOR))


def _mean(scope: Scope, value: Value, over: Value) -> Value:
    scope.require_scenario("mean")
    window = scope.settled(over.expect("scalar")).scalar
    units.require(window.dimension, units.TIME)
    if not window.value > 0:
        raise Problem("range", "the time of a mean is a constant above zero")
    return value.expect("scalar", "vector").each(
        lambda a: scalars.Scalar("mean", (a,), a.dimension, Depends.SIMULATOR, window.value)
    )


CONSTANTS = (
    named("pi", lambda: values.constant(math.pi), "Half a turn."),
    named("true", lambda: values.truth(True), "A condition that always holds."),
    named("false", lambda: values.truth(False), "A condition that never holds."),
)
OF_THE_RUN = (
    named("time", quantities.time, "The time given to `step`."),
    named("elapsed", quantities.elapsed, "The time since the behavior or step became active."),
    BuiltIn("start_of", _start_of, "The time of a table's first row.", takes_names=True),
    BuiltIn("end_of", _end_of, "The time of a table's last row.", takes_names=True),
    BuiltIn(
        "feasible",
        _feasible,
        "Whether the behavior got what it asked for in the last tick.",
        takes_names=True,
    ),
    BuiltIn(
        "kept", _kept, "Whether a step of the plan keeps the behavior acting now.", takes_names=True
    ),
)
OF_THE_SIMULATOR = (
    BuiltIn(
        "touching",
        _touching,
        "The robot touches the object, a shape, or any shape of the `world`, in any physics step "
        "of the tick. With `self`, two of its links press on each other.",
        takes_names=True,
    ),
    BuiltIn(
        "clearance",
        _clearance,
        "The gap from the robot's collision shapes to the object, a shape, or the whole `world`. "
        "With `self`, the least gap between two links. A behavior can ask about `self`, `ground`, "
        "`world` and its shapes, and those gaps are measured from capsules around the links.",
        takes_names=True,
    ),
    BuiltIn(
        "contact_force",
        _contact_force,
        "The object's force on the robot, in world axes.",
        takes_names=True,
    ),
    BuiltIn(
        "opening",
        _opening,
        "The angle of a hinged object, or the travel of a sliding one.",
        takes_names=True,
    ),
    BuiltIn("mean", _mean, "The mean of the last `over` seconds."),
    named(
        "fallen",
        _fallen,
        "The centre of mass has been below 40 % of its height, or further outside the feet than it "
        "is high, or the root has lain on its side.",
    ),
)
