"""Which of a spec's parameters and inputs follow the gamepad, or a topic of ROS 2."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

from kfspec.errors import UsageError
from kfspec.language.sections.poses import ROTATION
from kfspec.language.source.diagnostics import unknown
from kfspec.language.source.document import Fields
from kfspec.links.deployment import Deployment

_MOST_STICKS = 16  # entries of one input, as in codegen/deploy/operator.c
_MOST_TOPICS = 32
_TOPIC = re.compile(r"(?=.{1,200}$)(/[A-Za-z_]\w*)+", re.ASCII)
_SIZES = {"--twist": (3, 6), "--pose": (2, 3)}


def arguments(
    deployment: Deployment, gamepad: Iterable[str], twists: Iterable[str], poses: Iterable[str]
) -> list[str]:
    """The loop's, from the command line's `NAME=SOURCE`s. Raises `UsageError`."""
    variables, words, bound = deployment.program.spec.variables, [], set[str]()
    options = {"--gamepad": gamepad, "--twist": twists, "--pose": poses}
    for option, text in ((option, text) for option, texts in options.items() for text in texts):
        name, equals, source = (part.strip() for part in text.partition("="))
        try:
            if not equals:
                raise UsageError("write NAME=SOURCE")
            known = [name for name in deployment.program.variables if not name.endswith(ROTATION)]
            _require_among("parameter or input", name, known)
            if name in bound:
                raise UsageError(f"`{name}` already has a source")
            if variables[name].kind == "rotation":
                raise UsageError(f"`{name}` is a rotation; a pose can follow --pose")
            if option == "--gamepad":
                rest = _sticks(source, variables[name].size, deployment.wiring.protocol.channels)
            else:
                rest = [
                    _topic(source, variables[name].size, _SIZES[option]),
                    _frame(deployment, name),
                ]
        except UsageError as error:
            raise UsageError(f"{option} {text}: {error}") from None
        bound.add(name)
        words += [option, name, *rest]
    if sum(word in _SIZES for word in words) > _MOST_TOPICS:
        raise UsageError(f"there can be up to {_MOST_TOPICS} topics")
    return words


def _frame(deployment: Deployment, name: str) -> str:
    """The name of the frame that an input is `seen_from`; empty for the world."""
    inputs = deployment.program.spec.document.inputs.items()
    nodes = (
        node.find("seen_from") for key, node in inputs if key == name and isinstance(node, Fields)
    )
    return str(next(nodes, None) or "")


def _require_among(kind: str, name: str, known: Sequence[str]) -> None:
    if name not in known:
        problem = unknown(kind, name, known)
        raise UsageError("; ".join(filter(None, (problem.message, problem.help))))


def _sticks(source: str, size: int, channels: Sequence[str]) -> list[str]:
    """A channel and a scale for each entry."""
    entries, words = source.strip("[]").split(","), []
    if len(entries) != size or size > _MOST_STICKS:
        raise UsageError(f"it needs an entry for each of its {size} numbers, up to {_MOST_STICKS}")
    for entry in ("".join(entry.split()) for entry in entries):
        factor, _, channel = entry.rpartition("*")
        if entry == "0":
            factor, channel = "0", channels[0]
        elif not factor:
            factor, channel = "-1" if entry.startswith("-") else "1", entry.removeprefix("-")
        try:
            scale = float(factor)
        except ValueError:
            scale = math.nan
        if not abs(scale) < 1e6:
            raise UsageError(f"`{entry}` is not 0, a channel, or NUMBER*CHANNEL in SI units")
        _require_among("channel", channel, channels)
        words += [str(channels.index(channel)), repr(scale)]
    return words


def _topic(source: str, size: int, sizes: tuple[int, int]) -> str:
    topic = "/" + source.removeprefix("/")
    if not _TOPIC.fullmatch(topic):
        raise UsageError(f"`{source}` is not the name of a topic, such as /cmd_vel")
    if size not in sizes:
        raise UsageError(f"it sets {sizes[0]} or {sizes[1]} numbers, and this has {size}")
    return topic
