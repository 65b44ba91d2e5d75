"""The C compiler, and DAQP as CasADi ships it."""

from __future__ import annotations

import functools
import os
import platform
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import casadi

from kfspec.errors import BuildError

CASADI = Path(casadi.__file__).parent
_COMMON = ("-std=c99", "-fPIC", "-ffp-contract=fast", "-fno-math-errno")


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    native: tuple[str, ...]  # the flag that targets this processor
    identity: str  # of the compiler and the processor: what it builds runs only where this is equal

    def compile(self, source: Path, output: Path, optimisation: str, headers: list[Path]) -> None:
        includes = [f"-I{folder}" for folder in (*headers, CASADI / "include")]
        self._run(*_COMMON, *self.native, optimisation, *includes, "-c", source, "-o", output)

    def link(self, objects: list[Path], output: Path) -> None:
        # Each library binds its own names, so that any number of them can be loaded together.
        own = ["-Wl,-Bsymbolic"] * (platform.system() == "Linux")
        self._run("-shared", *own, *objects, CASADI / "libdaqpstat.a", "-lm", "-o", output)

    def _run(self, *arguments: str | Path) -> None:
        done = subprocess.run(
            [*self.command, *arguments], capture_output=True, text=True, errors="replace"
        )
        if done.returncode:
            said = "\n".join(done.stderr.strip().splitlines()[:20])
            raise BuildError(f"`{shlex.join(self.command)}` failed:\n{said}")


def find_compiler() -> Compiler | None:
    """The one that `CC` names, or else the first usual one."""
    return _find(os.environ.get("CC", "").strip(), os.environ.get("PATH"))


@functools.cache
def _find(chosen: str, path: str | None) -> Compiler | None:
    for name in [chosen] if chosen else ["cc", "gcc", "clang"]:
        try:
            words = [name] if shutil.which(name, path=path) else shlex.split(name)
        except ValueError:
            continue
        if (program := shutil.which(words[0], path=path)) is None:
            continue
        command = (program, *words[1:])
        for native in (("-march=native",), ("-mcpu=native",), ()):
            if macros := _macros(*command, *native):
                identity = repr((command[1:], native, _COMMON, platform.machine(), macros))
                return Compiler(command, native, identity)
    return None


def _macros(*command: str) -> list[str]:
    """What the compiler predefines: its version, and each instruction set that it will use."""
    probe = [*command, "-dM", "-E", "-x", "c", "-"]
    try:
        done = subprocess.run(probe, input=b"#include <math.h>\n", capture_output=True)
    except OSError:
        return []
    return [] if done.returncode else sorted(done.stdout.decode(errors="replace").splitlines())
