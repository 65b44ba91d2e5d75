"""`kfspec explain` and `kfspec schema`."""

import json
import re

import jsonschema
import numpy as np
import pytest
import yaml
from authoring import ARM, ARM_MODEL, DIGIT, command
from support import ROOT, shared

import kfspec
from kfspec.analysis.explain import latex
from kfspec.language.sections.behaviors import BEHAVIOR_KINDS
from kfspec.language.sections.spec import SpecSection

SHIPPED = sorted(
    [*ROOT.glob("specs/*/*.yaml"), *ROOT.glob("robots/*.yaml"), *ROOT.glob("examples/*/*.yaml")]
)


def test_the_freedom_of_a_standing_robot_adds_up(write, capsys):
    text = "behaviors: {stand: {use: stand}, hand: {attract: pos(left_hand), to: [0.4, 0.3, 1.1]}}"
    out = command(capsys, "explain", write(DIGIT + text))[1]
    # 20 motors and a free base, less two feet held; then the centre of mass, torso and hand.
    assert f"command {20 + 6 - 12} degrees of freedom" in out
    assert re.findall(r"priority (\d) leaves (\d+)", out) == [("1", "12"), ("2", "5"), ("3", "0")]
    assert re.search(r"stand.posture +gets 5 of its 20 directions", out)


@pytest.mark.parametrize(
    "behavior",
    [
        "{attract: joints(elbow), to: 1, stiffness: 30, damping: 4}",
        "{attract: joints(elbow), to: 2, max_speed: 0.5}",
        "{limit: joints(elbow), upper: 0.5, strength: 2}",
        "{fabric: joints(elbow), policy: -3 * x - xdot}",
    ],
)
def test_the_printed_law_is_the_one_that_the_controller_follows(write, capsys, behavior):
    write(ARM_MODEL, "arm.xml")
    path = write(f"{ARM}control: {{blend: 0}}\nbehaviors: {{a: {behavior}}}")
    out = command(capsys, "explain", path, "--only", "a")[1]
    names = {"x": 0.8, "xdot": 0.3, "ė": 0.3, "ṡ": -0.3}
    for symbol, text in re.findall(r"^    ([^x]|x₀) = (.+)", out, re.M):
        names[symbol.replace("x₀", "target")] = eval(text, names.copy())
    names |= {"e": 0.8 - names.get("target", 0), "s": names.get("u", 0) - 0.8}
    left, law = re.search(r"(ë|s̈|ẍ) [=≥] (.+?)(?:, [fw].*)?$", out, re.M).groups()
    law = re.sub(r"‖(.+)‖", r"abs(\1)", law.replace("−", "-").replace("√c", "c**0.5"))
    printed = eval(re.sub(r"(?<=\w) (?=\w)", "*", law), names) * (-1 if left == "s̈" else 1)
    controller = kfspec.compile(path, interpreted=True)
    controller.step(0, controller.initial_state()[0], np.array([0, 0.3, 0]))
    assert controller.acceleration[1] == pytest.approx(printed, rel=0.01)


def test_equations_show_the_arguments_that_a_template_was_given(capsys):
    out = command(capsys, "explain", ROOT / "specs/digit/squat.yaml", "--only", "stand.height")[1]
    assert "x₀ = wanted_height" in out
    assert "depth = 20 cm" in out


def test_a_plan_is_drawn_with_its_ways(write, capsys):
    write(ARM_MODEL, "arm.xml")
    path = write((ROOT / "tests/every_section.yaml").read_text())
    out = command(capsys, "explain", path, "--format", "mermaid")[1]
    names = dict(re.findall(r'(n\d+)\(\["(\w+)', out))
    ways = re.findall(r"(n\d+) -\. (\w+) \.-> (\w+)", out)
    assert {(names[a], way, names.get(b, b)) for a, way, b in ways} == {
        ("first", "then", "second"),
        ("first", "on_failure", "done"),
    }


def test_names_stay_text_in_latex_and_mermaid(write, capsys):
    write(ARM_MODEL, "arm.xml")
    path = write(ARM + r"""behaviors: {'\input{x}%"]<b>': {use: posture}}""")
    assert "\\input" not in command(capsys, "explain", path, "--format", "latex")[1]
    assert "<b>" not in command(capsys, "explain", path, "--format", "mermaid")[1]


@pytest.mark.parametrize("spec", ["dodge", "walk"])
def test_latex_is_ascii_with_balanced_groups(capsys, spec):
    out = command(capsys, "explain", ROOT / f"specs/digit/{spec}.yaml", "--format", "latex")[1]
    assert out.isascii()
    for line in out.splitlines():
        assert line.count("{") == line.count("}")
        assert line.count(r"\left") == line.count(r"\right")


def test_expressions_are_typeset():
    found = latex.expression("(a + 1e-3) / norm(p.xy)^2")
    assert found == r"\frac{a + 1 \times 10^{-3}}{{\left\|{p}_{xy}\right\|}^{2}}"


@pytest.fixture
def validator(capsys):
    printed = json.loads(command(capsys, "schema")[1])
    jsonschema.Draft7Validator.check_schema(printed)
    return jsonschema.Draft7Validator(printed)


def test_the_schema_accepts_every_shipped_file(validator):
    for path in (*SHIPPED, ROOT / "tests/every_section.yaml"):
        validator.validate(yaml.safe_load(path.read_text()))


def test_the_schema_accepts_the_acceptance_specs(validator):
    for path in shared("acceptance").glob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_text()))


def test_the_schema_rejects_every_misspelt_key(validator):
    text = (ROOT / "tests/every_section.yaml").read_text()
    keys = {
        key
        for found in validator.schema["definitions"].values()
        for key in found.get("properties", ())
    }
    # These are names or arguments in the file, as well as keys elsewhere.
    places = [
        m for m in re.finditer(r"(\w+):", text) if m[1] in keys - {"frame", "stiffness", "rest"}
    ]
    assert len(places) > 70
    for place in places:
        misspelt = f"{text[: place.end(1)]}z{text[place.end(1) :]}"
        assert not validator.is_valid(yaml.safe_load(misspelt)), place[1]
    for other in ("model: a.xml\nfeat: {}", DIGIT + "behaviors: {a: {use: stand, heigth: 1}}"):
        assert not validator.is_valid(yaml.safe_load(other))


def test_the_schema_describes_every_key_of_every_behavior(validator):
    for kind in (SpecSection, *BEHAVIOR_KINDS.values()):
        properties = validator.schema["definitions"][kind.__name__.removesuffix("Section")][
            "properties"
        ]
        assert [key for key, found in properties.items() if found["description"]] == kind.keys()
