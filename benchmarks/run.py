"""Measures speed, and prints the tables of docs/performance.md.

The first run installs placo, TSID and fabrics, each into an environment of its own.
"""

import argparse
import functools
import os
import platform
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy starts, for the peers too

import arm
import growth
import whole_body
from measuring import ROOT, require

from kfspec.backend.toolchain import find_compiler


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="by default, all")
    parser.add_argument(
        "--peers", type=Path, default=ROOT / "build" / "peers", help="where the peers are installed"
    )
    arguments = parser.parse_args()
    require(find_compiler() is not None, "the benchmarks need a C compiler")
    with tempfile.TemporaryDirectory(prefix="kfspec-bench-") as name:
        folder, peers = Path(name), arguments.peers.absolute()
        parts = {
            "peers": functools.partial(whole_body.beside_peers, folder, peers),
            "arm": functools.partial(arm.beside_fabrics, folder, peers),
            "tasks": whole_body.by_task,
            "repellers": functools.partial(growth.with_repellers, folder),
            "compiling": functools.partial(growth.compiling, folder),
            "memory": growth.memory,
            "simulating": growth.simulating,
        }
        if unknown := set(arguments.parts) - set(parts):
            parser.error(f"no part is called {min(unknown)}; choose from {', '.join(parts)}")
        print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
        for part in arguments.parts or parts:
            parts[part]()


if __name__ == "__main__":
    main()
