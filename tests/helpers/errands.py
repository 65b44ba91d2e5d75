"""A small errand between two blocks, which parameters reshape, and a way to run any errand."""

import itertools
from dataclasses import dataclass

import yaml

import kfspec
from kfspec.cli.run import choose_run
from kfspec.verify import runner

AWAY = [30, 30, 1]  # m; a shape that a case does not need is put here
SETTLING = 1.0  # s for which a run goes on after its plan has ended

_SPEC = """
kfspec: 1
robot: digit
parameters:
  size: [0.2, 0.3, 0.2]
  first: [1.2, 0, 0.7]  # the middle of the near edge of its top; it runs on along x
  second: [0.3, 1.3, 0.7]  # it runs on along y
  spot: [0.3, 1.48, 0.8]
  extra_at: [30, 30, 1]
  extra_size: [1, 1, 1]
inputs:
  box: {position: [1.38, 0, 0.8]}
world:
  near: {shape: box, size: [1, 1.2, first.z], position: "first * [1, 1, 0.5] + [0.5, 0, 0]"}
  far: {shape: box, size: [1.2, 1, second.z], position: "second * [1, 1, 0.5] + [0, 0.5, 0]"}
  extra: {shape: box, size: extra_size, position: extra_at}
plan:
  - {use: fetch, object: box, size: size}
  - {use: deliver, object: box, at: spot}
"""
# These hold throughout, so that a run can be judged as soon as its plan has ended.
EXPECTED = [
    {"never": "touching(world) or touching(self)"},
    {"never": "plan_done and distance(box, spot) >= 5 cm"},
]


def case(
    first=0.7, second=0.7, size=(0.2, 0.3, 0.2), turn=0, mass=2, insets=(0.18, 0.18), **changes
):
    """A scenario with blocks of these heights in m, or none for 0, and a box turned in degrees.

    `changes` are parameters, the box's `roll` in degrees, or the scenario's `events`.
    """
    roll, events = changes.pop("roll", 0), changes.pop("events", [])
    half = size[1 if roll else 2] / 2
    position = [1.2 + insets[0], 0, first + half]
    box = {"shape": "box", "size": "size", "mass": mass, "position": position}
    values = {
        "size": list(size),
        "first": [1.2, 0, first] if first else AWAY,
        "second": [0.3, 1.3, second] if second else AWAY,
        "spot": [0.3, 1.3 + insets[1], second + half],
    }
    return {
        "duration": 45,
        "set": values | changes,
        "objects": {"box": box | {"rpy": f"[{roll} deg, 0, {turn} deg]"}},
        "events": events,
        "expect": EXPECTED,
    }


def errand(scenarios, **keys):
    """The spec's text."""
    return yaml.safe_dump(yaml.safe_load(_SPEC) | {"scenarios": scenarios} | keys, sort_keys=False)


@dataclass(frozen=True)
class Outcome:
    is_safe: bool  # it neither fell nor touched anything
    is_delivered: bool  # the plan is done, and the box is within 5 cm
    reason: str | None  # of the step that failed
    duration: float  # s
    account: str  # of all that went wrong


class Errands:
    """Runs the scenarios of a spec that expect `EXPECTED`, each until its plan has ended."""

    def __init__(self, path, **options):
        self.spec = kfspec.load(path)
        self.controller = kfspec.compile(self.spec, **options)

    def run(self, label, settling=SETTLING):
        simulation, ended = runner.prepare(self.controller, choose_run(self.spec, label)), []
        calls = itertools.count()

        def stop_after_the_plan(_):
            if next(calls) % 20:  # the status takes long to read
                return
            plan, now = self.controller.status.plan, simulation.scene.data.time
            if plan.done or plan.failed:
                ended.append(now)
                if now >= ended[0] + settling:
                    simulation.stop("interrupted", "the plan has ended")

        result = runner.simulate(self.spec.path, simulation, watchers=[stop_after_the_plan])
        touched, missed = (verdict.outcome == "failed" for verdict in result.expectations)
        is_up = simulation.ending is None or simulation.ending.kind == "interrupted"
        plan = self.controller.status.plan
        account = "\n".join([f"{label}: {plan}", *(text for _, text in result.faults(True))])
        return Outcome(
            is_up and not touched, plan.done and not missed, plan.message, result.duration, account
        )
