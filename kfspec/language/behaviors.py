"""Checks the fields of attractors, repellers, limits and fabrics."""

from __future__ import annotations

import enum
import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kfspec.language import expressions, gait, scalars, units, values
from kfspec.language.diagnostics import AlreadyReported, Problem, Report, Span
from kfspec.language.scalars import Depends, Scalar
from kfspec.language.scope import Scope
from kfspec.language.sections import Section
from kfspec.language.values import Value


class Order(enum.IntEnum):
    """How many times a map is differentiated before the actuators appear in it."""

    FORCE = 0
    VELOCITY = 1
    POSITION = 2


def order_of(depends: Depends) -> Order:
    if depends & Depends.FORCE:
        return Order.FORCE
    return Order.VELOCITY if depends & Depends.VELOCITY else Order.POSITION


@dataclass(frozen=True, eq=False)
class Behavior:
    """A primitive behavior. `fields` holds what its kind takes, with defaults filled in."""

    name: str
    kind: str
    map: Value
    fields: dict[str, Value]
    spans: dict[str, Span]  # of its fields, and of its name under "name"
    priority: int
    weight: Value
    active: Value
    dofs: tuple[int, ...] | None
    gait: Scalar | None = None  # holds while a gait that this is part of is taking steps
    step: int | None = None  # the plan's step that it belongs to

    @property
    def order(self) -> Order:
        return order_of(self.map.depends)

    @property
    def lineage(self) -> list[str]:
        """The names of the steps and templates that it is part of, then its own."""
        return list(itertools.accumulate(self.name.split("."), "{}.{}".format))

    @property
    def is_of_joints(self) -> bool:
        keys = scalars.signals_in(self.map.entries)
        return {key[0] for key in keys if key[0] not in ("variable", "time")} == {"qpos"}

    @property
    def has_rows(self) -> bool:
        """Whether it asks for accelerations, rather than giving forces or set-points."""
        return self.kind not in ("exert", "gait") and self.map.size > 0

    @property
    def error_map(self) -> Value:
        """The map, less what it is drawn to or kept from."""
        target = self.fields.get("to") or self.fields.get("from")
        return self.map if target is None else values.subtract(self.map, target)

    def span(self, field: str = "name") -> Span:
        return self.spans.get(field, self.spans["name"])


class FieldReader:
    """Reads the fields of one behavior, each on its own, so that all their errors are found."""

    def __init__(self, section: Section, scope: Scope, report: Report):
        self.source, self.scope, self.report = section.source, scope, report
        self.fields: dict[str, Value] = {}
        self.faulty = False

    def read(
        self, key: str, check: Callable[[Value], Value], default: Value | None = None
    ) -> Value | None:
        node = self.source.find(key)
        value = default if node is None else None
        if node is not None:
            with self.report.collecting(node.span if node else self.source.key(key).span):
                if node == "":
                    raise Problem("syntax", f"`{key}` has no value")
                value = check(expressions.evaluate(node, self.scope))
            self.faulty |= value is None
        if value is not None:
            self.fields[key] = value
        return value

    def gain(
        self,
        key: str,
        like: Value | None,
        dimension: units.Dimension,
        default: float | None = None,
        *,
        positive: bool = False,
    ) -> Value | None:
        """A scalar that is not negative, or with `like`, one for each row of that."""

        def check(value: Value) -> Value:
            if like is None or value.kind != "vector":
                value.expect("scalar")
            elif value.size != rows(like):
                raise Problem("size", f"sizes differ: {value} for {rows(like)} rows")
            for entry in self.scope.settled(value).entries:
                units.require(entry.dimension, dimension)
                # A parameter may start at zero where it is switched on later.
                if entry.value < 0 or (positive and entry.value == 0 and not value.depends):
                    wanted = "above zero" if positive else "zero or more"
                    raise Problem("range", f"`{key}` must be {wanted}, and is {entry.value:g}")
            return value

        return self.read(key, check, None if default is None else values.constant(default))

    def refuse(self, key: str, reason: str) -> None:
        if key in self.source:
            self.report.error(Problem("schema", reason, self.source.key(key).span))
            self.faulty = True


def rows(task: Value) -> int:
    return 3 if task.kind == "rotation" else task.size


def read_fields(kind: str, reader: FieldReader) -> Value:
    """Reads the map and the fields of a kind into `reader`, and returns the map."""
    task = reader.read(kind, lambda value: _check_map(kind, value))
    if task is None:
        for key in reader.source.keys() - {kind, "joints", "priority", "weight", "active"}:
            if kind != "fabric":
                reader.read(key, lambda value: value)
        raise AlreadyReported
    del reader.fields[kind]
    _READERS[kind](reader, task)
    return task


def _check_map(kind: str, task: Value) -> Value:
    if kind == "gait":
        return values.conform(task, gait.like("velocity"))
    if task.kind == "rotation" and kind in ("limit", "fabric"):
        advice = "use an angle (`yaw(R)`) or a rotation vector (`R - target`)"
        raise Problem("type", f"`{kind}` takes a scalar or a vector, found a rotation", help=advice)
    task.expect("scalar", "vector", "rotation")
    if task.size and not task.depends & Depends.ROBOT:
        advice = "name what should move here, such as `pos(frame)`, and the target in another field"
        raise Problem("immovable", "this does not depend on the robot", help=advice)
    orders = {order_of(entry.depends) for entry in task.entries if entry.depends & Depends.ROBOT}
    if len(orders) > 1:
        mixed = " and ".join(order.name.lower() for order in sorted(orders, reverse=True))
        raise Problem("type", f"this mixes rows of {mixed}", help="give each its own behavior")
    if kind in ("repel", "exert") and order_of(task.depends) != Order.POSITION:
        raise Problem("type", f"`{kind}` takes a position", help="`limit` and `attract` take more")
    return task


def _target(reader: FieldReader, key: str, task: Value) -> None:
    def check(value: Value) -> Value:
        # One number may stand for every joint, but hardly for every axis of a position.
        of_joints = all(entry.key[:1] == ("qpos",) for entry in task.entries)
        return (values.spread if of_joints or value.scalar.value == 0 else values.conform)(
            value, task
        )

    rest = np.eye(3) if task.kind == "rotation" else np.zeros(task.array.shape)
    reader.read(key, check, values.constant_like(task, rest))


def _dimension(task: Value) -> units.Dimension:
    dimensions = {entry.dimension for entry in task.entries}
    return dimensions.pop() if len(dimensions) == 1 else None


def _read_attractor(reader: FieldReader, task: Value) -> None:
    _target(reader, "to", task)
    order = order_of(task.depends)
    if order != Order.POSITION:
        for key in ("damping", "max_speed", *["stiffness"] * (order == Order.FORCE)):
            reader.refuse(key, f"`{key}` has no meaning for a map of {order.name.lower()}")
    if order == Order.VELOCITY:
        reader.gain("stiffness", task, units.FREQUENCY, 20)
    if order == Order.POSITION:
        stiffness = reader.gain("stiffness", task, units.per_second(units.FREQUENCY), 100)
        if reader.gain("damping", task, units.FREQUENCY) is None and stiffness:
            critical = stiffness.each(lambda k: 2 * scalars.apply("sqrt", k))
            reader.fields["damping"] = critical
        reader.gain("max_speed", None, units.per_second(_dimension(task)), positive=True)


def _read_repeller(reader: FieldReader, task: Value) -> None:
    _target(reader, "from", task)
    reader.gain("within", None, _dimension(task), positive=True)
    reader.gain("strength", None, units.PLAIN, 1, positive=True)
    reader.gain("lookahead", None, units.TIME, 1)


def _read_limit(reader: FieldReader, task: Value) -> None:
    lower, upper = (
        reader.read(key, lambda v: values.spread(v, task)) for key in ("lower", "upper")
    )
    reader.gain("strength", task, units.PLAIN, 1, positive=True)
    if "lower" not in reader.source and "upper" not in reader.source:
        span = reader.source.key("limit").span
        raise Problem("missing-key", "a limit needs `lower`, `upper` or both", span)
    settled = reader.scope.settled
    if lower and upper and (settled(lower).numbers > settled(upper).numbers).any():
        raise Problem("range", "`lower` is above `upper`", reader.source.key("lower").span)


def _read_fabric(reader: FieldReader, task: Value) -> None:
    x = values.variable(("x",), task, Depends.TASK)
    speeds = task.each(lambda entry: entry.with_dimension(units.per_second(entry.dimension)))
    order = order_of(task.depends)
    names = {"x": x, "xdot": values.variable(("xdot",), speeds, Depends.TASK)}
    outer, reader.scope = reader.scope, reader.scope.inner(names)

    def of_the_task(value: Value) -> Value:
        if order != Order.POSITION and any(k[0] == "xdot" for k in _signals(value)):
            raise Problem("type", f"a map of {order.name.lower()} has no `xdot`")
        return value

    def operator(value: Value) -> Value:
        if value.expect("scalar", "vector", "matrix").array.shape not in (
            (task.size,) * rank for rank in range(3)
        ):
            raise Problem("size", f"sizes differ: {value} for {task}")
        return of_the_task(value)

    def potential(value: Value) -> Value:
        kinds = {key[0] for key in _signals(value.expect("scalar"))}
        if "xdot" in kinds or "x" not in kinds:
            advice = "`x` is the map's value; terms in `xdot` belong in `damping` or `policy`"
            raise Problem("type", "a potential is a function of `x`", help=advice)
        return value

    reader.read("metric", operator, values.constant(1))
    if "policy" in reader.source:
        anything = task.each(lambda entry: entry.with_dimension(None))
        reader.read("policy", lambda value: of_the_task(values.conform(value, anything)))
        for key in ("potential", "damping", "geometry"):
            reader.refuse(key, f"`policy` is the whole policy, and leaves no room for `{key}`")
    elif "potential" not in reader.source and "damping" not in reader.source:
        span = reader.source.key("fabric").span
        raise Problem("missing-key", "a fabric needs a `potential`, `damping` or `policy`", span)
    else:
        reader.read("potential", potential)
        if order == Order.POSITION:
            reader.read("damping", operator, values.constant(0))
            reader.gain("geometry", None, None, 0)
        for key in ("damping", "geometry") if order != Order.POSITION else ():
            reader.refuse(key, f"`{key}` has no meaning for a map of {order.name.lower()}")
    reader.scope = outer


def _read_exertion(reader: FieldReader, task: Value) -> None:
    along = [units.PLAIN] * 3 if task.kind == "rotation" else [e.dimension for e in task.entries]
    like = [scalars.literal(0, units.product(units.TORQUE, units.power(d, -1))) for d in along]
    reader.read("force", lambda value: values.conform(value, values.numeric(like)))


def _read_gait(reader: FieldReader, task: Value) -> None:
    gait.require_biped(reader.scope.robot)
    for key in ("joints", "weight"):
        reader.refuse(key, f"`{key}` has no meaning for a gait")
    reader.read("in_place", lambda value: value.expect("condition"), values.truth(False))
    for key, default in gait.DEFAULTS.items():
        check = functools.partial(gait.check_setting, key, reader.scope.settled)
        reader.read(key, check, None if default is None else values.constant(default))


def _signals(value: Value) -> list[tuple]:
    return scalars.signals_in(value.entries)


_READERS = {
    "attract": _read_attractor,
    "repel": _read_repeller,
    "limit": _read_limit,
    "fabric": _read_fabric,
    "exert": _read_exertion,
    "gait": _read_gait,
}
