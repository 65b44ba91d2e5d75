"""An explanation for the terminal."""

from collections.abc import Iterator, Sequence

from kfspec.analysis.explain.equations import Equations
from kfspec.analysis.explain.levels import Table
from kfspec.analysis.explain.outline import Branch, Phrase

_OF_A_STEP = ("if", "until", "fail_if", "timeout", "repeat", "then", "on_failure")


def caption(branch: Branch) -> str:
    """What a branch is, and when it acts or ends."""
    words = ["step"] if branch.step else []
    if step := branch.step:
        words += [step.body] * (step.body not in ("use", "steps"))
        words += [f"{name} = {Phrase(node, {}).text}" for name, node in step.item.items()]
    words += [f"use {branch.template}"] if branch.template else []
    if branch.behavior:
        words += [branch.behavior.kind, f"priority {branch.behavior.priority}"]
    for key in _OF_A_STEP if branch.step else ("active",):
        if key in branch.fields:
            words.append(f"{key}: {branch.fields[key].resolved().text}")
    return ", ".join(words)


def tree(branch: Branch, indent: str = "") -> Iterator[str]:
    for i, (name, child) in enumerate(branch.children.items(), 1):
        joint, below = ("└─", "   ") if i == len(branch.children) else ("├─", "│  ")
        yield f"{indent}{joint} {name}  {caption(child)}".rstrip()
        yield from tree(child, indent + below)


def page(
    title: str, root: Branch, tables: Sequence[Table], laws: dict[str, Equations]
) -> Iterator[str]:
    """The lines for a terminal: the tree, the levels, and the `laws` by behavior."""
    yield from (title, *tree(root))
    for table in tables:
        yield from ("", f"{table.title}.")
        width = max((len(name) for level in table.levels for name, _ in level.members), default=0)
        for level in table.levels:
            yield f"  priority {level.priority} leaves {level.left}"
            yield from (f"    {name:{width}}  {share}" for name, share in level.members)
    for name, found in laws.items():
        yield from ("", name)
        yield from (f"  {law.replace('`', '')}" for law in found.laws)
        yield from (f"    {key.strip('`')} = {text}" for key, text in found.symbols.items())
        yield from (f"      {key} = {text}" for key, text in found.definitions)
