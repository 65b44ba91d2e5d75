"""A video of a run."""

from __future__ import annotations

from pathlib import Path

from kfspec.sim.simulation import Simulation, Stretch


class Video:
    def __init__(self, simulation: Simulation, path: Path):
        raise NotImplementedError

    def __enter__(self) -> Video:
        return self

    def take(self, stretch: Stretch) -> None:
        raise NotImplementedError

    def __exit__(self, *error: object) -> None:
        raise NotImplementedError
