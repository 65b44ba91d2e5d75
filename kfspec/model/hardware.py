"""How a real robot falls short of its model: its sensors' errors, its motors' curves, its delay."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from kfspec import resources
from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.vocabulary import Frame, Joint
from kfspec.language.sections.base import Section
from kfspec.language.sections.hardware import HardwareSection, JointsSection
from kfspec.language.source.diagnostics import Problem, Report
from kfspec.language.source.document import Text
from kfspec.model import naming
from kfspec.model.actuators import Actuators

LONGEST_DELAY = 0.1  # s
FULL_TORQUE_SHARE = 0.5  # of the no-load speed, up to which a motor gives its full torque
_DEFAULT_DELAY = 0.002  # s

_Groups = Mapping[str, tuple[Joint, ...]]
_Entry = TypeVar("_Entry", bound=JointsSection)


@dataclass(frozen=True)
class Imu:
    """An inertial unit. Its errors are standard deviations on each axis: the noise of each sample,
    and the bias that stays for a run. The defaults are Table 1 of Hartley et al. (2020)."""

    frame: Frame
    gyro_noise: float = 0.002  # rad/s
    gyro_bias: float = 0.005  # rad/s
    accelerometer_noise: float = 0.04  # m/s²
    accelerometer_bias: float = 0.05  # m/s²


@dataclass(frozen=True)
class Encoder:
    """Its errors at the joint. The defaults are about those of Cassie's drives."""

    resolution: float = 5e-5  # rad or m
    noise: float = 0.0  # rad or m, a standard deviation
    lag: float = 5e-4  # s, of the velocity


@dataclass(frozen=True, eq=False)
class Hardware:
    """What `realistic: true` simulates.

    Attributes:
        imu: None for a robot with neither a frame `imu` nor a `torso`.
        encoders: Of every hinge and slide that has a motor, and of those that the file lists.
        no_load_speeds: (nu, 2) Of each actuator in its own units, as it drives and as it brakes.
            Infinite where there is no curve.
        delay: From a measurement to the effect of the command that answers it, in s.
        is_stated: False if the robot's file has no `hardware`, so that all of this is assumed.
    """

    imu: Imu | None
    encoders: Mapping[Joint, Encoder]
    no_load_speeds: np.ndarray
    delay: float
    is_stated: bool


def read_hardware(
    section: HardwareSection | None,
    frames: Mapping[str, Frame],
    groups: _Groups,
    drives: Actuators,
    speeds: np.ndarray,
    report: Report,
) -> Hardware:
    """`speeds` (nv,) are the no-load speeds of the joints for which `section` gives none."""
    is_stated, section = section is not None, section or HardwareSection.model_construct()
    delay, errors = _DEFAULT_DELAY, {}
    if section.delay is not None:
        with report.collecting(section.delay.span):
            delay = constants.number(
                section.delay, Scope(), units.TIME, least=0, most=LONGEST_DELAY
            )
    frame = frames.get("imu") or frames.get("torso")
    if section.imu is not None:
        with report.collecting(section.source.key("imu").span):
            if frame is None:
                advice = "say where it sits, as `imu` under `frames`"
                raise Problem("missing-key", "the robot has no frame `imu` or `torso`", help=advice)
            errors = _errors(
                section.imu,
                dict.fromkeys(("gyro_noise", "gyro_bias"), units.FREQUENCY)
                | dict.fromkeys(("accelerometer_noise", "accelerometer_bias"), units.ACCELERATION),
            )
    return Hardware(
        Imu(frame, **errors) if frame else None,
        _encoders(section, groups, report),
        _no_load_speeds(section, groups, drives, speeds, report),
        delay,
        is_stated,
    )


def _errors(section: Section, dimensions: Mapping[str, units.Dimension]) -> dict[str, float]:
    return {
        str(key): constants.number(node, Scope(), dimensions[key], least=0)
        for key, node in section.source.items()
        if key in dimensions
    }


def _each_joint(
    entries: Mapping[Text, _Entry | None], groups: _Groups, report: Report
) -> Iterator[tuple[Text, _Entry, Joint, Report]]:
    """Each with its entry, and the report for its faults.

    A bundled robot's entries do not bind another model that is used in its place.
    """
    for name, entry in entries.items():
        faults = Report() if resources.is_bundled(name.span.source.path) else report
        for joint in naming.members(entry.joints or name, groups, faults) if entry else ():
            assert entry is not None
            if len(joint.dofs) == 1:
                yield name, entry, joint, faults
            else:
                message = f"`{joint.name}` is a {joint.type} joint: only hinges and slides fit here"
                faults.error(Problem("type", message, name.span))


def _encoders(section: HardwareSection, groups: _Groups, report: Report) -> dict[Joint, Encoder]:
    encoders = dict.fromkeys(groups["actuated"], Encoder())
    for name, entry, joint, faults in _each_joint(section.encoders, groups, report):
        travel = units.LENGTH if joint.type == "slide" else units.PLAIN
        with faults.collecting(name.span):
            dimensions = {"resolution": travel, "noise": travel, "lag": units.TIME}
            encoders[joint] = Encoder(**_errors(entry, dimensions))
    return encoders


def _no_load_speeds(
    section: HardwareSection, groups: _Groups, drives: Actuators, speeds: np.ndarray, report: Report
) -> np.ndarray:
    # A curve needs a motor that drives one joint alone, and that has a full torque to lose.
    dofs, gears = np.abs(drives.B).argmax(axis=0), np.abs(drives.B).max(axis=0)
    fits = (np.count_nonzero(drives.B, axis=0) == 1) & np.isfinite(drives.force_range).all(axis=1)
    at_joints = np.c_[speeds, np.full_like(speeds, np.inf)]
    for name, entry, joint, faults in _each_joint(section.motors, groups, report):
        with faults.collecting(name.span):
            if joint.dofs[0] not in dofs[fits]:
                message = f"`{joint.name}` has no motor of its own with a greatest torque"
                raise Problem("model", message, help="`efforts` gives it one")
            unit = units.SPEED if joint.type == "slide" else units.FREQUENCY
            speed = constants.number(entry.no_load_speed, Scope(), unit, above=0)
            both = entry.limits_braking is not None and constants.flag(
                entry.limits_braking, Scope()
            )
            at_joints[joint.dofs[0]] = speed, speed if both else np.inf
    return np.where(fits[:, None], at_joints[dofs] * np.where(fits, gears, 1)[:, None], np.inf)
