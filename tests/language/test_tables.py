"""Tables as functions, in C and in NumPy."""

import numpy as np
import pytest
from authoring import ARM, ARM_MODEL, codes, command
from sliding import SLIDER, trace

import kfspec
from kfspec.compiler import sources
from kfspec.language.sections import splines
from kfspec.loading import parts_of

RANDOM = np.random.default_rng(3)
TIMES = np.r_[0, RANDOM.uniform(0.1, 0.6, 8).cumsum()]
POINTS = RANDOM.normal(size=9)
# On a mass of 1 kg at rest at zero, the force is then the target, plus its rates fed forward.
PULL = "behaviors: {pull: {attract: joints(rail), to: %s, stiffness: k, damping: b}}\n"


@pytest.fixture
def spec(write):
    write(SLIDER, "slider.xml")
    head = "kfspec: 1\nrobot: {model: slider.xml}\nparameters: {k: 1, b: 0}\n"
    return lambda table, more: write(f"{head}tables: {{path: {{{table}}}}}\n{more}")


def rows(times=TIMES, points=POINTS):
    return f"rows: {np.column_stack([times, points]).tolist()}"


def fed(path, times, interpreted=False):
    """The value, the rate and the acceleration that the attractor is given."""
    controller, forces = kfspec.compile(path, interpreted=interpreted), []
    for k, b in ((1, 1), (2, 1), (1, 2)):
        controller.reset()
        controller.set("k", k)
        controller.set("b", b)
        forces.append(np.array([controller.step(t, [0], [0])[0] for t in times]))
    value, rate = forces[1] - forces[0], forces[2] - forces[0]
    return value, rate, forces[0] - value - rate


def spline_at_rest(times):
    """From the definition: a cubic, plus a one-sided cubic from each inner row on."""

    def basis(t, order):
        factor = [[1, 1, 1, 1], [0, 1, 2, 3], [0, 0, 2, 6]][order]
        whole = [factor[n] * t ** max(n - order, 0) for n in range(4)]
        return np.array([*whole, *(factor[3] * np.maximum(t - TIMES[1:-1], 0) ** (3 - order))])

    conditions = [*(basis(t, 0) for t in TIMES), basis(0.0, 1), basis(TIMES[-1], 1)]
    weights = np.linalg.solve(conditions, np.r_[POINTS, 0, 0])
    return [np.array([basis(t, order) @ weights for t in times]) for order in range(3)]


@pytest.mark.parametrize("interpreted", [False, True], ids=["c", "numpy"])
def test_a_spline_and_its_rates_are_fed_forward_and_its_ends_are_held(spec, interpreted):
    inside = np.sort(np.r_[TIMES[:-1], np.linspace(0.01, TIMES[-1] - 0.01, 15)])
    found = fed(spec(rows(), PULL % "path(time)"), [-1, *inside, TIMES[-1], 99], interpreted)
    for order, expected in enumerate(spline_at_rest(inside)):
        ends = [POINTS[0], POINTS[-1], POINTS[-1]] if order == 0 else [0, 0, 0]
        assert found[order] == pytest.approx(np.r_[ends[0], expected, ends[1:]], abs=1e-3, rel=1e-4)


def test_the_argument_may_be_any_expression_even_another_table(spec):
    line = "rows: [[-9, -18], [9, 18]], interpolation: linear"
    path = spec(f"{rows()}}}, twice: {{{line}", PULL % "twice(path(twice(time)))")
    times = np.linspace(0.05, 1, 7)
    for order, expected in enumerate(spline_at_rest(2 * times)):
        assert fed(path, times)[order] == pytest.approx(2 * 2**order * expected, abs=1e-2, rel=1e-4)


def test_a_map_of_the_robot_has_the_tables_slope_in_its_jacobian(spec):
    controller = kfspec.compile(spec(rows(), "maps: {_m: path(joints(rail))}\n" + PULL % 0))
    controller.step(0, [0], [0])
    found, (value, slope, bend) = controller.evaluate("_m", [0.7], [2]), spline_at_rest([0.7])
    assert np.r_[found.value, found.jacobian[0], found.bias] == pytest.approx(
        np.r_[value, slope, 4 * bend]
    )


def test_linear_is_straight_and_monotone_never_overshoots(spec):
    times = np.linspace(0, TIMES[-1], 200)
    path = spec(rows() + ", interpolation: linear", PULL % "path(time)")
    assert fed(path, times)[0] == pytest.approx(np.interp(times, TIMES, POINTS), abs=1e-4)
    value = fed(spec(rows() + ", interpolation: monotone", PULL % "path(time)"), times)[0]
    piece = np.searchsorted(TIMES[1:-1], times)
    assert ((value - POINTS[piece]) * (value - POINTS[piece + 1]) < 1e-4).all()


def test_a_periodic_table_has_no_seam(spec):
    knots, times = np.linspace(0, 2 * np.pi, 41), np.linspace(-7, 20, 50)
    found = fed(spec(rows(knots, np.sin(knots)) + ", periodic: true", PULL % "path(time)"), times)
    expected = [np.sin(times), np.cos(times), -np.sin(times)]
    assert np.array(found) == pytest.approx(np.array(expected), abs=3e-3)
    slopes = splines.periodic(splines.spline, np.array([0, 1, 3.0]), np.array([[0], [1], [0.0]]))
    assert slopes.ravel() == pytest.approx([0.5, 0.5, 0.5])


def test_other_rows_compile_nothing_and_a_changed_file_is_read_anew(spec, write):
    path, texts = spec("file: it.csv", PULL % "path(time)"), []
    for last in (2, 3):
        write(f"t,x\n0,0\n1,{last}", "it.csv")
        assert fed(path, [5])[0] == pytest.approx(last)
        texts.append(sources.program_source(parts_of(kfspec.load(path)).program))
    assert texts[0] == texts[1]


def test_plans_templates_and_expectations_read_tables(spec, capsys):
    more = """
templates:
  along:
    arguments: {it: {type: table}}
    steps:
      - behaviors: {pull: {attract: joints(rail), to: it(elapsed), stiffness: k, damping: b}}
        until: elapsed >= end_of(it)
        fail_if: it(elapsed) > 0.5
plan: [{use: along, it: path}]
scenarios:
  blind:
    duration: end_of(path)
    expect: [always: abs(joints(rail) - path(time)) < 2 mm]
"""
    table = "rows: [[0 s, 0 m], [0.4 s, 10 cm], [1 s, %s]]"
    assert command(capsys, "test", spec(table % "-0.2 m", more))[0] == 0
    status, printed, _ = command(capsys, "test", spec(table % "0.6 m", more))
    assert status == 1 and "`fail_if: it(elapsed) > 0.5` held: value 0.500" in printed


def test_a_loop_takes_a_tables_rows(spec):
    plan = "plan: [{for_each: {x: path}, set: {b: 10 * b + x}}, until: b == 314 * k]"
    assert trace(spec("rows: [3, 1, 4], every: 1 s", plan))[1].done


NOISY = rows(np.arange(200) / 100, np.sin(np.arange(200) / 100).round(3))


@pytest.mark.parametrize(
    ("table", "target", "expected"),
    [
        (rows(), "path", ["type"]),
        (rows(), "'path(1, 2)'", ["arguments"]),
        (rows(), "pth(time)", ["unknown-name"]),
        ("rows: [[0 s, 1], [1 s, 2]]", "path(1 m)", ["dimension"]),
        ("rows: [[0 s, 1 kg], [1 s, 2]]", "path(time)", ["dimension"]),
        ("rows: [[0 s, 1 m], [1 s, 2 kg]]", "path(time)", ["dimension"]),
        ("rows: [[0, 1], [1, 2, 3]]", "path(time)", ["size"]),
        ("rows: [[0, k], [1, 2]]", "path(time)", ["not-constant"]),
        ("rows: [[0, 1], [0, 2]]", "path(time) + end_of(path)", ["table"]),
        ("rows: []", "path(time)", ["table"]),
        ("rows: [], speed: 1", "path(time)", ["table"]),
        (rows() + ", file: a.csv", "path(time)", ["schema"]),
        ("every: 1 s", "path(time)", ["missing-key"]),
        (rows() + ", interpolation: cubic", "path(time)", ["unknown-name"]),
        (rows(), "0", ["unused"]),
        (rows(TIMES + 1.7e9), "path(time)", ["late-table"]),
        (rows(TIMES + 1.7e9), "path(start_of(path) + time)", []),
        (NOISY, "path(time)", ["rough-table"]),
        (NOISY + ", interpolation: linear", "path(time)", []),
        (rows(np.arange(200) / 100, np.sin(np.arange(200) / 10)), "path(time)", []),
    ],
    ids=lambda value: str(value)[:30],
)
def test_each_mistake_gets_one_diagnostic(spec, table, target, expected):
    assert [c for c in codes(spec(table, PULL % target)) if c != "unstable-gain"] == expected


@pytest.mark.parametrize(
    ("task", "middle", "expected"),
    [
        ("joints(elbow)", "45", ["outside-limits"]),
        ("joints(elbow)", "45 deg", []),
        ("pos(tip).x", "700", ["out-of-reach"]),
        ("pos(tip).x", "700 mm", []),
    ],
)
def test_check_finds_rows_that_have_lost_their_unit(write, task, middle, expected):
    write(ARM_MODEL, "arm.xml")
    text = f"""
tables: {{path: {{every: 1 s, rows: [0.5, {middle}, 0.6]}}}}
plan: [{{behaviors: {{it: {{attract: {task}, to: path(elapsed)}}}}, timeout: 2 s}}]
"""
    assert codes(write(ARM + text)) == expected
