"""A run as named arrays, for its log, its report and its scores."""

from __future__ import annotations

import numpy as np

from kfspec.sim.collisions import COLLISION
from kfspec.sim.simulation import Simulation, Stretch


class Columns:
    """Turns stretches into the arrays of a log. `names` labels their second axes."""

    def __init__(self, simulation: Simulation):
        self._simulation = simulation
        trace, model = simulation.trace, simulation.trace.robot.model
        B = trace.robot.actuators.B
        self._gears = B[np.abs(B).argmax(axis=0), np.arange(model.nu)]
        self.names: dict[str, list[str]] = {
            "behavior_names": [behavior.name for behavior in trace.behaviors],
            "actuator_names": list(trace.robot.actuators.names),
            "foot_names": [contact.name for contact in trace.robot.contacts],
            "object_names": list(simulation.scene.bodies),
            "opening_names": list(simulation.scene.objects.joints),
        }

    def of(self, stretch: Stretch) -> dict[str, np.ndarray]:
        """In SI units and world axes, with a row for each tick or region: see docs/reports.md."""
        scene, trace = self._simulation.scene, self._simulation.trace
        model, ticks = trace.robot.model, len(stretch.time)
        positions = np.empty((ticks, len(scene.bodies), 3))
        for i, name in enumerate(scene.bodies):
            positions[:, i] = scene.objects.translation(name, stretch.qpos, stretch.qvel)[0]
        openings = np.empty((ticks, len(scene.objects.joints)))
        for i, name in enumerate(scene.objects.joints):
            openings[:, i] = scene.objects.opening(name, stretch.qpos, stretch.qvel)[0]
        columns = {
            "time": stretch.time,
            "qpos": stretch.qpos[:, : model.nq],
            "qvel": stretch.qvel[:, : model.nv],
            "ctrl": stretch.ctrl,
            # Forces are those of the physics step before a tick, and the first tick has none.
            "torque": np.where(stretch.time[:, None] > 0, stretch.force * self._gears, 0),
            "foot_force": scene.contact_loads(stretch.sensors)[:, :, 0],
            **trace.behavior_series(stretch.signals)._asdict(),
            "fallbacks": trace.fallbacks(stretch.signals),
            "object_position": positions,
            "object_qpos": stretch.qpos[:, model.nq :],
            "opening": openings,
            "touching": scene.touching(stretch.sensors),
            "fallen": stretch.fallen,
        }
        if trace.spec.control.is_estimated:
            estimate = np.split(trace.filter(stretch.signals)["state"], [model.nq], axis=1)
            columns["estimated_qpos"], columns["estimated_qvel"] = estimate
        if trace.spec.control.is_perceived:
            times = [np.full(len(rows), t) for t, rows in stretch.regions]
            columns["region_time"] = np.concatenate([np.empty(0), *times])
            columns["regions"] = np.concatenate(
                [np.empty((0, 20)), *(r for _, r in stretch.regions)]
            )
        variables = trace.variables(stretch.signals)
        return columns | {f"value/{name}": series for name, series in variables.items()}

    def empty(self) -> dict[str, np.ndarray]:
        """The arrays of a run that ends before its first tick."""
        data, trace = self._simulation.scene.data, self._simulation.trace
        widths = {
            "qpos": len(data.qpos),
            "qvel": len(data.qvel),
            "ctrl": len(data.ctrl),
            "force": len(data.actuator_force),
            "sensors": len(data.sensordata),
            "signals": len(trace.signals),
            "contacts": len(trace.contacts),
        }
        records: dict[str, np.ndarray]
        records = {name: np.empty((0, width)) for name, width in widths.items()}
        records |= {"fallen": np.empty(0, bool), "collisions": np.empty(0, COLLISION)}
        return self.of(Stretch(time=np.empty(0), **records))
