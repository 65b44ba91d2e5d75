"""A CasADi function as straight-line C."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import casadi as ca

# Compilers take more than linear time on one long block.
_CHUNK = 500
_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan")
_HYPERBOLIC = tuple(f"{name}h" for name in _TRIGONOMETRIC)
_EXPONENTIAL = ("exp", "expm1", "log", "log1p", "erf")
# CasADi's operations that C99's math.h has under the same name.
_UNARY = (*_TRIGONOMETRIC, *_HYPERBOLIC, *_EXPONENTIAL, "sqrt", "floor", "ceil", "fabs")
_BINARY = ("pow", "atan2", "copysign", "hypot", "fmod", "remainder")
_BY_NAME = {
    **{name.upper(): name + "({0})" for name in _UNARY},
    **{name.upper(): name + "({0}, {1})" for name in _BINARY},
    **{"ADD": "{0} + {1}", "SUB": "{0} - {1}", "MUL": "{0} * {1}", "DIV": "{0} / {1}"},
    **{"LT": "{0} < {1}", "LE": "{0} <= {1}", "EQ": "{0} == {1}", "NE": "{0} != {1}"},
    **{"NOT": "{0} == 0", "AND": "{0} != 0 && {1} != 0", "OR": "{0} != 0 || {1} != 0"},
    **{"ASSIGN": "{0}", "NEG": "-{0}", "TWICE": "2 * {0}", "SQ": "{0} * {0}", "INV": "1 / {0}"},
    "CONSTPOW": "pow({0}, {1})",
    "SIGN": "{0} > 0 ? 1 : {0} < 0 ? -1 : {0}",
    "IF_ELSE_ZERO": "{0} != 0 ? {1} : 0",
    # As fmin and fmax, which compilers call rather than inline.
    "FMIN": "{0} < {1} || isnan({1}) ? {0} : {1}",
    "FMAX": "{0} > {1} || isnan({1}) ? {0} : {1}",
}
_TEMPLATES = {getattr(ca, f"OP_{name}"): template for name, template in _BY_NAME.items()}


def number(value: float) -> str:
    """A C expression for exactly this double."""
    if math.isnan(value):
        return "NAN"
    return repr(float(value)).replace("inf", "HUGE_VAL")


@dataclass
class _Statement:
    template: str  # of a value, or of a whole assignment if it is an output
    operands: tuple[int | str, ...]  # earlier statements, or text
    is_output: bool = False


def _statements(
    function: ca.Function, reads: Sequence[str], writes: Sequence[str]
) -> list[_Statement]:
    """In single-assignment form, with inputs and constants written where they are used."""
    statements: list[_Statement] = []
    slots: dict[int, int | str] = {}
    for i in range(function.n_instructions()):
        op, outputs = function.instruction_id(i), function.instruction_output(i)
        if op == ca.OP_CONST:
            value = function.instruction_constant(i)
            text = number(value)
            slots[outputs[0]] = f"({text})" if text.startswith("-") else text
        elif op == ca.OP_INPUT:
            slots[outputs[0]] = reads[function.instruction_input(i)[1]]
        else:
            operands = tuple(slots[slot] for slot in function.instruction_input(i))
            if op == ca.OP_OUTPUT:
                statements.append(_Statement(f"{writes[outputs[1]]} = {{0}}", operands, True))
            else:
                slots[outputs[0]] = len(statements)
                statements.append(_Statement(_TEMPLATES[op], operands))
    return statements


@dataclass(frozen=True)
class Body:
    """A function's statements in chunks, which pass values on in `double w[scratch]`."""

    chunks: list[str]
    scratch: int


def body(function: ca.Function, reads: Sequence[str], writes: Sequence[str]) -> Body:
    """`reads` and `writes` are the C expressions of its input's and output's entries."""
    statements = _statements(function, reads, writes)
    last_use = {
        operand: i // _CHUNK
        for i, statement in enumerate(statements)
        for operand in statement.operands
        if isinstance(operand, int) and operand // _CHUNK != i // _CHUNK
    }
    kept: dict[int, int] = {}
    free: list[int] = []
    scratch = 0

    def lines(chunk: int) -> Iterator[str]:
        nonlocal scratch
        for i in range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, len(statements))):
            operands = [
                o if isinstance(o, str) else f"a{o}" if o // _CHUNK == chunk else f"w[{kept[o]}]"
                for o in statements[i].operands
            ]
            text = statements[i].template.format(*operands)
            yield f"  {text};" if statements[i].is_output else f"  const double a{i} = {text};"
            if i in last_use:
                kept[i] = free.pop() if free else scratch
                scratch = max(scratch, kept[i] + 1)
                yield f"  w[{kept[i]}] = a{i};"
        free.extend(kept.pop(i) for i in list(kept) if last_use[i] == chunk)

    chunks = ["\n".join(lines(chunk)) for chunk in range(max(1, -(-len(statements) // _CHUNK)))]
    return Body(chunks, scratch)
