"""The log and the report of a deployed controller."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from kfspec.language.sections.runs import Run
from kfspec.links.deployment import Deployment
from kfspec.links.loop import MODES, Cycle, Loop, record_numbers
from kfspec.links.mirror import Mirror
from kfspec.report.log import Recorder
from kfspec.report.page import Page
from kfspec.sim.collisions import COLLISION
from kfspec.sim.simulation import Simulation, Stretch

_CHUNK = 500  # ticks
_SENSED = {
    "encoder_position": "q",
    "encoder_velocity": "v",
    "gyro": "gyro",
    "accelerometer": "accelerometer",
    "imu_orientation": "orientation",
}


class LinkRecorder(Recorder):
    """A log, with what came over the link. `note` each tick's cycle before its stretch is taken.

    Args:
        is_simulated: If not, the log has no forces on the feet, which no robot here measures.
    """

    def __init__(self, simulation: Simulation, deployment: Deployment, is_simulated: bool):
        super().__init__(simulation)
        self._names = [joint.name for joint in deployment.encoders]
        self._unknown = () if is_simulated else ("foot_force", "fallen")
        self._layout, self._records = np.dtype(record_numbers(deployment)), bytearray()

    def note(self, cycle: Cycle) -> None:
        self._records += cycle.record.tobytes()[: self._layout.itemsize]

    def _entries(self) -> Iterator[tuple[str, np.ndarray]]:
        ticks = sum(len(part["time"]) for part in self._parts)
        records = np.frombuffer(self._records, self._layout)[:ticks]
        yield from (entry for entry in super()._entries() if entry[0] not in self._unknown)
        yield "mode_names", np.array(MODES)
        yield "mode", records["mode"].astype(int)
        yield "missed", np.diff(records["tick"], prepend=-1) == 0
        yield "encoder_names", np.array(self._names, dtype=str)
        for key, field in _SENSED.items():
            yield key, records[field]


class RobotRun(Simulation):
    """What a loop reports of a real robot, in the shape of a simulation. Its state is the estimate,
    and its time starts with the first state. A tick that was missed repeats the one before.

    Attributes:
        loop: To be set once it has started.
        on_tick: Is given the cycle of each tick.
        modes: For a report's timeline.
        fault: Why it first went to damping by itself.
    """

    loop: Loop

    def __init__(self, deployment: Deployment, run: Run):
        self.mirror, self._deployment = Mirror(deployment), deployment
        super().__init__(self.mirror, run, may_fall=True)
        self.on_tick: Callable[[Cycle], None] = lambda cycle: None
        self.modes: list[dict[str, Any]] = []
        self.fault: str | None = None

    def stretches(self, watchers: Sequence[Callable[[Simulation], None]] = ()) -> Iterator[Stretch]:
        """Until the loop ends. There are none unless it gives its signals."""
        rows: list[tuple] = []
        tick, last = 0, None
        for cycle in itertools.chain([self.loop.last], iter(self.loop.read, None)):
            self._follow(cycle)
            if cycle.signals is None:
                continue
            self.mirror.show(cycle)
            latest = cycle, self._row(cycle)
            while tick <= cycle.record["tick"]:
                shown, row = latest if tick == cycle.record["tick"] or not last else last
                self.on_tick(shown)
                rows.append((tick * self.trace.period, *row))
                tick += 1
                if len(rows) == _CHUNK:
                    yield self._stretch(rows)
                    rows = []
            last = latest
        if rows:
            yield self._stretch(rows)

    def _follow(self, cycle: Cycle) -> None:
        data, notes = self.scene.data, cycle.notes
        data.time = max(data.time, cycle.record["tick"] * self.trace.period)
        why = next((note for note in notes if note.startswith("damping:")), "")
        if why and cycle.record["faults"] and not self.fault:
            self.fault = f"at t = {data.time:.4g} s, it went to {why}"
        if not self.modes or self.modes[-1]["name"] != cycle.mode:
            for entry in self.modes[-1:]:
                entry.update(end=data.time, ending=why.removeprefix("damping: "))
            self.modes.append({"name": cycle.mode, "start": data.time, "end": None, "ending": ""})

    def _row(self, cycle: Cycle) -> tuple:
        gears, drives = self._deployment.gears, self.trace.robot.actuators
        return (
            *self.mirror.estimate,
            cycle.record["commanded"] / gears,
            cycle.record["torque"] / gears * drives.gain,
            np.zeros_like(self.scene.data.sensordata),
            self.trace.signals.copy(),
            self.trace.contacts.copy(),
            False,
        )

    @staticmethod
    def _stretch(rows: list[tuple]) -> Stretch:
        return Stretch(*map(np.array, zip(*rows, strict=True)), np.empty(0, COLLISION))  # type: ignore[call-arg]

    def page_data(self, page: Page) -> dict[str, Any]:
        """With the modes among the plan's steps, and without the forces that it has not seen."""
        data = page.data()
        data["plots"] = [plot for plot in data["plots"] if plot["title"] != "Contact forces"]
        data["timeline"] = sorted([*self.modes, *data["timeline"]], key=lambda step: step["start"])
        return data | {"is_real": True}
