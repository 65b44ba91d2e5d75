"""What export asks of the C compiler. No answer depends on which one it is, or on the processor."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from kfspec.compiler import toolchain
from kfspec.compiler.toolchain import Compiler
from kfspec.errors import BuildError

_DIGITS = 12
_LANES = re.compile(r"(?<=#define KF_LANES )\d+")


class _Plain(Compiler):
    """Unoptimised, which compiles fastest and rounds the same."""

    def compile(self, source: Path, output: Path, optimisation: str, headers: list[Path]) -> None:
        super().compile(source, output, "-O0", headers)


def plain_compiler() -> Compiler:
    """Rounds as the C standard says: no fused operations, and no wider vectors than all have."""
    if (found := toolchain.find_compiler()) is None:
        raise BuildError("`export` runs the controller, so it needs a C compiler; set CC to one")
    return _Plain(found.command, ("-ffp-contract=off",), f"plain {found.identity}")


def memory_size(core: Mapping[str, str], compiler: Compiler) -> int:
    """The bytes of `kf_memory` where rows are padded most, which is enough on any processor."""
    widest = max(_LANES.findall("".join(core.values())), key=int)
    sizes = re.findall(r"^#define KF_.*\n", core["kf_program.c"], re.M)
    digits = (f"'0' + sizeof(kf_memory) / {10**i} % 10" for i in reversed(range(_DIGITS)))
    probe = f'#include "kf_core.h"\n{"".join(sizes)}#include "kf_memory.h"\n'
    probe += f"const char size[] = {{'<', '<', {', '.join(digits)}, '>', '>'}};\n"
    with tempfile.TemporaryDirectory(prefix="kfspec-") as name:
        work = Path(name)
        for file, text in core.items():
            (work / file).write_text(_LANES.sub(widest, text), encoding="utf-8")
        (work / "probe.c").write_text(probe, encoding="utf-8")
        compiler.compile(work / "probe.c", work / "probe.o", "-O0", [work])
        found = re.search(rb"<<(\d{%d})>>" % _DIGITS, (work / "probe.o").read_bytes())
    if found is None:
        raise BuildError("the C compiler writes no plain object files; take -flto out of CC")
    return int(found[1])
