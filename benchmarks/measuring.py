"""What the speed benchmarks share: interleaved timing, checks and Markdown."""

import contextlib
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np

import kfspec
from kfspec.cli.run import choose_run
from kfspec.verify import runner
from kfspec.verify.timing import Tape

ROOT = Path(__file__).resolve().parent.parent
SPECS = ROOT / "benchmarks" / "specs"
TABLES: dict[str, str] = {}  # those printed so far, by title


@contextlib.contextmanager
def _on_one_core(turn: int) -> Iterator[None]:
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = sorted(os.sched_getaffinity(0))
    os.sched_setaffinity(0, [cores[turn % len(cores)]])
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def interleave(replays: Mapping[str, Callable[[], np.ndarray]], rounds: int = 20) -> dict:
    """The least time of each step over rounds in which the contenders take turns on one core.

    The least leaves out the system's interruptions, and taking turns shares out slow spells.
    """
    found = []
    for turn in range(rounds):
        with _on_one_core(turn):
            found.append({name: replay() for name, replay in replays.items()})
    return {name: np.min([times[name] for times in found], axis=0) for name in replays}


def record(path: Path, scenario: str | None = None) -> Tape:
    """Of a scenario, which must pass."""
    spec = kfspec.load(path)
    simulation = runner.prepare(kfspec.compile(spec), choose_run(spec, scenario))
    tape = Tape(simulation.controller)
    with tape.recording():
        faults = runner.simulate(path, simulation).faults()
    require(not faults, f"{path.name} fails its scenario: {faults}")
    return tape


def require(holds: bool, otherwise: str) -> None:
    """A contender that does not do the task has no time to report."""
    if not holds:
        raise SystemExit(f"error: {otherwise}")


def micros(seconds: float) -> str:
    return f"{1e6 * seconds:,.{int(seconds < 1e-4)}f} µs"


def spread(seconds: np.ndarray) -> list[str]:
    return [micros(figure) for figure in np.percentile(seconds, [50, 99, 100])]


def table(title: str, heads: list[str], rows: Iterable[Iterable[object]]) -> None:
    lines = (heads, ["---"] * len(heads), *rows)
    TABLES[title] = "".join("| " + " | ".join(map(str, cells)) + " |\n" for cells in lines)
    print(f"\n## {title}\n\n{TABLES[title]}", end="", flush=True)


def update(page: Path) -> None:
    """Replaces the first table under each of the titles that were measured."""
    text = page.read_text(encoding="utf-8")
    for title, lines in TABLES.items():
        found = re.search(rf"^## {re.escape(title)}\n(?:(?![|#]).*\n)*((?:\|.*\n)+)", text, re.M)
        require(found is not None, f"{page.name} has no table under `{title}`")
        text = text[: found.start(1)] + lines + text[found.end(1) :]
    page.write_text(text, encoding="utf-8")
