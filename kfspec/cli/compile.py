"""Compiles a spec to C, into the cache."""

import argparse
import time

import kfspec
from kfspec.cli import files, output
from kfspec.compiler import toolchain
from kfspec.compiler.build import build
from kfspec.loading import parts_of


def configure(parser: argparse.ArgumentParser) -> None:
    files.add_spec_argument(parser)
    files.add_resolver_option(parser)


def run(arguments: argparse.Namespace) -> int:
    started = time.perf_counter()
    spec = kfspec.load(files.locate_spec(arguments.spec), resolver=arguments.resolver)
    output.print_diagnostics(spec.warnings)
    if (compiler := toolchain.find_compiler()) is None:
        kfspec.compile(spec)
        print(f"{arguments.spec} is ready to run interpreted")
        return 0
    library, compiled = build(parts_of(spec).program, compiler)
    work = f"compiled {output.count(compiled, 'C file')}" if compiled else "found in the cache"
    print(f"{arguments.spec}: {work} in {time.perf_counter() - started:.1f} s\n{library}")
    return 0
