"""A form as a CasADi graph, with its time derivatives and its dependence on the actuators."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from kfspec.language.expressions.operations import OPERATIONS
from kfspec.language.expressions.tables import find_piece
from kfspec.symbolic.forms import Form
from kfspec.symbolic.layout import BLOCK_SIZES

# The entries of a block that the actuators change at once: its rates, or the wrench itself.
_DRIVEN: dict[str, Sequence[Sequence[int]]] = {
    "body": [range(12, 18)],
    "joint": [[1]],
    "centroid": [[i] for i in (3, 4, 5, 9, 10, 11)],
    "wrench": [[i] for i in range(6)],
}


def _derivative(kind: str, block: ca.SX) -> ca.SX:
    """Of a block with respect to time, when v̇ = 0."""
    rate = ca.SX.zeros(block.numel())
    if kind == "body":
        R = ca.reshape(block[3:12], 3, 3).T
        rate[:18] = ca.vertcat(block[15:18], ca.vec((ca.skew(block[12:15]) @ R).T), block[18:24])
    elif kind == "centroid":
        rate[:6], rate[9:12] = block[3:9], block[12:15]
    elif kind in ("joint", "moving"):
        rate[:-1] = block[1:]
    return rate


@dataclass(frozen=True)
class Term:
    """A row depends on part `part` of block `block`; see `_DRIVEN`."""

    row: int
    block: int
    part: int
    size: int


@dataclass(frozen=True, eq=False)
class Lookup:
    """`key` takes its kernel's input, and gives the time at which these blocks read their tables.

    A call has the address of the whole column for each. It moves on to the piece as it runs.
    """

    key: ca.Function
    blocks: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Kernel:
    """A function from the blocks of a form, then its numbers, to one vector.

    Attributes:
        sizes: Of those blocks, and last the count of numbers.
        rows, terms: Of a kernel that gives rows; each term's coefficients end its output.
        lookups: In order, what says which piece of a table each block of that kind is.
    """

    function: ca.Function
    sizes: tuple[int, ...]
    rows: int = 0
    terms: tuple[Term, ...] = ()
    lookups: tuple[Lookup, ...] = ()

    def fill_pieces(self, inputs: np.ndarray, data: Callable[[int], np.ndarray]) -> np.ndarray:
        """Completes `inputs` (..., sum of `sizes`) in place, and returns it.

        Args:
            data: Takes the index of a block, and gives the `Column.data` of its table.
        """
        starts = np.cumsum([0, *self.sizes]) if self.lookups else ()
        for lookup in self.lookups:
            keys = lookup.key(inputs.T).full().reshape(inputs.shape[:-1])
            for block in lookup.blocks:
                piece = find_piece(data(block), keys)[..., None] + np.arange(self.sizes[block])
                inputs[..., starts[block] : starts[block + 1]] = data(block)[piece]
        return inputs


class Graph:
    """A form in CasADi symbols, from which a kernel is built.

    `graph[name]` is one of the form's values: a column, or a matrix in its own shape.
    """

    def __init__(self, form: Form):
        self.form = form
        self.blocks = [ca.SX.sym(kind, BLOCK_SIZES[kind]) for kind in form.blocks]
        self.numbers = ca.SX.sym("number", form.numbers)
        self.task: dict[str, ca.SX] = {}  # `x` and `xdot`, once they are known
        self._values = {name: (shape, nodes) for name, _, shape, nodes in form.values}
        self.kinds = {name: kind for name, kind, _, _ in form.values}
        self._done: dict[int, ca.SX] = {}
        self._held: list[tuple[ca.SX, ca.SX]] = []
        self._signals = ca.vertcat(ca.SX(0, 1), *self.blocks)

    def __contains__(self, name: str) -> bool:
        return name in self._values

    def __getitem__(self, name: str) -> ca.SX:
        shape, nodes = self._values[name]
        entries = ca.vertcat(ca.SX(0, 1), *map(self._node, nodes))
        return ca.reshape(entries, shape[1], shape[0]).T if len(shape) == 2 else entries

    def operations(self, name: str) -> list[str]:
        """The outermost operation of each entry of a value."""
        return [self.form.nodes[node][0] for node in self._values[name][1]]

    def _node(self, wanted: int) -> ca.SX:
        stack, done = [wanted], self._done
        while stack:
            op, *args = self.form.nodes[index := stack[-1]]
            is_leaf = op in ("signal", "number", "literal", "x", "xdot")
            if not is_leaf and (waiting := [arg for arg in args if arg not in done]):
                stack += waiting
                continue
            if index not in done:
                done[index] = self._apply(op, args if is_leaf else [done[arg] for arg in args])
            stack.pop()
        return done[wanted]

    def _apply(self, op: str, args: list) -> ca.SX:
        if op == "signal":
            return self.blocks[args[0]][args[1]]
        if op in ("number", "x", "xdot"):
            return (self.numbers if op == "number" else self.task[op])[args[0]]
        own: dict = {"literal": ca.SX, "rate": self.rate, "hold": self.hold}
        return (own.get(op) or OPERATIONS[op].casadi)(*args)

    def hold(self, value: ca.SX) -> ca.SX:
        """The same value, but constant to every derivative."""
        self._held.append((ca.SX.sym("held", value.numel()), value))
        return self._held[-1][0]

    def rate(self, value: ca.SX, kinds: Sequence[str] = tuple(BLOCK_SIZES)) -> ca.SX:
        """The time derivative when v̇ = 0, through the blocks of these kinds."""
        if not self.blocks:
            return ca.SX.zeros(value.shape)
        rates = [
            _derivative(kind if kind in kinds else "still", block)
            for kind, block in zip(self.form.blocks, self.blocks, strict=True)
        ]
        rate = ca.jtimes(ca.vec(value), self._signals, ca.vertcat(*rates))
        return ca.densify(ca.reshape(rate, value.shape))

    def angular_velocity(self, R: ca.SX, kinds: Sequence[str] = tuple(BLOCK_SIZES)) -> ca.SX:
        """(3,) ω in world axes, in rad/s, such that Ṙ = ω × R for R (3, 3)."""
        R_dot, pairs = self.rate(R, kinds), ((2, 1), (0, 2), (1, 0))
        spin = R_dot @ R.T
        if "moving" in self.form.blocks:
            # An input has no second derivative, so as a matrix it drifts from being a rotation.
            spin = (spin - spin.T) / 2
        return ca.vertcat(*(spin[pair] for pair in pairs))

    def sensitivity(self, rows: ca.SX, of_force: bool) -> tuple[list[Term], ca.SX, ca.SX]:
        """How rows change with the robot's rates, or with its wrenches.

        Returns the terms that are not zero, their coefficients, and the rows' linear part now.
        """
        parts = [
            (i, part, self.blocks[i][list(entries)])
            for i, kind in enumerate(self.form.blocks)
            if (kind == "wrench") == of_force
            for part, entries in enumerate(_DRIVEN.get(kind, ()))
        ]
        driven = ca.vertcat(ca.SX(0, 1), *(symbols for _, _, symbols in parts))
        # In reverse mode, a branch that is not taken would add zero times what may be infinite.
        branches = any(op == "if" for op, *_ in self.form.nodes)
        J = ca.sparsify(ca.jacobian(rows, driven, {"allow_reverse": not branches}))
        present = set(zip(*J.sparsity().get_triplet(), strict=True))
        terms, coefficients, column = [], [], 0
        for block, part, symbols in parts:
            columns = range(column, column := column + symbols.numel())
            for row in range(rows.numel()):
                if any((row, j) in present for j in columns):
                    terms.append(Term(row, block, part, len(columns)))
                    coefficients.append(J[row, list(columns)].T)
        return terms, ca.vertcat(ca.SX(0, 1), *coefficients), J @ driven

    def kernel(self, outputs: Sequence[ca.SX], rows: int = 0, terms: Sequence[Term] = ()) -> Kernel:
        """Joins columns into a kernel's output.

        Args:
            rows, terms: Of a behavior or a map: how many rows it has, and what `sensitivity` found.
        """
        function = self._function(ca.densify(ca.vertcat(ca.SX(0, 1), *outputs)))
        sizes = (*(block.numel() for block in self.blocks), self.form.numbers)
        return Kernel(function, sizes, rows, tuple(terms), self._lookups())

    def _function(self, output: ca.SX) -> ca.Function:
        for symbol, value in reversed(self._held):
            output = ca.substitute(output, symbol, value)
        return ca.Function("kernel", [ca.vertcat(self._signals, self.numbers)], [ca.cse(output)])

    def _lookups(self) -> tuple[Lookup, ...]:
        """A piece is subtracted from its key, so one whose key was never built is not read."""
        by_key: dict[int, list[int]] = {}
        for block, key in self.form.keys:
            if key in self._done:
                by_key.setdefault(key, []).append(block)
        return tuple(
            Lookup(self._function(ca.densify(self._done[key])), tuple(by_key[key]))
            for key in sorted(by_key)
        )


def values_kernel(form: Form) -> Kernel:
    """The entries of all the form's values, matrices by rows."""
    graph = Graph(form)
    return graph.kernel([ca.vec(graph[name].T) for name in graph.kinds])
