"""A robot's depth cameras in a simulation, and the perception that they feed."""

from __future__ import annotations

import collections
import math
from dataclasses import dataclass

import numpy as np

from kfspec.language.sections.runs import Run
from kfspec.model.cameras import Camera
from kfspec.runtime.controller import Controller
from kfspec.sim.rendering import Renderer
from kfspec.sim.scene import Scene

UPDATE_RATE = 10.0  # Hz at least, if the camera has that; the frames between are not rendered
_STREAM = 3  # of a seed's random numbers, so that the other sensors have others
_EDGE = 0.05  # of its depth: a pixel this far from its neighbour lies on an outline
_EDGE_DROPOUTS = 5  # times as many as elsewhere


def degraded(depth: np.ndarray, camera: Camera, random: np.random.Generator) -> np.ndarray:
    """An exact image with the camera's noise, and with NaN for its dropouts."""
    chance = np.full(depth.shape, camera.dropouts, np.float32)
    for image, chances in ((depth, chance), (depth.T, chance.T)):
        is_edge = np.abs(image[2:] + image[:-2] - 2 * image[1:-1]) > _EDGE * image[1:-1]
        chances[1:-1][is_edge] = _EDGE_DROPOUTS * camera.dropouts
    noisy = depth + camera.deviation(depth) * random.standard_normal(depth.shape, np.float32)
    noisy[random.random(depth.shape, np.float32) < chance] = np.nan
    return noisy


@dataclass
class _Frame:
    depth: np.ndarray
    measured: float  # s, when the controller gets the measurements of the moment of exposure
    arrives: float  # s
    qpos: np.ndarray | None = None  # what it makes of them


class Cameras:
    """Gives a controller its terrain as a program on the robot would: from frames that come late,
    each with the controller's own estimate of the moment of its exposure.

    Args:
        delay: The age of the controller's measurements, in ticks.
    """

    def __init__(self, controller: Controller, scene: Scene, run: Run, delay: int):
        from kfspec.perception.pipeline import Perception  # here, since OpenCV is slow to load

        self._controller, self._scene, self._realistic = controller, scene, run.realistic
        self._perception, self._delay = Perception(controller), delay * controller.period
        self._cameras = cameras = scene.robot.cameras
        self._renderers = {name: Renderer(scene.model, camera) for name, camera in cameras.items()}
        self._exposures = dict.fromkeys(cameras, 0.0)  # s, of the next
        self._frames = {name: collections.deque[_Frame]() for name in cameras}
        self._random = np.random.default_rng([run.seed, _STREAM])
        self._given: list[tuple[float, np.ndarray]] = []

    def advance(self, t: float) -> None:
        """Call it after each of the controller's steps."""
        now, has_news = t + 1e-9, False
        for name, frames in self._frames.items():
            if now >= self._exposures[name]:
                frames.append(self._expose(name, t))
            for frame in frames:
                if frame.qpos is None and now >= frame.measured:
                    frame.qpos = self._controller.estimate[0]
            while frames and now >= frames[0].arrives and frames[0].qpos is not None:
                self._perception.add_depth(frames[0].depth, frames[0].qpos, camera=name)
                frames.popleft()
                has_news = True
        if has_news:
            self._given.append((t, self._perception.regions()))
            self._controller.set("terrain", self._given[-1][1])

    def _expose(self, name: str, t: float) -> _Frame:
        camera, is_first = self._cameras[name], self._exposures[name] == 0
        self._exposures[name] += max(math.floor(camera.rate / UPDATE_RATE), 1) / camera.rate
        depth = self._renderers[name].depth(self._scene.data)
        if self._realistic:
            depth = degraded(depth, camera, self._random)
        if is_first:  # the robot has stood like this before, with its camera on
            return _Frame(depth, t, t)
        return _Frame(depth, t + self._delay, t + self._realistic * camera.latency)

    def collect(self) -> list[tuple[float, np.ndarray]]:
        """Hands over the regions (n, 20) given since the last call, each with its time in s."""
        given, self._given = self._given, []
        return given
