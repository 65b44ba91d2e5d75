"""Records what a release does with its fixtures, into their folder `recorded`.

    python tests/released/record.py tests/released/RELEASE

Run it once, with that release installed. `test_releases.py` asks today's source the same questions.
"""

import argparse
import contextlib
import io
import json
import os
import sys
from pathlib import Path

import mujoco
import numpy as np
import yaml

import kfspec
from kfspec.cli import main as cli


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        cli.main([str(word) for word in words])
    return output.getvalue()


def flags():
    """For each command, what its flags take. Positional arguments go by their number."""
    found = {}
    for command in ("", *cli.COMMANDS):
        parser = cli._parser([command])
        if command:
            (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
            parser = commands.choices[command]
        positional = [action for action in parser._actions if not action.option_strings]
        found[f"kfspec {command}".strip()] = {
            name: {
                "values": action.nargs,
                "required": action.required,
                "repeats": isinstance(action, argparse._AppendAction),
                "choices": action.choices and sorted(action.choices),
            }
            for action in parser._actions
            for name in action.option_strings or [str(positional.index(action) + 1)]
        }
    return found


def _keys(value, path):
    if isinstance(value, dict):
        yield f"{path}: object"
        for key, entry in value.items():
            yield from _keys(entry, f"{path}.{key}")
    elif isinstance(value, list):
        yield f"{path}: list"
        for entry in value:
            yield from _keys(entry, f"{path}[]")
    elif value is None:
        yield f"{path}: null"
    else:
        yield f"{path}: { {bool: 'boolean', str: 'text'}.get(type(value), 'number') }"


def json_keys(command):
    """Each path through the command's JSON with its type, as in `.runs[].passed: boolean`."""
    return sorted(set(_keys(json.loads(printed(*command.split(), "--format", "json")), "")))


def map_values(spec):
    """Each map of the spec, in a moving pose near home."""
    controller = kfspec.compile(spec, interpreted=True)
    qpos, qvel = controller.initial_state()
    qvel = 0.2 * np.sin(1 + np.arange(len(qvel)))
    mujoco.mj_integratePos(controller.model, qpos, qvel, 0.1)
    names = yaml.safe_load(Path(spec).read_text(encoding="utf-8"))["maps"]
    return {name: np.array(controller.evaluate(name, qpos, qvel).value).tolist() for name in names}


def controller_for(replay):
    return kfspec.compile(kfspec.load(replay["spec"], resolver=replay["resolver"]))


def _closed_loop(replay):
    """The controller is given states in single precision, which halves the file."""
    controller = controller_for(replay)
    model, ticks = controller.model, []
    data = mujoco.MjData(model)
    data.qpos, data.qvel = controller.initial_state()
    for tick in range(replay["ticks"]):
        qpos, qvel = data.qpos.astype(np.float32), data.qvel.astype(np.float32)
        ctrl = controller.step(tick * controller.period, qpos.astype(float), qvel.astype(float))
        ticks.append((qpos, qvel, ctrl))
        data.ctrl = ctrl
        mujoco.mj_step(model, data, round(controller.period / model.opt.timestep))
    return dict(zip(("qpos", "qvel", "ctrl"), zip(*ticks, strict=True), strict=True))


def _write_table(name, table):
    """JSON with one line for each entry of each section."""
    sections = []
    for title, entries in table.items():
        if isinstance(entries, dict):
            ends, lines = "{}", [json.dumps({key: entries[key]})[1:-1] for key in entries]
        else:
            ends, lines = "[]", map(json.dumps, entries)
        sections.append(f'"{title}": {ends[0]}\n  ' + ",\n  ".join(lines) + f"\n{ends[1]}")
    Path(f"recorded/{name}.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")


def record():
    cases = json.loads(Path("cases.json").read_text())
    Path("recorded").mkdir()  # what a release recorded is never replaced
    for name, words in cases["logs"].items():
        printed("run", *words.split(), "--log", f"recorded/log_{name}.npz")
    for name, spec in cases["motions"].items():
        printed("solve", spec, "--motion", name, "-o", "recorded")
    for name, replay in cases["replays"].items():
        np.savez_compressed(f"recorded/replay_{name}.npz", **_closed_loop(replay))
    _write_table("flags", flags())
    _write_table("keys", {name: json_keys(command) for name, command in cases["json"].items()})
    _write_table("maps", {"values": map_values(cases["maps"])})


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    record()
