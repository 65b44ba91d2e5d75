"""A run as named arrays, and the file that keeps them: docs/reports.md."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kfspec.cache import drafting
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify.columns import Columns

LOG_VERSION = 1


class Recorder:
    """Keeps every tick of a run, as the arrays of `Columns`."""

    def __init__(self, simulation: Simulation):
        self._columns = Columns(simulation)
        self._parts = [self._columns.empty()]

    def take(self, stretch: Stretch) -> None:
        # Copies, since a view would keep the whole stretch alive.
        self._parts.append({key: part.copy() for key, part in self._columns.of(stretch).items()})

    def _entries(self) -> Iterator[tuple[str, np.ndarray]]:
        yield "version", np.array(LOG_VERSION)
        for key, names in self._columns.names.items():
            yield key, np.array(names, dtype=str)
        for key in self._parts[0]:
            yield key, np.concatenate([part[key] for part in self._parts])

    def arrays(self) -> dict[str, np.ndarray]:
        """The log by key, as `save` writes it but for the scenario's name."""
        return dict(self._entries())

    def save(self, path: Path, scenario: str) -> None:
        """One array at a time, since `np.savez` would need a second copy of a long run."""
        with drafting(path) as draft, zipfile.ZipFile(draft, "w") as archive:
            _add(archive, "scenario", np.array(scenario))
            for key, values in self._entries():
                _add(archive, key, values)


def _add(archive: zipfile.ZipFile, key: str, values: np.ndarray) -> None:
    with archive.open(f"{key}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array(member, values, allow_pickle=False)
