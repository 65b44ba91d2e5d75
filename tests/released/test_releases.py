"""What was written against a release, or stored with it, works with today's source.

Each folder here belongs to one release and is never edited. Later ones may add keys, arrays,
behaviors, flags and warnings, so each test asks for a superset.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import record
from authoring import command
from exporting import needs_cmake, run
from numpy.testing import assert_allclose, assert_array_equal

import kfspec
from kfspec.language.expressions.vocabulary import Vocabulary

RELEASES = {
    path.parent: json.loads(path.read_text())
    for path in sorted(Path(__file__).parent.glob("*/cases.json"))
}
# The arrays of a log whose columns are behaviors.
BY_BEHAVIOR = ("behavior_names", "error", "active", "feasible")


@pytest.fixture
def cases(request, monkeypatch):
    """The test runs in the release's folder."""
    monkeypatch.chdir(request.param)
    return RELEASES[request.param]


@pytest.fixture
def uncorrected(cases, name, monkeypatch, tmp_path):
    """A corrected result: a line foot's wrench was taken in a frame that leans with the leg, which
    moves Cassie's commands by 1e-4. With that one correction undone, they must be the old ones."""
    if name in ("squat", "cassie") and Path.cwd().name == "a42015c":
        monkeypatch.setattr(Vocabulary, "rolls", lambda *_: False)
        monkeypatch.setenv("KFSPEC_CACHE", str(tmp_path / "cache"))


each_release = pytest.mark.parametrize("cases", RELEASES, indirect=True, ids=lambda path: path.name)


def each(kind):
    pairs = [
        pytest.param(folder, name, id=f"{folder.name}-{Path(name).stem}")
        for folder, cases in RELEASES.items()
        for name in cases[kind]
    ]
    return pytest.mark.parametrize(("cases", "name"), pairs, indirect=["cases"])


def recorded(name):
    path = Path("recorded", name)
    return json.loads(path.read_text()) if path.suffix == ".json" else dict(np.load(path))


def succeed(capsys, *words):
    status, out, err = command(capsys, *words)
    assert status == 0, out + err


def assert_holds(new, old, tolerance):
    """Every old array is there, with its shape, its type and its values."""
    assert set(old) <= set(new)
    for key, array in old.items():
        assert (new[key].shape, new[key].dtype.kind) == (array.shape, array.dtype.kind), key
        if array.dtype.kind == "f":
            scale = 1 + np.abs(array).max(initial=0)
            assert_allclose(new[key], array, rtol=0, atol=tolerance * scale, err_msg=key)
        else:
            assert_array_equal(new[key], array, err_msg=key)


@each_release
def test_its_specs_and_robot_files_check(cases, capsys):
    succeed(capsys, "check", "specs", "robots")


@each("compiled")
def test_its_spec_passes(cases, name, capsys):
    succeed(capsys, "test", name)


@each("interpreted")
def test_its_spec_that_is_too_large_to_compile_quickly_passes(cases, name):
    words = (sys.executable, "-m", "kfspec", "test", name)
    run(*words, env=environment(CC="false"))


@each_release
def test_its_functions_names_and_units_mean_the_same(cases):
    new, old = record.map_values(cases["maps"]), recorded("maps.json")["values"]
    # A corrected result: the least gap between links was that of 48 pairs, without the closest.
    assert 0 < new["_gaps"][0] <= old.pop("_gaps")[0]
    for name, value in old.items():
        assert np.shape(new[name]) == np.shape(value), name
        assert_allclose(new[name], value, rtol=1e-7, atol=1e-9, err_msg=name)


@each("replays")
@pytest.mark.usefixtures("uncorrected")
def test_its_commands_are_given_again_on_its_states(cases, name):
    controller, old = record.controller_for(cases["replays"][name]), recorded(f"replay_{name}.npz")
    states = zip(old["qpos"].astype(float), old["qvel"].astype(float), strict=True)
    ctrl = [controller.step(tick * controller.period, *state) for tick, state in enumerate(states)]
    assert_holds({"ctrl": np.array(ctrl)}, {"ctrl": old["ctrl"]}, 1e-8)


@each("logs")
@pytest.mark.usefixtures("uncorrected")
def test_its_log_opens_and_is_still_written(cases, name, capsys, tmp_path):
    succeed(capsys, "run", *cases["logs"][name].split(), "--log", tmp_path / "log.npz")
    new, old = dict(np.load(tmp_path / "log.npz")), recorded(f"log_{name}.npz")
    columns = [list(new["behavior_names"]).index(behavior) for behavior in old["behavior_names"]]
    assert_holds(new | {key: new[key][..., columns] for key in BY_BEHAVIOR}, old, 1e-5)


@each("motions")
def test_its_motion_opens_whole(cases, name):
    from kfspec.stages.playback.trajectory import Trajectory

    opened = Trajectory.from_bytes(Path("recorded", f"{name}.npz").read_bytes())
    assert opened is not None
    for key, array in recorded(f"{name}.npz").items():
        if key != "version":
            assert_array_equal(getattr(opened, key), array, err_msg=key, strict=True)


@each("motions")
def test_its_motion_is_still_written(cases, name, capsys, tmp_path):
    succeed(capsys, "solve", cases["motions"][name], "--motion", name, "-o", tmp_path)
    # The optimiser stops near its solution, not on it.
    assert_holds(dict(np.load(tmp_path / f"{name}.npz")), recorded(f"{name}.npz"), 1e-3)


@each("json")
def test_its_json_keys_are_still_printed(cases, name):
    assert set(recorded("keys.json")[name]) - set(record.json_keys(cases["json"][name])) == set()


@each_release
def test_its_commands_take_the_same_flags(cases):
    today = record.flags()
    for name, flags in recorded("flags.json").items():
        required = {flag for flag, new in today[name].items() if new["required"]}
        assert required <= {flag for flag, old in flags.items() if old["required"]}, name
        for flag, old in flags.items():
            new, place = today[name][flag], f"{name} {flag}"
            assert new["values"] == old["values"] and new["repeats"] >= old["repeats"], place
            if new["choices"]:
                assert old["choices"] and set(old["choices"]) <= set(new["choices"]), place


def environment(**settings):
    """For a process that imports the same kfspec as this one."""
    return {**os.environ, "PYTHONPATH": str(Path(kfspec.__file__).parents[1]), **settings}


@each_release
def test_its_python_program_runs(cases):
    assert "all is as it was" in run(sys.executable, "program.py", env=environment())


@needs_cmake
@each_release
def test_its_c_program_builds_and_runs(cases, capsys, tmp_path):
    project, build = tmp_path / "project", tmp_path / "build"
    succeed(capsys, "export", *cases["export"].split(), "-o", project)
    flags = "-DCMAKE_C_FLAGS=-O0 -std=c99 -Wall -Wextra -pedantic -Werror"
    run("cmake", "-S", ".", "-B", build, f"-DCONTROLLER={project}", flags)
    run("cmake", "--build", build)
    assert "all is as it was" in run(build / "program")
