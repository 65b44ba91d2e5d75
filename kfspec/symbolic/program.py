"""A checked spec as kernels and tables: all that the resolver needs, in C or in NumPy."""

from __future__ import annotations

import collections
import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from kfspec.language import gait, scalars, values
from kfspec.language.behaviors import Behavior, Order, order_of
from kfspec.language.checker import CheckedSpec
from kfspec.language.scalars import Depends, Scalar, apply
from kfspec.language.values import Value
from kfspec.model.robot import Robot
from kfspec.motions.player import Player
from kfspec.motions.trajectory import Trajectory
from kfspec.symbolic import policies, sequencing, tracing
from kfspec.symbolic.forms import Form
from kfspec.symbolic.layout import Block
from kfspec.symbolic.memory import Call, Latches, Memory, Stage, Store
from kfspec.symbolic.plant import Plant
from kfspec.symbolic.ranking import rank
from kfspec.symbolic.tracing import Kernel
from kfspec.walking.stages import Walker

# What the signal buffer keeps of each behavior.
STATE = ("wanted", "on", "fade", "weight", "error", "feasible")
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
    recruited: np.ndarray | None  # the selection matrix's diagonal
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


class Program:
    def __init__(
        self,
        spec: CheckedSpec,
        robot: Robot,
        inertias: Mapping[Behavior, np.ndarray],
        trajectories: Mapping[str, Trajectory],
    ):
        """`inertias` turn the gains of compliant behaviors into forces.

        `trajectories` are those of the motions that the plan plays.
        """
        self.spec, self.trajectories = spec, trajectories
        self.plant = plant = Plant(robot, robot.mechanism_for(_expressions(spec)))
        # Of v̇ in the cost: the kinetic energy's metric makes null spaces dynamically consistent.
        self.inertia_unit = plant.typical_inertia * (spec.control.resolver == "operational_space")
        self.period, self.blend = 1 / spec.control.rate, spec.control.blend
        self.memory = memory = Memory(plant, spec)
        self.variables = memory.variables
        self.ranks = ranks = rank(spec.behaviors, spec.control.resolver)
        self._inertias = inertias
        behaviors = sorted(spec.behaviors, key=lambda behavior: ranks[behavior].level)
        self.levels = max((place.level for place in ranks.values()), default=0)
        self.lasting = memory.take([0.0] * len(STATE) * len(behaviors))
        self.parts: dict[str, list[int]] = {}  # the tasks of each behavior, template and step
        for i, behavior in enumerate(behaviors):
            for name in behavior.lineage:
                self.parts.setdefault(name, []).append(i)
        self.walker = Walker(memory) if spec.has_gait else None
        # By the step at whose start they are taken; None is the controller's own start.
        self._latches: dict[int | None, Latches] = collections.defaultdict(lambda: Latches(memory))
        self.tasks = [self._task(i, behavior) for i, behavior in enumerate(behaviors)]
        self.stages = self._stages()
        self.first_latch = self._latches[None].store()
        self.start = np.array(memory.start)

    def _task(self, index: int, behavior: Behavior) -> Task:
        memory, outer = self.memory, self._latches[behavior.step]
        latches = Latches(memory) if behavior.step is None else outer
        peak = functools.reduce(functools.partial(apply, "max"), behavior.weight.entries)
        place, feedback = self.ranks[behavior], None
        gate = {"active": behavior.active, "weight": values.numeric(peak * place.weight)}
        if behavior.kind == "gait":
            pieces = [memory.call({"map": values.numeric(gait.register("excess"))}, None)]
        else:
            settings = (behavior.kind, behavior.order, place.is_compliant)
            inputs = list(_pieces(behavior, peak))
            pieces = [
                memory.call(piece, latches, policies.rows_kernel, *settings) for piece in inputs
            ]
            if place.is_compliant:
                inertia = values.numeric([scalars.number(m) for m in self._inertias[behavior]])
                call = memory.call(
                    inputs[0] | {"inertia": inertia},
                    latches,
                    policies.feedback_kernel,
                    behavior.kind,
                )
                start = memory.take([0.0] * 2 * inertia.size)
                feedback = Store(call, tuple(range(start, start + 2 * inertia.size)))
        recruited = None
        if behavior.dofs is not None:
            recruited = np.isin(self.plant.dofs, behavior.dofs).astype(float)
        return Task(
            behavior,
            place.level,
            memory.call(gate, outer, _gate_kernel),
            None if latches is outer else latches.store(),
            tuple(pieces),
            feedback,
            recruited,
            self.lasting + len(STATE) * index,
        )

    def _stages(self) -> list[Stage]:
        """The high-level behaviors, from the top of the tree down."""
        spec, memory = self.spec, self.memory
        walking = self.walker.stages(spec.behaviors, self._latches) if self.walker else []
        stages = self._feasibility()
        if spec.plan:
            stages += sequencing.plan_stages(spec, memory, self._latches)
        if self.trajectories:
            periodic = {name for name, motion in spec.motions.items() if motion.is_periodic}
            player = Player(memory, spec.playing_steps, self.trajectories)
            stages += player.stages(_expressions(spec), periodic)
        if spec.plan or walking:
            stages += [*walking, sequencing.contact_stage(spec, memory)]
        return stages

    def _feasibility(self) -> list[Stage]:
        """`feasible(name)` is about the last step."""
        assignments = []
        for (prefix, name), meant in self.spec.asked.items():
            holds = scalars.literal(1)
            for i in self.judged_parts(meant):
                flags = [
                    scalars.signal(("task", i, field), None, Depends.SETTING)
                    for field in ("wanted", "feasible")
                ]
                for flag in flags:
                    self.memory.addresses[Block("still", flag.key)] = self.tasks[
                        i
                    ].state + STATE.index(flag.key[2])
                holds = apply("and", holds, apply("le", *flags))
            assignments.append(
                (scalars.signal(("feasible", prefix, name), None, Depends.SETTING), holds)
            )
        return [self.memory.assign(assignments)] if assignments else []

    def judged_parts(self, name: str) -> list[int]:
        """A template of several levels is judged without its lowest, which takes what is left."""
        priorities = {i: self.tasks[i].behavior.priority for i in self.parts[name]}
        return [i for i, p in priorities.items() if p < max(priorities.values())] or list(
            priorities
        )


def _gate_kernel(form: Form) -> Kernel:
    trace = tracing.Trace(form)
    return trace.kernel([trace["active"] * trace["weight"]])


def _expressions(spec: CheckedSpec) -> list[Scalar]:
    """All that the controller evaluates."""
    used = [v for b in spec.behaviors for v in (b.map, b.weight, b.active, *b.fields.values())]
    entries = [entry for value in used for entry in value.entries]
    for step in spec.plan.walk() if spec.plan else ():
        entries += [*step.conditions.values(), *(value for _, value in step.assignments)]
    return entries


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
