"""Checks specs, without a compiler or a simulation."""

from __future__ import annotations

import argparse
import functools
import os
import sys
from pathlib import Path

from kfspec.cli import files, output
from kfspec.language.source.diagnostics import Diagnostic

_FILES_PER_PROCESS = 10  # fewer do not repay starting one


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="specs, robot files or folders")
    parser.add_argument("--strict", action="store_true", help="fail on warnings too")
    parser.add_argument("--format", choices=("text", "json", "github"), default="text")
    files.add_resolver_option(parser)


def _check(
    everything: list[Path], resolver: str | None, share: list[Path]
) -> list[list[Diagnostic]]:
    checker = files.Checker(everything, resolver)
    return [checker.check(path).diagnostics for path in share]


def _check_all(paths: list[Path], resolver: str | None) -> list[list[Diagnostic]]:
    processes = min(os.cpu_count() or 1, len(paths) // _FILES_PER_PROCESS, 8)
    if processes <= 1:
        return _check(paths, resolver, paths)
    # Imported here, since one spec should not wait for them.
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    size = -(-len(paths) // processes)
    shares = [paths[i : i + size] for i in range(0, len(paths), size)]
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        done = pool.map(functools.partial(_check, paths, resolver), shares)
        return [found for share in done for found in share]


def run(arguments: argparse.Namespace) -> int:
    paths = list(files.collect(arguments.paths))
    per_file = _check_all(paths, arguments.resolver)
    diagnostics = list(dict.fromkeys(found for listed in per_file for found in listed))
    errors = sum(found.severity == "error" for found in diagnostics)
    warnings = len(diagnostics) - errors
    failed = bool(errors or (warnings and arguments.strict))
    if arguments.format == "json":
        totals = {"passed": not failed, "files": len(paths), "errors": errors, "warnings": warnings}
        output.print_json({**totals, "diagnostics": list(map(output.as_data, diagnostics))})
    else:
        output.print_diagnostics(diagnostics, arguments.format)
        sys.stderr.flush()
        found = f"{output.count(errors, 'error')}, {output.count(warnings, 'warning')}"
        print(f"checked {output.count(len(paths), 'file')}: {found if diagnostics else 'all good'}")
    return int(failed)
