"""`kfspec bench`, and the recording that it replays. Nothing here depends on how fast it is."""

import importlib
import json

import numpy as np
import pytest
from machines import CART, closed_loop, controller_for, forward, spec_file
from numpy.testing import assert_array_equal
from support import ROOT

import kfspec
from kfspec.cli.main import main
from kfspec.runtime.native import PARTS
from kfspec.verify.timing import Tape

GO = """
    parameters: {goal: 1, corner: [1, 2]}
    inputs: {lure: 0, ball: [0, 0, 0]}
    maps: {all: "[goal, corner.x, corner.y, lure, rate(lure), ball.z, rate(ball).z]"}
    behaviors:
      go: {attract: joints(rail), to: goal + lure}
      wall: {limit: joints(rail), upper: 0.5, priority: 1}
    scenarios:
      short: {duration: 0.05 s, expect: [{finally: time > 0}]}
      long: {duration: 0.3 s, expect: [{finally: time > 0}]}
"""


def bench(capsys, *words):
    status = main(["bench", *map(str, words)])
    return status, *capsys.readouterr()


def test_the_json_has_each_stage_of_the_chosen_run(write, capsys):
    path = spec_file(write, CART, GO)
    status, out, _ = bench(
        capsys, path, "--scenario", "long", "--resolver", "qp", "--format", "json"
    )
    found = json.loads(out)
    assert (status, found["steps"], found["resolver"], found["fault"]) == (0, 301, "qp", None)
    assert list(found["stages"]) == list(PARTS)
    for figures in (found["step"], found["in_simulation"], *found["stages"].values()):
        assert 0 <= figures["median"] <= figures["p99"] <= figures["worst"] > 0


def test_the_text_has_a_line_for_each_stage(write, capsys):
    status, out, _ = bench(capsys, spec_file(write, CART, GO))
    assert status == 0
    assert "short: 51 steps, resolver fabrics" in out
    assert all(f"\n  {part} " in out for part in PARTS)


def test_a_stage_that_never_runs_takes_no_time(write, capsys):
    path = spec_file(write, CART, GO.replace("upper: 0.5", "upper: 50"))
    assert json.loads(bench(capsys, path, "--format", "json")[1])["stages"]["QP"]["worst"] == 0


@pytest.mark.parametrize(
    ("target", "said"),
    [("1 / (time - time)", "no step to time"), ("1 m * sqrt(0.01 - time / 1 s)", "ended early")],
)
def test_a_controller_that_fails_is_reported(write, capsys, target, said):
    status, out, err = bench(
        capsys, spec_file(write, CART, GO.replace("goal + lure", f"goal + lure + {target}"))
    )
    assert status == 1
    assert said in out + err and "`go`" in out + err


def test_mistakes_are_reported(write, capsys, monkeypatch):
    faulty = spec_file(write, CART, GO.replace("goal + lure", "gaol"))
    status, out, _ = bench(capsys, faulty, "--format", "json")
    assert status == 1 and "gaol" in json.loads(out)["diagnostics"][0]["message"]
    path = spec_file(write, CART, GO)
    status, _, err = bench(capsys, path, "--scenario", "lnog")
    assert status == 2 and "long" in err
    monkeypatch.setenv("CC", "no-such-compiler")
    status, _, err = bench(capsys, path)
    assert status == 1 and "needs a C compiler" in err


def test_a_replay_ends_where_the_recorded_run_did(write):
    controller = controller_for(write, CART, GO)
    tape = Tape(controller)
    with tape.recording():
        for data in closed_loop(controller, 0.1):
            if data.time < 0.09:
                controller.set("lure", np.sin(data.time), rate=np.cos(data.time))
    recorded = controller._signals.copy()
    for replay in (tape.replay, tape.replay_parts):
        controller.reset()
        assert len(replay()) == 100
        assert_array_equal(controller._signals, recorded)


def test_set_takes_any_kind_of_numbers_and_a_refusal_changes_nothing(write):
    controller = controller_for(write, CART, GO)
    controller.set("goal", np.float32(2))
    controller.set("corner", (3, 4))
    controller.set("lure", [5], rate=6)
    controller.set("ball", np.arange(9)[1::3], rate=[0, 0, 8])
    for name, value, rate in [
        ("goal", 9, 9),
        ("goal", 10**400, None),
        ("corner", 9, None),
        ("corner", [9, "nine"], None),
        ("lure", 9, np.nan),
        ("ball", [9, 9, np.inf], [9, 9, 9]),
        ("ball", [9, 9, 9], [9, 9]),
        ("ball", np.full((3, 1), 9.0), None),
        ("ball", bytes(24), None),
        ("goal", np.full(2, 9.0), None),
    ]:
        with pytest.raises(ValueError, match=name):
            controller.set(name, value, rate)
    assert_array_equal(controller.evaluate("all", [0], [0]).value, [2, 3, 4, 5, 6, 7, 8])
    controller.set("ball", [0, 0, 7])
    assert controller.evaluate("all", [0], [0]).value[-1] == 0


def test_step_reads_any_layout_of_numbers_alike():
    controller = kfspec.compile(ROOT / "specs/digit/stand.yaml")
    qpos = controller.initial_state()[0].astype(np.float32).astype(float)
    qvel = np.linspace(-0.1, 0.1, controller.model.nv, dtype=np.float32).astype(float)
    expected = controller.step(0.0, qpos, qvel)
    for recast in (
        list,
        tuple,
        lambda x: x.astype(np.float32),
        lambda x: x.astype(">f8"),
        lambda x: x[::-1].copy()[::-1],
        lambda x: np.c_[x, -x][:, 0],
    ):
        controller.reset()
        assert_array_equal(controller.step(np.int64(0), recast(qpos), recast(qvel)), expected)


def test_the_peers_serial_digit_has_the_frames_and_mass_of_the_real_one(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    whole_body = importlib.import_module("whole_body")
    digit = kfspec.compile(ROOT / "benchmarks/specs/hands.yaml", interpreted=True)
    path = whole_body.write_serial_digit(digit, tmp_path)
    serial = kfspec.compile(path, interpreted=True)
    real, made = (forward(c.model, *c.initial_state()) for c in (digit, serial))
    assert serial.model.neq == 0 and serial.model.nu == serial.model.nv - 6
    assert serial.model.body_mass.sum() == pytest.approx(digit.model.body_mass.sum())
    assert made.subtree_com[1] == pytest.approx(real.subtree_com[1], abs=1e-3)
    for name in ("left-elbow", "right-toe-roll"):
        assert made.body(name).xpos == pytest.approx(real.body(name).xpos, abs=1e-3)
