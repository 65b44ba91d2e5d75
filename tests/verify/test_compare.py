"""`--resolver`, `kfspec compare`, and contact forces in scenarios."""

import json

import pytest
from machines import CART, spec_file
from support import ROOT

import kfspec
from kfspec.cli.main import main

RESOLVERS = ["fabrics", "qp", "operational_space", "passivity"]
# Strict priorities reach the goal. Weights give way to the rival, which passivity refuses.
RIVALS = """
    behaviors:
      go: {attract: pos(cart).x, to: 0.1, stiffness: 100, priority: 1}
      rival: {attract: pos(cart).x, to: 0, stiffness: 100, weight: 1000, priority: 2}
    scenarios:
      settle: {duration: 2 s, expect: [finally: abs(pos(cart).x - 0.1) < 1 mm]}
"""
WALL = """
    inputs: {felt: [0 N, 0 N, 0 N]}
    behaviors:
      press: {use: press, frame: cart, along: [1, 0, 0], force: 20 N, measured: -felt.x}
    scenarios:
      lean:
        duration: 1.5 s
        objects:
          far: {shape: sphere, radius: 0.1, position: [-2, 0, 1], fixed: true}
          wall: {shape: box, size: [0.1, 1, 1], position: [0.16, 0, 1], fixed: true,
                 force_input: felt}
        expect:
          - finally: norm(contact_force(wall) - [-20 N, 0, 0]) < 0.1 N
          - finally: norm(felt - contact_force(wall)) < 0.1 N
          - always: norm(contact_force(far)) < 1e-9 N
"""


def test_compare_measures_each_resolver_and_shows_a_refusal(write, capsys, tmp_path):
    path, page = spec_file(write, CART, RIVALS), tmp_path / "compare.html"
    assert main(["compare", str(path), "--format", "json", "--report", str(page)]) == 1
    found = json.loads(capsys.readouterr().out)
    runs = {run["resolver"]: run for run in found["runs"]}
    assert [runs[name]["passed"] for name in RESOLVERS[:3]] == [True, False, True]
    assert found["refused"]["passivity"][0]["code"] == "resolver"
    # The integrals of a critically damped step's squared error and force, over the 2 s.
    assert runs["fabrics"]["errors"]["go"] == pytest.approx(0.1 * (0.125 / 2) ** 0.5, rel=0.03)
    assert runs["fabrics"]["effort"] == pytest.approx(20 * (0.025 / 2) ** 0.5, rel=0.03)
    assert runs["qp"]["expectations"][0]["value"] == pytest.approx(0.05, rel=0.01)
    assert "settle under qp" in page.read_text(encoding="utf-8")
    assert main(["compare", str(path), "--resolver", "fabrics", "--resolver", "passivity"]) == 0
    assert capsys.readouterr().out.splitlines()[1].split() == ["settle", "PASS", "refused"]
    assert main(["compare", str(path), "-k", "absent"]) == 2


def test_compare_counts_broken_bounds(write, capsys):
    model = CART.replace('"1 0 0"', '"1 0 0" range="-1 0.01"')
    model = model.replace("<motor", '<motor ctrlrange="-200 200"')
    path = spec_file(write, model, RIVALS.replace("to: 0.1,", "to: 5,"))
    main(["compare", str(path), "--resolver", "fabrics", "--format", "json"])
    (run,) = json.loads(capsys.readouterr().out)["runs"]
    assert run["saturated"] > 0.9
    assert run["beyond_joint_range"] > 0


@pytest.mark.parametrize("command", ["check", "compile", "run", "test", "explain", "export"])
def test_commands_take_another_resolver(write, capsys, tmp_path, command):
    more = ["-o", str(tmp_path / "out")] * (command == "export")
    path = spec_file(write, CART, RIVALS)
    assert main([command, str(path), "--resolver", "passivity", *more]) == 1
    assert "needs independent tasks" in capsys.readouterr().err


def test_an_object_feeds_its_contact_force_to_an_input(write):
    assert main(["test", str(spec_file(write, CART, WALL))]) == 0


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("force_input: felt", "force_input: feld", "feld"),
        ("[-2, 0, 1],", "[-2, 0, 1], force_input: felt,", "`far` feeds this input"),
        ("duration: 1.5 s", "duration: 1.5 s\n        set: {felt: [1, 0, 0]}", "`wall` feeds"),
        ("force: 20 N", "force: contact_force(wall).x", "is known to the"),
    ],
)
def test_mistakes_with_contact_forces(write, right, wrong, message):
    with pytest.raises(kfspec.SpecError) as raised:
        kfspec.load(spec_file(write, CART, WALL.replace(right, wrong)))
    assert any(message in found.message for found in raised.value.diagnostics)


@pytest.mark.parametrize("name", ["digit/squat", "cassie/squat"])
def test_both_robots_squat_under_every_resolver(name):
    for resolver in RESOLVERS[1:]:
        assert main(["test", str(ROOT / f"specs/{name}.yaml"), "--resolver", resolver]) == 0


@pytest.mark.sweep
@pytest.mark.parametrize("resolver", ["qp", "passivity"])
@pytest.mark.parametrize("name", ["swing", "payload", "hop"])
def test_sovukluks_experiments(name, resolver):
    assert main(["test", str(ROOT / f"specs/digit/{name}.yaml"), "--resolver", resolver]) == 0
