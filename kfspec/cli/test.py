"""Simulates the scenarios of specs and holds them to their expectations."""

from __future__ import annotations

import argparse
import functools
import os
import re
import sys
import time
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from kfspec.cache import write_atomically
from kfspec.cli import files, output
from kfspec.cli.junit import junit
from kfspec.errors import UsageError
from kfspec.language.source.diagnostics import Diagnostic, Source
from kfspec.loading import Spec, parts_of
from kfspec.report.outputs import Outputs
from kfspec.report.page import write_page
from kfspec.verify import batch
from kfspec.verify.verdicts import Result

_ANIMATED_RUNS = 24  # a report of more keeps the pictures of its failures first


def _processes(text: str) -> int:
    if text != "auto" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError("expected a number from 1, or `auto`")
    return int(text) if text != "auto" else os.cpu_count() or 1


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="specs or folders")
    parser.add_argument(
        "-k", metavar="TEXT", default="", help="only runs with TEXT in `file::scenario`"
    )
    parser.add_argument("-j", metavar="N", type=_processes, default=1, help="processes, or `auto`")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--format", choices=("text", "json", "github"), default="text")
    parser.add_argument("--junit", metavar="FILE", type=Path, help="write JUnit XML")
    parser.add_argument("--report", metavar="FILE", type=Path, help="write an HTML report")
    parser.add_argument("--log", metavar="FOLDER", type=Path, help="write a .npz log of each run")
    files.add_resolver_option(parser)


@dataclass
class _Selection:
    specs: dict[Path, Spec] = field(default_factory=dict)
    jobs: list[batch.Job] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    broken: dict[str, str] = field(default_factory=dict)
    untested: dict[str, bool] = field(default_factory=dict)  # whether each was asked for by name


def _select(arguments: argparse.Namespace) -> _Selection:
    paths, chosen, logs = files.collect(arguments.paths), _Selection(), set[str]()
    checker = files.Checker(list(paths), arguments.resolver)
    for path, is_named in paths.items():
        checked, name = checker.check(path), Source(path).name
        chosen.diagnostics += checked.diagnostics
        if checked.failed:
            chosen.broken[name] = "\n\n".join(map(str, checked.diagnostics))
        elif checked.spec is None or not parts_of(checked.spec).checked.scenarios:
            if checked.spec or is_named:
                chosen.untested[name] = is_named
        else:
            chosen.specs[path] = checked.spec
            for label, job in batch.jobs_of(checked.spec):
                if arguments.k in f"{name}::{label}":
                    log = arguments.log and _log_path(arguments.log, path, label, logs)
                    outputs = functools.partial(Outputs, log=log, wants_page=bool(arguments.report))
                    chosen.jobs.append(replace(job, observer=outputs))
    if arguments.k and chosen.specs and not chosen.jobs and not chosen.broken:
        raise UsageError(f"no scenario matches `{arguments.k}`")
    return chosen


def _log_path(folder: Path, spec: Path, label: str, taken: set[str]) -> Path:
    stem = name = re.sub(r"[^\w=.,+-]+", "_", f"{spec.stem}-{label}")[:100].strip("_.")
    while name.lower() in taken:
        name = f"{stem}-{len(taken)}" if name == stem else f"{name}+"
    taken.add(name.lower())
    return folder.absolute() / f"{name}.npz"


def _print_result(result: Result, style: str) -> None:
    print(f"{'PASS' if result.passed else 'FAIL'} {result.spec}::{result.scenario}", flush=True)
    found = [("error", place, text) for place, text in result.faults(explained=True)]
    found += [("warning", warning.place, str(warning)) for warning in result.warnings]
    for severity, place, text in found:
        if style == "github":
            where = {"file": place.file, "line": place.line, "col": place.column}
            print(output.annotation(severity, text, **where, title=result.scenario))
        else:
            label = "warning: " * (severity == "warning")
            print(f"  {label}{place}: {text}".replace("\n", "\n    "))


def run(arguments: argparse.Namespace) -> int:
    started, style = time.perf_counter(), arguments.format
    chosen = _select(arguments)
    files.prepare_outputs(arguments.junit, arguments.report)
    if arguments.log:
        arguments.log.mkdir(parents=True, exist_ok=True)
    diagnostics = list(dict.fromkeys(chosen.diagnostics))
    if style != "json":
        output.print_diagnostics(diagnostics, style)
        sys.stderr.flush()
    results, pages = [], {}
    for i, done in enumerate(
        batch.run_jobs(chosen.jobs, chosen.specs, arguments.j, arguments.scheduler)
    ):
        results.append(done.result)
        pages[i] = done.observed
        if len(pages) > _ANIMATED_RUNS:
            del pages[max(pages, key=lambda i: (results[i].passed, i))]
        if style != "json":
            _print_result(done.result, style)

    failed = sum(not result.passed for result in results)
    passed = bool(results) and not (failed or chosen.broken or any(chosen.untested.values()))
    notes = [f"{name} has no scenarios, so nothing of it is tested" for name in chosen.untested]
    if arguments.junit:
        write_atomically(arguments.junit, junit(results, chosen.broken, list(chosen.untested)))
    if arguments.report:
        runs = [(result, pages.get(i)) for i, result in enumerate(results)]
        write_page(arguments.report, runs, [*chosen.broken.values(), *notes])
    if style == "json":
        output.print_json(
            {
                "passed": passed,
                "runs": [{"passed": result.passed, **asdict(result)} for result in results],
                "untested": list(chosen.untested),
                "diagnostics": list(map(output.as_data, diagnostics)),
            }
        )
    else:
        totals = [f"{len(results) - failed} passed, {failed} failed" if results else "nothing ran"]
        totals += [f"{output.count(len(chosen.broken), 'spec')} with errors"] * bool(chosen.broken)
        print(*notes, f"{', '.join(totals)} in {time.perf_counter() - started:.1f} s", sep="\n")
    return int(not passed)
