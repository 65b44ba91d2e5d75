"""Runs every analysis on a spec that has no errors of language."""

from kfspec.analysis.bench import Bench
from kfspec.analysis.freedom import Freedom, FreedomCheck, report_freedom
from kfspec.analysis.gains import GainCheck
from kfspec.analysis.targets import TargetCheck
from kfspec.language.checker import CheckedSpec
from kfspec.language.diagnostics import Report
from kfspec.model.robot import Robot


def review(spec: CheckedSpec, robot: Robot, report: Report) -> Freedom:
    bench = Bench(spec, robot)
    levels, targets, gains = FreedomCheck(bench), TargetCheck(bench), GainCheck(bench)
    bench.start()
    freedom = levels.measure()
    report_freedom(freedom, report)
    targets.run({behavior for behavior, count in freedom.alone.items() if count}, report)
    gains.run(report)
    return freedom


def report_unused(spec: CheckedSpec, report: Report) -> None:
    for name in spec.unused:
        if not name.startswith("_"):
            advice = f"remove it, or if only your program uses it, call it `_{name}`"
            report.warn("unused", f"`{name}` is never used", name.span, advice)
