"""Measures speed, and prints the tables of docs/performance.md.

The first run installs placo, TSID and fabrics, each into an environment of its own.
"""

import argparse
import functools
import os
import platform
import re
import subprocess
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy starts, for the peers too

import arm
import growth
import whole_body
import world
from measuring import ROOT, require, table, update

from kfspec.compiler.toolchain import find_compiler


def describe_machine() -> None:
    details = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    named = re.search(r"model name\s*: (.*)", details)
    processor = (named[1] if named else platform.machine()) + ", AVX-512" * ("avx512f" in details)
    compiler = subprocess.check_output([*find_compiler().command, "--version"], text=True)
    row = (processor, os.cpu_count(), compiler.splitlines()[0], platform.python_version())
    table("Method", ["Processor", "Cores", "Compiler", "Python"], [row])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default, all")
    parser.add_argument(
        "--peers", type=Path, default=ROOT / "build" / "peers", help="where the peers are installed"
    )
    parser.add_argument("--update", action="store_true", help="write the tables into that page")
    arguments = parser.parse_args()
    require(find_compiler() is not None, "the benchmarks need a C compiler")
    with tempfile.TemporaryDirectory(prefix="kfspec-bench-") as name:
        folder, peers = Path(name), arguments.peers.absolute()
        parts = {
            "peers": functools.partial(whole_body.beside_peers, folder, peers),
            "arm": functools.partial(arm.beside_fabrics, folder, peers),
            "tasks": whole_body.by_task,
            "guard": functools.partial(whole_body.with_the_guard, folder),
            "world": functools.partial(world.among_shapes, folder),
            "repellers": functools.partial(growth.with_repellers, folder),
            "checking": functools.partial(growth.checking, folder),
            "compiling": functools.partial(growth.compiling, folder),
            "memory": growth.memory,
            "simulating": growth.simulating,
        }
        if unknown := set(arguments.parts) - set(parts):
            parser.error(f"no part is called {min(unknown)}; choose from {', '.join(parts)}")
        describe_machine()
        for part in arguments.parts or parts:
            parts[part]()
    if arguments.update:
        update(ROOT / "docs" / "performance.md")


if __name__ == "__main__":
    main()
