"""What the language needs to know of a robot: the things that a spec can name."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from kfspec.language.diagnostics import unknown
from kfspec.language.document import Node, Text

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Frame:
    """A frame F fixed in body B."""

    body: int
    p_BF: np.ndarray
    R_BF: np.ndarray


@dataclass(frozen=True)
class Joint:
    name: str
    type: str  # hinge, slide, ball or free
    qpos: int
    dofs: tuple[int, ...]
    lower: float
    upper: float


@dataclass(frozen=True)
class Foot:
    name: str
    frame: Frame
    length: float
    width: float
    friction: float


@dataclass(frozen=True, eq=False)
class Vocabulary:
    frames: Mapping[str, Frame]
    joints: Mapping[str, tuple[Joint, ...]]  # single joints and groups
    feet: tuple[Foot, ...]
    is_floating: bool
    home: np.ndarray
    count_collision_pairs: Callable[[], int]
    defaults: Mapping[Text, Mapping[Text, Node]]  # the robot's own arguments for templates

    def frame(self, name: str) -> Frame:
        return look_up("frame", name, self.frames)

    def group(self, name: str) -> tuple[Joint, ...]:
        return look_up("joint or group", name, self.joints)

    def foot(self, name: str) -> int:
        return look_up("foot", name, {foot.name: i for i, foot in enumerate(self.feet)})


def identifier(name: str) -> str:
    """A model's name as an expression spells it: `left-hand` is `left_hand`."""
    return re.sub(r"\W", "_", name)


def look_up(what: str, name: str, known: Mapping[str, T]) -> T:
    if name in known:
        return known[name]
    wanted = identifier(name)
    for candidate, found in known.items():
        if identifier(candidate) == wanted:
            return found
    raise unknown(what, name, map(identifier, known))
