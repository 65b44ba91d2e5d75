"""A step's `for_each`: the items that its names stand for, one after another."""

from __future__ import annotations

import contextlib
import re
from dataclasses import dataclass, field

from kfspec.language.expressions import evaluation, references, values
from kfspec.language.expressions.scope import Binding, Scope
from kfspec.language.expressions.values import Value
from kfspec.language.sections import definitions, poses
from kfspec.language.source import limits
from kfspec.language.source.diagnostics import AlreadyReported, Problem, Report, located
from kfspec.language.source.document import Fields, Items, Node, Text

_FOR_MORE = "each is a step of its own; for more, `repeat` a step that reads a table"


@dataclass
class Item:
    """What the names of a `for_each` stand for in one turn.

    Attributes:
        label: The name of that turn's step.
        names: Those that stand for a value.
        aliases: Those that stand for another name, such as a frame's.
        sources: All of them, as written.
    """

    label: str
    names: dict[str, Binding] = field(default_factory=dict)
    aliases: dict[str, Text] = field(default_factory=dict)
    sources: dict[Text, Node] = field(default_factory=dict)

    def inside(self, outer: Scope) -> Scope:
        scope = outer.inner(self.names)
        scope.aliases |= self.aliases
        return scope


def read_items(lists: Node, scope: Scope, report: Report) -> list[Item]:
    """Several lists are taken in step. Turns are named as the first list's names, or from 1."""
    if not isinstance(lists, Fields) or not lists:
        advice = "name the item, as in `for_each: {spot: [[1 m, 0], [2 m, 1 m]]}`"
        raise Problem("schema", "`for_each` takes a name and its list", lists.span, advice)
    items: list[Item] = []
    taken: dict[str, Text] = {}
    for name, node in lists.items():
        definitions.declare(name, taken)
        with located(node.span):
            entries = _entries(node, scope, report)
            items = items or [Item(str(i + 1)) for i in range(len(entries))]
            if len(entries) != len(items):
                first = next(iter(lists))
                message = f"`{name}` has {len(entries)} items, and `{first}` has {len(items)}"
                raise Problem("size", message, help="for every pair, put one loop inside another")
        for item, (source, value, alias) in zip(items, entries, strict=True):
            item.sources[name] = source
            item.names |= {} if value is None else {name: value}
            item.aliases |= {} if alias is None else {name: alias}
    _refuse_ambiguous_names(items, taken, scope)
    words = [item.aliases.get(next(iter(lists)), "") for item in items]
    if all(words) and len(set(words)) == len(words):
        for item, word in zip(items, words, strict=True):
            item.label = str(word)
    return items


def refuse_too_many(count: int, before: tuple[int, int], after: tuple[int, int]) -> None:
    """Judges by the behaviors and operations before and after the first turn, to be quick."""
    bounds = zip((limits.BEHAVIORS, limits.OPERATIONS), before, after, strict=True)
    most = min((limit - old) // max(new - old, 1) for limit, old, new in bounds)
    if count > most:
        message = f"there is room for {most} turns of this size, and these are {count}"
        raise Problem("too-large", message, help=_FOR_MORE)


def _refuse_ambiguous_names(items: list[Item], taken: dict[str, Text], scope: Scope) -> None:
    pairs = [pair for item in items for pair in item.aliases.items()]
    outer: Scope | None = scope
    while outer:
        pairs, outer = [*pairs, *outer.aliases.items()], outer.parent
    for name, word in pairs:
        if word in taken and word != name:
            message = f"`{word}` is both an item and the name of items"
            raise Problem("bad-name", message, taken[word].span, "rename this")


def _entries(
    node: Node, scope: Scope, report: Report
) -> list[tuple[Node, Value | None, Text | None]]:
    """Of each item: its source, its value if it has one, and the name that it is if it is one."""
    if not isinstance(node, Items):
        rows = _rows(node, scope)
        return [
            (Text.at(f"{node}[{i}]", node.span), values.numeric(row), None)
            for i, row in enumerate(rows)
        ]
    _check_count(len(node))
    entries = []
    for source in node:
        with report.collecting(source.span):
            entries.append((source, *_meaning(source, scope, report)))
    if len(entries) < len(node):
        raise AlreadyReported
    return entries


def _rows(node: Node, scope: Scope) -> list:
    if isinstance(node, Text) and (table := references.find_table(node, scope)):
        _check_count(len(table.times))
        return [table(values.constant(time)).array for time in table.times]
    value = evaluation.evaluate(node, scope)
    if value.kind not in ("vector", "matrix"):
        raise Problem("type", f"expected a list, found {value}", help="put it in brackets")
    _check_count(len(value.array))
    return list(value.array)


def _check_count(count: int) -> None:
    if count == 0:
        raise Problem("size", "this list is empty")
    if count > limits.ITEMS:
        raise Problem("too-large", f"a `for_each` has at most {limits.ITEMS} items", help=_FOR_MORE)


def _meaning(source: Node, scope: Scope, report: Report) -> tuple[Value | None, Text | None]:
    if isinstance(source, Fields):
        return poses.constant_pose(source, scope, report), None
    if not isinstance(source, Text) or not re.fullmatch(r"[^\W\d][\w-]*", source):
        return evaluation.evaluate(source, scope), None
    # A word without a value may name anything, and is judged where it is used.
    value = None
    with contextlib.suppress(Problem):
        value = evaluation.evaluate(source, scope)
    return value, scope.spelt(source)
