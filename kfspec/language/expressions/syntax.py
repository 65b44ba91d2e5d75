"""The grammar of expressions."""

import functools
import re

from lark import Lark, Token, Tree, UnexpectedInput

from kfspec.language.expressions.units import UNITS
from kfspec.language.source import budget, limits
from kfspec.language.source.diagnostics import Problem
from kfspec.language.source.document import Text

_NUMBER = r"(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_KNOWN_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_POWER = r"(?:\^-?\d(?![\d.])|⁻?[¹²³])?"
# Any word after a number is a unit; only known ones continue it, so `1 m/depth` divides.
_UNIT = (
    rf"(?!(?:and|or|not)\b)(?:[^\W\d]\w*|°|%|(?<= )1(?=\/s\b|\/s[²³])){_POWER}"
    rf"(?:[*\/ ](?:{_KNOWN_UNIT})(?![^\W¹²³]|\(){_POWER})*"
)
QUANTITY = re.compile(rf"({_NUMBER})(?:\s*({_UNIT}))?")

_GRAMMAR = rf"""
?start: either
?either: both ("or" both)*
?both: negation ("and" negation)*
?negation: comparison | "not" negation -> invert
?comparison: sum (COMPARE sum)*
?sum: product ((PLUS | MINUS) product)*
?product: signed ((TIMES | OVER) signed)*
?signed: power | (PLUS | MINUS) signed
?power: postfix | postfix ("^" | "**") signed
?postfix: atom
    | postfix "." NAME -> component
    | postfix "[" either ("," either)? "]" -> index
?atom: QUANTITY -> quantity
    | NAME -> name
    | STRING -> string
    | NAME "(" (argument ("," argument)*)? ")" -> call
    | "[" either ("," either)* ","? "]" -> vector
    | "(" either ")" -> group
?argument: either | NAME "=" either -> keyword

QUANTITY.2: /{_NUMBER}(?:\s*{_UNIT})?/
NAME: /[^\W\d]\w*/
STRING: /"[^"]*"|'[^']*'/
COMPARE: "<=" | ">=" | "==" | "!=" | "<" | ">"
PLUS: "+"
MINUS: "-"
TIMES: "*"
OVER: "/"
%ignore /\s+/
"""
# One character for another, so that columns stay true.
_TYPOGRAPHY = str.maketrans("–—‑×·⋅÷µμº“”‘’", "---***/uu°\"\"''")
_FOREIGN = {
    **{"&": "and", "|": "or", "!": "not", "=": "==", "≤": "<=", "≥": ">=", "²": "^2"},
    **{"?": "if(condition, a, b)", "if": "if(condition, a, b)", "%": "a - b * floor(a / b)"},
    "@": "dot(a, b)",
}


@functools.cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", propagate_positions=True)


@functools.lru_cache(maxsize=4096)
def _parse(text: str) -> Tree[Token]:
    return _parser().parse(text.translate(_TYPOGRAPHY))


def parse(text: Text) -> Tree[Token]:
    """The tree, whose nodes know their places in the text. Raises `Problem` if there is none."""
    if not text.strip():
        raise Problem("syntax", "a value is missing here", text.span)
    if len(text) > limits.EXPRESSION_CHARACTERS:
        message = f"the expression is over {limits.EXPRESSION_CHARACTERS:,} characters long"
        raise Problem("too-large", message, text.span, "split it into maps")
    budget.spend(len(text) // 2)
    try:
        tree = _parse(str(text))
    except UnexpectedInput as error:
        raise _explain(error, text) from None
    if _height(tree) > limits.EXPRESSION_NESTING:
        message = f"the expression is nested more than {limits.EXPRESSION_NESTING} levels deep"
        raise Problem("too-large", message, text.span, "split it into maps")
    return tree


def _height(tree: Tree[Token]) -> int:
    height, layer = 0, [tree]
    while layer:
        layer = [child for node in layer for child in node.children if isinstance(child, Tree)]
        height += 1
    return height


def _explain(error: UnexpectedInput, text: Text) -> Problem:
    token = getattr(error, "token", None)
    if token is not None and token.type == "$END":
        unclosed = [c for c, end in ("()", "[]") if text.count(c) > text.count(end)]
        message = f"`{unclosed[0]}` is never closed" if unclosed else "the expression ends early"
        end = len(text.rstrip())
        return Problem("syntax", message, text.part(end - 1, end))
    start = error.pos_in_stream or 0
    found = str(token) if token is not None else text[start]
    span = text.part(start, start + len(found))
    if re.fullmatch(r"\d,\d", text[max(0, start - 1) : start + 2]):
        hint = "write a decimal point, as in `0.5`, and no comma between thousands"
        return Problem("decimal-comma", "this number has a decimal comma", span, hint)
    advice = None
    if own := _FOREIGN.get(found) or _FOREIGN.get(found[0]):
        advice = f"write `{own}`"
    elif found in UNITS:
        advice = "a unit follows a number: `[1 m, 2 m]`, `x * 1 cm`"
    elif found == ";":
        advice = "commas separate entries, and numbers have a decimal point: `[0.5, 1]`"
    elif found[0].isdigit():
        advice = "an operator is missing, or a number has a space in it"
    elif found == ",":
        advice = "a vector has brackets: `[a, b, c]`"
    return Problem("syntax", f"unexpected `{found}` in an expression", span, advice)
