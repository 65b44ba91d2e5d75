"""The HTML report."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kfspec.sim.simulation import Simulation, Stretch
from kfspec.sim.verdicts import Result


class Page:
    def __init__(self, simulation: Simulation):
        raise NotImplementedError

    def take(self, stretch: Stretch) -> None:
        raise NotImplementedError

    def data(self) -> dict[str, Any]:
        raise NotImplementedError


def write(
    path: Path, runs: Sequence[tuple[Result, dict[str, Any] | None]], notes: Sequence[str] = ()
) -> None:
    raise NotImplementedError
