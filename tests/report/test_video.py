import ctypes.util
import sys
from dataclasses import replace

import numpy as np
import pytest
from recording import COLORS, ball_row, cart, where

from kfspec.errors import UsageError
from kfspec.report.video import Video
from kfspec.verify import runner

av = pytest.importorskip("av")


@pytest.fixture
def camera():
    """Starts a video. The test is skipped on a machine without OpenGL."""

    def start(simulation, path):
        try:
            return Video(simulation, path).__enter__()
        except UsageError as error:
            if sys.platform == "linux" and ctypes.util.find_library("OSMesa"):
                raise
            pytest.skip(f"there is no OpenGL: {error}")

    return start


def pictures(path):
    with av.open(path) as container:
        return [(frame.time, frame.to_ndarray(format="rgb24")) for frame in container.decode()]


@pytest.mark.parametrize(("name", "rate", "height"), [("a.mp4", 30, 540), ("é b.GIF", 25, 360)])
def test_a_video_shows_the_run_in_real_time(tmp_path, camera, name, rate, height):
    path, simulation = cart(tmp_path, duration=0.2)
    video = camera(simulation, tmp_path / name)
    runner.simulate(path, simulation, [video])
    assert not (tmp_path / name).exists()
    video.__exit__(None, None, None)
    times, frames = zip(*pictures(tmp_path / name), strict=True)
    assert times == pytest.approx(np.arange(round(0.2 * rate) + 1) / rate)
    assert len(frames[0]) == height
    assert all(len(where(frames[0], color)[0]) > 20 for color in COLORS.values())
    assert ball_row(frames[-1]) < ball_row(frames[0]) - 10  # it rises
    assert {file.name for file in tmp_path.iterdir()} == {"cart.xml", "cart.yaml", name}


def test_a_robot_without_shapes_whose_state_is_not_a_number_is_still_filmed(tmp_path, camera):
    _, simulation = cart(tmp_path, shapes="", duration=0.01, objects={})
    video = camera(simulation, tmp_path / "a.gif")
    for stretch in simulation.stretches():
        video.take(replace(stretch, qpos=stretch.qpos * np.nan))
    video.__exit__(None, None, None)
    ((_, frame),) = pictures(tmp_path / "a.gif")
    assert (frame[..., 0] < 200).sum() > 100  # the skeleton: the sky has more red everywhere


@pytest.mark.parametrize("failing", ["run", "renderer"])
def test_a_failure_keeps_the_old_file(tmp_path, camera, failing):
    path, simulation = cart(tmp_path, duration=0.01)
    (tmp_path / "a.gif").write_text("old")
    video = camera(simulation, tmp_path / "a.gif")
    if failing == "run":
        runner.simulate(path, simulation, [video])
        video.__exit__(RuntimeError, RuntimeError(), None)
    else:
        video._process.kill()
        video._process.wait()
        runner.simulate(path, simulation, [video])
        with pytest.raises(UsageError, match="cannot write"):
            video.__exit__(None, None, None)
    assert video._process.poll() is not None
    assert (tmp_path / "a.gif").read_text() == "old"
    assert {file.name for file in tmp_path.iterdir()} == {"cart.xml", "cart.yaml", "a.gif"}


def test_without_opengl_there_is_advice_before_the_run(tmp_path, monkeypatch):
    _, simulation = cart(tmp_path)
    monkeypatch.setenv("MUJOCO_GL", "disable")
    with pytest.raises(UsageError, match=r"(?s)needs OpenGL.*disable: .*libosmesa6.*--report"):
        Video(simulation, tmp_path / "a.mp4").__enter__()
    assert {file.name for file in tmp_path.iterdir()} == {"cart.xml", "cart.yaml"}


def test_another_format_or_a_missing_encoder_is_refused(tmp_path, monkeypatch):
    _, simulation = cart(tmp_path)
    with pytest.raises(UsageError, match=r"\.mp4 or \.gif"):
        Video(simulation, tmp_path / "a.avi")
    monkeypatch.setitem(sys.modules, "av", None)
    with pytest.raises(UsageError, match="`video` extra"):
        Video(simulation, tmp_path / "a.mp4")
