"""Simulates one scenario of a spec."""

from __future__ import annotations

import argparse
import contextlib
import math
import signal
from collections.abc import Callable, Iterator
from pathlib import Path

import kfspec
from kfspec.cli import files, live, output
from kfspec.errors import UsageError
from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.runs import Run
from kfspec.language.source.diagnostics import Problem, Source, Span, unknown
from kfspec.language.source.document import Text
from kfspec.loading import parts_of
from kfspec.report.log import Recorder
from kfspec.report.page import Page, write_page
from kfspec.report.video import Video
from kfspec.sim.simulation import Simulation
from kfspec.verify import runner
from kfspec.verify.verdicts import Explanation, Result

_WITHOUT_A_SCENARIO = 5.0  # s


def duration(text: str) -> float:
    node = Text.at(text, Span(Source(Path(), text), 0, len(text)))
    try:
        return constants.number(node, Scope(), units.TIME, above=0)
    except Problem as problem:
        raise argparse.ArgumentTypeError(problem.message) from None


def configure(parser: argparse.ArgumentParser) -> None:
    files.add_spec_argument(parser)
    parser.add_argument("--scenario", metavar="NAME", help="by default, the first")
    parser.add_argument("--duration", metavar="TIME", type=duration, help="instead of its own")
    parser.add_argument("--view", action="store_true", help="open MuJoCo's viewer")
    parser.add_argument(
        "--watch", action="store_true", help="run on, and apply numbers as you save them"
    )
    parser.add_argument("--log", metavar="FILE", type=Path, help="write a .npz log")
    parser.add_argument("--report", metavar="FILE", type=Path, help="write an HTML report")
    parser.add_argument(
        "--video", metavar="FILE", type=Path, help="write a .mp4 or .gif (needs OpenGL)"
    )
    files.add_resolver_option(parser)


def choose_run(spec: kfspec.Spec, name: str | None) -> Run:
    labels = []
    for scenario in parts_of(spec).checked.scenarios:
        for case in scenario.cases():
            if name in (None, scenario.name, scenario.label(case)):
                return scenario.run(case)
            labels += [scenario.name, scenario.label(case)]
    if name is not None:
        problem = unknown("scenario", name, labels)
        raise UsageError(f"{problem.message}; {problem.help}")
    return Run("no scenario", parts_of(spec).checked.document.source.span, _WITHOUT_A_SCENARIO)


@contextlib.contextmanager
def stopping_on_interrupt(simulation: Simulation) -> Iterator[None]:
    """Ctrl-C ends the run in order, so that its summary and files are not lost."""
    before = signal.signal(signal.SIGINT, lambda *_: simulation.stop("interrupted", "interrupted"))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def run(arguments: argparse.Namespace) -> int:
    spec = kfspec.load(files.locate_spec(arguments.spec), resolver=arguments.resolver)
    output.print_diagnostics(spec.warnings)
    chosen = choose_run(spec, arguments.scenario)
    if arguments.duration or arguments.watch:
        chosen = chosen.lasting(arguments.duration or math.inf)
    outputs = files.prepare_outputs(arguments.log, arguments.report, arguments.video)
    controller = kfspec.compile(spec)
    simulation = runner.prepare(controller, chosen)
    log = Recorder(simulation) if arguments.log else None
    page = Page(simulation) if arguments.report else None
    progress = output.Progress(chosen.name, chosen.duration)
    watchers: list[Callable[[Simulation], None]] = [lambda s: progress.show(s.scene.data.time)]
    watchers += [live.Pacer()] * (arguments.view or arguments.watch)
    if arguments.watch:
        watchers.append(live.Reloader(spec, arguments.resolver))
        print(f"watching {arguments.spec}; Ctrl-C ends the run", flush=True)
    with contextlib.ExitStack() as stack:
        video = arguments.video and stack.enter_context(Video(simulation, arguments.video))
        if arguments.view:
            watchers.append(stack.enter_context(contextlib.closing(live.Viewer(simulation))))
        with stopping_on_interrupt(simulation):
            result = runner.simulate(
                spec.path, simulation, filter(None, (log, page, video)), watchers
            )
        # Before the video is closed, which may still fail.
        progress.clear()
        summarise(result, controller, "compiled to C" if controller.compiled else "interpreted")
        if log:
            log.save(arguments.log, result.scenario)
        if page:
            write_page(arguments.report, [(result, page.data())])
    for file in outputs:
        print(f"wrote {file}")
    return int(bool(result.faults()))


def _explain(why: Explanation | None) -> None:
    for line in why.lines() if why else ():
        print(f"       {line}")


def summarise(result: Result, controller: kfspec.Controller, how: str) -> None:
    speed = f"{result.duration / result.seconds:.1f} times real time"
    print(f"{result.spec}::{result.scenario}: simulated {result.duration:.4g} s, {how}, at {speed}")
    statuses = {name: status for name, status in controller.status.items() if "." not in name}
    width = max(map(len, statuses), default=0)
    for name, status in list(statuses.items())[:20]:
        state = "inactive" if not status.active else "" if status.feasible else "not fully met"
        if status.conflicts:
            state += f", against {', '.join(status.conflicts)}"
        print(f"  {name:{width}}  error {status.error:<9.3g} {state.lstrip(', ')}".rstrip())
    of_fault, *of_verdicts = result.explanations()
    for verdict, why in zip(result.expectations, of_verdicts, strict=True):
        mark = {"passed": "ok  ", "failed": "FAIL", "undecided": "?   "}[verdict.outcome]
        place = f"{verdict.place}: " * (verdict.outcome == "failed")
        print(f"  {mark} {place}{verdict.text}  ({verdict.detail()})")
        _explain(why)
    if result.fault:
        print(f"  FAIL {result.place}: {result.fault}")
        _explain(of_fault)
    for warning in result.warnings:
        print(f"  warning: {warning.place}: {warning}")
    print(
        "FAIL" if result.faults() else "PASS" if result.passed and result.expectations else "done"
    )
