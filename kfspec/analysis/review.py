"""Runs every analysis on a checked spec."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from kfspec.analysis.evaluator import Evaluator
from kfspec.analysis.gains import GainCheck
from kfspec.analysis.observability import check_observability, check_perception
from kfspec.analysis.ranks import RankCheck, Ranks, report_ranks
from kfspec.analysis.situations import situations
from kfspec.analysis.support import check_mocap, check_passive_base
from kfspec.analysis.targets import TargetCheck
from kfspec.language.sections.behavior import Behavior
from kfspec.language.sections.library import library
from kfspec.language.sections.spec import CheckedSpec
from kfspec.language.source.diagnostics import Report, nearest
from kfspec.model.robot import Robot


@np.errstate(all="ignore")  # a map may well be infinite at a pose that is tried
def review(spec: CheckedSpec, robot: Robot, report: Report) -> list[Ranks]:
    """Reports what shows without simulating, of ranks, targets and gains.

    Returns the ranks in each situation that the spec can be in.
    """
    if report.failed:
        sound = [b for b in spec.behaviors if _is_as_meant(b, spec, report)]
        spec = replace(spec, behaviors=tuple(sound))
    evaluator = Evaluator(spec, robot)
    levels, targets, gains = RankCheck(evaluator), TargetCheck(evaluator), GainCheck(evaluator)
    evaluator.start()
    freedoms = levels.measure(situations(spec))
    report_ranks(freedoms, report)
    check_mocap(spec.behaviors, robot, report)
    check_observability(spec, robot, report)
    check_perception(spec, robot, report)
    check_passive_base(levels.calls, evaluator, report)
    targets.run(freedoms, report)
    evaluator.stand_on(freedoms[0].situation.contacts)
    gains.run(report)
    return freedoms


def _is_as_meant(behavior: Behavior, spec: CheckedSpec, report: Report) -> bool:
    """One with a misspelt key lacks that field, and warnings about it would mislead."""
    section = next((s for n, s in spec.document.behaviors.items() if n in behavior.lineage), None)
    if section is None:
        return False
    whole = section.source.span
    return not any(
        span.source == whole.source and whole.start <= span.start < whole.end
        for found in report.diagnostics
        for span in (found._span, *(place for _, place in found._notes))
    )


def report_unused(spec: CheckedSpec, file: Path, report: Report) -> None:
    """What an included file defines may be meant for another spec that includes it."""
    for name in spec.unused:
        if not name.startswith("_") and name.span.source.path == file:
            advice = f"remove it, or if only your program uses it, call it `_{name}`"
            report.warn("unused", f"`{name}` is never used", name.span, advice)
    templates = [*library(), *spec.document.templates]
    for name in spec.scope.robot.defaults:
        if name not in templates and (meant := nearest(name, templates)):
            message = f"no template is called `{name}`, so these defaults are never used"
            report.warn("unused", message, name.span, f"did you mean `{meant}`?")
