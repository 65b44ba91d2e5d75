"""`kfspec check`, and the hook that runs it."""

import json
import shlex

import pytest
import yaml
from authoring import ARM, ARM_MODEL, command
from support import ROOT


@pytest.fixture(autouse=True)
def _project(write, tmp_path, monkeypatch):
    write(ARM_MODEL, "arm.xml")
    write(ARM + "behaviors: {a: {use: posture}}", "good.yaml")
    monkeypatch.chdir(tmp_path)


def test_the_exit_status_tells_errors_from_warnings_and_from_wrong_usage(write, capsys):
    write(ARM + "parameters: {idle: 1}", "warned.yaml")
    write(ARM + "behaviors: {a: {use: psture}}", "broken.yaml")
    for words, status in {
        "--strict good.yaml": 0,
        "warned.yaml": 0,
        "--strict warned.yaml": 1,
        "good.yaml broken.yaml": 1,
        ".": 1,
        "absent.yaml": 2,
        "--format xml good.yaml": 2,
        "": 2,
    }.items():
        assert command(capsys, "check", *words.split())[0] == status, words


def test_the_three_formats_give_the_same_place(write, capsys):
    write(ARM + "behaviors: {a: {use: psture}}", "a,b.yaml")
    assert "--> a,b.yaml:3:22" in command(capsys, "check", ".")[2]
    data = json.loads(command(capsys, "check", "--format", "json", ".")[1])
    assert (data["passed"], data["files"], data["errors"]) == (False, 2, 1)
    (found,) = data["diagnostics"]
    assert [found[key] for key in ("file", "line", "column", "end_column")] == [
        "a,b.yaml",
        3,
        22,
        28,
    ]
    assert command(capsys, "check", "--format", "github", ".")[1].splitlines()[0] == (
        "::error file=a%2Cb.yaml,line=3,col=22,endColumn=28,title=unknown-name"
        "::unknown template `psture`%0Ahelp: did you mean `posture`?"
    )


def test_a_folder_may_hold_robot_files_parts_and_other_yaml(write, capsys):
    write("kfspec: 1\nmodel: arm.xml", "robot.yaml")
    write("kfspec: 1\nbehaviors: {a: {use: posture}}", "parts/rest.yaml")
    write("kfspec: 1\nrobot: robot.yaml\ninclude: parts/rest.yaml", "whole.yaml")
    write("services: {web: {image: x}}", "compose.yaml")
    assert command(capsys, "check", "--strict", ".")[:2] == (0, "checked 4 files: all good\n")


def test_a_spec_without_a_robot_is_not_taken_for_a_part(write, capsys):
    write("kfspec: 1\nbehaviors: {a: {use: posture}}", "alone.yaml")
    assert "`robot` is missing" in command(capsys, "check", ".")[2]


def test_many_files_report_a_shared_error_once_and_need_no_compiler(write, capsys, monkeypatch):
    monkeypatch.setenv("CC", "/absent")
    write(ARM + "maps: {_m: pos(tpi)}", "base.yaml")
    for i in range(24):
        write("kfspec: 1\ninclude: base.yaml", f"{i}.yaml")
    assert command(capsys, "check", ".")[1] == "checked 26 files: 1 error, 0 warnings\n"


def test_the_pre_commit_hook_fails_on_a_warning(write, capsys):
    (hook,) = yaml.safe_load((ROOT / ".pre-commit-hooks.yaml").read_text())
    words = [*shlex.split(hook["entry"])[1:], *hook["args"]]
    assert command(capsys, *words)[0] == 0
    write(ARM + "parameters: {idle: 1}", "warned.yaml")
    assert command(capsys, *words)[0] == 1


@pytest.mark.parametrize("name", ["run", "compile", "explain", "solve", "bench", "compare"])
def test_a_model_or_a_robot_file_is_not_taken_for_a_spec(write, capsys, name):
    status, _, err = command(capsys, name, "arm.xml")
    assert (status, "is a model, not a spec; `kfspec init --robot" in err) == (2, True)
    status, _, err = command(capsys, name, write("kfspec: 1\nmodel: arm.xml\n", "robot.yaml"))
    assert (status, "is a robot file; name a spec" in err) == (2, True)
