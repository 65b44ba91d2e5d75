"""An explanation as a LaTeX document."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from lark import Tree

from kfspec.analysis.explain.equations import Equations
from kfspec.analysis.explain.levels import Table
from kfspec.analysis.explain.outline import Branch
from kfspec.analysis.explain.text import caption
from kfspec.language.expressions import syntax
from kfspec.language.source.diagnostics import Problem, Source, Span
from kfspec.language.source.document import Text

_SPECIAL = str.maketrans(
    {character: f"\\{character}" for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
_MATHEMATICS = {
    **{"ẍ": r"\ddot{x}", "ẋ": r"\dot{x}", "ë": r"\ddot{e}", "ė": r"\dot{e}", "s̈": r"\ddot{s}"},
    **{"ṡ": r"\dot{s}", "√c": r"\sqrt{c}\,", "₀": "_0", "ᵀ": r"^\top ", "²": "^2", "−": "-"},
    **{"ψ": r"\psi ", "α": r"\alpha ", "π": r"\pi ", "τ": r"\tau ", "∇": r"\nabla "},
    **{"‖": r"\|", "≥": r"\ge ", "·": r"\cdot "},
}
_OPERATORS = {"*": r"\cdot", "<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne"}
_NAMES = {"pi": r"\pi", "xdot": r"\dot{x}", "time": "t"}


def _escaped(text: str) -> str:
    return text.translate(_SPECIAL)


def _law(text: str) -> str:
    parts = text.split("`")
    for unicode, command in _MATHEMATICS.items():
        parts[::2] = [part.replace(unicode, command) for part in parts[::2]]
    parts[1::2] = [rf"\;\text{{{_escaped(words)}}}\;" for words in parts[1::2]]
    return "".join(parts)


def expression(text: str) -> str:
    try:
        return _typeset(syntax.parse(Text.at(text, Span(Source(Path(), text), 0, len(text)))))
    except Problem:  # such as a joint whose name starts with a digit
        return rf"\text{{{_escaped(text)}}}"


def _bare(tree: Tree) -> str:
    """Without parentheses, where the layout shows the grouping."""
    return _typeset(tree.children[0] if tree.data == "group" else tree)


def _name(name: str) -> str:
    is_letter = re.fullmatch("[a-zA-Z]", name)
    return name if is_letter else _NAMES.get(name, rf"\text{{{_escaped(name)}}}")


def _typeset(tree: Any) -> str:
    if not isinstance(tree, Tree):
        return _OPERATORS.get(tree, str(tree))
    children: list[Any] = tree.children
    first, *rest = children
    match str(tree.data):
        case "quantity":
            number, unit = syntax.QUANTITY.findall(first)[0]
            number = re.sub(r"[eE]\+?(.+)", r" \\times 10^{\1}", number.replace("_", ""))
            unit = re.sub(r"\\\^\{\}(-?\d)", r"$^{\1}$", _escaped(unit))
            return number + (rf"\,\text{{{unit}}}" if unit else "")
        case "name" | "string":
            return _name(first.strip("\"'"))
        case "group":
            return rf"\left({_typeset(first)}\right)"
        case "vector":
            return rf"\left[{', '.join(map(_typeset, tree.children))}\right]"
        case "power":
            return f"{{{_typeset(first)}}}^{{{_bare(rest[0])}}}"
        case "component":
            return f"{{{_typeset(first)}}}_{{{rest[0]}}}"
        case "index":
            return f"{{{_typeset(first)}}}_{{{', '.join(map(_typeset, rest))}}}"
        case "keyword":
            return f"{_name(first)} = {_typeset(rest[0])}"
        case "invert":
            return rf"\lnot \left({_bare(first)}\right)"
        case "either" | "both":
            return (r" \lor " if tree.data == "either" else r" \land ").join(
                map(_typeset, tree.children)
            )
        case "product" if rest[-2] == "/":
            above = Tree("product", tree.children[:-2]) if rest[:-2] else first
            return rf"\frac{{{_bare(above)}}}{{{_bare(rest[-1])}}}"
        case "call":
            return _call(first, ", ".join(map(_typeset, rest)))
    return " ".join(map(_typeset, tree.children))


def _call(name: str, arguments: str) -> str:
    opening, closing = {
        "sqrt": (r"\sqrt{", "}"),
        "norm": (r"\left\|", r"\right\|"),
        "abs": (r"\left|", r"\right|"),
    }.get(name, (rf"\operatorname{{{_escaped(name)}}}\left(", r"\right)"))
    return f"{opening}{arguments}{closing}"


def _tree(branch: Branch, depth: int = 0) -> Iterator[str]:
    for name, child in branch.children.items():
        indent = rf"\noindent\hspace*{{{1.5 * depth:g}em}}"
        yield rf"{indent}\textbf{{{_escaped(name)}}} {_escaped(caption(child))}\par"
        yield from _tree(child, depth + 1)


def document(
    title: str, root: Branch, tables: Sequence[Table], laws: dict[str, Equations]
) -> Iterator[str]:
    """The lines of a whole LaTeX file: the tree, the levels, and the `laws` by behavior."""
    yield from (r"\documentclass{article}", r"\usepackage{amsmath}", r"\begin{document}")
    yield rf"\section*{{{_escaped(title)}}}"
    yield from _tree(root)
    for table in tables:
        yield from ("", rf"\bigskip\noindent {_escaped(table.title)}.", "")
        yield from (r"\begin{tabular}{rlll}", r"Priority & Leaves & Behavior & \\ \hline")
        for level in table.levels:
            for i, (name, share) in enumerate(level.members):
                start = "&" if i else f"{level.priority} & {level.left}"
                yield rf"{start} & {_escaped(name)} & {share} \\"
        yield r"\end{tabular}"
    for name, found in laws.items():
        rows = [
            *map(_law, found.laws),
            *(f"{_law(key)} = {expression(text)}" for key, text in found.symbols.items()),
            *(f"{_name(key)} = {expression(text)}" for key, text in found.definitions),
        ]
        yield from ("", rf"\subsection*{{{_escaped(name)}}}", r"\begin{gather*}")
        yield from (" \\\\\n".join(rows), r"\end{gather*}")
    yield r"\end{document}"
