"""What struck the robot or its objects: collisions, and the scenario's pushes and loads."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify.episodes import Account, Episode, Symptom
from kfspec.verify.wording import amount, lasting

_AT_THE_START = 0.05  # s; what touches by then was set down so
_AFTERMATH = 2.0  # s, for which a robot may stagger from a blow
_NUDGE = 0.1  # m/s; a push that gives the robot less has no aftermath
_HEAVY = 0.2  # of the robot's mass
# An episode's labels.
_STRAY = 0
_MEANT = 1


class Hits:
    def __init__(self, simulation: Simulation):
        self._simulation, scene = simulation, simulation.scene
        self._objects = {
            body: simulation.run.objects[name] for body, name in scene.objects.owners.items()
        }
        self._welds = scene.model.body_weldid
        self._soles = self._welds[[contact.frame.body for contact in scene.robot.contacts]]

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        found, count = stretch.collisions, len(stretch.time)
        for body, other in np.unique(found[["body", "other"]]).tolist():
            own = found[(found["body"] == body) & (found["other"] == other)]
            force = np.zeros(count)
            force[own["tick"]] = own["force"]
            is_meant = np.zeros(count, bool)
            if other in self._objects and body not in self._objects:
                is_meant |= stretch.contacts[:, self._soles == self._welds[body]].any(axis=1)
                if self._welds[other]:  # between two links, it is held
                    holders = found[
                        (found["other"] == other) & ~np.isin(found["body"], [*self._objects])
                    ]
                    is_meant |= np.bincount(holders["tick"], minlength=count) > 1
            yield Symptom((body, other), force, np.where(is_meant, _MEANT, _STRAY))

    def account(self, episode: Episode) -> Account | None:
        (body, other), simulation = episode.subject, self._simulation
        is_held = episode.labels[_MEANT] * simulation.trace.period > _AT_THE_START
        if (
            is_held
            or episode.labels[_MEANT] > episode.labels[_STRAY]
            or episode.start < _AT_THE_START
        ):
            return None
        name, span = simulation.collisions.name, simulation.run.span
        kind = "self-contact" if other else "ground"
        if other in self._objects:
            kind, span = "hit", self._objects[other].span
        first, second = (other, body) if kind == "self-contact" else (body, other)
        text = f"{name(first)} hit {name(second)} with {amount(episode.peak, 'N')}"
        if body in self._objects:
            text = f"{name(body)} and {name(other)} collided with {amount(episode.peak, 'N')}"
        return Account(kind, text, span, lingers=_AFTERMATH * (kind == "hit"), can_be_habit=False)


class Pushes:
    def __init__(self, simulation: Simulation):
        self._pushes, self._period = simulation.run.pushes, simulation.trace.period
        self._mass = simulation.trace.robot.mass

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        for i, push in enumerate(self._pushes):
            ends = np.minimum(push.end, stretch.time + self._period)
            share = (ends - np.maximum(push.start, stretch.time)) / self._period
            yield Symptom(i, (share > 1e-6) & push.force.any())

    def account(self, episode: Episode) -> Account:
        push = self._pushes[episode.subject]
        force = float(np.linalg.norm(push.force))
        text = f"the scenario pushed `{push.name}` with {amount(force, 'N')} {lasting(episode)}"
        impulse = round(force * episode.seconds, 6)
        lingers = _AFTERMATH * (isinstance(push.target, str) or impulse > _NUDGE * self._mass)
        rank = (-impulse, -push.start)  # the hardest, and of equals the one not lived through
        return Account("push", text, push.name.span, rank, lingers, can_be_habit=False)


class Payloads:
    def __init__(self, simulation: Simulation):
        self._run, self._mass = simulation.run, sum(mass for _, mass in simulation.run.payloads)
        self._is_heavy = self._mass > _HEAVY * simulation.trace.robot.mass

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        yield Symptom(None, np.full(len(stretch.time), self._is_heavy))

    def account(self, episode: Episode) -> Account:
        text = f"the robot carried {amount(self._mass, 'kg')} that the controller is not told of"
        return Account("payload", text, self._run.span)
