"""From a file to a checked spec, and from that to a controller."""

from __future__ import annotations

import functools
import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from kfspec import collector
from kfspec.analysis.compliance import check_compliance
from kfspec.analysis.freedom import Freedom
from kfspec.analysis.review import report_unused, review
from kfspec.backend import toolchain
from kfspec.backend.build import build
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
from kfspec.language.includes import read_spec
from kfspec.language.sections import first_key
from kfspec.language.templates import library
from kfspec.model.robot import Robot, load_robot
from kfspec.motions import store
from kfspec.runtime.controller import Controller
from kfspec.runtime.interpreted import InterpretedEngine
from kfspec.runtime.native import NativeEngine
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
        trajectories = store.played_by(self._checked, self._robot)
        return Program(self._checked, self._robot, self._inertias, trajectories)

    def __repr__(self) -> str:
        return f"Spec({str(self.path)!r})"


def load(path: str | os.PathLike[str], *, resolver: str | None = None) -> Spec:
    """Reads and checks a spec, for its own resolver or another. Raises `SpecError`."""
    if resolver not in (None, *schema.RESOLVERS):
        raise ValueError(f"unknown resolver {resolver!r}: choose from {listed(schema.RESOLVERS)}")
    return load_spec(Path(os.path.realpath(path)), resolver=resolver)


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
    if document.robot is None:
        advice = "write `robot: digit`, the path of a robot file, or `robot: {model: …}`"
        start = first_key(document.source)
        report.error(Problem("missing-key", "the key `robot` is missing", start, advice))
    else:
        robot = load_robot(document.robot, control, report, robots)
    checked = check_spec(document, control, robot.vocabulary if robot else None, report)
    if robot is None:
        raise AlreadyReported
    return checked, robot


def compile(spec: Spec | str | os.PathLike[str], *, interpreted: bool = False) -> Controller:
    """Compiles a spec to C, or takes it from the cache.

    With `interpreted`, or without a C compiler, the same controller runs in NumPy, far slower.
    """
    program = (spec if isinstance(spec, Spec) else load(spec))._program
    if not interpreted:
        if compiler := toolchain.find_compiler():
            return Controller(program, NativeEngine(program, build(program, compiler)[0]))
        tried = os.environ.get("CC", "").strip()
        advice = f"CC names `{tried}`, which does not work" if tried else "install one, or set CC"
        _say_once(f"no C compiler was found, so controllers run interpreted; {advice}")
    return Controller(program, InterpretedEngine(program))


@functools.cache
def _say_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
