"""The key `cameras` of a robot file. kfspec/model/cameras.py holds it to the robot's model."""

from __future__ import annotations

from typing import ClassVar

from kfspec.language.sections.base import Expression, optional
from kfspec.language.sections.frames import FrameSection


class CameraSection(FrameSection):
    """A depth camera, placed as a frame is. It looks along x, and the top of its image is z."""

    synonyms: ClassVar = {"fov": "field_of_view", "fps": "rate", "delay": "latency"}
    field_of_view: Expression | None = optional("Across and down. Default [87 deg, 58 deg].")
    resolution: Expression | None = optional("Columns and rows to simulate. Default [160, 90].")
    range: Expression | None = optional("The least and greatest depth. Default [0.25 m, 3 m].")
    rate: Expression | None = optional("Frames per second. Default 30 Hz.")
    latency: Expression | None = optional("From exposure to arrival. Default 60 ms.")
    noise: Expression | None = optional("At 1 m; it grows with the depth squared. Default 2.5 mm.")
    dropouts: Expression | None = optional("The share of pixels without a depth. Default 0.03.")
