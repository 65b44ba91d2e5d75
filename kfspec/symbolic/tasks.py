"""Behaviors as calls of kernels, and what the signal buffer keeps of each."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from kfspec.language.expressions import scalars, values
from kfspec.language.expressions.gait import gait_signal
from kfspec.language.expressions.scalars import Scalar, apply
from kfspec.language.expressions.values import Value
from kfspec.language.sections.behavior import Behavior, Order, order_of
from kfspec.symbolic import kernels, policies
from kfspec.symbolic.forms import Form
from kfspec.symbolic.kernels import Kernel
from kfspec.symbolic.memory import Call, Latches, Memory, Store
from kfspec.symbolic.resolvers import Rank

# What the signal buffer keeps of each behavior.
STATE = ("wanted", "on", "fade", "weight", "error", "feasible")
WANTED, ON, FADE, WEIGHT, ERROR, FEASIBLE = range(len(STATE))
ROLES = ("equal", "one_sided", "load")


@dataclass(frozen=True)
class Task:
    """A behavior, compiled."""

    behavior: Behavior
    level: int  # from 1, without gaps
    gate: Call  # its weight, or zero while it is not wanted
    latch: Store | None  # its `initial(...)` values
    pieces: tuple[Call, ...]
    feedback: Store | None  # under `passivity`: each row's force and rate
    selection: np.ndarray | None  # the selection matrix's diagonal
    state: int

    @property
    def is_one_sided(self) -> bool:
        return self.behavior.kind in policies.ONE_SIDED

    @property
    def role(self) -> str:
        """What its rows are: C y = demand, C y ≥ demand, or a force `demand` along C."""
        return "load" if self.behavior.kind == "exert" else ROLES[self.is_one_sided]

    @property
    def rows(self) -> int:
        return sum(piece.kernel.rows for piece in self.pieces)


class TaskStates:
    """Where each behavior's `STATE` is in the signal buffer.

    Attributes:
        behaviors: By level. A task's index is its behavior's place here.
        parts: The tasks of each behavior, template and plan step, by its name.
    """

    def __init__(self, behaviors: Sequence[Behavior], memory: Memory):
        self.behaviors = tuple(behaviors)
        self.start = memory.take([0.0] * len(STATE) * len(behaviors))
        self.parts: dict[str, list[int]] = {}
        for i, behavior in enumerate(behaviors):
            for name in behavior.lineage:
                self.parts.setdefault(name, []).append(i)

    def address(self, task: int) -> int:
        return self.start + len(STATE) * task

    def of(self, signals: np.ndarray, first: int = 0) -> np.ndarray:
        """(..., tasks, `STATE`) A view of signals whose last axis begins at the address `first`."""
        shape = (len(self.behaviors), len(STATE))
        states = signals[..., self.start - first :][..., : shape[0] * shape[1]]
        return states.reshape(*signals.shape[:-1], *shape)

    def judged_parts(self, name: str) -> list[int]:
        """A template of several levels is judged without its lowest, which takes what is left."""
        priorities = {i: self.behaviors[i].priority for i in self.parts[name]}
        higher = [i for i, p in priorities.items() if p < max(priorities.values())]
        return higher or list(priorities)


def compile_task(
    behavior: Behavior,
    rank: Rank,
    inertia: np.ndarray | None,
    state: int,
    memory: Memory,
    outer: Latches,
) -> Task:
    """Makes the calls that give a behavior's rows.

    Args:
        rank: Its place under the spec's resolver.
        inertia: (rows,) Of a compliant behavior, what turns its policy into a force.
        state: The address of its `STATE`.
        outer: The `initial(...)` values of its plan step, or of the controller's start.
    """
    latches = Latches(memory) if behavior.step is None else outer
    peak = functools.reduce(functools.partial(apply, "max"), behavior.weight.entries)
    gate = {"active": behavior.active, "weight": values.numeric(peak * rank.weight)}
    feedback = selection = None
    if behavior.kind == "gait":
        pieces = [memory.call({"map": values.numeric(gait_signal("excess"))}, None)]
    else:
        settings = (behavior.kind, behavior.order, rank.is_compliant)
        inputs = list(_pieces(behavior, peak))
        pieces = [memory.call(piece, latches, policies.rows_kernel, *settings) for piece in inputs]
        if inertia is not None:
            masses = {"inertia": values.numeric([scalars.number(m) for m in inertia])}
            call = memory.call(inputs[0] | masses, latches, policies.feedback_kernel, behavior.kind)
            start = memory.take([0.0] * 2 * inertia.size)
            feedback = Store(call, tuple(range(start, start + 2 * inertia.size)))
    if behavior.dofs is not None:
        selection = np.isin(memory.plant.dofs, behavior.dofs).astype(float)
    return Task(
        behavior,
        rank.level,
        memory.call(gate, outer, _gate_kernel),
        None if latches is outer else latches.store(),
        tuple(pieces),
        feedback,
        selection,
        state,
    )


def _gate_kernel(form: Form) -> Kernel:
    graph = kernels.Graph(form)
    return graph.kernel([graph["active"] * graph["weight"]])


def _pieces(behavior: Behavior, peak: Scalar) -> Iterator[dict[str, Value]]:
    """The inputs of a behavior's kernels. A limit's rows are apart, so that they can share one."""
    task, fields = behavior.map, dict(behavior.fields)
    if not task.size:
        return
    for key in fields.keys() & {"to", "from", "lower", "upper"}:
        fields[key] = fields[key].each(functools.partial(_followed, behavior.order))
    if task.kind == "rotation" and behavior.kind != "exert":
        fields["logarithm"] = values.subtract(task, fields["to" if "to" in fields else "from"])
    if "potential" in fields:
        from kfspec.symbolic.potentials import gradient  # SymPy takes long to import

        fields["gradient"] = values.numeric(gradient(fields.pop("potential").scalar, task.size))
    # The resolver applies the largest weight, and remembers it while the behavior fades out.
    fields["share"] = values.numeric(scalars.literal(1))
    if behavior.weight.size > 1 and behavior.kind != "repel":
        least = 1e-300
        fields["share"] = behavior.weight.each(
            lambda w: apply(
                "if", apply("lt", 0, peak), apply("div", w, apply("max", peak, least)), 1
            )
        )
    if behavior.kind != "limit":
        yield {"map": task, **fields}
        return
    for i, entry in enumerate(task.entries):
        row = {k: v if v.size == 1 else values.numeric(v.array[i]) for k, v in fields.items()}
        yield {"map": values.numeric(entry), **row}


def _followed(order: Order, target: Scalar) -> Scalar:
    """A target that reacts to the actuators sooner than the map does is followed, not driven."""

    def soonest(node: Scalar, args: list[Order]) -> Order:
        if node.op == "hold":
            return Order.POSITION
        return min(args) if args and node.op != "rate" else order_of(node.depends)

    (reacts,) = scalars.transform([target], soonest, lambda node: node.op in ("hold", "initial"))
    return apply("hold", target) if reacts < order else target
