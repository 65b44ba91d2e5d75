"""Follows the pages for authors as a reader would."""

import importlib
import re
import shlex
from argparse import ArgumentParser
from pathlib import Path

import pytest
from authoring import command
from humanoid import humanoid_urdf
from support import ROOT

from kfspec.cli.main import COMMANDS
from kfspec.language.sections.robot import RobotSection


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["tutorial", "robots", "ci"])
def test_the_commands_print_what_the_page_shows(name, write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write(humanoid_urdf(90, 1.85), "biped.urdf")
    for language, block in re.findall(r"```(\w+)\n(.*?)```", page(name), re.S):
        if file := re.match(r"# (\w+\.yaml)\n", block):
            Path(file[1]).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(block, {})
        for line, shown in re.findall(r"^\$ (.+)\n((?:[^$].*\n)*)", block, re.M):
            program, *words = shlex.split(line)
            if program == "cd":
                monkeypatch.chdir(*words)
                continue
            status, out, err = command(capsys, *words)
            assert status == shown.startswith(("error", "warning")), out + err
            assert set(shown.splitlines()) <= set((out + err).splitlines()), out + err


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_documented(name):
    parser = ArgumentParser(add_help=False)
    importlib.import_module(f"kfspec.cli.{name}").configure(parser)
    section = re.search(rf"^## {name}\n(.*?)^## ", page("commands"), re.S | re.M)[1]
    if name == "export":
        section = page("export").partition("\n## ")[0].partition("| Option |")[2].split("\n\n")[0]
    documented = set(re.findall(r"`(--?[a-z-]+)", section))
    if f"`{name}`" in page("commands").partition("`--resolver NAME`")[0]:
        documented.add("--resolver")
    assert documented == {option for action in parser._actions for option in action.option_strings}


def test_every_key_of_a_robot_file_is_documented():
    section = page("robots").partition("## The keys")[2].partition("\n## ")[0]
    keys = re.findall(r"^\| `(\w+)` \|", section, re.M)
    assert set(keys) == set(RobotSection.keys()) - {"kfspec", "description"}
