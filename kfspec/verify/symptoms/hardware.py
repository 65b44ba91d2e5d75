"""What real hardware brings: motors that run out of speed, and feedback that comes too late."""

from __future__ import annotations

from collections.abc import Iterator

import mujoco
import numpy as np

from kfspec.sim.motors import torque_shares
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify.episodes import Account, Episode, Symptom
from kfspec.verify.wording import amount, lasting

_WEAKENED = 0.8  # of a motor's torque; with less than this left, its speed counts
_SPARE = 0.1  # of its torque; the controller leaves some, since it predicts the speed
_SHORTEST = 0.03  # s
_SWING = 0.25  # of a motor's torque, from one peak of an oscillation to the next
_REVERSALS = 5  # in a row, that make an oscillation
_SLOWEST = 6.0  # delays in half a period; a loop that they upset has 2 to 4


class Speeds:
    """Motors that give all that their torque-speed curves leave."""

    def __init__(self, simulation: Simulation):
        self._robot, self._is_realistic = simulation.trace.robot, simulation.run.realistic
        self._span = simulation.trace.spec.document.source.key("robot").span

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        robot, no_load = self._robot, self._robot.hardware.no_load_speeds
        for i in np.flatnonzero(np.isfinite(no_load[:, 0]) & self._is_realistic).tolist():
            speed = stretch.qvel[:, : robot.model.nv] @ robot.actuators.B[:, i]
            shares = torque_shares(speed, 1 / no_load[i])
            used = stretch.force[:, i, None] / robot.actuators.force_range[i]
            if (is_spent := ((shares < _WEAKENED) & (used > shares - _SPARE)).any(axis=1)).any():
                yield Symptom(i, is_spent * np.abs(speed))

    def account(self, episode: Episode) -> Account | None:
        if episode.seconds < _SHORTEST:
            return None
        i, model, actuators = episode.subject, self._robot.model, self._robot.actuators
        dof = np.abs(actuators.B[:, i]).argmax()
        slides = model.jnt_type[model.dof_jntid[dof]] == mujoco.mjtJoint.mjJNT_SLIDE.value
        reached, no_load = (
            amount(speed / abs(actuators.B[dof, i]), "m/s" if slides else "rad/s")
            for speed in (episode.peak, self._robot.hardware.no_load_speeds[i, 0])
        )
        text = (
            f"the motor `{actuators.names[i]}` saturated {lasting(episode)} by its speed: "
            f"it reached {reached}, and has no torque left at {no_load}"
        )
        return Account("speed", text, self._span)


class Delays:
    """Forces that swing to and fro as fast as the delay would have them."""

    def __init__(self, simulation: Simulation):
        trace, run = simulation.trace, simulation.run
        self._simulation, self._delay = simulation, simulation.delay
        self._lag = max(round(2 * (self._delay + trace.period / 2) / trace.period), 1)  # ticks
        self._longest = _SLOWEST * (self._delay + trace.period)
        self._span, self._before = run.span, np.zeros((0, trace.robot.model.nu))
        self._strength = np.abs(trace.robot.actuators.force_range).max(axis=1)
        self._reversals: list[list[tuple[float, float]]] = [[] for _ in self._strength]

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        if not self._delay:
            return
        force = np.vstack([self._before, stretch.force])
        earlier = force[np.maximum(np.arange(len(self._before), len(force)) - self._lag, 0)]
        self._before = force[-self._lag :]
        strength = np.where(np.isfinite(self._strength), self._strength, np.abs(force).max(axis=0))
        change = stretch.force - earlier
        signs = np.sign(change) * (np.abs(change) > _SWING * strength)
        for i in np.flatnonzero(signs.any(axis=0)).tolist():
            yield Symptom(i, self._frequencies(self._reversals[i], signs[:, i], stretch.time))

    def _frequencies(
        self, reversals: list[tuple[float, float]], signs: np.ndarray, time: np.ndarray
    ) -> np.ndarray:
        """(ticks,) In Hz, or zero. It keeps the time and the sign of the latest `reversals`."""
        found = np.zeros(len(time))
        for tick in np.flatnonzero(signs * np.diff(signs, prepend=0)):
            if reversals and time[tick] - reversals[-1][0] > self._longest:
                reversals.clear()
            if not reversals or signs[tick] != reversals[-1][1]:
                reversals[:] = [*reversals[1 - _REVERSALS :], (time[tick], signs[tick])]
                if len(reversals) == _REVERSALS:
                    since = reversals[0][0]
                    frequency = (_REVERSALS - 1) / 2 / (time[tick] - since)
                    found[np.searchsorted(time, since) : tick + 1] = frequency
        return found

    def account(self, episode: Episode) -> Account:
        trace = self._simulation.trace
        frequency = amount(episode.integral / episode.seconds, "Hz")
        text = (
            f"with {amount(1000 * self._delay, 'ms')} of delay, the motor "
            f"`{trace.robot.actuators.names[episode.subject]}` oscillated at {frequency} "
            f"{lasting(episode)}"
        )
        if not trace.hardware[0]:
            text += "; `control: {hardware: real}` predicts across a delay"
        return Account("delay", text, self._span, can_be_habit=False)
