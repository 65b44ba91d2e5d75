"""The key `control`: the rate, the resolver and the kind of command."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal, get_args

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.base import Expression, Section, optional
from kfspec.language.source.diagnostics import Report

Resolver = Literal["fabrics", "qp", "operational_space", "passivity"]
RESOLVERS = get_args(Resolver)
_WORDS = ("resolver", "output", "hardware", "state", "terrain")


class ControlSection(Section):
    """How the controller runs."""

    synonyms: ClassVar = {"frequency": "rate", "solver": "resolver"}
    dispensable: ClassVar = dict.fromkeys(_WORDS, ())
    rate: Expression | None = optional("Control ticks per second. Default 1 kHz.")
    resolver: Resolver = optional("The control law.", "fabrics")
    output: Literal["torque", "position", "velocity"] | None = optional(
        "What `step` returns. By default, whatever the model's actuators take."
    )
    hardware: Literal["ideal", "real"] | None = optional(
        "Whether it allows for the robot's delay and motor curves. By default, where they are."
    )
    state: Literal["measured", "estimated"] = optional(
        "Whether `step` is given the base, or estimates it from an IMU and encoders.", "measured"
    )
    terrain: Literal["given", "perceived"] = optional(
        "Whether a scenario tells the gait of the ground, or the robot's cameras do.", "given"
    )
    blend: Expression | None = optional("The time to fade a behavior in or out. Default 0.25 s.")


@dataclass(frozen=True)
class Control:
    """A spec's `control`.

    Attributes:
        rate: Of the ticks, in Hz.
        blend: How long a behavior takes to fade in or out, in s.
        output: `torque`, `position` or `velocity`; None for what the model's actuators take.
        hardware: `ideal`, `real`, or None to go by the state's source and by the scenario.
        state: `measured` or `estimated`.
        terrain: `given` or `perceived`.
    """

    rate: float = 1000.0
    blend: float = 0.25
    output: str | None = None
    resolver: str = "fabrics"
    hardware: str | None = None
    state: str = "measured"
    terrain: str = "given"

    @property
    def is_estimated(self) -> bool:
        return self.state == "estimated"

    @property
    def is_perceived(self) -> bool:
        return self.terrain == "perceived"

    def allows_for_hardware(self, is_simulated: bool = False) -> bool:
        """Whether the controller keeps to the motors' curves and predicts across the delay."""
        return self.hardware == "real" if self.hardware else is_simulated or self.is_estimated


def check_control(section: ControlSection | None, report: Report) -> Control:
    """A setting that is absent, or faulty and reported, takes its default."""
    settings: dict = {}
    if section is None:
        return Control()
    for key, dimension, least in (("rate", units.FREQUENCY, 1), ("blend", units.TIME, 0)):
        if (node := section.source.find(key)) is not None:
            with report.collecting(node.span):
                settings[key] = constants.number(node, Scope(), dimension, least=least, most=1e5)
    for key in _WORDS:
        if (word := getattr(section, key)) is not None:
            settings[key] = str(word)
    return Control(**settings)
