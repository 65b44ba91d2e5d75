"""A run as named arrays, and the file that keeps them: docs/reports.md."""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from kfspec.backend.cache import drafting
from kfspec.runtime.interpreted import ERROR, FEASIBLE, WANTED
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.symbolic.program import STATE

LOG_VERSION = 1


class Columns:
    """Turns stretches into the arrays of a log. `names` labels their second axes."""

    def __init__(self, simulation: Simulation):
        self._simulation = simulation
        program, model = simulation.program, simulation.program.plant.model
        B = program.plant.robot.actuators.B
        self._gears = B[np.abs(B).argmax(axis=0), np.arange(model.nu)]
        self.names: dict[str, list[str]] = {
            "behavior_names": [task.behavior.name for task in program.tasks],
            "actuator_names": list(program.plant.robot.actuators.names),
            "foot_names": [foot.name for foot in program.plant.robot.feet],
            "object_names": list(simulation.scene.bodies),
        }

    def of(self, stretch: Stretch) -> dict[str, np.ndarray]:
        scene, program = self._simulation.scene, self._simulation.program
        layout, ticks, signals = program.plant.layout, len(stretch.time), stretch.signals
        states = signals[:, program.lasting - layout.size :][:, : len(STATE) * len(program.tasks)]
        states = states.reshape(ticks, len(program.tasks), len(STATE))
        positions = np.empty((ticks, len(scene.bodies), 3))
        for i, name in enumerate(scene.bodies):
            positions[:, i] = scene.object_state(name, stretch.qpos, stretch.qvel)[0]
        columns = {
            "time": stretch.time,
            "qpos": stretch.qpos[:, : layout.nq],
            "qvel": stretch.qvel[:, : layout.nv],
            "ctrl": stretch.ctrl,
            # Forces are those of the physics step before a tick, and the first tick has none.
            "torque": np.where(stretch.time[:, None] > 0, stretch.force * self._gears, 0),
            "foot_force": scene.foot_loads(stretch.sensors)[:, :, 0],
            "error": states[..., ERROR],
            "active": states[..., WANTED] != 0,
            "feasible": states[..., FEASIBLE] >= states[..., WANTED],
            "object_position": positions,
            "object_qpos": stretch.qpos[:, layout.nq :],
            "touching": scene.touching(stretch.sensors),
            "fallen": stretch.fallen,
        }
        for name, places in program.variables.items():
            shape = program.spec.variables[name].array.shape
            columns[f"value/{name}"] = signals[:, places - layout.size].reshape(ticks, *shape)
        return columns

    def empty(self) -> dict[str, np.ndarray]:
        """The arrays of a run that ends before its first tick."""
        data, program = self._simulation.scene.data, self._simulation.program
        widths = {
            "qpos": len(data.qpos),
            "qvel": len(data.qvel),
            "ctrl": len(data.ctrl),
            "force": len(data.actuator_force),
            "sensors": len(data.sensordata),
            "signals": len(self._simulation.controller._signals) - program.plant.layout.size,
            "contacts": len(program.plant.robot.feet),
        }
        records = {name: np.empty((0, width)) for name, width in widths.items()}
        return self.of(Stretch(time=np.empty(0), fallen=np.empty(0, bool), **records))


class Recorder:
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
