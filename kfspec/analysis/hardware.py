"""Specs that count on figures which their robot's file does not state."""

from __future__ import annotations

import numpy as np

from kfspec.language.sections.spec import CheckedSpec
from kfspec.language.source.diagnostics import Report
from kfspec.model.robot import Robot


def check_hardware(spec: CheckedSpec, robot: Robot, report: Report) -> None:
    """Says what a realistic scenario simulates of a robot without the key `hardware`."""
    hardware = robot.hardware
    realistic = (scenario for scenario in spec.scenarios if scenario.is_realistic)
    if hardware.is_stated or (found := next(realistic, None)) is None:
        return
    has_curves = np.isfinite(hardware.no_load_speeds).any()
    motors = "no torque at the joints' greatest speeds" if has_curves else "no top speed"
    message = (
        "the robot states no `hardware`, so it gets typical sensors, "
        f"{1000 * hardware.delay:g} ms of delay, and motors with {motors}"
    )
    advice = "give its own figures in its file, or accept these with `hardware: {}`"
    report.warn("assumed-hardware", message, found.section.source.key("realistic").span, advice)
