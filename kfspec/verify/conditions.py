"""Finds the comparison that decides a condition, and the unit that it was written in."""

from __future__ import annotations

import collections
from typing import NamedTuple

import numpy as np

from kfspec.language.expressions import scalars, units
from kfspec.language.expressions.scalars import Depends, Scalar
from kfspec.language.sections.spec import CheckedSpec

COMPARISONS = ("lt", "le", "eq")


def _is_atom(node: Scalar) -> bool:
    return node.op not in ("and", "or", "not")


class Finding(NamedTuple):
    """A condition at each tick."""

    truth: np.ndarray  # 1 or -1; 0 where what is not a number leaves it open
    margin: np.ndarray  # how safely it holds; infinite for a flag
    atom: np.ndarray  # the index of the comparison or flag that decides it

    def negated(self) -> Finding:
        return Finding(-self.truth, -self.margin, self.atom)

    def both(self, other: Finding) -> Finding:
        weaker = np.where(
            self.truth == other.truth, self.margin <= other.margin, self.truth < other.truth
        )
        return Finding(*(np.where(weaker, a, b) for a, b in zip(self, other, strict=True)))


class Condition:
    """Taken apart into its comparisons and flags, the `atoms`.

    Attributes:
        probed: What `evaluate` needs the values of: each atom, its left side and its right side.
    """

    def __init__(self, root: Scalar):
        self.root, nodes = root, dict[Scalar, None]()
        scalars.transform([root], lambda *_: None, _is_atom, nodes)
        self.atoms = list(filter(_is_atom, nodes))
        self.probed = [
            entry
            for atom in self.atoms
            for entry in (atom, *(atom.args if atom.op in COMPARISONS else (atom, atom)))
        ]

    def evaluate(self, probed: np.ndarray) -> Finding:
        """`probed` is (atoms, 3, ticks)."""

        def visit(node: Scalar, args: list[Finding]) -> Finding:
            if node.op == "not":
                return args[0].negated()
            if node.op == "and":
                return args[0].both(args[1])
            if node.op == "or":
                return args[0].negated().both(args[1].negated()).negated()
            holds, left, right = probed[i := self.atoms.index(node)]
            truth = np.where(holds != 0, 1, -1) * ~(np.isnan(left) | np.isnan(right))
            with np.errstate(invalid="ignore"):
                distance = np.abs(right - left) if node.op in COMPARISONS else np.inf
                return Finding(truth, truth * distance, np.full(len(truth), i))

        return scalars.transform([self.root], visit, _is_atom)[0]


class Sides(NamedTuple):
    """Of a comparison, in SI units. A `written_unit` is `written_scale` of those."""

    value: float
    bound: float
    unit: str
    written_unit: str
    written_scale: float


def sides_of(atom: Scalar, numbers: list[float], spec: CheckedSpec) -> Sides:
    """`numbers` are its left and right side. The more variable one is the value."""
    order = -1 if _variability(atom.args[1]) > _variability(atom.args[0]) else 1
    value, bound = atom.args[::order]
    dimension = value.dimension or bound.dimension
    # Beside a bare number, which is in SI units, another unit would only confuse.
    sides = [bound] if bound.is_constant and bound.value != 0 else [bound, value]
    unit = units.symbol(dimension)
    written = _written_unit(sides, dimension, spec) or unit
    first, second = numbers[::order]
    scale = 1.0 if written == unit else units.parse_unit(written)[0]
    return Sides(first, second, unit, written, scale)


def _variability(side: Scalar) -> tuple[bool, ...]:
    kinds = (Depends.ROBOT | Depends.SIMULATOR, Depends.TIME, Depends.SETTING)
    return tuple(bool(side.depends & kind) for kind in kinds)


def _written_unit(sides: list[Scalar], dimension: units.Dimension, spec: CheckedSpec) -> str:
    """Of the nearest number among their terms that has one of this dimension."""
    steps = spec.plan.walk() if spec.plan else ()
    defined = {signal.key: value for step in steps for signal, value in step.assignments}
    for name, variable in spec.variables.items():
        defined |= {("variable", name, i): entry for i, entry in enumerate(variable.entries)}
    waiting, seen = collections.deque(sides), set[Scalar]()
    while waiting:
        if (node := waiting.popleft()) in seen:
            continue
        seen.add(node)
        if node.unit and dimension in (None, units.parse_unit(node.unit)[1]):
            return node.unit
        waiting += scalars.terms(node.op, node.args)
        waiting += [defined[node.key]] if node.key in defined else []
    return ""
