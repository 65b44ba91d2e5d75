"""A run as named arrays, and the file that keeps them: docs/logs.md."""

from __future__ import annotations

import io
from pathlib import Path

import numpy as np

from kfspec.backend.cache import write_atomically
from kfspec.runtime.interpreted import ERROR, FEASIBLE, WANTED
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.symbolic.program import STATE

LOG_VERSION = 1


class Recorder:
    """Keeps every `every`th tick."""

    def __init__(self, simulation: Simulation, every: int = 1):
        self.scene, self.program, self.every = simulation.scene, simulation.program, every
        self._parts: list[dict[str, np.ndarray]] = []

    def take(self, stretch: Stretch) -> None:
        program, layout = self.program, self.program.plant.layout
        ticks, signals = len(stretch.time), stretch.signals
        states = signals[:, program.lasting - layout.size :][:, : len(STATE) * len(program.tasks)]
        states = states.reshape(ticks, len(program.tasks), len(STATE))
        gears = program.plant.B[np.abs(program.plant.B).argmax(axis=0), np.arange(layout.nu)]
        series = {
            "time": stretch.time,
            "qpos": stretch.qpos[:, : layout.nq],
            "qvel": stretch.qvel[:, : layout.nv],
            "ctrl": stretch.ctrl,
            "torque": stretch.force * gears,
            "foot_force": self.scene.foot_loads(stretch.sensors)[:, :, 0],
            "error": states[..., ERROR],
            "active": states[..., WANTED] != 0,
            "feasible": states[..., FEASIBLE] >= states[..., WANTED],
            "object_qpos": stretch.qpos[:, layout.nq :],
            "touching": self.scene.touching(stretch.sensors),
            "fallen": stretch.fallen,
        }
        for name, places in program.variables.items():
            shape = program.spec.variables[name].array.shape
            series[f"value/{name}"] = signals[:, places - layout.size].reshape(ticks, *shape)
        kept = np.rint(stretch.time / program.period).astype(int) % self.every == 0
        self._parts.append({name: values[kept] for name, values in series.items()})

    def arrays(self) -> dict[str, np.ndarray]:
        program, model = self.program, self.program.plant.model
        names = {
            "behavior_names": [task.behavior.name for task in program.tasks],
            "actuator_names": [model.actuator(i).name or str(i) for i in range(model.nu)],
            "foot_names": [foot.name for foot in program.plant.robot.feet],
            "object_names": list(self.scene.bodies),
        }
        series = self._parts[0] if self._parts else {}
        return {
            "version": np.array(LOG_VERSION),
            **{key: np.array(listed, dtype=str) for key, listed in names.items()},
            **{key: np.concatenate([part[key] for part in self._parts]) for key in series},
        }

    def save(self, path: Path, scenario: str) -> None:
        content = io.BytesIO()
        np.savez(content, allow_pickle=False, scenario=scenario, **self.arrays())
        write_atomically(path, content.getvalue())
