"""What docs/guard.md promises: guards that no priority, gain or weight overrules."""

import numpy as np
import pytest
from authoring import command, diagnostics, underlined
from machines import ARM, CART, closed_loop, controller_for, spec_file
from numpy.testing import assert_allclose

import kfspec

both_engines = pytest.mark.parametrize("interpreted", [False, True], ids=["c", "numpy"])

FENCED_CART = """
    parameters: {{target: 3}}
    behaviors:
      fence: {{limit: joints(rail), upper: 0.5, within: 0.1, priority: {priority}}}
      pull: {{attract: joints(rail), to: target, stiffness: 1000, weight: 1e6, priority: 1}}
"""


def positions(controller, duration):
    return np.array([data.qpos[0] for data in closed_loop(controller, duration)])


def test_a_guard_beats_a_stiff_heavy_task_and_is_named_while_it_holds(write):
    controller = controller_for(write, CART, FENCED_CART.format(priority="guard"))
    controller.set("target", 0.6)
    path = positions(controller, 3)
    assert path.max() < 0.501 and path[-1] > 0.48
    status = controller.status
    assert (status["pull"].held_by, status["pull"].feasible) == ("fence", False)
    assert (status["fence"].held_by, status["fence"].feasible) == (None, True)
    assert status.fallbacks == 0

    controller.reset()
    controller.set("target", -0.3)
    assert positions(controller, 1)[-1] == pytest.approx(-0.3, abs=1e-3)
    assert (controller.status["pull"].held_by, controller.status["pull"].feasible) == (None, True)


def test_the_same_limit_at_priority_1_is_outweighed(write):
    controller = controller_for(write, CART, FENCED_CART.format(priority=1))
    assert positions(controller, 1)[-1] > 2
    assert controller.status["pull"].held_by is None


@both_engines
def test_a_protected_behavior_is_pulled_no_further_than_its_slack(write, interpreted):
    text = """
        parameters: {slack: 0, target: 0}
        behaviors:
          stay: {attract: joints(rail), to: 0, stiffness: 100, damping: 20, priority: 2}
          pull: {attract: joints(rail), to: target, stiffness: 400, weight: 1000, priority: 1}
          shield: {protect: stay, within: slack}
    """
    controller = controller_for(write, CART, text, interpreted)
    for slack, target, x, v in [
        (2, 1, 0, 0),
        (2, -1, 0.02, 0.1),
        (0.5, 1, -0.05, 0),
        (8, -1, 0, 0),
    ]:
        controller.reset()
        controller.set("slack", slack)
        controller.set("target", target)
        controller.step(0, [x], [v])
        expected = -100 * x - 20 * v + slack * target
        assert controller.acceleration[0] == pytest.approx(expected, abs=0.01)
        assert controller.status["pull"].held_by == "shield"


@pytest.mark.parametrize(
    ("behavior", "code", "marked"),
    [
        ("{attract: joints(rail), to: 1, priority: guard}", "range", "guard"),
        ("{protect: stya, within: 1}", "unknown-name", "stya"),
        ("{protect: stay, within: 1, priority: 1}", "schema", "priority"),
    ],
)
def test_mistakes_in_guards_get_one_diagnostic(write, behavior, code, marked):
    text = f"behaviors:\n  stay: {{attract: joints(rail), to: 0}}\n  wrong: {behavior}\n"
    found = diagnostics(spec_file(write, CART, text))
    assert [(d.code, d.line, underlined(d)) for d in found] == [(code, 5, marked)]


@pytest.mark.parametrize(("far_ticks", "speed"), [(1, 3), (500, 3), (500, -3), (500, 6)])
def test_a_limit_that_was_far_away_stops_a_fast_joint_in_time(write, far_ticks, speed):
    """Its twin's bounds are not fixed, so that one is computed in every tick."""
    paths = []
    for bound in ("2", "2 + 1e-12 * sin(time / 1 s)"):
        text = f"""
            behaviors:
              ends:
                limit: joints(rail)
                lower: -({bound})
                upper: {bound}
                within: 0.3
                priority: guard
        """
        controller = controller_for(write, CART, text)
        x, v, dt, path = 0.0, 0.0, controller.period, []
        for tick in range(far_ticks + 2000):
            v += speed * (tick == far_ticks)
            v += dt * controller.step(tick * dt, [x], [v])[0] / 2
            x += dt * v
            path.append(x)
        paths.append(path)
    assert 1.7 < np.abs(paths[0]).max() < 2.001
    assert_allclose(*paths, atol=1e-6)


GUARDED_ARM = """
    behaviors:
      floor: {limit: pos(tool).z, lower: 0.3, within: 0.2, priority: guard}
      bend: {limit: joints(j4), lower: 0.8, upper: 1.6, within: 0.2, priority: guard}
      face: {attract: joints(j1), to: 0.1, priority: 2}
      shield: {protect: face, within: 1}
      dig: {attract: pos(tool), to: [0.2, 0.5, -0.5], stiffness: 400, weight: 100, priority: 1}
      rest: {use: posture, priority: 3}
"""


def test_c_and_numpy_agree_under_a_guard(write):
    spec = kfspec.load(spec_file(write, ARM, GUARDED_ARM))
    compiled, interpreted = kfspec.compile(spec), kfspec.compile(spec, interpreted=True)
    assert compiled.compiled and not interpreted.compiled
    holders = set()
    for tick, data in enumerate(closed_loop(compiled, 0.4)):
        expected = interpreted.step(tick * compiled.period, data.qpos, data.qvel)
        assert_allclose(data.ctrl, expected, rtol=0, atol=1e-4 * (1 + np.abs(expected).max()))
        ours, theirs = (
            {name: (found.feasible, found.held_by) for name, found in engine.status.items()}
            for engine in (compiled, interpreted)
        )
        assert ours == theirs
        holders.add(ours["dig"][1])
    assert len(holders - {None}) > 1


@both_engines
def test_a_failed_qp_is_counted_and_gives_bounded_commands(write, interpreted):
    """An arm that is all but straight, at speeds that its motors cannot brake, makes QPs fail."""
    controller = controller_for(write, ARM, GUARDED_ARM, interpreted)
    random, counts = np.random.default_rng(0), [0]
    for _ in range(100):
        ctrl = controller.step(0, 1e-3 * random.normal(size=7), 100 * random.normal(size=7))
        assert np.abs(ctrl).max() <= 150 and np.isfinite(controller.acceleration).all()
        counts.append(controller.status.fallbacks)
    assert set(np.diff(counts)) == {0, 1}
    controller.step(0, *controller.initial_state())
    assert controller.status.fallbacks == counts[-1]
    controller.reset()
    controller.step(0, *controller.initial_state())
    assert controller.status.fallbacks == 0


def test_the_log_counts_failed_qps(write, capsys, tmp_path):
    straight = ARM.replace("0.1 0.5 0.2 1.3 -0.2 0.8 0.1", "0 0.001 0 -0.001 0 0.001 0")
    scenarios = """
    scenarios:
      noisy: {duration: 5 ms, noise: {velocity: 100}, sweep: {seed: [1, 2, 3, 4, 5, 6, 7, 8]}}
    """
    spec = spec_file(write, straight, GUARDED_ARM + scenarios)
    command(capsys, "test", spec, "--log", tmp_path / "logs")
    totals = []
    for path in (tmp_path / "logs").glob("*.npz"):
        with np.load(path) as log:
            assert set(np.diff(log["fallbacks"], prepend=0)) <= {0, 1}
            assert np.abs(log["ctrl"]).max() <= 150
            totals.append(log["fallbacks"][-1])
    assert len(totals) == 8 and sum(totals) > 0


DIGGING = """
    behaviors:
      stand: {{use: stand, guard: {guard}}}
      dig: {{attract: pos(left_hand), to: [0.4 m, 0.2 m, -0.4 m], stiffness: 400, priority: 1}}
    scenarios:
      deep: {{duration: 3 s, expect: [{expect}]}}
"""


def test_digit_stays_up_under_a_task_that_it_cannot_reach(write, capsys, tmp_path):
    expect = "never: fallen, finally: pos(left_hand).z < 0.4 m"
    spec = spec_file(write, "digit", DIGGING.format(guard="true", expect=expect))
    status, printed, _ = command(capsys, "test", spec, "--log", tmp_path / "logs")
    assert status == 0, printed
    with np.load(next((tmp_path / "logs").glob("*.npz"))) as log:
        names = list(log["behavior_names"])
        holder = log["held_by"][-1, names.index("dig")]
    assert holder >= 0 and names[holder].startswith("stand.guard.")


@pytest.mark.sweep
def test_digit_falls_under_that_task_without_the_guard(write, capsys):
    spec = spec_file(write, "digit", DIGGING.format(guard="false", expect="eventually: fallen"))
    status, printed, _ = command(capsys, "test", spec)
    assert status == 0, printed
