"""Scenarios and their verdicts, through `kfspec test`, on motions that have closed forms."""

import json
import socket
import subprocess
import sys
import textwrap
from xml.etree import ElementTree

import numpy as np
import pytest
from machines import CART, ON_A_STILT, STILT, spec_file

from kfspec.cli.main import main

HOLD = "behaviors: {hold: {attract: joints(rail), to: goal}}\nparameters: {goal: 0}\n"
STAND = "behaviors: {rest: {use: posture}}\n"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `kfspec test` in the test's folder. Returns its status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main(["test", *map(str, words)])
        printed = capsys.readouterr()
        return status, printed.out if "json" in words else printed.out + printed.err

    return run


@pytest.fixture
def runs(write, command):
    """The JSON results of one scenario."""

    def run(scenario, head="", robot=CART, options=()):
        write(STILT, "stilt.xml")
        body = textwrap.indent(textwrap.dedent(scenario), "    ")
        path = spec_file(write, robot, f"{head}scenarios:\n  trial:\n{body}")
        status, text = command(path, "--format", "json", *options)
        found = json.loads(text)
        assert found["runs"], found["diagnostics"]
        assert status == (not found["passed"]) == (not all(r["passed"] for r in found["runs"]))
        return found["runs"]

    return run


@pytest.fixture
def measure(runs):
    """The values of expressions at the end of a scenario."""

    def run(scenario, expressions, head="", robot=CART):
        expect = json.dumps([{"finally": f"{text} < 1e9"} for text in expressions])
        (result,) = runs(f"{textwrap.dedent(scenario)}\nexpect: {expect}", head, robot)
        assert result["fault"] is None
        return [verdict["value"] for verdict in result["expectations"]]

    return run


@pytest.mark.parametrize(
    ("expectation", "outcome", "time", "value", "margin"),
    [
        ("always: time < 2", "passed", 1.2, 1.2, 0.8),
        ("always: time < 0.7005", "failed", 0.701, 0.701, -0.0005),
        ("always: 0.7005 > time", "failed", 0.701, 0.701, -0.0005),
        ("always: time > 0", "failed", 0, 0, 0),
        ("always: time >= 0", "passed", 0, 0, 0),
        ("always: time > 0.2, after: 0.3", "passed", 0.3, 0.3, 0.1),
        ("always: time < 0.6007, before: 0.6005", "passed", 0.6, 0.6, 0.0007),
        ("always: time < 0.5, after: 0.6002, before: 0.6005", "failed", 0.601, 0.601, -0.101),
        ("always: 0.1 < time + 0.2 < 1.45", "passed", 1.2, 1.4, 0.05),
        ("always: time < 0.3 or time > 0.2", "passed", 0.25, 0.25, 0.05),
        ("never: time > 0.9005", "failed", 0.901, 0.901, -0.0005),
        ("never: time > 2", "passed", 1.2, 1.2, 0.8),
        ("eventually: time > 0.8005", "passed", 0.801, 0.801, 0.0005),
        ("eventually: abs(time - 0.6) + 1 < 0.5", "failed", 0.6, 1, -0.5),
        ("eventually: time > 0.8, before: 0.5", "failed", 0.5, 0.5, -0.3),
        ("finally: time > 1", "passed", 1.2, 1.2, 0.2),
        ("finally: time < 1", "failed", 1.2, 1.2, -0.2),
        ("finally: time < 1, before: 0.4", "passed", 0.4, 0.4, 0.6),
        ("finally: time > 1, after: 1.2", "passed", 1.2, 1.2, 0.2),
        ("finally: pos(cart).z / 1 m > time / 1 s", "failed", 1.2, 1, -0.2),
        ("always: time - initial(time) > 1, after: 1.1", "passed", 1.1, 1.1, 0.1),
        ("always: true", "passed", 0, None, None),
        ("eventually: 1 > 2", "failed", 0, None, None),
        # What is not a number proves nothing, unless the rest of the condition decides.
        ("always: log(time / 1 s - 0.5) < 9", "failed", 0, None, None),
        ("never: log(time / 1 s - 0.5) > 9", "failed", 0, None, None),
        ("always: norm(log(time / 1 s - 0.5)) < 9, before: 0.1", "failed", 0, None, None),
        ("never: time > 0.6 and log(time / 1 s - 0.5) > 9, before: 0.4", "passed", 0.4, 0.4, 0.2),
        ("always: time < 0.6 or log(time / 1 s - 0.5) < 9, before: 0.4", "passed", 0.4, 0.4, 0.2),
    ],
)
def test_a_verdict_has_its_time_value_and_margin(runs, expectation, outcome, time, value, margin):
    (result,) = runs(f"duration: 1.2\nexpect: [{{{expectation}}}]")
    (verdict,) = result["expectations"]
    assert verdict["outcome"] == outcome
    found = [verdict[key] for key in ("time", "value", "margin")]
    assert found == pytest.approx([time, value, margin], abs=1e-9)


def test_a_failure_is_printed_with_its_place_and_its_worst_margin(write, command):
    text = """
        scenarios:
          drift:
            duration: 1.2 s
            expect:
              - always: time < 300.2 ms
    """
    status, printed = command(spec_file(write, CART, text))
    assert status == 1
    assert "FAIL spec.yaml::drift\n  spec.yaml:8:17: always: time < 300.2 ms\n" in printed
    detail = "first failed at t = 0.301 s: value 301 ms, bound 300.2 ms, margin -0.8 ms"
    assert f"{detail} (worst -900 ms)" in printed


def test_a_push_gives_its_whole_impulse_even_within_a_tick(measure):
    scenario = """
        duration: 0.5
        events:
          - {at: 0.1, push: cart, force: [10, 0, 0], for: 0.2}
          - {at: 0.2002, push: cart, force: [-1000, 0, 0], for: 0.5 ms}
          - {at: 0.4, push: cart, force: [3, 0, 0]}
    """
    assert measure(scenario, ["vel(cart).x"]) == pytest.approx([(2 - 0.5 + 0.3) / 2])


def test_a_payload_is_unknown_to_the_controller(measure):
    scenario = "duration: 2\npayload: {frame: load, mass: 1 kg}"
    sag, load = measure(scenario, ["joints(z)", "force(sole).z"], STAND, ON_A_STILT)
    assert sag == pytest.approx(-9.81 / (10 * 50), rel=1e-3)  # its weight over the stiffness
    assert load == pytest.approx(13 * 9.81, rel=1e-3)


def test_expectations_see_the_true_force_and_zmp(measure):
    scenario = "duration: 2\nevents: [{at: 0, push: load, force: [5, -8, -20]}]"
    names = ["force(sole).x", "force(sole).y", "force(sole).z", "zmp.x", "zmp.y"]
    *found, x, y, z = measure(
        scenario, names + [f"pos(load).{axis}" for axis in "xyz"], STAND, ON_A_STILT
    )
    normal, hanging = 12 * 9.81 + 20, 10 * 9.81 + 20
    assert found[:3] == pytest.approx([-5, 8, normal], abs=0.02)
    pivot = [(x * hanging + 5 * z) / normal, (y * hanging - 8 * z) / normal]
    assert found[3:] == pytest.approx(pivot, abs=2e-4)


def test_parameters_are_set_at_the_start_and_by_events(runs):
    scenario = """
        duration: 2.4
        set: {goal: 1}
        events: [{at: 1.2, set: {goal: -2}}]
        expect:
          - {finally: joints(rail) < 9, before: 1.2}
          - {finally: joints(rail) < 9}
          - {eventually: goal < 0}
    """
    first, second, changed = runs(scenario, HOLD)[0]["expectations"]
    assert [first["value"], second["value"]] == pytest.approx([1, -2], abs=1e-3)
    assert changed["time"] == pytest.approx(1.2)


def test_objects_fly_float_and_stay_put(measure):
    scenario = """
        duration: 0.5
        objects:
          thrown: {shape: sphere, radius: 0.1, position: [0, 2, 3], velocity: [1, 0, 2]}
          driven: {shape: box, size: [1, 1, 1], mass: 4, position: [0, 5, 3], gravity: false}
          post: {shape: box, size: [0.2, 0.4, 0.2], position: [0, 1, 1], fixed: true}
        events: [{at: 0, push: driven, force: [8, 0, 0]}]
    """
    names = ["thrown.x", "thrown.z", "vel(driven).x", "driven.z", "post.z", "clearance(post)"]
    expected = [0.5, 3 + 1 - 9.81 / 8, 1, 3, 1, 0.7]
    assert measure(scenario, names) == pytest.approx(expected, abs=3e-3)


def test_an_object_feeds_its_input_with_position_and_velocity(measure):
    head = "inputs: {ball: [0, 0, 0]}\nbehaviors: {chase: {attract: pos(cart).x, to: ball.x}}\n"
    scenario = """
        duration: 1.5
        objects:
          ball: {shape: sphere, radius: 0.1, position: [1, 2, 1], velocity: [2, 0, 0]}
    """
    assert measure(scenario, ["pos(cart).x"], head) == pytest.approx([4], abs=1e-3)


@pytest.mark.parametrize("rate", [1000, 20])
def test_a_touch_is_seen_even_between_ticks(runs, rate):
    scenario = """
        duration: 0.5
        objects:
          hit: {shape: sphere, radius: 0.1, position: [0, 1.25, 1], velocity: [0, -5, 0]}
          miss: {shape: sphere, radius: 0.1, position: [0, 1, 1.21], velocity: [0, -5, 0]}
        expect: [{never: touching(hit)}, {never: touching(miss)}]
    """
    weightless = CART.replace("<worldbody>", '<option gravity="0 0 0"/><worldbody>')
    hit, miss = runs(scenario, f"control: {{rate: {rate}}}\n", weightless)[0]["expectations"]
    assert (hit["outcome"], miss["outcome"]) == ("failed", "passed")
    assert 0.2095 < hit["time"] < 0.2125 + 1 / rate


def test_noise_reaches_the_controller_with_its_deviation_but_not_the_truth(runs, tmp_path):
    head = "behaviors: {both: {fabric: joints(rail), policy: x + xdot * 1 s}}\n"
    held = CART.replace('axis="1 0 0"', 'axis="1 0 0" armature="1e6"')
    scenario = """
        duration: 2
        noise: {position: 0.003, velocity: 0.004}
        expect: [{always: abs(joints(rail)) < 0.002}]
    """
    assert runs(scenario, head, held, ["--log", "logs"])[0]["passed"]
    ctrl = np.load(tmp_path / "logs/spec-trial.npz")["ctrl"]
    assert np.diff(ctrl.ravel()).std() / np.sqrt(2) / 1e6 == pytest.approx(0.005, rel=0.06)


def test_a_delay_shows_the_controller_the_past(runs, tmp_path):
    runs("duration: 0.2\nset: {goal: 1}\ndelay: 5 ms", HOLD, options=["--log", "logs"])
    log = np.load(tmp_path / "logs/spec-trial.npz")
    wanted = 2 * (100 * (1 - log["qpos"]) - 20 * log["qvel"])
    np.testing.assert_allclose(log["ctrl"][5:], wanted[:-5], atol=1e-9)


NOISY_SWEEP = """
    duration: 0.3
    noise: {position: 0.01}
    sweep: {seed: [1, 2], goal: {from: 0, to: 1, count: 3}}
    expect: [{finally: joints(rail) < 0.6}]
"""


def timeless(results):
    return [{**result, "seconds": 0} for result in results]


def test_a_sweep_runs_every_combination_and_repeats_exactly(runs):
    results = runs(NOISY_SWEEP, HOLD)
    names = [f"trial[seed={seed},goal={goal}]" for seed in (1, 2) for goal in (0, 0.5, 1)]
    assert [result["scenario"] for result in results] == names
    assert [result["passed"] for result in results] == [True, True, False] * 2
    assert len({result["expectations"][0]["value"] for result in results}) == 6
    assert timeless(runs(NOISY_SWEEP, HOLD)) == timeless(results)
    assert timeless(runs(NOISY_SWEEP, HOLD, options=["-j", "2"])) == timeless(results)
    alone = runs(NOISY_SWEEP, HOLD, options=["-k", "seed=2,goal=0.5"])
    assert timeless(alone) == timeless(results[4:5])


def test_a_sweep_on_dask_gives_the_same_results(runs, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected = timeless(runs(NOISY_SWEEP, HOLD))
    monkeypatch.chdir(tmp_path.parent)  # the worker's folder is not the command's
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=3, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        monkeypatch.chdir(tmp_path)
        options = ["--scheduler", cluster.scheduler_address]
        assert timeless(runs(NOISY_SWEEP, HOLD, options=options)) == expected
        edited = runs(NOISY_SWEEP.replace("< 0.6", "< 2"), HOLD, options=options)
        assert all(result["passed"] for result in edited)


def test_a_run_that_cannot_be_set_up_fails_alone(runs):
    scenario = """
        duration: 0.01
        sweep: {a: [1, 2], b: [3, 2]}
        objects: {ball: {shape: sphere, radius: b - a, position: [9, 9, 9]}}
    """
    results = runs(scenario)
    assert [result["passed"] for result in results] == [True, True, True, False]
    assert "must be above 0" in results[3]["fault"]
    speck = "objects: {speck: {shape: sphere, radius: 1e-9, mass: 1e-20, position: [9, 9, 9]}}"
    assert "cannot be set up" in runs(f"duration: 0.01\n{speck}")[0]["fault"]


SHOVE = "duration: 1\nevents: [{at: 0.1, push: load, force: [80, 0, 0]}]\n"


@pytest.mark.parametrize("other", ["finally: time > 0", "never: fallen", "always: not fallen"])
def test_a_fall_ends_a_run_and_fails_it(runs, other):
    (result,) = runs(f"{SHOVE}expect: [{{{other}}}]", STAND, ON_A_STILT)
    assert "the robot fell" in result["fault"]
    assert 0.3 < result["duration"] < 0.99
    assert result["expectations"][0]["outcome"] == ("failed" if "fallen" in other else "undecided")


def test_a_low_robot_between_feet_that_are_far_apart_has_not_fallen(write, runs):
    write(STILT.replace("0.15 0.1 0.01", "1 0.1 0.01"), "trestle.xml")
    robot = """
      model: trestle.xml
      frames:
        front: {body: foot, position: [0.9, 0, -0.01]}
        back: {body: foot, position: [-0.9, 0, -0.01]}
      feet: {front: {length: 0.2, width: 0.2}, back: {length: 0.2, width: 0.2}}
    """
    (result,) = runs("duration: 0.1\nexpect: [{never: fallen}]", STAND, robot.rstrip())
    assert result["passed"]


def test_a_longer_run_holds_always_to_its_end(write, capsys):
    expect = "[{always: time < 0.15}, {always: time < 0.15, before: 0.05}, {finally: time < 0.15}]"
    path = spec_file(write, CART, f"scenarios: {{a: {{duration: 0.1, expect: {expect}}}}}")
    assert main(["run", str(path), "--duration", "0.2"]) == 1
    marks = [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:4]]
    assert marks == ["FAIL", "ok", "ok"]


def test_an_output_replaces_neither_a_model_nor_another_output(write, command, tmp_path):
    path = spec_file(write, CART, "scenarios: {a: {duration: 0.01}}")
    assert command(path, "--junit", "model.xml")[0] == 2
    assert "<mujoco>" in (tmp_path / "model.xml").read_text()
    assert command(path, "--junit", "out", "--report", "./out")[0] == 2
    assert [command(path, "--junit", "results.xml")[0] for _ in range(2)] == [0, 0]


def test_an_actuator_without_a_name_is_logged_under_its_joints(write, command, tmp_path):
    command(spec_file(write, CART, "scenarios: {a: {duration: 0.01}}"), "--log", "logs")
    assert list(np.load(tmp_path / "logs/spec-a.npz")["actuator_names"]) == ["rail"]


def test_a_fall_may_be_expected(runs):
    expect = "expect: [{eventually: fallen}, {never: fallen, before: 0.2}]"
    (result,) = runs(SHOVE + expect, STAND, ON_A_STILT)
    assert result["passed"]
    assert result["duration"] == pytest.approx(1)
    assert not runs(f"duration: 0.3\n{expect}", STAND, ON_A_STILT)[0]["passed"]


@pytest.mark.parametrize("force", ["1e6", "1e30"])
def test_an_unstable_simulation_fails(runs, tmp_path, force):
    events = f"events: [{{at: 0.1, push: cart, force: [{force}, 0, 0]}}]"
    (result,) = runs(f"duration: 1\n{events}\nexpect: [{{always: time < 9}}]")
    assert "unstable" in result["fault"]
    assert result["expectations"][0]["outcome"] == "undecided"
    assert not list(tmp_path.glob("*.TXT"))


def test_a_controller_that_fails_names_its_behavior(runs):
    head = "behaviors: {odd: {attract: joints(rail), to: log(0.1005 - time / 1 s) / 1000}}\n"
    (result,) = runs("duration: 1", head)
    assert result["fault"].startswith("at t = 0.101 s, the controller failed: the behavior `odd`")


def test_a_spec_without_scenarios_has_not_passed(write, command):
    status, printed = command(spec_file(write, CART))
    assert status == 1
    assert "spec.yaml has no scenarios" in printed
    assert "PASS" not in printed


def test_a_filter_that_matches_nothing_is_wrong_usage(write, command):
    path = spec_file(write, CART, "scenarios: {rest: {duration: 0.01}}")
    assert command(path, "-k", "reset") == (2, "error: no scenario matches `reset`\n")


def test_junit_holds_passes_failures_errors_and_untested_specs(write, command, tmp_path):
    text = """
        scenarios:
          good: {duration: 0.01}
          bad: {duration: 0.01, expect: [{always: time < 0.0055}]}
    """
    spec_file(write, CART, text)
    write("kfspec: 1\nrobot: {model: model.xml}\nbehaviours: {}", "broken.yaml")
    write("kfspec: 1\nrobot: {model: model.xml}", "untested.yaml")
    assert command(".", "--junit", "out/junit.xml")[0] == 1
    root = ElementTree.parse(tmp_path / "out/junit.xml").getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors", "skipped")] == list("4111")
    failure = root.find(".//testcase[@name='bad']/failure").text
    assert "always: time < 0.0055\nfirst failed at t = 0.006 s" in failure


def test_the_default_needs_no_dask(write):
    path = spec_file(write, CART, "scenarios: {rest: {duration: 0.01}}")
    script = (
        "import sys; sys.modules['distributed'] = None; from kfspec.cli.main import main;"
        "print(main(sys.argv[1:3]), main(sys.argv[1:]))"
    )
    with socket.create_server(("127.0.0.1", 0)) as own:
        words = ["test", path, "--scheduler", f"tcp://127.0.0.1:{own.getsockname()[1]}"]
        done = subprocess.run(
            [sys.executable, "-c", script, *words], capture_output=True, text=True
        )
    assert done.stdout.endswith("0 2\n")
    assert "needs Dask" in done.stderr
