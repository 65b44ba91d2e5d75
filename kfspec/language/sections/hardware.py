"""The key `hardware` of a robot file. kfspec/model/hardware.py holds it to the robot's model."""

from __future__ import annotations

from typing import ClassVar

from kfspec.language.sections.base import Expression, Key, Section, entries, optional, required


class ImuSection(Section):
    """The errors of the inertial unit at the frame `imu`: standard deviations on each axis."""

    refused: ClassVar = dict.fromkeys(("frame", "body"), "place it as `imu`, under `frames`")
    gyro_noise: Expression | None = optional("Of each sample. Default 0.002 rad/s.")
    gyro_bias: Expression | None = optional("Constant in a run. Default 0.005 rad/s.")
    accelerometer_noise: Expression | None = optional("Of each sample. Default 0.04 m/s^2.")
    accelerometer_bias: Expression | None = optional("Constant in a run. Default 0.05 m/s^2.")


class JointsSection(Section):
    """What some joints have in common."""

    joints: Expression | None = optional("Joints and groups. By default, the one of this name.")


class EncoderSection(JointsSection):
    """Joints that have an encoder, and its errors at the joint."""

    resolution: Expression | None = optional("One count. Default 0.00005 rad or m.")
    noise: Expression | None = optional("The standard deviation of a position. Default 0.")
    lag: Expression | None = optional("Of the velocity. Default 0.5 ms.")


class MotorSection(JointsSection):
    """A torque-speed curve: full torque up to half the no-load speed, then a line to none."""

    no_load_speed: Expression = required("At the joint.")
    limits_braking: Expression | None = optional("Whether it holds against the motion too.")


class HardwareSection(Section):
    """How the real robot falls short of its model."""

    synonyms: ClassVar = {"latency": "delay", "actuators": "motors"}
    delay: Expression | None = optional("From a measurement to its command's effect. Default 2 ms.")
    imu: ImuSection | None = optional("The inertial unit's errors.")
    encoders: dict[Key, EncoderSection | None] = entries("Every motor has one without this.")
    motors: dict[Key, MotorSection | None] = entries("By default `speeds` are the no-load speeds.")
