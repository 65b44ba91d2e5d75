"""Builds a program's shared library, reusing every part that has not changed."""

from __future__ import annotations

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import casadi

from kfspec import resources
from kfspec.backend import cache, sources
from kfspec.backend.toolchain import Compiler
from kfspec.symbolic.program import Program


@dataclass(frozen=True)
class _Unit:
    key: str
    source: Callable[[], str]
    optimisation: str


@functools.cache
def _own_sources() -> str:
    """Any change to kfspec or CasADi makes every cached file stale."""
    digest = hashlib.sha256(casadi.__version__.encode())
    for path in (
        *sorted(resources.PACKAGE.rglob("*.py")),
        *sorted(resources.CODEGEN.glob("*.[ch]")),
    ):
        if path.parent.name in ("symbolic", "backend", "model", "codegen"):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def build(program: Program, compiler: Compiler) -> tuple[Path, int]:
    """The library, and how many files had to be compiled for it."""
    plant, folder = program.plant, cache.folder()
    header, text = sources.sizes_header(plant), sources.program_source(program)
    common = cache.key(_own_sources(), compiler.identity, header)
    robot = functools.cache(lambda: sources.robot_sources(plant))
    units = [
        _Unit(cache.key(common, plant.fingerprint, i), lambda i=i: robot()[i], "-O2")  # type: ignore[misc]
        for i in range(sources.ROBOT_FILES)
    ]
    for path in sorted(resources.CODEGEN.glob("*.c")):
        read = functools.partial(path.read_text, encoding="utf-8")
        units.append(_Unit(cache.key(common, path.name), read, "-O3"))
    units.append(_Unit(cache.key(common, text), lambda: text, "-O2"))

    library = folder / f"{cache.key(*(unit.key for unit in units))}.so"
    if cache.read(library) is not None:
        return library, 0
    with tempfile.TemporaryDirectory(prefix="kfspec-") as name:
        work = Path(name)
        (work / "kf_sizes.h").write_text(header, encoding="utf-8")

        def compile_unit(unit: _Unit) -> None:
            source, output = work / f"{unit.key}.c", work / f"{unit.key}.o"
            compiler.compile(source, output, unit.optimisation, [work, resources.CODEGEN])
            cache.write(folder / output.name, output.read_bytes())

        missing = []
        for unit in units:
            if (content := cache.read(folder / f"{unit.key}.o")) is not None:
                (work / f"{unit.key}.o").write_bytes(content)
            else:
                (work / f"{unit.key}.c").write_text(unit.source(), encoding="utf-8")
                missing.append(unit)
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
            list(pool.map(compile_unit, missing))
        compiler.link([work / f"{unit.key}.o" for unit in units], work / "linked")
        return cache.write(library, (work / "linked").read_bytes()), len(missing)
