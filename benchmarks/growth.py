"""How time and memory grow: with the number of behaviors, with edits, and with steps."""

import itertools
import json
import os
import resource
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from measuring import ROOT, SPECS, interleave, record, require, spread, table

import kfspec
from kfspec.cli.run import choose_run
from kfspec.verify import runner

FRAMES = ("head", "torso", "left_hand", "right_hand")
_MEGABYTES = 1e-6 if sys.platform == "darwin" else 1024e-6  # in one of ru_maxrss
_START = """
import kfspec, resource, sys
controller = kfspec.compile(sys.argv[1])
controller.step(0, *controller.initial_state())
both = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
print(max(resource.getrusage(who).ru_maxrss for who in both))
"""
# A process starts with its parent's peak memory as its own, so a small one stands between.
_AFRESH = ("sh", "-c", '"$@"; exit $?', "sh")


def start(spec: Path, cache: Path) -> tuple[float, float]:
    """The seconds from starting Python to the first step, and the MB of the largest process."""
    began, settings = time.perf_counter(), {**os.environ, "KFSPEC_CACHE": str(cache)}
    peak = subprocess.check_output([*_AFRESH, sys.executable, "-c", _START, spec], env=settings)
    return time.perf_counter() - began, int(peak) * _MEGABYTES


def _cells(seconds: float, megabytes: float) -> list[str]:
    return [f"{seconds:.1f} s", f"{megabytes:.0f} MB"]


def write_repellers(folder: Path, count: int, within: float, active: str = "time >= 0") -> Path:
    """Points in a shell around the robot, from 0.6 m to 1.6 m from its chest."""
    random, behaviors = np.random.default_rng(0), {"stand": {"use": "stand"}}
    for i, frame in zip(range(count), itertools.cycle(FRAMES)):
        direction = random.normal(size=3)
        point = [0, 0, 1.2] + direction / np.linalg.norm(direction) * random.uniform(0.6, 1.6)
        behaviors[f"shun{i}"] = {
            "repel": f"pos({frame})",
            "from": point.round(3).tolist(),
            "within": within,
            "weight": 1 / count,
            "active": active,
        }
    scenario = {"duration": 1, "expect": [{"never": "fallen"}]}
    spec = {"kfspec": 1, "robot": "digit", "behaviors": behaviors, "scenarios": {"stand": scenario}}
    (path := folder / "repellers.yaml").write_text(json.dumps(spec, indent=1))
    return path


def with_repellers(folder: Path) -> None:
    cases = {f"{count:,}": (count, 0.8) for count in (10, 100, 1000)}
    cases |= {"1,000, all in range": (1000, 3.0), "1,000, none active": (1000, 0.8, "time > 9")}
    tapes, builds = {}, {}
    for i, (name, case) in enumerate(cases.items()):
        path = write_repellers(folder, *case)
        builds[name] = _cells(*start(path, folder / f"empty{i}")) if i < 3 else ["", ""]
        tapes[name] = record(path)
    times = interleave({name: tape.replay for name, tape in tapes.items()}, rounds=10)
    table(
        "Repellers",
        [
            "Repellers on Digit",
            "Median",
            "99 %",
            "Worst",
            "Controller",
            "First compile",
            "Its memory",
        ],
        [
            (
                name,
                *spread(times[name]),
                f"{tape.controller._engine.size / 1e6:.2f} MB",
                *builds[name],
            )
            for name, tape in tapes.items()
        ],
    )


def _start_with_task(name: str, power: int, stiffness: int, folder: Path) -> tuple[float, float]:
    task = " * ".join(["pos(head).x"] * power)
    added = f"behaviors:\n  nod: {{attract: {task}, to: 0, stiffness: {stiffness}}}\n"
    text, path = (SPECS / f"{name}.yaml").read_text(), folder / f"{name}.yaml"
    path.write_text(text.replace("behaviors:\n", added))
    return start(path, folder / f"{name}-cache")


def compiling(folder: Path) -> None:
    trials = {  # the power in a map, and a stiffness
        "First compile": [(1, 10)],
        "After editing a map": [(2, 10), (3, 10), (4, 10)],
        "After changing a gain": [(4, 20), (4, 30), (4, 40)],
        "Cached": [(4, 40)] * 3,
    }
    rows = [[change] for change in trials]
    for name in ("hands", "walking"):
        for row, cases in zip(rows, trials.values(), strict=True):
            best = min(_start_with_task(name, *case, folder) for case in cases)
            row.append(", ".join(_cells(*best)))
    table("Compiling", ["Digit, to the first step", "Standing, both hands", "Walking"], rows)


def checking(folder: Path) -> None:
    def seconds(path: Path) -> float:
        began = time.perf_counter()
        command = [sys.executable, "-m", "kfspec", "check", path]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began

    shipped, many = sorted((ROOT / "specs/digit").glob("*.yaml")), folder / "many"
    for copy in range(1 + 100 // len(shipped)):
        shutil.copytree(ROOT / "specs/digit", many / str(copy))
    paths = {f"`digit/{name}`": ROOT / f"specs/digit/{name}.yaml" for name in ("stand", "delivery")}
    paths[f"{len(list(many.rglob('*.yaml')))} copies of Digit's specs"] = many
    rows = [(name, f"{min(map(seconds, [path] * 5)):.2f} s") for name, path in paths.items()]
    table("Checking", ["Specs", "Time"], rows)


def _resident() -> float:
    """In MB. Without /proc, the peak stands in for it."""
    if (pages := Path("/proc/self/statm")).exists():
        return int(pages.read_text().split()[1]) * resource.getpagesize() / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _MEGABYTES


def memory() -> None:
    tape, steps, rows = record(ROOT / "specs/digit/dodge.yaml"), 0, []
    for mark in (10_000, 100_000, 1_000_000):
        while steps < mark:
            steps += len(tape.replay())
        rows.append((f"{steps:,}", f"{_resident():.1f} MB"))
    table("Memory", ["Steps of `digit/dodge`", "Resident memory"], rows)


def simulating() -> None:
    rows = []
    for name in ("digit/stand", "digit/squat", "digit/dodge", "cassie/squat", "digit/walk"):
        spec = kfspec.load(path := ROOT / "specs" / f"{name}.yaml")
        controller, run = kfspec.compile(spec), choose_run(spec, None)
        results = [runner.simulate(path, runner.prepare(controller, run)) for _ in range(3)]
        require(results[0].passed, f"{name} fails its scenario")
        speed = max(result.duration / result.seconds for result in results)
        rows.append((f"`{name}`", run.name, f"{speed:.1f}"))
    table("Simulating", ["Spec", "Scenario", "Times real time"], rows)
