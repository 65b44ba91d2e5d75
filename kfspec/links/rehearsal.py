"""A scenario through a link: the operator says `home` and `run`, and the scenario starts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from kfspec.language.sections.runs import Run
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
        domain, bindings, loss: As for `StandIn`.
        tell: Is given each of the loop's notes.

    Attributes:
        on_tick: Is given the latest cycle with signals, in each of the scenario's ticks.
    """

    def __init__(
        self,
        deployment: Deployment,
        run: Run,
        domain: int | None,
        bindings: Sequence[str],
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
        self.mirror.say, self.mirror.await_tick = self.loop.say, self._tick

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
