"""Steps that run side by side."""

import numpy as np
import pytest
from authoring import command, diagnostics
from sliding import TICK, plan_writer, trace

import kfspec
from kfspec.language.sections.plan import plan_signal
from kfspec.runtime.trace import Trace

PULL = "{pull: {attract: joints(rail), to: 1}}"


@pytest.fixture
def plan(write):
    return plan_writer(write)


def lasting(name, ticks, more=""):
    return f"{{name: {name}, until: elapsed > {ticks - 0.5} ms, {more}}}"


def stretches(path, ticks=60):
    found, status = trace(path, ticks, "steps")
    return [" ".join(name.removeprefix("g.") for name in names) for names in found], status


@pytest.mark.parametrize(
    ("key", "a", "b", "expected"),
    [
        ("together", 3, 9, ["a b", "b", "end"]),
        ("together", 9, 3, ["a b", "a", "end"]),
        ("together", 3, 3, ["a b", "end"]),
        ("race", 3, 9, ["a b", "end"]),
        ("race", 9, 3, ["a b", "end"]),
    ],
)
def test_together_waits_for_all_and_a_race_for_one(plan, key, a, b, expected):
    path = plan(f"{{name: g, {key}: [{lasting('a', a)}, {lasting('b', b)}]}}", lasting("end", 2))
    assert stretches(path)[0] == expected
    ticks = (max if key == "together" else min)(a, b)
    assert [trace(path, ticks + i)[1].step == "end" for i in (0, 1)] == [False, True]


def test_branches_nest_repeat_and_start_afresh(plan):
    loop = f"{{name: b, repeat: forever, steps: [{lasting('x', 2)}, {lasting('y', 9)}]}}"
    inner = f"{{name: a, together: [{lasting('p', 4)}, {lasting('q', 3, 'repeat: 2')}]}}"
    found, status = stretches(plan(f"{{name: g, repeat: 2, race: [{inner}, {loop}]}}"))
    assert found == ["a.p a.q b.x", "a.p a.q b.y", "a.q b.y"] * 2 and status.done


@pytest.mark.parametrize("key", ["together", "race"])
def test_a_skipped_branch_takes_no_part(plan, key):
    skipped = lasting("s", 1, "if: _flag")
    for branches, expected in (
        ([skipped, lasting("a", 4)], ["a"]),
        ([lasting("a", 4), skipped], ["a"]),
        ([skipped, lasting("t", 1, "if: _flag")], []),
    ):
        found, status = stretches(plan(f"{{name: g, {key}: [{', '.join(branches)}]}}"))
        assert found == expected and status.done


def test_a_failure_stops_the_other_branches_and_starts_what_they_keep_on_one(plan):
    holding = lasting("a", 900, f"keep_on_failure: {PULL}")
    path = plan(f"{{name: g, together: [{holding}, {{name: b, until: _flag, timeout: 3 ms}}]}}")
    found, status = stretches(path)
    assert found == ["a b"] and (status.failed, status.reason) == ("g.b", "timeout")
    controller = kfspec.compile(path)
    forces = [controller.step(tick / 1000, [0], [0])[0] for tick in range(300)]
    assert forces[2] == 0 and forces[-1] == pytest.approx(100)


def test_a_branch_handles_its_own_failure_or_jumps_out(plan):
    mending = "[{name: try, until: _flag, timeout: 2 ms, on_failure: mend}, %s]"
    branch = "{name: b, steps: " + mending % lasting("mend", 2, "then: end") + "}"
    steps = [f"{{name: g, together: [{lasting('a', 900)}, {branch}]}}", lasting("passed", 1)]
    found, status = stretches(plan(*steps, lasting("end", 1)))
    assert found == ["a b.try", "a b.mend", "end"] and status.done


def test_what_the_loser_of_a_race_has_kept_stays_until_released(plan):
    loser = f"{{steps: [keep: {PULL}, until: _flag]}}"
    path = plan(f"{{race: [{lasting('a', 5)}, {loser}]}}", lasting("b", 300), "{release: pull}")
    controller = kfspec.compile(path)
    forces = np.array([controller.step(tick / 1000, [0], [0])[0] for tick in range(600)])
    assert forces[300] == pytest.approx(100) and forces[-1] == 0


def test_a_run_that_hangs_names_what_each_branch_waits_for(plan, capsys, tmp_path):
    path = plan(
        "{name: g, together: [{name: a, until: _count > 1}, {name: b, until: time > 9 s}]}",
        more="scenarios: {it: {duration: 50 ms, expect: [finally: plan_done]}}",
    )
    status, printed, _ = command(capsys, "test", path, "--report", tmp_path / "it.html")
    assert status == 1 and "of `g.a` did not hold" in printed and "of `g.b` did not" in printed
    assert '"lane":1' in (tmp_path / "it.html").read_text(encoding="utf-8").replace(" ", "")
    assert "step, together" in command(capsys, "explain", path)[1]
    assert "then" not in command(capsys, "explain", path, "--format", "mermaid")[1]


@pytest.mark.parametrize(
    ("steps", "codes"),
    [
        ([f"{{race: [{{{TICK}}}, behaviors: {PULL}]}}"], []),
        ([f"{{together: [keep: {PULL}, {{until: _flag, release: pull}}]}}"], []),
        ([f"{{together: [{{{TICK}}}, keep: {PULL}]}}", "{release: pull}"], []),
        ([f"{{together: [{{{TICK}}}, behaviors: {PULL}]}}"], ["endless-step"]),
        ([f"{{race: [behaviors: {PULL}, until: false]}}"], ["endless-step"] * 2),
        ([f"{{together: [{{{TICK}, repeat: forever}}, {TICK}]}}", TICK], ["unreachable-step"]),
        (
            [f"keep: {PULL}", f"{{together: [release: pull, {TICK}]}}", "release: pull"],
            ["nothing-held"],
        ),
        ([f"{{together: [keep: {PULL}, keep: {PULL}]}}"], ["competing-steps"]),
        ([f"{{race: [{{{TICK}, then: b}}, {{name: b, {TICK}}}]}}"], ["plan"]),
        ([f"{{race: [{TICK}], steps: [{TICK}]}}"], ["schema"]),
        ([f"{{race: [{TICK}], use: wait}}"], ["schema"]),
        ([f"{{parallel: [{TICK}]}}"], ["unknown-key"]),
        (["{together: []}"], ["endless-step"]),
    ],
)
def test_check_follows_the_branches(plan, steps, codes):
    assert [found.code for found in diagnostics(plan(*steps))] == codes


@pytest.mark.parametrize("key", ["together", "race", "for_each"])
def test_a_template_may_have_an_argument_of_that_name(plan, key):
    body = f"arguments: {{{key}: {{type: scalar}}}}, steps: [until: elapsed > {key}]"
    names, status = trace(plan(f"{{use: it, {key}: 2 ms}}", more=f"templates: {{it: {{{body}}}}}"))
    assert names == ["it.step1"] and status.done


def random_step(random, depth=3):
    def one_in(count, text):
        return [text] * int(random.integers(count) == 0)

    ticks = f"{random.integers(1, 9)} ms"
    keys = one_in(5, "if: sin(900 Hz * time) > 0") + one_in(5, "repeat: 2")
    keys += one_in(12, "then: last")
    keys += one_in(6, f"timeout: {ticks}" + ", on_failure: last" * int(random.integers(2)))
    if depth == 0 or random.integers(4) == 0:
        return "{" + ", ".join([*keys, f"until: elapsed > {random.integers(4)} ms"]) + "}"
    parts = ", ".join(random_step(random, depth - 1) for _ in range(random.integers(1, 4)))
    return (
        "{" + ", ".join([*keys, f"{random.choice(['steps', 'together', 'race'])}: [{parts}]"]) + "}"
    )


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.sweep] * (seed > 3)) for seed in range(150)]
)
def test_a_random_plan_ends_and_leaves_no_step_behind(plan, seed):
    path = plan(random_step(np.random.default_rng(seed)), lasting("last", 1))
    controller = kfspec.compile(path, interpreted=True)
    watched = Trace(controller)
    steps = list(watched.spec.plan.walk())

    def flags(name):
        sample = watched.signals[None]
        return {s for s in steps if watched.series(sample, plan_signal(name, s.number)).item()}

    for tick in range(2000):
        controller.step(tick / 1000, [0], [0])
        active = flags("active")
        if not (busy := active | flags("pending")):
            break
        assert all(step.parent in active for step in busy if step.parent)
        for step in (step for step in active if step.steps):
            assert 1 <= len(busy & {*step.steps}) <= (len(step.steps) if step.is_parallel else 1)
    status = controller.status.plan
    assert not busy and not flags("count") and status.done != bool(status.failed)
