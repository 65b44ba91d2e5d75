"""YAML as a tree of text with source positions.

Scalars stay text, so YAML's guesses (`no`, `010`, `1:30`, `1e3`) never apply: the schema and the
expression parser decide what a scalar means.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TypeAlias

import yaml

from kfspec.language.source import limits
from kfspec.language.source.diagnostics import Problem, Report, Source, Span, unknown
from kfspec.language.source.encoding import read_source
from kfspec.language.source.quoting import Mask, Unquoted

_LIKE_A_UNIT = r"(?!(and|or|not)\b)[A-Za-z]{1,4}\b"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Text(str):
    """A YAML scalar as it is written, with its place. Expressions decide what it means."""

    span: Span
    quoted: bool = False

    @classmethod
    def at(cls, text: str, span: Span, quoted: bool = False) -> Text:
        node = cls(text)
        node.span, node.quoted = span, quoted
        return node

    @property
    def is_null(self) -> bool:
        return not self.quoted and self in ("", "~", "null")

    def part(self, start: int, end: int) -> Span:
        """Where characters of the value stand in the file, past quotes and folded lines."""
        raw, places, cursor = self.span.text, [], int(self.quoted)
        for character in self[:end]:
            found = cursor if character.isspace() else raw.find(character, cursor)
            if found < 0:
                return self.span
            places.append(self.span.start + found)
            cursor = found + (not character.isspace())
        if start >= len(places):
            return self.span
        return Span(self.span.source, places[start], places[-1] + 1)

    def as_path(self) -> Path:
        """The file this names, relative to the file that names it."""
        folder = self.span.source.path.parent
        return Path(os.path.realpath(folder / self.replace("\\", "/").replace("\0", "?")))


class Items(list["Node"]):
    """A YAML list, with its place."""

    span: Span


class Fields(dict[Text, "Node"]):
    """A YAML mapping, with its place and those of its keys."""

    span: Span

    @classmethod
    def at(cls, span: Span, entries: dict[Text, Node] | None = None) -> Fields:
        node = cls(entries or {})
        node.span = span
        return node

    def key(self, name: str) -> Text:
        """The key itself, which knows its place."""
        return next(key for key in self if key == name)

    def find(self, name: str) -> Node | None:
        return self.get(name)  # type: ignore[call-overload]


Node: TypeAlias = Text | Items | Fields


def read_document(path: Path, report: Report, named_at: Span | None = None) -> Fields:
    """Reads and parses a file. One that cannot be read is a `Problem` at `named_at`."""
    return parse_document(read_source(path, named_at), report)


def parse_document(source: Source, report: Report) -> Fields:
    """The top-level mapping. Raises `Problem` if the text is not YAML, or not a mapping."""
    mask = Mask(source)
    try:
        root = _root(mask, report)
    finally:
        for problem in mask.problems:
            report.error(problem)
    if root is None or (isinstance(root, Text) and root.is_null):
        raise Problem("empty", "the file is empty", Span(source), "a spec starts with `kfspec: 1`")
    if not isinstance(root, Fields):
        raise Problem("schema", "expected `key: value` lines, such as `kfspec: 1`", root.span)
    return root


def _root(mask: Mask, report: Report) -> Node | None:
    """Reads past each expression that lacks its quotes, as if it had them."""
    while True:
        try:
            try:
                return _Builder(mask, report).document()
            except yaml.YAMLError as error:
                raise _explain(error, mask) from None
        except Unquoted as problem:
            if not mask.cover(problem):
                raise


class _Builder:
    def __init__(self, mask: Mask, report: Report):
        self.mask, self.source, self.report = mask, mask.source, report
        self.events: Iterator[yaml.Event] = yaml.parse(mask.text, Loader=_LOADER)
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.nodes = self.deepest = 0

    def document(self) -> Node | None:
        root = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                node = self.node(event, depth=0, in_flow=False)
                if root is None:
                    root = node
                elif node != "":
                    raise Problem("yaml", "a file holds one YAML document", node.span)
        return root

    def span(self, first: yaml.Event, last: yaml.Event) -> Span:
        assert first.start_mark and last.end_mark
        return Span(self.source, first.start_mark.index, last.end_mark.index)

    def grow(self, nodes: int, depth: int, span: Span) -> None:
        self.nodes += nodes
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise Problem("too-large", f"nested more than {limits.NESTING} levels deep", span)
        if self.nodes > limits.YAML_NODES:
            message = f"over {limits.YAML_NODES:,} values, with aliases expanded"
            raise Problem("too-large", message, span)

    def node(self, event: yaml.Event, depth: int, in_flow: bool) -> Node:
        span = self.span(event, event)
        anchor = getattr(event, "anchor", None)
        if isinstance(event, yaml.AliasEvent):
            if anchor not in self.anchors:
                raise unknown("anchor", str(anchor), self.anchors, span)
            node, size, height = self.anchors[anchor]
            self.grow(size, depth + height, span)
            return node
        if getattr(event, "tag", None):
            advice = "to negate a condition, write `not`"
            raise Problem("yaml", "YAML tags (`!…`) have no meaning in a spec", span, advice)
        before, deepest_before, self.deepest = self.nodes, self.deepest, depth
        self.grow(1, depth, span)
        if isinstance(event, yaml.ScalarEvent):
            node = Text.at(self.mask.restored(event.value, span), span, quoted=bool(event.style))
            if not node.quoted and re.fullmatch("“[^“”]*”|‘[^‘’]*’", node):  # a word processor's
                node = Text.at(node[1:-1], span, quoted=True)
            if in_flow and not node.quoted and node.count("(") > node.count(")"):
                self.refuse_split_call(span)
        else:
            node = self.collection(event, depth)
        if anchor:
            self.anchors[anchor] = (node, self.nodes - before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest_before)
        return node

    def refuse_split_call(self, span: Span) -> None:
        if self.source.text[span.end :].lstrip().startswith(","):
            raise Unquoted("YAML splits this expression at its comma", span, self.mask.text)

    def collection(self, start: yaml.Event, depth: int) -> Items | Fields:
        children = Items()
        in_flow = bool(getattr(start, "flow_style", False))
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            children.append(self.node(event, depth + 1, in_flow))
        children.span = self.span(start, event)
        return children if isinstance(start, yaml.SequenceStartEvent) else self.mapping(children)

    def follows_a_decimal_comma(self, key: Text) -> bool:
        start = key.span.start
        return bool(re.fullmatch(r"\d,\d", self.source.text[max(start - 2, 0) : start + 1]))

    def mapping(self, children: Items) -> Fields:
        fields = Fields.at(children.span)
        inherited: list[Node] = []
        for key, value in zip(children[::2], children[1::2], strict=True):
            if not isinstance(key, Text):
                raise Problem("yaml", "a key must be a name", key.span)
            if key == "<<" and not key.quoted:
                inherited += value if isinstance(value, Items) else [value]
            elif value == "" and fields and self.follows_a_decimal_comma(key):
                # Joined again, for the expression parser to report.
                last = next(reversed(fields))
                whole = Span(self.source, fields[last].span.start, key.span.end)
                fields[last] = Text.at(whole.text, whole)
            elif value == "" and not key.quoted and (glued := re.fullmatch(r"(\w+):(.+)", key)):
                self.report.error(Problem("yaml", "a space must follow `:`", key.span))
                name, rest = (Text.at(glued[i], key.part(*glued.span(i))) for i in (1, 2))
                fields[name] = rest
            elif key in fields:
                first = [("it is first given here", fields.key(key).span)]
                message = f"the key `{key}` is given twice"
                self.report.error(Problem("duplicate-key", message, key.span, notes=first))
            else:
                fields[key] = value
        for other in inherited:
            if not isinstance(other, Fields):
                raise Problem("yaml", "`<<` merges mappings only", other.span)
            fields.update({key: value for key, value in other.items() if key not in fields})
        return fields


def _explain(error: yaml.YAMLError, mask: Mask) -> Problem:
    """Says what the author did, where PyYAML says what its parser missed."""
    source, mark = mask.source, getattr(error, "problem_mark", None)
    if mark is None:
        control = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]", source.text)
        span = Span(source, *control.span()) if control else Span(source)
        return Problem("yaml", "the file holds a control character", span, "is it a text file?")
    index = min(mark.index, len(source.text.rstrip()))
    if "scanning an alias" in str(error) and source.text[:index].endswith("*"):  # `[1, 2] * 3`
        index -= 1
    span = Span(source, index, index + 1)
    line, before = span.whole_line, source.text[:index].rstrip(" ")
    if line.lstrip().startswith("```"):
        return Problem("yaml", "this is a Markdown fence, not YAML", span, "delete the line")
    if "nesting depth" in str(error):
        return Problem("too-large", f"nested more than {limits.NESTING} levels deep", span)
    if re.match(r" *\t", line):
        return Problem("tab", "a tab is used as indentation", span, "YAML indents with spaces")
    if before.endswith("]") and re.match(_LIKE_A_UNIT, source.text[index:]):
        message = "a unit cannot follow a list"
        return Problem("syntax", message, span, "give each entry its own: `[1 m, 2 m]`")
    operator_after_list = before.endswith("]") and span.text in tuple("+-*/^.<>=[a")
    bracket_in_flow = span.text == "[" and bool(re.search(r"[\w(+*/)\]<>=^-]$", before[-1:]))
    if operator_after_list or bracket_in_flow:
        return Unquoted("YAML reads the brackets in this expression as a list", span, mask.text)
    context, opened = getattr(error, "context", None), getattr(error, "context_mark", None)
    notes = []
    if context and opened and opened.line != mark.line and "block" not in context:
        notes = [(context, Span(source, opened.index, opened.index + 1))]
    advice = "check the indentation, the brackets, and that a space follows each `:`"
    if span.text == ":" and re.search(r":\s", before[before.rfind("\n") + 1 :]):
        advice = "one line holds one key; quote a value that has `: ` in it"
    return Problem("yaml", f"invalid YAML: {getattr(error, 'problem', '')}", span, advice, notes)
