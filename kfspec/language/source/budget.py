"""Bounds the work of checking a spec, however its aliases, maps and templates multiply."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from kfspec.language.source import limits
from kfspec.language.source.diagnostics import Fatal
from kfspec.language.source.document import Fields, Items, Node, Text

_left: ContextVar[list[int] | None] = ContextVar("operations left", default=None)


@contextmanager
def metered() -> Iterator[None]:
    """While it is entered, `spend` counts against `limits.OPERATIONS`."""
    token = _left.set([limits.OPERATIONS])
    try:
        yield
    finally:
        _left.reset(token)


def spend(operations: int) -> None:
    """Raises `Fatal` once the budget is used up. Outside `metered` it does nothing."""
    if left := _left.get():
        left[0] -= operations
        if left[0] < 0:
            message = f"the spec expands to over {limits.OPERATIONS:,} operations"
            raise Fatal("too-large", message)


def spent() -> int:
    """So far, inside `metered`."""
    left = _left.get()
    return limits.OPERATIONS - left[0] if left else 0


def refuse_multiplying_templates(document: Fields, library: Mapping[str, Fields]) -> None:
    """Counts the uses of templates without expanding them, so that it takes no time."""
    own = document.find("templates")
    templates: dict[str, Node] = {**library}
    templates.update(own.items() if isinstance(own, Fields) else ())
    sizes: dict[str, int] = {}

    def size(name: str, depth: int) -> int:
        if name not in sizes and name in templates and depth <= limits.TEMPLATE_DEPTH:
            sizes[name] = 0  # a circle has an error of its own
            sizes[name] = 1 + sum(size(inner, depth + 1) for inner in _uses([templates[name]]))
        return sizes.get(name, 0)

    total = 0
    for name in _uses(node for key, node in document.items() if key in ("behaviors", "plan")):
        total += size(name, 0)
        if total > limits.BEHAVIORS:
            message = f"templates expand to over {limits.BEHAVIORS:,} behaviors"
            raise Fatal("too-large", message, name.span)


def _uses(nodes: Iterable[Node]) -> Iterator[Text]:
    for node in nodes:
        if isinstance(node, Items):
            yield from _uses(node)
        elif isinstance(node, Fields):
            if isinstance(name := node.find("use"), Text):
                yield name
            yield from _uses(node.values())
