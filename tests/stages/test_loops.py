"""A step for each of a list."""

import numpy as np
import pytest
from authoring import ARM, ARM_MODEL, command, diagnostics, underlined
from sliding import TICK, plan_writer, trace

import kfspec
from kfspec.language.source import limits
from kfspec.loading import parts_of


@pytest.fixture
def plan(write):
    return plan_writer(write)


@pytest.fixture
def arm(write):
    write(ARM_MODEL, "arm.xml")
    return lambda text: write(ARM + text)


def test_turns_run_in_order_with_their_own_keys_inside_those_of_the_whole(plan):
    turn = f"if: n != 2, set: {{_count: 10 * _count + n}}, {TICK}"
    path = plan(
        f"{{name: it, for_each: {{n: [1, 2, 3]}}, repeat: 2, then: end, {turn}}}",
        "{name: end, until: _count == 1313}",
    )
    names, status = trace(path)
    assert names == ["it.1", "it.3"] * 2 + ["end"] and status.done
    assert not diagnostics(path)


def test_items_follow_parameters_and_take_initial_values_at_the_start_of_the_whole(plan):
    pull = f"behaviors: {{pull: {{attract: joints(rail), to: x}}}}, {TICK}"
    items = "[_count, initial(joints(rail)) + 1]"
    controller = kfspec.compile(plan(f"{{name: it, for_each: {{x: {items}}}, {pull}}}"))
    controller.set("_count", 7)
    for tick, name, target in zip(
        range(5), ["_", "1", "_", "_", "2"], [0, 7, 0, 0, 3], strict=True
    ):
        controller.step(tick / 1000, [2 + tick], [0])
        if target:
            assert controller.status[f"it.{name}.pull"].error == pytest.approx(
                abs(2 + tick - target)
            )


def test_items_may_be_names_poses_or_the_rows_of_a_matrix(arm, capsys):
    path = arm("""
parameters: {_spots: [[0.5, 0, 1], [0.6, 0, 1.1]]}
inputs: {box: {position: [0.5, 0, 0.9], rpy: [0, 0.2, 0]}}
templates:
  hold: {arguments: {at: {type: vector}}, behaviors: {it: {attract: rot(tip), to: rot(at)}}}
plan:
  - name: go
    for_each:
      frame: [tip, hand]
      joint: [wrist, elbow]
      spot: _spots
      pose: [box, {position: [0.4, 0, 1], rpy: [0, -0.3, 0]}]
    behaviors:
      near: {attract: pos(frame).x, to: spot.x, joints: [shoulder, joint]}
      rest: {use: posture, group: joint}
      turn: {use: hold, at: pose}
    timeout: 1 s
""")
    checked = parts_of(kfspec.load(path)).checked
    found = {behavior.name: behavior for behavior in checked.behaviors}
    assert [found[f"go.{name}.near"].dofs for name in ("tip", "hand")] == [(0, 2), (0, 1)]
    assert [found[f"go.{name}.rest"].map.scalar.key[1] for name in ("tip", "hand")] == [2, 1]
    assert checked.scope.settled(found["go.hand.near"].fields["to"]).scalar.value == 0.6
    assert found["go.tip.turn"].fields["to"].scalar.key[:2] == ("variable", "box.rotation")
    assert found["go.hand.turn"].fields["to"].numbers[0, 2] == pytest.approx(np.sin(-0.3))
    printed = command(capsys, "explain", path)[1]
    assert "frame = hand, joint = elbow, spot = _spots[1]" in printed


def test_loops_nest(plan):
    inner = "{name: b, for_each: {j: [i, 9]}, set: {_count: 10 * _count + j}}"
    path = plan(f"{{name: a, for_each: {{i: [1, 2]}}, steps: [{inner}]}}", "until: _count == 1929")
    assert trace(path)[1].done


def test_a_failure_leaves_what_earlier_steps_of_the_turn_have_kept(plan):
    steps = "[keep: {pull: {attract: joints(rail), to: x}}, {name: late, timeout: 2 ms}]"
    controller = kfspec.compile(plan(f"{{name: it, for_each: {{x: [1, 2]}}, steps: {steps}}}"))
    forces = [controller.step(tick / 1000, [0], [0])[0] for tick in range(400)]
    assert controller.status.plan.failed == "it.1.late" and forces[-1] == pytest.approx(100)


def test_more_items_need_no_more_kernels(plan):
    def kernels(count):
        steps = (
            "[{keep: {a: {attract: joints(rail), to: x}}, until: time > x, timeout: 1}, release: a]"
        )
        path = plan(f"{{for_each: {{x: {list(range(count))}}}, steps: {steps}}}")
        program = parts_of(kfspec.load(path)).program
        calls = [u.work.call for u in program.updates] + [task.gate for task in program.tasks]
        return len({call.kernel for call in calls})

    assert kernels(4) == kernels(30)


@pytest.mark.parametrize(
    ("lists", "code", "marked"),
    [
        ("[tip, hand]", "schema", "[tip, hand]"),
        ("{f: []}", "size", "[]"),
        ("{f: 3}", "type", "3"),
        ("{f: [tip, hnad]}", "unknown-name", "hnad"),
        ("{f: [tip, hand], g: [1]}", "size", "[1]"),
        ("{f: [tip, hand], hand: [1, 2]}", "bad-name", "hand"),
        ("{f: [tip], g: [1 +]}", "syntax", "+"),
        ("{f: [tip], x: [hand]}", "unknown-name", "hand"),
        (f"{{f: {[1] * 101}}}", "too-large", None),
    ],
)
def test_mistakes_are_shown_at_the_item(arm, lists, code, marked):
    step = f"{{for_each: {lists}, until: pos(f).x > x}}"
    (found,) = diagnostics(arm(f"maps: {{x: 1}}\nplan: [{step}]"))
    assert found.code == code and marked in (None, underlined(found))


def test_too_many_large_turns_are_refused_after_the_first(plan, monkeypatch):
    monkeypatch.setattr(limits, "BEHAVIORS", 20)
    (found,) = diagnostics(plan(f"{{for_each: {{x: {[1] * 10}}}, use: wait, duration: x}}"))
    assert found.code == "too-large" and "room for 9 turns" in found.message
