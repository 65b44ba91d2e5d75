"""From a file to a checked spec."""

from __future__ import annotations

import functools
import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfspec import collector, resources
from kfspec.analysis.compliance import check_compliance
from kfspec.analysis.freedom import Freedom
from kfspec.analysis.review import report_unused, review
from kfspec.language import budget, schema
from kfspec.language.behaviors import Behavior
from kfspec.language.checker import CheckedSpec, check_control, check_spec
from kfspec.language.diagnostics import (
    AlreadyReported,
    Diagnostic,
    Problem,
    Report,
    SpecError,
    listed,
)
from kfspec.language.document import Text
from kfspec.language.includes import read_spec
from kfspec.language.sections import first_key
from kfspec.language.templates import library
from kfspec.model.robot import Robot, load_robot
from kfspec.symbolic.program import Program


class Spec:
    """A spec without errors, made by `kfspec.load`."""

    def __init__(
        self,
        path: Path,
        checked: CheckedSpec,
        robot: Robot,
        freedoms: list[Freedom],
        inertias: dict[Behavior, np.ndarray],
        report: Report,
    ):
        self.path = path
        self.warnings: tuple[Diagnostic, ...] = tuple(report.in_order())
        self._checked, self._robot, self._freedoms = checked, robot, freedoms
        self._inertias = inertias

    @functools.cached_property
    def _program(self) -> Program:
        from kfspec.motions import store  # here, since checking a spec has no use for it

        trajectories = store.played_by(self._checked, self._robot)
        return Program(self._checked, self._robot, self._inertias, trajectories)

    def __repr__(self) -> str:
        return f"Spec({str(self.path)!r})"


def load(path: str | os.PathLike[str], *, resolver: str | None = None) -> Spec:
    """Reads and checks a file, or a shipped spec such as `digit/dodge`. Raises `SpecError`."""
    if resolver not in (None, *schema.RESOLVERS):
        raise ValueError(f"unknown resolver {resolver!r}: choose from {listed(schema.RESOLVERS)}")
    if isinstance(path, str) and not os.path.lexists(path):
        path = shipped_specs().get(path, path)
    return load_spec(Path(os.path.realpath(path)), resolver=resolver)


def shipped_specs() -> dict[str, Path]:
    paths = sorted(set(resources.SPECS.glob("*/*.yaml")) - set(resources.LIBRARY.iterdir()))
    return {f"{path.parent.name}/{path.stem}": path for path in paths}


@collector.paused()
def load_spec(
    file: Path, robots: dict[str, Robot] | None = None, resolver: str | None = None
) -> Spec:
    report = Report()
    with report.checking(file):
        with budget.metered():
            checked, robot = _check_language(file, robots, resolver, report)
        if not report.failed:  # a faulty expression may be the one that uses a name
            report_unused(checked, file, report)
        freedoms = review(checked, robot, report)
        is_compliant = checked.control.resolver == "passivity" and not report.failed
        inertias = check_compliance(checked, robot, report) if is_compliant else {}
        if not report.failed:
            return Spec(file, checked, robot, freedoms, inertias, report)
    raise SpecError(report.in_order())


def _check_language(
    file: Path, robots: dict[str, Robot] | None, resolver: str | None, report: Report
) -> tuple[CheckedSpec, Robot]:
    fields = read_spec(file, report)
    sources = {str(name): template.source for name, template in library().items() if template}
    budget.refuse_multiplying_templates(fields, sources)
    if (document := schema.Spec.read(fields, report)) is None:
        raise AlreadyReported
    control, robot = check_control(document.control, report), None
    control = replace(control, resolver=resolver or control.resolver)
    is_whole = "key" not in report.lost  # or else an included file could not be read
    if document.robot is None:
        advice = "write `robot: digit`, the path of a robot file, or `robot: {model: …}`"
        start = first_key(document.source)
        report.error(Problem("missing-key", "the key `robot` is missing", start, advice))
    elif is_whole or isinstance(document.robot, Text):  # a mapping may override an included one
        robot = load_robot(document.robot, control, report, robots)
    checked = check_spec(document, control, robot.vocabulary if robot else None, report)
    if robot is None or not is_whole:
        raise AlreadyReported
    return checked, robot
