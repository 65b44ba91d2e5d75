"""A robot's depth cameras."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec import resources
from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.vocabulary import Frame
from kfspec.language.sections.cameras import CameraSection
from kfspec.language.source.diagnostics import Problem, Report
from kfspec.language.source.document import Text
from kfspec.model.home import pose_of
from kfspec.model.naming import read_frame

_WIDEST = math.radians(150)
_FEWEST_PIXELS = 16  # along a side
_MOST_PIXELS = 2048  # along a side
# The optical axes (right, down, ahead) in those of a frame (ahead, left, up).
_OPTICAL = np.array([[0.0, 0, 1], [-1, 0, 0], [0, -1, 0]])


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole camera that measures depth along its axis. The defaults are about those of a
    RealSense D435."""

    frame: Frame
    field_of_view: tuple[float, float] = (math.radians(87), math.radians(58))  # across, down
    resolution: tuple[int, int] = (160, 90)  # columns, rows
    range: tuple[float, float] = (0.25, 3.0)  # m
    rate: float = 30.0  # Hz
    latency: float = 0.06  # s
    noise: float = 0.0025  # m, the standard deviation at a depth of 1 m
    dropouts: float = 0.03  # of the pixels

    def pose(self, data: mujoco.MjData) -> tuple[np.ndarray, np.ndarray]:
        """(3,) and (3, 3) in the world, of its optical frame: x right, y down and z ahead."""
        origin, R = pose_of(data, self.frame)
        return origin, R @ _OPTICAL

    def intrinsics(self, columns: int, rows: int) -> np.ndarray:
        """fx, fy, cx and cy in pixels, of an image of this size that fills its field of view."""
        size = np.array([columns, rows])
        return np.r_[size / 2 / np.tan(np.divide(self.field_of_view, 2)), (size - 1) / 2]

    def deviation(self, depth: np.ndarray) -> np.ndarray:
        """The standard deviation of depths, in m."""
        return self.noise * depth * depth


def read_cameras(
    sections: Mapping[Text, CameraSection | None], frames: Mapping[str, Frame], report: Report
) -> dict[str, Camera]:
    """A bundled robot's cameras do not bind another model that is used in its place."""
    cameras = {}
    for name, section in sections.items():
        if section is not None:
            is_bundled = resources.is_bundled(section.body.span.source.path)
            with (Report() if is_bundled and section.body not in frames else report).collecting(
                name.span
            ):
                cameras[str(name)] = Camera(read_frame(section, frames), **_figures(section))
    return cameras


def _figures(section: CameraSection) -> dict:
    figures: dict = {}
    for key, dimension, ends in (
        ("rate", units.FREQUENCY, {"least": 1, "most": 1000}),
        ("latency", units.TIME, {"least": 0, "most": 1}),
        ("noise", units.LENGTH, {"least": 0, "most": 0.1}),
        ("dropouts", units.PLAIN, {"least": 0, "most": 1}),
    ):
        if (node := getattr(section, key)) is not None:
            figures[key] = constants.number(node, Scope(), dimension, **ends)
    if (node := section.field_of_view) is not None:
        angles = constants.vector(node, Scope(), units.PLAIN, size=2)
        if angles.min() <= 0 or angles.max() > _WIDEST + 1e-9:
            message = f"a field of view is above 0 and at most {math.degrees(_WIDEST):g} deg"
            raise Problem("range", message, node.span, "a bare number is in radians: write `deg`")
        figures["field_of_view"] = tuple(angles.tolist())
    if (node := section.resolution) is not None:
        size = constants.vector(node, Scope(), units.PLAIN, size=2)
        if (size % 1).any() or size.min() < _FEWEST_PIXELS or size.max() > _MOST_PIXELS:
            message = f"columns and rows are whole numbers from {_FEWEST_PIXELS} to {_MOST_PIXELS}"
            raise Problem("range", message, node.span)
        figures["resolution"] = tuple(size.astype(int).tolist())
    if (node := section.range) is not None:
        least, most = constants.vector(node, Scope(), units.LENGTH, size=2).tolist()
        if not 0 < least < most:
            raise Problem("range", "a range is from a depth above 0 to a greater one", node.span)
        figures["range"] = least, most
    return figures
