"""Finds the specs that a command's arguments name, and tells them from other YAML files."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import shlex
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from kfspec.analysis.agreement import check_agreement
from kfspec.errors import UsageError
from kfspec.language.expressions import syntax
from kfspec.language.sections.base import first_key
from kfspec.language.sections.control import RESOLVERS, Control
from kfspec.language.sections.include import included_by, is_robot_file, read_spec
from kfspec.language.sections.spec import SpecSection
from kfspec.language.source import budget
from kfspec.language.source.diagnostics import (
    Diagnostic,
    Problem,
    Report,
    Source,
    SpecError,
    nearest,
)
from kfspec.language.source.document import Text, read_document
from kfspec.language.source.encoding import read_source
from kfspec.loading import Spec, load_spec
from kfspec.model.robot import Robot, load_robot
from kfspec.resources import shipped_name, shipped_specs

_SUFFIXES = (".yaml", ".yml")
_OURS = re.compile(r"""(?:^|[{,]\s*)["']?(kfspec|behaviors|scenarios)["']?\s*:""", re.M)
_NOT_SOURCES = ("node_modules", "site-packages", "__pycache__")


def add_spec_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "spec", metavar="SPEC", help="a file, or a shipped spec such as digit/dodge"
    )


def add_resolver_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--resolver", choices=RESOLVERS, help="instead of the spec's own")


def prepare_outputs(*wanted: Path | None) -> list[Path]:
    """Fails before the work rather than after it, and spares the files that people write."""
    outputs = [file for file in wanted if file]
    if len({os.path.realpath(file) for file in outputs}) < len(outputs):
        raise UsageError("two options name the same file; give each its own")
    for file in outputs:
        if file.is_dir() or (file.is_file() and _is_written_by_people(file)):
            raise UsageError(f"`{file}` exists, and is not a file that this command writes")
        file.parent.mkdir(parents=True, exist_ok=True)
        if not os.access(file.parent, os.W_OK):
            raise UsageError(f"cannot write to `{file.parent}`")
    return outputs


def _is_written_by_people(file: Path) -> bool:
    if file.suffix.lower() == ".xml":  # a model, unless it is empty or holds test results
        with file.open("rb") as stream:
            start = stream.read(1000)
        return bool(start) and b"<testsuite" not in start
    return file.suffix.lower() in (*_SUFFIXES, ".urdf", ".mjcf", ".xacro", ".py")


def locate(name: str) -> Path:
    """A file or folder; or else a shipped one, such as `digit/dodge`."""
    if Path(name).suffix.lower() in (".urdf", ".xml", ".xacro") and Path(name).is_file():
        advice = f"`kfspec init --robot {shlex.quote(name)}` starts a project from it"
        raise UsageError(f"`{name}` is a model, not a spec; {advice}")
    if os.path.lexists(name):
        return Path(os.path.realpath(name))
    short, known = shipped_name(name), shipped_specs()
    known |= {path.parent.name: path.parent for path in known.values()}
    if short in known:
        print(f"note: using the shipped {short}: {known[short]}", file=sys.stderr)
        return known[short]
    beside = [str(Path(name).parent / path.name) for path in Path(name).parent.glob("*.y*ml")]
    match = nearest(name, beside) or nearest(short, known)
    raise UsageError(f"`{name}` does not exist" + (f"; did you mean `{match}`?" if match else ""))


def locate_spec(name: str) -> Path:
    if (path := locate(name)).is_dir():
        raise UsageError(f"`{name}` is a folder; name one spec")
    with contextlib.suppress(Problem), budget.metered():  # loading reports a faulty file
        if path.is_file() and is_robot_file(read_document(path, Report())):
            raise UsageError(f"`{name}` is a robot file; name a spec that has it as its `robot`")
    return path


def collect(names: list[str]) -> dict[Path, bool]:
    """The files, and whether each was named itself rather than found in a folder."""
    files: dict[Path, bool] = {}
    for path in map(locate, names):
        found = list(_walk(path)) if path.is_dir() else [path]
        if not found:
            raise UsageError(f"there is no spec in `{Source(path).name}`")
        for file in found:
            files[file] = files.get(file, False) or file == path
    return files


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(f for f in folders if not f.startswith(".") and f not in _NOT_SOURCES)
        for path in (Path(parent) / name for name in sorted(names)):
            if (
                path.suffix.lower() in _SUFFIXES
                and not path.name.startswith(".")
                and _is_ours(path)
            ):
                yield path.resolve()


def _is_ours(path: Path) -> bool:
    """A file that cannot be read, or is empty, counts, so that its fault is reported."""
    try:
        text = read_source(path).text
    except Problem:
        return True
    return bool(_OURS.search(text)) or not text.strip()


@dataclass
class Checked:
    """`spec` is None for a faulty file, and for one that is only a robot or a part of specs."""

    spec: Spec | None
    diagnostics: list[Diagnostic]

    @property
    def failed(self) -> bool:
        return any(found.severity == "error" for found in self.diagnostics)


@dataclass
class Checker:
    files: list[Path]
    resolver: str | None = None
    robots: dict[str, Robot] = field(default_factory=dict)

    def check(self, path: Path) -> Checked:
        try:
            spec = load_spec(path, self.robots, self.resolver)
        except SpecError as error:
            lacks_robot = any("`robot` is missing" in found.message for found in error.diagnostics)
            report = self._check_part(path) if lacks_robot else None
            return Checked(None, report.in_order() if report else list(error.diagnostics))
        return Checked(spec, list(spec.warnings))

    def _check_part(self, path: Path) -> Report | None:
        """Checks a robot file, or a file to include. None if it is meant to be a whole spec."""
        report = Report()
        with report.checking(path), budget.metered():
            document = read_document(path, report)
            if is_robot_file(document):
                robot = load_robot(document, Control(), report)
                if robot:
                    check_agreement(robot, first_key(document), report)
                return report
            if not (document.keys() & SpecSection.keys()) - {"kfspec", "description"}:
                return None
            if document.keys() & {"behaviors", "scenarios"} and not self._is_included(path):
                return None
            if part := SpecSection.read(read_spec(path, report), report):
                for node in (*part.parameters.values(), *part.inputs.values(), *part.maps.values()):
                    with report.collecting(node.span):
                        if isinstance(node, Text):
                            syntax.parse(node)
        return report

    def _is_included(self, path: Path) -> bool:
        nearby = (*path.parent.glob("*.y*ml"), *path.parent.parent.glob("*.y*ml"))
        for other in dict.fromkeys((*self.files, *nearby)):
            try:
                if path.name not in read_source(other).text:
                    continue
                names = included_by(read_document(other, Report()))
            except Problem:
                continue
            if any(isinstance(name, Text) and name.as_path() == path for name in names):
                return True
        return False
