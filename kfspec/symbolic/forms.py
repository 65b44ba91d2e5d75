"""The form of expressions: their structure, apart from which signals and numbers they read.

Expressions of one form share one kernel, and no number in a spec is part of any form. So a thousand
repellers compile as one, and a new gain compiles as nothing.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from kfspec.language.expressions import scalars, world
from kfspec.language.expressions.scalars import Depends, Scalar
from kfspec.language.expressions.values import Value
from kfspec.model.robot import Robot
from kfspec.symbolic import clearance
from kfspec.symbolic.layout import Block

_FAR = 10.0  # m, the gap where there is nothing to meet

# Where the language's signals are: the kind of block, and the offset in it.
_OF_A_BODY = {"position": 0, "rotation": 3}
_OF_THE_CENTROID = {"com": 0, "momentum": 9, "mass": 15}


@dataclass(frozen=True)
class Form:
    """`nodes` are (op, *arguments), where an argument is the index of an earlier node."""

    nodes: tuple[tuple[Any, ...], ...]
    values: tuple[
        tuple[str, str, tuple[int, ...], tuple[int, ...]], ...
    ]  # name, kind, shape, nodes
    blocks: tuple[str, ...]
    numbers: int
    keys: tuple[tuple[int, int], ...] = ()  # each block of a table, and the node of its time


@dataclass(frozen=True)
class Reading:
    """A form, and what fills it."""

    form: Form
    blocks: tuple[Block, ...]
    numbers: tuple[float, ...]

    def column(self, block: int) -> np.ndarray:
        """The `Column.data` of which a block is a piece."""
        return self.blocks[block].name[0].data  # type: ignore[index]


def place(node: Scalar) -> tuple[Block, int]:
    """The block that holds a signal, and the signal's offset in it."""
    name, *rest = node.key
    if name in _OF_A_BODY:
        return Block("body", int(rest[0])), _OF_A_BODY[name] + rest[1]
    if name in _OF_THE_CENTROID:
        return Block("centroid", 0), _OF_THE_CENTROID[name] + rest[0]
    if name == "figure":
        return Block("figures", 0), rest[0]
    if name == "qpos":
        return Block("joint", rest[0]), 0
    if name == "wrench":
        return Block("wrench", rest[0] // 6), rest[0] % 6
    return Block("moving" if node.depends & Depends.TIME else "still", node.key), 0


def read(
    values: Mapping[str, Value],
    robot: Robot,
    latch: Callable[[Scalar], Block] | None,
    answer: Callable[[Scalar], Scalar] | None = None,
) -> Reading:
    """Splits expressions into their form and what fills it.

    Args:
        values: By the names under which a kernel's `Graph` finds them.
        latch: Gives the block of an `initial` or a `mean`. Without it, the moment is now.
        answer: Gives the formula of a question about the world. Without it, a gap is a signal.
    """
    nodes: dict[tuple[Any, ...], int] = {}
    blocks: dict[Block, int] = {}
    numbers: list[float] = []
    keys: dict[int, int] = {}
    done: dict[Scalar, int] = {}

    def add(*node: Any) -> int:
        return nodes.setdefault(node, len(nodes))

    def signal(block: Block, offset: int) -> int:
        return add("signal", blocks.setdefault(block, len(blocks)), offset)

    def is_leaf(node: Scalar) -> bool:
        return node.op == world.QUERY or (node.op in ("initial", "mean") and latch is not None)

    def visit(node: Scalar, args: list[int]) -> int:
        if node.op == "number":
            numbers.append(node.value)
            return add("number", len(numbers) - 1)
        if node.op == "literal":
            return add("literal", node.value)
        if node.op in ("initial", "mean"):
            return signal(latch(node), 0) if latch else add("hold", *args)
        if node.op == "knot":
            piece = Block("piece", (node.args[1].key[1], args[0]))
            keys[blocks.setdefault(piece, len(blocks))] = args[0]
            return signal(piece, int(node.args[2].value))
        if node.key[:1] == ("table",):
            return add("literal", 0.0)  # its `knot` reads it
        if answer and (node.op == world.QUERY or node.key[:1] == (world.GAP,)):
            return walk([answer(node)])[0]
        if node.op != "signal":
            return add(node.op, *args)
        if node.depends & Depends.TASK:
            return add(*node.key)
        if node.key[0] == "clearance":
            return walk([clearance.gap(robot.collision_pairs()[node.key[1]])])[0]
        if node.key[0] == "least_gap":
            gaps = clearance.gaps(node.key[1], robot).each()
            least = functools.partial(scalars.apply, "min")
            return walk([functools.reduce(least, gaps, scalars.literal(_FAR))])[0]
        return signal(*place(node))

    def walk(roots: list[Scalar]) -> list[int]:
        return scalars.transform(roots, visit, is_leaf, done)

    named = tuple((k, v.kind, v.array.shape, tuple(walk(v.entries))) for k, v in values.items())
    kinds = tuple(block.kind for block in blocks)
    form = Form(tuple(nodes), named, kinds, len(numbers), tuple(keys.items()))
    return Reading(form, tuple(blocks), tuple(numbers))
