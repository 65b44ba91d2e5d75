"""An entry of an input as a function of one of the gamepad's channels."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kfspec.errors import UsageError

_DEAD_ZONE = 0.05  # of a channel's travel, as in codegen/deploy/operator.c
_LARGEST = 1e6  # of a number, in SI units
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_ENTRY = re.compile(
    rf"(?:(?P<offset>[-+]?{_NUMBER})(?=[-+]|$))?"
    rf"(?:(?P<sign>[-+]?)(?:(?P<scale>{_NUMBER})\*)?(?P<channel>[A-Za-z]\w*))?",
    re.ASCII,
)


class Stick(NamedTuple):
    """`offset` + `scale` times the deflection of `channel`, which is between -1 and 1."""

    channel: str | None
    scale: float
    offset: float

    @classmethod
    def read(cls, text: str) -> Stick:
        """Raises `UsageError`."""
        if text.strip() and (
            parts := _ENTRY.fullmatch(re.sub(r"\s*([-+*])\s*", r"\1", text.strip()))
        ):
            scale = float(parts["sign"] + (parts["scale"] or "1")) if parts["channel"] else 0.0
            offset = float(parts["offset"] or 0)
            if max(abs(scale), abs(offset)) < _LARGEST:
                return cls(parts["channel"], scale, offset)
        raise UsageError(
            f"`{text.strip()}` is not NUMBER, NUMBER*CHANNEL or NUMBER+NUMBER*CHANNEL, in SI units"
        )


def positions(sticks: Sequence[Stick], value: np.ndarray) -> tuple[dict[str, float], np.ndarray]:
    """Where an operator would hold the channels for `value`, and what that gives."""
    deflections = {
        stick.channel: min(max((wanted - stick.offset) / stick.scale, -1.0), 1.0)
        for stick, wanted in zip(sticks, value.tolist(), strict=True)
        if stick.channel and stick.scale
    }
    given = [
        stick.offset + stick.scale * deflections.get(stick.channel or "", 0) for stick in sticks
    ]
    channels = {
        channel: share and share * (1 - _DEAD_ZONE) + math.copysign(_DEAD_ZONE, share)
        for channel, share in deflections.items()
    }
    return channels, np.array(given)
