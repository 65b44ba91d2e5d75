"""The process that draws and encodes a video for video.py.

Its argument is a folder with the model and the settings. It prints `ready` once OpenGL works, and
then makes a frame of each `qpos` on its input.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import mujoco
import numpy as np

_STEADYING = 0.25  # s that the camera lags behind the robot
_SUNLIGHT = np.array([0.12, 0.32, -1]) / np.linalg.norm([0.12, 0.32, -1])


class Camera:
    def __init__(self, model: mujoco.MjModel, settings: dict[str, Any]):
        self._model, self._data, self._bones = model, mujoco.MjData(model), settings["bones"]
        self._renderer = mujoco.Renderer(
            model, settings["height"], settings["width"], model.ngeom + len(self._bones) + 1000
        )
        self._options = mujoco.MjvOption()
        self._options.sitegroup = 0
        self._robot, self._following = settings["robot"], 1 / (_STEADYING * settings["rate"])
        self._height: float | None = None  # of the point looked at, over the lowest link
        self._view = mujoco.MjvCamera()
        for key, value in settings["camera"].items():
            setattr(self._view, key, value)

    def check(self) -> None:
        """Raises if the driver cannot draw."""
        self._renderer.render()

    def picture(self, qpos: np.ndarray) -> np.ndarray:
        self._data.qpos = qpos
        mujoco.mj_fwdKinematics(self._model, self._data)
        self._follow()
        self._renderer.update_scene(self._data, self._view, self._options)
        if not self._model.nlight:
            self._add_sun()
        for bone in self._bones:
            self._add_bone(bone)
        return self._renderer.render()

    def _follow(self) -> None:
        """The height follows the lowest link, so that a squat moves the robot and not the floor."""
        target = self._data.subtree_com[self._robot[0]].copy()
        lowest = self._data.xpos[self._robot, 2].min()
        if self._height is None:
            self._height, self._view.lookat = target[2] - lowest, target
        target[2] = lowest + self._height
        self._view.lookat += self._following * (target - self._view.lookat)

    def _add_sun(self) -> None:
        scene = self._renderer.scene
        sun = scene.lights[scene.nlight]
        sun.type, sun.headlight, sun.castshadow = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL, 0, 1
        sun.pos, sun.dir = self._view.lookat - self._view.distance * _SUNLIGHT, _SUNLIGHT
        sun.ambient, sun.diffuse, sun.specular = [0] * 3, [0.4] * 3, [0.1] * 3
        scene.nlight += 1

    def _add_bone(self, bone: dict[str, Any]) -> None:
        scene, body, axes = self._renderer.scene, self._data.body(bone["body"]), np.empty(9)
        mujoco.mju_quat2Mat(axes, np.array(bone["quaternion"]))
        R = body.xmat.reshape(3, 3)
        mujoco.mjv_initGeom(
            scene.geoms[scene.ngeom],
            mujoco.mjtGeom.mjGEOM_CAPSULE,
            np.array(bone["size"]),
            body.xpos + R @ bone["position"],
            (R @ axes.reshape(3, 3)).ravel(),
            np.array([*bone["color"], 1], np.float32),
        )
        scene.ngeom += 1


def _with_palettes(frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    """A palette for each frame: one for the whole GIF would need every frame in memory."""
    for frame in frames:
        graph = av.filter.Graph()
        source = graph.add_buffer(
            width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base
        )
        split, choose = graph.add("split"), graph.add("palettegen")
        apply, sink = graph.add("paletteuse", "dither=none"), graph.add("buffersink")
        source.link_to(split)
        split.link_to(apply, 0, 0)
        split.link_to(choose, 1, 0)
        choose.link_to(apply, 0, 1)
        apply.link_to(sink)
        graph.configure()
        graph.vpush(frame)
        graph.vpush(None)
        yield graph.vpull()


def film(folder: Path) -> None:
    settings = json.loads((folder / "settings.json").read_text())
    model = mujoco.MjModel.from_binary_path(str(folder / "model.mjb"))
    camera, is_gif = Camera(model, settings), settings["format"] == "gif"
    camera.check()

    def frames() -> Iterator[av.VideoFrame]:
        states = iter(lambda: sys.stdin.buffer.read(model.qpos0.nbytes), b"")
        for number, state in enumerate(states):
            frame = av.VideoFrame.from_ndarray(camera.picture(np.frombuffer(state)), format="rgb24")
            frame.pts, frame.time_base = number, Fraction(1, settings["rate"])
            yield frame

    with (folder / "video").open("wb") as file, av.open(file, "w", settings["format"]) as container:
        stream: Any = container.add_stream("gif" if is_gif else "libx264", rate=settings["rate"])
        stream.width, stream.height = settings["width"], settings["height"]
        stream.pix_fmt = "pal8" if is_gif else "yuv420p"
        container.start_encoding()
        print("\nready", flush=True)
        for frame in _with_palettes(frames()) if is_gif else frames():
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


if __name__ == "__main__":
    mujoco.set_mju_user_warning(lambda _: None)  # or MuJoCo writes a log into the user's folder
    status = 0
    try:
        film(Path(sys.argv[1]))
    except Exception as error:
        print(" ".join(str(error).split()) or type(error).__name__, file=sys.stderr, flush=True)
        status = 1
    os._exit(status)  # some OpenGL drivers fail while Python shuts down
