"""Warns of links that hit each other hard while no expectation speaks of it."""

from __future__ import annotations

from kfspec.language.expressions.run_functions import SELF_GAP, SELF_TOUCH
from kfspec.language.expressions.scalars import signals_in
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify.verdicts import Remark, remark
from kfspec.verify.wording import amount

_HARD = 0.2  # of the robot's weight
_MOST_WARNINGS = 3


class SelfContacts:
    """Keeps the hardest contact of each pair of links, up to a fall."""

    def __init__(self, simulation: Simulation):
        self._simulation = simulation
        self._spoken_of = [
            (expectation.after, expectation.before)
            for expectation in simulation.run.expectations
            if {SELF_TOUCH, SELF_GAP} & set(signals_in([expectation.condition]))
        ]
        self._hardest: dict[tuple[int, int], tuple[float, float]] = {}  # force and time

    def take(self, stretch: Stretch) -> None:
        trace = self._simulation.trace
        found = self._simulation.collisions.between_links(stretch.collisions)
        is_hard = (found["force"] > _HARD * trace.robot.weight) & ~stretch.fallen[found["tick"]]
        for tick, link, other, force in found[is_hard].tolist():
            time, slack = stretch.time.item(tick), trace.period / 2
            if not any(start - slack < time < end + slack for start, end in self._spoken_of):
                hardest = self._hardest.get((link, other), (0.0, 0.0))
                self._hardest[link, other] = max(hardest, (force, time))

    def warnings(self) -> list[Remark]:
        """The hardest first."""
        name, span = self._simulation.collisions.name, self._simulation.run.span
        ranked = sorted(self._hardest.items(), key=lambda item: item[1], reverse=True)
        return [
            remark("self-contact", time, f"{name(b)} hit {name(a)} with {amount(force, 'N')}", span)
            for (a, b), (force, time) in ranked[:_MOST_WARNINGS]
        ]
