import re
import shlex

import numpy as np
import pytest
from recording import MANUAL, cart, examples

import kfspec
from kfspec.cli.files import locate
from kfspec.cli.main import main
from kfspec.report.log import Recorder
from kfspec.verify import runner


def record(folder):
    path, simulation = cart(folder)
    log = Recorder(simulation)
    runner.simulate(path, simulation, [log])
    return log


def test_the_log_has_exactly_the_arrays_that_the_manual_lists(tmp_path):
    record(tmp_path).save(tmp_path / "run.npz", "drive")
    log = np.load(tmp_path / "run.npz", allow_pickle=False)
    sizes = {"ticks": 41, "nq": 2, "nv": 2, "actuators": 2, "behaviors": 1, "feet": 0}
    sizes |= {"objects": 1, "3": 3, "coordinates": 7, "jointed": 0}
    section = MANUAL.read_text(encoding="utf-8").partition("## Logs")[2]
    listed = {
        key.replace("NAME", "goal"): tuple(sizes[n] for n in shape.split(" × ") if n not in "…")
        for key, shape in re.findall(r"^\| `(\S+)` \| ([^|]*?) ?\|", section, re.M)
    }
    assert {key: log[key].shape for key in log} == listed
    assert (log["version"], log["scenario"]) == (1, "drive")


def test_the_log_obeys_newton(tmp_path):
    log = record(tmp_path).arrays()
    acceleration = np.diff(log["qvel"][:, 0]) / 0.01
    assert np.abs(acceleration).max() > 5
    assert log["torque"][1:, 0] == pytest.approx(3 * acceleration, abs=1e-9)  # 3 kg
    assert log["torque"][1:, 0] == pytest.approx(4 * log["ctrl"][:-1, 0])
    assert log["error"][:, 0] == pytest.approx(0.3 - log["qpos"][:, 0])
    assert log["object_position"][:, 0, 2] == pytest.approx(0.3 + log["time"])
    assert (log["value/goal"] == 0.3).all()


def test_a_run_without_a_tick_has_every_array(tmp_path):
    empty, full = Recorder(cart(tmp_path)[1]).arrays(), record(tmp_path).arrays()
    assert len(empty["time"]) == 0
    assert {key: (array.shape[1:], array.dtype) for key, array in empty.items()} == {
        key: (array.shape[1:], array.dtype) for key, array in full.items()
    }


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError("no space left")

    log, folder = record(tmp_path), tmp_path / "logs"
    folder.mkdir()
    (folder / "run.npz").write_text("old")
    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(OSError, match="no space"):
        log.save(folder / "run.npz", "drive")
    assert [file.read_text() for file in folder.iterdir()] == ["old"]


def test_the_manuals_example_finds_the_robots_weight_on_its_feet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (command,) = (text for text in examples("sh") if "--log" in text)
    assert main(shlex.split(command)[1:]) == 0
    found = {}
    exec(examples("python")[0], found)
    model = kfspec.compile(locate("digit/dodge")).model
    assert found["load"][-1] == pytest.approx(-model.opt.gravity[2] * model.body_mass.sum(), 0.01)
    assert 20 < np.abs(found["knee"]).max() <= 200 + 1e-6  # the motor's limit
    assert (tmp_path / "dodge.html").stat().st_size < 1e6
