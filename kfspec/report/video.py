"""A video of a run: docs/reports.md.

MuJoCo chooses its OpenGL backend at import, and a bad driver can crash a process. So frames are
drawn by another process, filming.py, which is started with each backend in turn until one works.
"""

from __future__ import annotations

import contextlib
import copy
import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import mujoco
import numpy as np

from kfspec.errors import UsageError
from kfspec.report.animation import is_drawable
from kfspec.report.shapes import Looks
from kfspec.sim.simulation import Simulation, Stretch

_FORMATS = {
    ".mp4": {"format": "mp4", "width": 960, "height": 540, "rate": 30},
    ".gif": {"format": "gif", "width": 480, "height": 360, "rate": 25},
}
_HIDDEN_GROUP = 5
_SHADOW_PIXELS = 2048
_ADVICE = (
    "On Linux without a display, install OSMesa (Debian and Ubuntu: `apt install libosmesa6`) "
    "and leave MUJOCO_GL unset. `--report` gives an animation without OpenGL."
)


def _backends() -> list[str]:
    """Values for MUJOCO_GL. An empty one is MuJoCo's default for the platform."""
    if chosen := os.environ.get("MUJOCO_GL"):
        return [chosen]
    if sys.platform != "linux":
        return [""]
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return ["glfw", "egl", "osmesa"] if has_display else ["egl", "osmesa"]


class Video:
    """Entering it proves that frames can be drawn. The file appears when it is left in order."""

    _process: subprocess.Popen[bytes]

    def __init__(self, simulation: Simulation, path: Path):
        if path.suffix.lower() not in _FORMATS:
            raise UsageError(f"a video's name ends in .mp4 or .gif, and `{path.name}` does not")
        if importlib.util.find_spec("av") is None:
            raise UsageError("--video needs PyAV: install kfspec with its `video` extra")
        self._scene, self._period, self._path = simulation.scene, simulation.trace.period, path
        self._settings: dict = _FORMATS[path.suffix.lower()]
        self._qpos, self._frames = self._scene.data.qpos.copy(), 0

    def __enter__(self) -> Video:
        with contextlib.ExitStack() as stack:
            # Beside the video, so that one rename finishes it.
            folder = tempfile.TemporaryDirectory(prefix=".kfspec-", dir=self._path.parent)
            self._folder = Path(stack.enter_context(folder))
            self._describe_scene()
            reasons = []
            for backend in _backends():
                self._process = stack.enter_context(self._start(backend))
                stack.callback(self._process.kill)
                if self._is_ready():
                    self._cleanup = stack.pop_all()
                    return self
                reasons.append(f"  {backend or 'default'}: {self._last_words()}")
        raise UsageError("\n".join(["--video needs OpenGL, and none works:", *reasons, _ADVICE]))

    def take(self, stretch: Stretch) -> None:
        """Each frame shows the tick that is nearest to its time."""
        ends = stretch.time + self._period / 2
        while (tick := np.searchsorted(ends, self._frames / self._settings["rate"])) < len(ends):
            if is_drawable(stretch.qpos[tick]):
                self._qpos = stretch.qpos[tick]
            self._send_frame()

    def __exit__(self, *error: object) -> None:
        with contextlib.suppress(BrokenPipeError), self._cleanup:
            if any(error):
                return
            if not self._frames:
                self._send_frame()
            self._process.communicate()
            if self._process.returncode:
                raise UsageError(f"cannot write `{self._path}`: {self._last_words()}")
            (self._folder / "video").replace(self._path)

    def _describe_scene(self) -> None:
        model, looks, camera = copy.copy(self._scene.model), Looks(self._scene), mujoco.MjvCamera()
        for geom in looks.stand_ins:
            model.geom_rgba[geom] = [*looks.colors[geom], 1]
        model.geom_group = [0 if i in looks.colors else _HIDDEN_GROUP for i in range(model.ngeom)]
        model.vis.global_.offwidth = self._settings["width"]
        model.vis.global_.offheight = self._settings["height"]
        model.vis.quality.shadowsize = _SHADOW_PIXELS
        self._scene.aim(camera)
        model.stat.extent = camera.distance  # scales clipping and shadows; terrain inflates it
        mujoco.mj_saveModel(model, str(self._folder / "model.mjb"))
        settings = {
            "camera": {key: getattr(camera, key) for key in ("distance", "azimuth", "elevation")},
            "robot": [int(body) for body in self._scene.robot.mechanism.bodies],
            "bones": looks.bones,
        }
        (self._folder / "settings.json").write_text(json.dumps(self._settings | settings))

    def _start(self, backend: str) -> subprocess.Popen[bytes]:
        environment = os.environ | {"MUJOCO_GL": backend}
        environment.pop("PYOPENGL_PLATFORM", None)  # MuJoCo sets the one that fits
        with (self._folder / "errors").open("wb") as errors:
            return subprocess.Popen(
                [sys.executable, "-P", Path(__file__).with_name("filming.py"), self._folder],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env=environment,
                start_new_session=True,  # Ctrl-C ends the run, and the video is still finished
            )

    def _is_ready(self) -> bool:
        assert self._process.stdout
        return any(line.strip() == b"ready" for line in self._process.stdout)

    def _send_frame(self) -> None:
        assert self._process.stdin
        self._frames += 1
        with contextlib.suppress(BrokenPipeError):  # reported on leaving, when the run is done
            self._process.stdin.write(self._qpos.tobytes())

    def _last_words(self) -> str:
        status = self._process.wait()
        lines = (self._folder / "errors").read_text(errors="replace").strip().splitlines()
        return lines[-1] if lines and status > 0 else f"the renderer ended with status {status}"
