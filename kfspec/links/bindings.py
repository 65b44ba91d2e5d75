"""Which of a spec's parameters and inputs follow the gamepad, or a topic of ROS 2."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from kfspec.errors import UsageError
from kfspec.language.sections.poses import ROTATION
from kfspec.language.source.diagnostics import unknown
from kfspec.language.source.document import Fields
from kfspec.links.deployment import Deployment
from kfspec.links.gamepad import Stick
from kfspec.model.wiring import Wiring

_MOST_STICKS = 16  # entries of one input, as in codegen/deploy/operator.c
_MOST_TOPICS = 32
_TOPIC = re.compile(r"(?=.{1,200}$)(/[A-Za-z_]\w*)+", re.ASCII)
_SIZES = {"--twist": (3, 6), "--pose": (2, 3)}
_WORDS = ("home", "run", "stop")


class Topic(NamedTuple):
    option: str
    name: str


@dataclass(frozen=True)
class Bindings:
    """By the name of the parameter or input."""

    sticks: Mapping[str, Sequence[Stick]] = field(default_factory=dict)
    topics: Mapping[str, Topic] = field(default_factory=dict)

    def arguments(self, deployment: Deployment) -> list[str]:
        """The loop's."""
        words, channels = [], deployment.wiring.protocol.channels
        for name, sticks in self.sticks.items():
            words += ["--gamepad", name]
            for channel, scale, offset in sticks:
                words += [str(channels.index(channel) if channel else 0), repr(scale), repr(offset)]
        for name, topic in self.topics.items():
            words += [topic.option, name, topic.name, _frame(deployment, name)]
        return words


def read(
    deployment: Deployment, gamepad: Iterable[str], twists: Iterable[str], poses: Iterable[str]
) -> Bindings:
    """From the command line's `NAME=SOURCE`s. Raises `UsageError`."""
    variables = deployment.program.spec.variables
    sticks: dict[str, list[Stick]] = {}
    topics: dict[str, Topic] = {}
    options = {"--gamepad": gamepad, "--twist": twists, "--pose": poses}
    for option, text in ((option, text) for option, texts in options.items() for text in texts):
        name, equals, source = (part.strip() for part in text.partition("="))
        try:
            if not equals:
                raise UsageError("write NAME=SOURCE")
            known = [name for name in deployment.program.variables if not name.endswith(ROTATION)]
            _require_among("parameter or input", name, known)
            if name in sticks or name in topics:
                raise UsageError(f"`{name}` already has a source")
            if variables[name].kind == "rotation":
                raise UsageError(f"`{name}` is a rotation; a pose can follow --pose")
            if option == "--gamepad":
                sticks[name] = _sticks(source, variables[name].size, deployment.wiring)
            else:
                topics[name] = Topic(option, _topic(source, variables[name].size, _SIZES[option]))
        except UsageError as error:
            raise UsageError(f"{option} {text}: {error}") from None
    if len(topics) > _MOST_TOPICS:
        raise UsageError(f"there can be up to {_MOST_TOPICS} topics")
    return Bindings(sticks, topics)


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


def _sticks(source: str, size: int, wiring: Wiring) -> list[Stick]:
    entries, channels = source.strip("[]").split(","), wiring.protocol.channels
    if size > _MOST_STICKS:
        raise UsageError(f"the gamepad sets up to {_MOST_STICKS} numbers, and this has {size}")
    if len(entries) != size:
        raise UsageError(f"it needs an entry for each of its {size} numbers, with commas between")
    sticks = [Stick.read(entry) for entry in entries]
    for channel in filter(None, (stick.channel for stick in sticks)):
        _require_among("channel", channel, channels)
        if (index := channels.index(channel)) in wiring.buttons:
            word = _WORDS[wiring.buttons.index(index)]
            raise UsageError(f"`{channel}` is the button of `{word}`")
    return sticks


def _topic(source: str, size: int, sizes: tuple[int, int]) -> str:
    topic = "/" + source.removeprefix("/")
    if not _TOPIC.fullmatch(topic):
        raise UsageError(f"`{source}` is not the name of a topic, such as /cmd_vel")
    if size not in sizes:
        raise UsageError(f"it sets {sizes[0]} or {sizes[1]} numbers, and this has {size}")
    return topic
