"""An estimate of the base that is off."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify.episodes import Account, Episode, Symptom
from kfspec.verify.wording import amount, lasting

_DRIFT = 0.03  # m
_SPEED = 0.15  # m/s
_SHORTEST = 0.05  # s


class Estimate:
    def __init__(self, simulation: Simulation):
        self._trace, self._delay = simulation.trace, simulation.run.delay

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        if not self._trace.spec.control.is_estimated:
            return
        model, root = self._trace.robot.model, self._trace.robot.mechanism.bodies[0]
        place, dof = model.jnt_qposadr[model.body_jntadr[root]], model.body_dofadr[root]
        state, velocity = self._trace.filter(stretch.signals)["state"], stretch.qvel[:, dof:][:, :3]
        late = stretch.qpos[:, place:][:, :3] - self._delay * velocity
        drift = np.linalg.norm(state[:, place:][:, :3] - late, axis=1)
        speed = np.linalg.norm(state[:, model.nq + dof :][:, :3] - velocity, axis=1)
        yield Symptom("drift", drift * (drift > _DRIFT))
        yield Symptom("estimate", speed * (speed > _SPEED))

    def account(self, episode: Episode) -> Account | None:
        spec, bodies = self._trace.spec, self._trace.robot.mechanism.bodies
        if episode.seconds < _SHORTEST or spec.document.control is None:
            return None
        span = spec.document.control.source.key("state").span
        if episode.subject == "estimate":
            text = f"the estimated velocity was off by {amount(episode.peak, 'm/s')}"
            return Account("estimate", f"{text} {lasting(episode)}", span)
        places = frozenset(
            {
                *itertools.product(["com"], range(3)),
                *itertools.product(["position"], bodies, range(3)),
                *itertools.product(["name"], spec.variables),
            }
        )
        text = f"the estimated position drifted, by up to {amount(100 * episode.peak, 'cm')}"
        return Account("drift", text, span, can_be_habit=False, only_about=places)
