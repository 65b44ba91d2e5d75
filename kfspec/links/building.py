"""Compiles the files of codegen/deploy, with an exported controller or by themselves."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from kfspec import cache, resources
from kfspec.compiler import toolchain
from kfspec.errors import BuildError, UsageError

_FOLDER = resources.CODEGEN / "deploy"
_LOOP = (
    "main.c",
    "states.c",
    "modes.c",
    "ranges.c",
    "inputs.c",
    "operator.c",
    "log.c",
    "signals.c",
)
TOPICS = ("topics.c", "ros.idl", "dds.c")
_NO_CYCLONE = (
    "DDS needs Cyclone DDS, with its headers and its `idlc`; on Debian and Ubuntu: "
    "apt install cyclonedds-dev cyclonedds-tools"
)


def compiler() -> toolchain.Compiler:
    if sys.platform != "linux":
        raise UsageError("`deploy` runs on Linux only")
    if (found := toolchain.find_compiler()) is None:
        raise BuildError("`deploy` needs a C compiler; set CC to one")
    return found


def require_cyclone() -> None:
    """Raises `UsageError` if it is not installed."""
    probe, text = [*compiler().command, "-E", "-x", "c", "-"], b"#include <dds/dds.h>\n"
    if (
        not shutil.which("idlc")
        or subprocess.run(probe, input=text, capture_output=True).returncode
    ):
        raise UsageError(_NO_CYCLONE)


def library(sources: Sequence[str | Path]) -> Path:
    """A shared library of these files, which are in codegen/deploy unless their paths are whole."""
    return _build({}, sources, ["-shared"])


def program(exported: Mapping[str, bytes], tables: str, sources: Sequence[str]) -> Path:
    """The loop, for this processor.

    Args:
        exported: The controller's project, with the prefix `kfx`.
        tables: The C that describes the robot.
        sources: Those of the link, and `TOPICS` if there are any.
    """
    files = {
        path.partition("/")[2]: text
        for path, text in exported.items()
        if path.startswith(("src/", "include/"))
    }
    files["tables.c"] = tables.encode()
    return _build(files, [*_LOOP, *sources], [toolchain.CASADI / "libdaqpstat.a", "-pthread"])


def _from_idl(path: Path) -> dict[str, bytes]:
    """Without type information, so that peers match by the type's name whatever their version."""
    with tempfile.TemporaryDirectory(prefix="kfspec-") as work:
        shutil.copy(path, work)
        done = subprocess.run(["idlc", "-t", path.name], cwd=work, capture_output=True, text=True)
        if done.returncode:
            raise BuildError(f"`idlc` failed on {path.name}:\n{done.stderr}")
        made = {".c": f"{path.stem}_types.c", ".h": f"{path.stem}.h"}
        return {name: Path(work, path.stem + end).read_bytes() for end, name in made.items()}


def _build(given: Mapping[str, bytes], sources: Sequence[str | Path], linking: list) -> Path:
    """Each object is cached, so that another spec or link for a robot compiles little."""
    cc, folder = compiler(), cache.folder()
    files = {**given, **{path.name: path.read_bytes() for path in _FOLDER.glob("*.h")}}
    if "dds.c" in sources:
        require_cyclone()
        linking = [*linking, "-lddsc"]
    for path in (_FOLDER / name for name in sources):
        files |= _from_idl(path) if path.suffix == ".idl" else {path.name: path.read_bytes()}
    if "topics.c" in sources:
        files["main.c"] = b"#define KF_TOPICS\n" + files["main.c"]
    keys = {
        name: cache.key(cc.identity, _with_includes(name, files))
        for name in files
        if name.endswith(".c") and name != "controller.c"  # which signals.c includes
    }
    built = folder / f"{cache.key(*keys.values(), linking)}.link"
    if cache.read(built) is None:
        with tempfile.TemporaryDirectory(prefix="kfspec-") as temporary:
            work = Path(temporary)
            for name, text in files.items():
                (work / name).parent.mkdir(exist_ok=True)
                (work / name).write_bytes(text)

            def compiled(name: str) -> Path:
                output = work / f"{keys[name]}.o"
                if (content := cache.read(folder / output.name)) is not None:
                    output.write_bytes(content)
                else:
                    cc.compile(work / name, output, "-O2", [work])
                    cache.write(folder / output.name, output.read_bytes())
                return output

            with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
                objects = list(pool.map(compiled, keys))
            cc.link_with([*objects, *linking, "-lm"], work / "linked")
            built = cache.write(built, (work / "linked").read_bytes())
    if not os.access(built, os.X_OK):
        built.chmod(0o755)
    return built


def _with_includes(name: str, files: Mapping[str, bytes]) -> list[bytes]:
    """Its text, and that of the `files` that it includes, directly or not."""
    names = [name]
    for including in names:  # which grows
        included = re.findall(rb'^#include "(?:.*/)?(.*)"', files[including], re.M)
        wanted = {header.decode() for header in included}
        names += [other for other in files if Path(other).name in wanted and other not in names]
    return [files[name] for name in names]
