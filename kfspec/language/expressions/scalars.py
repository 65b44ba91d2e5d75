"""The checked form of every expression: a graph of scalar operations with dimensions.

Vectors and rotations are taken apart here, so CasADi and SymPy need only the scalar
`OPERATIONS`. Constants are folded as the graph is built.
"""

from __future__ import annotations

import enum
import functools
import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from kfspec.language.expressions import units
from kfspec.language.expressions.operations import OPERATIONS
from kfspec.language.expressions.units import Dimension
from kfspec.language.source import budget, limits
from kfspec.language.source.diagnostics import Problem

T = TypeVar("T")


class Depends(enum.Flag):
    """What a scalar changes with."""

    NOTHING = 0
    POSITION = enum.auto()
    VELOCITY = enum.auto()
    FORCE = enum.auto()
    TIME = enum.auto()  # `time` and the inputs
    SETTING = enum.auto()  # parameters, `initial(...)` and which contacts are engaged
    TASK = enum.auto()  # a fabric's `x` and `xdot`
    SIMULATOR = enum.auto()
    ROBOT = POSITION | VELOCITY | FORCE

    __hash__ = object.__hash__  # quicker than by name, and each combination is one object


_either = functools.cache(operator.or_)


@dataclass(eq=False, repr=False, slots=True)  # never changed, but `frozen` triples its cost
class Scalar:
    """One node. Besides the `OPERATIONS`, `op` is one of:

    - `number`: a value from the spec, kept out of the generated code;
    - `literal`: a value that is part of a formula, compiled in;
    - `signal`: a quantity of the robot or the host, named by `key`;
    - `rate`, `initial`: the time derivative, or the latched value, of its argument.

    For verdicts, a number keeps the `unit` that it was written in, and a comparison its `text`.
    """

    op: str
    args: tuple[Scalar, ...] = ()
    dimension: Dimension = None
    depends: Depends = Depends.NOTHING
    value: float = math.nan
    key: tuple[Any, ...] = ()
    unit: str = ""
    text: str = ""

    @property
    def is_constant(self) -> bool:
        return not self.depends

    def with_dimension(self, dimension: Dimension) -> Scalar:
        return self if dimension == self.dimension else replace(self, dimension=dimension)

    def __add__(self, other: Scalar | float) -> Scalar:
        return alike("add", self, other)

    def __radd__(self, other: float) -> Scalar:
        return alike("add", other, self)

    def __sub__(self, other: Scalar | float) -> Scalar:
        return alike("sub", self, other)

    def __rsub__(self, other: float) -> Scalar:
        return alike("sub", other, self)

    def __neg__(self) -> Scalar:
        return apply("neg", self, dimension=self.dimension)

    def __mul__(self, other: Scalar | float) -> Scalar:
        factor = other.dimension if isinstance(other, Scalar) else units.PLAIN
        return apply("mul", self, other, dimension=units.product(self.dimension, factor))

    __rmul__ = __mul__

    def __truediv__(self, other: Scalar | float) -> Scalar:
        factor = units.power(other.dimension if isinstance(other, Scalar) else units.PLAIN, -1)
        return apply("div", self, other, dimension=units.product(self.dimension, factor))


def number(value: float, dimension: Dimension = None, unit: str = "") -> Scalar:
    """A constant in SI units that stays data, so that changing it compiles nothing."""
    if not math.isfinite(value):
        raise Problem("not-finite", "this number is too large")
    return Scalar("number", dimension=dimension, value=float(value), unit=unit)


def literal(value: float, dimension: Dimension = None) -> Scalar:
    """A constant that is compiled in."""
    return Scalar("literal", dimension=dimension, value=float(value))


def signal(key: tuple[Any, ...], dimension: Dimension, depends: Depends) -> Scalar:
    """An entry of the signal buffer. The first word of `key` is its family."""
    return Scalar("signal", dimension=dimension, depends=depends, key=key)


def _lift(operands: Iterable[Scalar | float]) -> tuple[Scalar, ...]:
    return tuple([a if type(a) is Scalar else literal(a) for a in operands])  # type: ignore[arg-type]


def apply(op: str, *operands: Scalar | float, dimension: Dimension = None) -> Scalar:
    """One of the `OPERATIONS`, folded if its operands are constant. It checks no dimension."""
    args, depends = _lift(operands), Depends.NOTHING
    budget.spend(1)
    for arg in args:
        if arg.depends is not depends:
            depends = _either(depends, arg.depends)
    if op == "div" and args[1].value == 0:
        raise Problem("not-finite", "division by zero")
    if depends is not Depends.NOTHING:
        return Scalar(op, args, dimension, depends)
    try:
        value = float(OPERATIONS[op].number(*(arg.value for arg in args)))
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        shown = ", ".join(f"{arg.value:g}" for arg in args)
        raise Problem("not-finite", f"{op}({shown}) has no finite value")
    if not any(arg.op == "number" for arg in args):
        return literal(value, dimension)
    return number(value, dimension, next((a.unit for a in terms(op, args) if a.unit), ""))


def terms(op: str, args: tuple[Scalar, ...]) -> tuple[Scalar, ...]:
    """The arguments whose unit may suit the result too, as that of an angle does not its sine."""
    if op in ("add", "sub", "mul", "neg", "abs", "min", "max", "initial", "mean"):
        return args
    return args[:1] if op == "div" else args[1:] if op == "if" else ()


def alike(op: str, *operands: Scalar | float) -> Scalar:
    """An operation on two operands of one dimension, which its result has too."""
    a, b = _lift(operands)
    return apply(op, a, b, dimension=units.common(a.dimension, b.dimension))


def choose(condition: Scalar, *branches: Scalar | float) -> Scalar:
    """The first branch where the condition holds, or else the second. Both have one dimension."""
    a, b = _lift(branches)
    return apply("if", condition, a, b, dimension=units.common(a.dimension, b.dimension))


def power(base: Scalar, exponent: Scalar) -> Scalar:
    units.require(exponent.dimension, units.PLAIN)
    if not exponent.is_constant:
        units.require(base.dimension, units.PLAIN)
        return apply("pow", base, exponent, dimension=base.dimension)
    return apply("pow", base, exponent.value, dimension=units.power(base.dimension, exponent.value))


def rate(a: Scalar) -> Scalar:
    """The time derivative. Raises `Problem` for a velocity or a force, which have none here."""
    if a.depends & (Depends.VELOCITY | Depends.FORCE | Depends.TASK | Depends.SIMULATOR):
        raise Problem("type", "only positions, inputs and functions of time have a rate")
    dimension = units.per_second(a.dimension)
    if a.is_constant:
        return literal(0, dimension)
    if not a.depends & Depends.POSITION and _rates_within(a) >= limits.RATE_NESTING:
        raise Problem("too-large", f"rates are nested over {limits.RATE_NESTING} deep")
    moves = Depends.VELOCITY if a.depends & Depends.POSITION else Depends.NOTHING
    return Scalar("rate", (a,), dimension, a.depends | moves)


def _rates_within(a: Scalar) -> int:
    """Each one multiplies the size of the generated code."""

    def depth(node: Scalar, args: list[int]) -> int:
        budget.spend(1)
        return max(args, default=0) + (node.op == "rate")

    return transform([a], depth)[0]


def initial(a: Scalar) -> Scalar:
    """Its value when the behavior or step became active."""
    if a.depends & Depends.TASK:
        raise Problem("type", "`x` and `xdot` have no initial value", help="name the map instead")
    depends = Depends.SETTING | a.depends & Depends.SIMULATOR
    return a if a.is_constant else Scalar("initial", (a,), a.dimension, depends)


def transform(
    roots: Iterable[Scalar],
    visit: Callable[[Scalar, list[T]], T],
    is_leaf: Callable[[Scalar], bool] = lambda node: False,
    done: dict[Scalar, T] | None = None,
) -> list[T]:
    """Applies `visit` to each node once, arguments first, without recursion.

    Args:
        visit: Takes a node and the results of its arguments.
        is_leaf: Whether to leave a node's arguments unvisited.
        done: Results by node, to share between calls.

    Returns:
        The result of each root.
    """
    done = {} if done is None else done
    roots = list(roots)
    stack = roots[::-1]
    while stack:
        node = stack.pop()
        if node in done:
            continue
        args = () if is_leaf(node) else node.args
        for arg in args:
            if arg not in done:
                stack.append(node)
                stack += args[::-1]
                break
        else:
            done[node] = visit(node, [done[arg] for arg in args])
    return [done[root] for root in roots]


def signals_in(roots: Iterable[Scalar]) -> list[tuple[Any, ...]]:
    """The keys of the signals that they read, each once."""
    stack, seen = list(roots)[::-1], dict[Scalar, None]()
    while stack:
        if (node := stack.pop()) not in seen:
            seen[node] = None
            stack += node.args[::-1]
    return list(dict.fromkeys(node.key for node in seen if node.key))
