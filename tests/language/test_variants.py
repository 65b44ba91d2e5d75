"""Templates that take another's place for some robots."""

import pytest
from authoring import ARM, ARM_MODEL, command, diagnostics

import kfspec
from kfspec.loading import parts_of

TEMPLATES = """
templates:
  rest:
    arguments: {height: {type: scalar, default: 1.1}}
    behaviors: {head: {attract: pos(torso).z, to: height}, waist: {attract: pos(torso).x}}
  rest_arm:
    instead_of: rest
    if: has(wrist) and not has(torso)
    arguments: {bend: {type: scalar, default: 0.1}}
    behaviors: {a: {attract: joints(wrist), to: bend}, b: {attract: joints(elbow)}}
"""


@pytest.fixture(autouse=True)
def _model(write):
    write(ARM_MODEL, "arm.xml")


def behaviors(path):
    return {b.name: b for b in parts_of(kfspec.load(path)).checked.behaviors}


@pytest.mark.parametrize(
    ("head", "names"),
    [(ARM, ["it.a", "it.b"]), ("kfspec: 1\nrobot: digit\n", ["it.head", "it.waist"])],
)
def test_each_robot_takes_its_own_and_the_other_is_not_checked(write, head, names):
    path = write(head + TEMPLATES + "behaviors: {it: {use: rest}}")
    assert list(behaviors(path)) == names
    assert "unused" not in [found.code for found in diagnostics(path)]


def test_a_variant_has_its_own_arguments_and_the_robots_defaults(write, capsys):
    head = ARM.replace("}}", "}, defaults: {rest: {bend: 0.3, height: 1}}}")
    path = write(head + TEMPLATES + "behaviors: {it: {use: rest}, that: {use: rest, bend: 0.2}}")
    found = behaviors(path)
    assert [found[name].fields["to"].scalar.value for name in ("it.a", "that.a")] == [0.3, 0.2]
    assert "joints(wrist)" in command(capsys, "explain", path)[1]


def test_a_variant_of_a_library_step_keeps_the_name_that_was_used(write):
    variant = "{instead_of: pick, if: has(tip), steps: [{name: poke, until: true}]}"
    plan = parts_of(
        kfspec.load(write(f"{ARM}templates: {{mine: {variant}}}\nplan: [use: pick]"))
    ).checked.plan
    assert [step.name for step in plan.walk()] == ["", "pick", "pick.poke"]


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("instead_of: rest", "instead_of: rset", "unknown-name"),
        ("instead_of: rest", "instead_of: rest_arm", "unknown-name"),
        ("instead_of: rest", "description: none", "missing-key"),
        ("has(wrist) and", "time > 1 and", "not-constant"),
    ],
)
def test_a_faulty_variant_is_an_error(write, old, new, code):
    text = TEMPLATES.replace(old, new).replace("torso).", "tip).")
    found = diagnostics(write(ARM + text + "behaviors: {it: {use: rest}}"))
    assert [d.code for d in found if d.severity == "error"] == [code]
