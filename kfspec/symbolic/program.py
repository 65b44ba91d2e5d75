"""A checked spec as kernels and tables: all that the resolver needs, in C or in NumPy."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from kfspec.language import scalars, values
from kfspec.language.behaviors import Behavior, Order, order_of
from kfspec.language.checker import CheckedSpec
from kfspec.language.scalars import Scalar, apply
from kfspec.language.values import Value
from kfspec.model.mechanism import Mechanism, without_rods
from kfspec.model.robot import Robot
from kfspec.symbolic import forms, policies, tracing
from kfspec.symbolic.forms import Form
from kfspec.symbolic.layout import BLOCK_SIZES, Block
from kfspec.symbolic.plant import Plant
from kfspec.symbolic.tracing import Kernel

# What the signal buffer keeps of each behavior.
STATE = ("wanted", "on", "fade", "weight", "error", "feasible")


@dataclass(frozen=True, eq=False)
class Call:
    """A kernel, and where in the signal buffer its blocks are.

    Each term has a source: an entry of y; after those, a row of the centroidal Jacobians; after
    those six, a body; or -1 for a joint that the resolver does not move.
    """

    kernel: Kernel
    at: tuple[int, ...]
    sources: tuple[int, ...] = ()

    @property
    def coefficients(self) -> int:
        """How many numbers the kernel writes for its terms."""
        return sum(term.size for term in self.kernel.terms)

    @functools.cached_property
    def gather(self) -> np.ndarray:
        blocks = zip(self.at, self.kernel.sizes, strict=True)
        return np.concatenate([np.arange(start, start + size) for start, size in blocks])


@dataclass(frozen=True)
class Store:
    """A call whose output goes into the signal buffer."""

    call: Call
    to: tuple[int, ...]


@dataclass(frozen=True)
class Task:
    """A behavior, compiled."""

    behavior: Behavior
    level: int  # from 1, without gaps
    gate: Call  # its weight, or zero while it is not wanted
    latch: Store | None  # its `initial(...)` values
    pieces: tuple[Call, ...]
    recruited: np.ndarray | None  # the selection matrix's diagonal
    state: int

    @property
    def is_one_sided(self) -> bool:
        return self.behavior.kind in policies.ONE_SIDED

    @property
    def rows(self) -> int:
        return sum(piece.kernel.rows for piece in self.pieces)


@functools.lru_cache(maxsize=512)
def _kernel(build: Callable[..., Kernel], *arguments: Hashable) -> Kernel:
    return build(*arguments)


class Memory:
    """Hands out the signal buffer beyond the robot's part, and builds calls on it."""

    def __init__(self, plant: Plant, spec: CheckedSpec):
        self.plant, layout = plant, plant.layout
        self.start = [0.0] * layout.size  # the buffer before the first step
        self.addresses: dict[Block, int] = {}
        self.start[layout["time"].start + 1] = 1.0
        self.start[layout["contacts"]] = map(float, spec.contacts)
        for foot in np.flatnonzero(spec.contacts):
            # Maps of force are linearised about the last wrench, so the first step needs one.
            share = plant.robot.weight / sum(spec.contacts)
            self.start[self.address(Block("wrench", int(foot))) + 2] = share
        self.variables: dict[str, np.ndarray] = {}  # the addresses of their entries
        for name, value in spec.variables.items():
            kind = "moving" if name in spec.inputs else "still"
            blocks = [Block(kind, ("variable", name, i)) for i in range(value.size)]
            self.variables[name] = np.array([self.address(block) for block in blocks], int)
            for address, number in zip(self.variables[name], value.numbers.flat, strict=True):
                self.start[address] = number
        self.host_end = len(self.start)

    def take(self, numbers: Iterable[float]) -> int:
        address = len(self.start)
        self.start += numbers
        return address

    def address(self, block: Block) -> int:
        if (address := self.plant.layout.address(block)) is not None:
            return address
        if block not in self.addresses:
            self.addresses[block] = self.take([0.0] * BLOCK_SIZES[block.kind])
        return self.addresses[block]

    def call(
        self,
        inputs: Mapping[str, Value],
        latches: Latches | None,
        build: Callable[..., Kernel] = tracing.values_kernel,
        *settings: Hashable,
    ) -> Call:
        """`build(*settings, form)` makes the kernel, unless one of that form exists."""
        reading = forms.read(inputs, self.plant.robot, latches)
        kernel = _kernel(build, *settings, reading.form)
        at = (*map(self.address, reading.blocks), self.take(reading.numbers))
        sources = (self._source(reading.blocks[term.block], term.part) for term in kernel.terms)
        return Call(kernel, at, tuple(sources))

    def _source(self, block: Block, part: int) -> int:
        plant, layout = self.plant, self.plant.layout
        match block:
            case ("wrench", int(foot)):
                return layout.nd + 6 * foot + part
            case ("body", int(body)):
                return layout.ny + 6 + body
            case ("joint", int(place)):
                dof = plant.model.jnt_dofadr[list(plant.model.jnt_qposadr).index(place)]
                return plant.dofs.index(dof) if dof in plant.dofs else -1
        return layout.ny + part


class Latches:
    """The `initial(...)` values that are taken at one moment."""

    def __init__(self, memory: Memory):
        self.memory = memory
        self.blocks: dict[Scalar, Block] = {}

    def __call__(self, node: Scalar) -> Block:
        return self.blocks.setdefault(node.args[0], Block("still", (self, len(self.blocks))))

    def store(self) -> Store | None:
        if not self.blocks:
            return None
        call = self.memory.call({"values": values.numeric(list(self.blocks))}, None)
        return Store(call, tuple(map(self.memory.address, self.blocks.values())))


class Program:
    def __init__(self, spec: CheckedSpec, robot: Robot):
        self.spec = spec
        self.plant = plant = Plant(robot, _mechanism(spec, robot))
        self.period, self.blend = 1 / spec.control.rate, spec.control.blend
        self.memory = memory = Memory(plant, spec)
        self.variables = memory.variables
        behaviors = sorted(spec.behaviors, key=lambda behavior: behavior.priority)
        self.priorities = sorted({behavior.priority for behavior in behaviors})
        self.lasting = memory.take([0.0] * len(STATE) * len(behaviors))
        at_start = Latches(memory)
        self.tasks = [self._task(i, behavior, at_start) for i, behavior in enumerate(behaviors)]
        self.first_latch = at_start.store()
        self.start = np.array(memory.start)
        self.parts: dict[str, list[int]] = {}  # the tasks of each behavior and each template
        for i, behavior in enumerate(behaviors):
            for name in itertools.accumulate(behavior.name.split("."), "{}.{}".format):
                self.parts.setdefault(name, []).append(i)

    def _task(self, index: int, behavior: Behavior, at_start: Latches) -> Task:
        memory, latches = self.memory, Latches(self.memory)
        peak = functools.reduce(functools.partial(apply, "max"), behavior.weight.entries)
        gate = {"active": behavior.active, "weight": values.numeric(peak)}
        pieces = [
            memory.call(piece, latches, policies.rows_kernel, behavior.kind, behavior.order)
            for piece in _pieces(behavior, peak)
        ]
        recruited = None
        if behavior.dofs is not None:
            recruited = np.isin(self.plant.dofs, behavior.dofs).astype(float)
        return Task(
            behavior,
            self.priorities.index(behavior.priority) + 1,
            memory.call(gate, at_start, _gate_kernel),
            latches.store(),
            tuple(pieces),
            recruited,
            self.lasting + len(STATE) * index,
        )


def _gate_kernel(form: Form) -> Kernel:
    trace = tracing.Trace(form)
    return trace.kernel([trace["active"] * trace["weight"]])


def _mechanism(spec: CheckedSpec, robot: Robot) -> Mechanism:
    """Rods become distance constraints, unless a behavior names them."""
    used = [v for b in spec.behaviors for v in (b.map, b.weight, b.active, *b.fields.values())]
    keys = scalars.signals_in(entry for value in used for entry in value.entries)
    named = {key[1] for key in keys if key[0] in ("position", "rotation")}
    return without_rods(robot.model, robot.mechanism, robot.actuators.B, named)


def _pieces(behavior: Behavior, peak: Scalar) -> Iterator[dict[str, Value]]:
    """The inputs of a behavior's kernels. A limit's rows are apart, so that they can share one."""
    task, fields = behavior.map, dict(behavior.fields)
    if not task.size:
        return
    for key in fields.keys() & {"to", "from", "lower", "upper"}:
        fields[key] = fields[key].each(functools.partial(_followed, behavior.order))
    if task.kind == "rotation":
        fields["logarithm"] = values.subtract(task, fields["to" if "to" in fields else "from"])
    if "potential" in fields:
        from kfspec.symbolic.potentials import gradient  # SymPy takes long to import

        fields["gradient"] = values.numeric(gradient(fields.pop("potential").scalar, task.size))
    # The resolver applies the largest weight, and remembers it while the behavior fades out.
    fields["share"] = values.numeric(scalars.literal(1))
    if behavior.weight.size > 1:
        least = 1e-300
        fields["share"] = behavior.weight.each(
            lambda w: apply(
                "if", apply("lt", 0, peak), apply("div", w, apply("max", peak, least)), 1
            )
        )
        if behavior.kind == "repel":
            fields["share"] = values.numeric(scalars.literal(1))
    if behavior.kind != "limit":
        yield {"map": task, **fields}
        return
    for i, entry in enumerate(task.entries):
        row = {k: v if v.size == 1 else values.numeric(v.array[i]) for k, v in fields.items()}
        yield {"map": values.numeric(entry), **row}


def _followed(order: Order, target: Scalar) -> Scalar:
    """A target that reacts to the actuators sooner than the map does is followed, not driven."""
    return apply("hold", target) if order_of(target.depends) < order else target
