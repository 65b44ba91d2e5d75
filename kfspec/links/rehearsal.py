"""A scenario through a link: the operator says `home` and `run`, and the scenario starts."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kfspec.language.sections.poses import ROTATION
from kfspec.language.sections.runs import Run
from kfspec.links import gamepad
from kfspec.links.bindings import Bindings
from kfspec.links.deployment import Deployment
from kfspec.links.loop import Cycle
from kfspec.links.mirror import Mirror
from kfspec.links.stand_in import StandIn
from kfspec.sim.simulation import Simulation
from kfspec.verify.judge import expects_a_fall

_AT_HOME = 0.2  # s between `home` and `run`, in which the robot comes to rest again
_LONGEST_WAIT = 5.0  # s for a mode


class Rehearsal(Simulation):
    """A `Simulation` of the robot's `hardware` whose controller is the loop. Close it.

    Args:
        domain, loss: As for `StandIn`.
        bindings: The scenario sets what follows the gamepad by moving its sticks, and leaves what
            follows a topic alone.
        tell: Is given each of the loop's notes.

    Attributes:
        on_tick: Is given the latest cycle with signals, in each of the scenario's ticks.
    """

    def __init__(
        self,
        deployment: Deployment,
        run: Run,
        domain: int | None,
        bindings: Bindings,
        loss: float,
        tell: Callable[[str], None],
    ):
        self.mirror, self._tell, self._has_begun = Mirror(deployment), tell, False
        run = replace(run, realistic=True, noise={}, delay=0.0)
        super().__init__(self.mirror, run, any(map(expects_a_fall, run.expectations)))
        self.stand_in = StandIn(deployment, self.scene, domain, bindings, loss, run.seed)
        self.loop, self.close = self.stand_in.loop, self.stand_in.close
        self._motors = self.stand_in  # type: ignore[assignment]
        self.on_tick: Callable[[Cycle], None] = lambda cycle: None
        self.stand_in.on_cycle = self._take
        self.mirror.on_set, self.mirror.await_tick = self._set, self._tick
        self._bindings, self._warned = bindings, set[str]()
        self._channels = deployment.wiring.protocol.channels
        defaults = self.trace.variables(self.trace.signals[None])
        for name in bindings.sticks:
            self._move_sticks(name, defaults[name].ravel())

    def _set(self, name: str, numbers: np.ndarray) -> None:
        whole = name.removesuffix(ROTATION)
        if topic := self._bindings.topics.get(whole):
            self._warn(whole, f"`{whole}` follows {topic.name}, so the scenario does not set it")
        elif name in self._bindings.sticks:
            self._move_sticks(name, numbers)
        else:
            self.loop.say(" ".join(["set", name, *map(repr, numbers.astype(float).tolist())]))

    def _move_sticks(self, name: str, numbers: np.ndarray) -> None:
        sticks = self._bindings.sticks[name]
        wanted = numbers[: len(sticks)]  # without their rates
        positions, given = gamepad.positions(sticks, wanted)
        for channel, position in positions.items():
            self.stand_in.end.channels[self._channels.index(channel)] = position
        if not np.allclose(given, wanted):
            shown = [np.round(value, 3).tolist() for value in (wanted, given)]
            self._warn(name, f"`{name}` is to be {shown[0]}, and the gamepad gives {shown[1]}")

    def _warn(self, name: str, message: str) -> None:
        if name not in self._warned:
            self._warned.add(name)
            self._tell(f"warning: {message}")

    def _take(self, cycle: Cycle) -> None:
        self.mirror.show(cycle)
        for note in cycle.notes:
            self._tell(note)
            if note.startswith("damping") and self._has_begun and not self.may_fall:
                kind = "controller" if cycle.record["faults"] else "interrupted"
                self.stop(kind, f"it went to {note}")

    def _tick(self) -> None:
        if not self._has_begun:
            self._begin()
        self.stand_in.exchange()
        self.on_tick(self.mirror.last)

    def _begin(self) -> None:
        """The scenario's objects and its clock wait for the robot."""
        data, model, robot = self.scene.data, self.trace.robot.model, self.stand_in
        objects = data.qpos[model.nq :].copy(), data.qvel[model.nv :].copy()
        if "terrain" in self.mirror.stage_inputs:
            self.mirror.set("terrain", self.run.known_terrain())
        while not self.loop.last.record["received"] and robot.time < _LONGEST_WAIT:
            robot.advance(self.trace.period)
        self.loop.say("home")
        robot.advance(self.trace.period)
        while self.loop.last.mode == "easing" and robot.time < _LONGEST_WAIT:
            robot.advance(self.trace.period)
        robot.advance(round(_AT_HOME / self.trace.period) * self.trace.period)
        self.loop.say("run")
        data.time, data.qpos[model.nq :], data.qvel[model.nv :] = 0, *objects
        self._has_begun = True
        robot.exchange()
        if self.loop.last.mode != "running":
            self.stop("controller", "the robot did not get to run")
