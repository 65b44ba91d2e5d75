"""kfspec: a compiler for whole-body robot behavior."""

from __future__ import annotations

import argparse
import gc
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from kfspec import collector
from kfspec.cli import output
from kfspec.errors import BuildError, UsageError
from kfspec.language.source.diagnostics import SpecError

# Each is a module with `configure(parser)` and `run(arguments)`, imported only when it is called.
COMMANDS = {
    "init": "start a project from a bundled robot or your own model",
    "check": "find the mistakes in specs, without compiling them",
    "compile": "compile a spec to C",
    "solve": "optimise a spec's motions",
    "run": "simulate one scenario",
    "test": "simulate all scenarios and hold them to their expectations",
    "compare": "simulate a spec's scenarios under each resolver",
    "explain": "show a spec's levels, freedom and equations",
    "bench": "time a spec's control step, stage by stage",
    "export": "write a spec's controller as a C project",
    "deploy": "run a spec's controller over a robot's own protocol",
    "schema": "print the JSON Schema of specs, for editors",
}


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"kfspec {version('kfspec')}")
        parser.exit()


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="kfspec", description=__doc__)
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        if name in words[:1]:
            module = importlib.import_module(f"kfspec.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Runs a command and returns its exit status. `argv` is without the program's name."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else list(argv)
    # Matrices here are small, and most of a short command's time is its imports.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if argv is None and words[:1] in (["check"], ["explain"]):
        os.environ["MUJOCO_GL"] = "disable"  # or MuJoCo starts a process to look for OpenGL
    with collector.paused():
        arguments = _parser(words).parse_args(words)
        gc.freeze()
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(
            f"warning: {message}", file=sys.stderr
        )
        try:
            return arguments.run(arguments)
        except SpecError as error:
            output.print_diagnostics(error.diagnostics)
            return 1
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except KeyboardInterrupt:
            return 130
        except (UsageError, BuildError, OSError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 1 if isinstance(error, BuildError) else 2
        finally:
            if argv is None:
                gc.freeze()  # the process is about to end, and need not collect first
