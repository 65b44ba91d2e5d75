"""Times a spec's controller on one of its scenarios."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace

import numpy as np

import kfspec
from kfspec.cli import files, output
from kfspec.cli.run import choose_run
from kfspec.errors import BuildError
from kfspec.loading import parts_of
from kfspec.runtime.native import PARTS
from kfspec.verify import runner
from kfspec.verify.timing import Tape

_REPLAYS = 5
_MOST_STEPS = 60_000  # which are all kept in memory


def configure(parser: argparse.ArgumentParser) -> None:
    files.add_spec_argument(parser)
    parser.add_argument("--scenario", metavar="NAME", help="by default, the first")
    files.add_resolver_option(parser)
    parser.add_argument("--format", choices=("text", "json"), default="text")


def _statistics(seconds: np.ndarray) -> dict[str, float]:
    figures = np.percentile(seconds, [50, 99, 100]).tolist()
    return dict(zip(("median", "p99", "worst"), figures, strict=True))


def run(arguments: argparse.Namespace) -> int:
    try:
        spec = kfspec.load(files.locate_spec(arguments.spec), resolver=arguments.resolver)
    except kfspec.SpecError as error:
        if arguments.format != "json":
            raise
        output.print_json({"diagnostics": [output.as_data(found) for found in error.diagnostics]})
        return 1
    output.print_diagnostics(spec.warnings)
    chosen, controller = choose_run(spec, arguments.scenario), kfspec.compile(spec)
    if not controller.compiled:
        raise BuildError("`bench` times the compiled controller, so it needs a C compiler")
    chosen = replace(chosen, duration=min(chosen.duration, _MOST_STEPS * controller.period))
    simulation, progress = (
        runner.prepare(controller, chosen),
        output.Progress("recording", chosen.duration),
    )
    tape = Tape(controller)
    with tape.recording():
        for stretch in simulation.stretches():
            progress.show(stretch.time[-1])
    progress.clear()
    ending = simulation.ending
    fault = ending and str(ending)
    if not tape.ticks:
        print(f"error: no step to time: {fault}", file=sys.stderr)
        return 1
    # The least of a few replays is the controller's own time, without the system's interruptions.
    steps = np.min([tape.replay() for _ in range(_REPLAYS)], axis=0)
    parts = np.min([tape.replay_parts() for _ in range(_REPLAYS)], axis=0)
    result = {
        "spec": arguments.spec,
        "scenario": chosen.name,
        "resolver": parts_of(spec).checked.control.resolver,
        "steps": len(steps),
        "period": controller.period,
        "fault": fault,
        "step": _statistics(steps),
        "stages": dict(zip(PARTS, map(_statistics, parts.T), strict=True)),
        "in_simulation": _statistics(np.array(tape.live)),
    }
    (output.print_json if arguments.format == "json" else _print_table)(result)
    return int(bool(fault))


def _print_table(result: dict) -> None:
    print(
        f"{result['spec']}::{result['scenario']}: {output.count(result['steps'], 'step')}, "
        f"resolver {result['resolver']}, period {1e6 * result['period']:g} µs"
    )
    rows = {
        "step, from Python": result["step"],
        **{f"  {name}": figures for name, figures in result["stages"].items()},
        "step, in simulation": result["in_simulation"],
    }
    print(f"{'µs':20}{'median':>9}{'99 %':>9}{'worst':>9}")
    for name, figures in rows.items():
        print(f"{name:20}" + "".join(f"{1e6 * seconds:9.1f}" for seconds in figures.values()))
    if result["fault"]:
        print(f"the run ended early: {result['fault']}")
