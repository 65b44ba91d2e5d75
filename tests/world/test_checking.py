"""Mistakes in a `world`, and what they are told."""

import pytest
from authoring import DIGIT, codes, diagnostics, underlined

STAND = "behaviors: {stand: {use: stand}}\n"
WALL = "world: {wall: {shape: box, size: [1, 1, 1], position: [2, 0, 1]}}\n"


@pytest.mark.parametrize(
    ("shape", "code", "marked"),
    [
        ("{shape: cone, radius: 1, position: [2, 0, 0]}", "unknown-name", "cone"),
        ("{shape: box, position: [2, 0, 0]}", "missing-key", "it"),
        ("{shape: cylinder, radius: 1, position: [2, 0, 0]}", "missing-key", "it"),
        ("{shape: sphere, radius: 1, size: [1, 1, 1], position: [2, 0, 0]}", "schema", "size"),
        ("{shape: sphere, radius: -1 cm, position: [2, 0, 0]}", "range", "-1 cm"),
        ("{shape: box, size: [1, 0, 1], position: [2, 0, 0]}", "range", "[1, 0, 1]"),
        ("{shape: sphere, radius: 1 kg, position: [2, 0, 0]}", "dimension", "1 kg"),
        ("{shape: sphere, radius: 1, position: [2, 0]}", "size", "[2, 0]"),
        ("{shape: sphere, radius: 1, position: com}", "not-constant", "com"),
        (
            "{shape: sphere, radius: 1 m/s * time, position: [2, 0, 0]}",
            "not-constant",
            "1 m/s * time",
        ),
        ("{shape: sphere, radius: 1, position: [2, 0, 0], mass: 1}", "unknown-key", "mass"),
    ],
)
def test_a_faulty_shape_has_one_error_in_its_place(write, shape, code, marked):
    (found,) = diagnostics(write(f"{DIGIT}{STAND}world:\n  it: {shape}\n"))
    assert (found.code, underlined(found)) == (code, marked)


def test_a_misspelt_shape_is_named_in_behaviors_and_in_expectations(write):
    behaviors = "behaviors: {stand: {use: stand}, off: {limit: clearance(wal), lower: 0}}\n"
    scenarios = "scenarios: {s: {duration: 1, expect: [never: touching(wal)]}}\n"
    found = diagnostics(write(DIGIT + WALL + behaviors + scenarios))
    assert ["did you mean `wall`?" in str(one) for one in found] == [True, True]


def test_a_world_past_its_limit_is_refused_before_its_shapes_are_read(write):
    shapes = "".join(f"  s{i}: {{shape: cone}}\n" for i in range(1001))
    assert codes(write(f"{DIGIT}{STAND}world:\n{shapes}")) == ["too-large"]


def test_what_only_the_controller_knows_is_refused_elsewhere(write):
    scenarios = "scenarios: {s: {duration: 1, expect: [always: far > 0]}}\n"
    (found,) = diagnostics(
        write(f"{DIGIT}{STAND}{WALL}maps: {{far: world_distance(com)}}\n{scenarios}")
    )
    assert "an expectation cannot use the controller's `world_distance`" in str(found)


def test_a_shape_cannot_change_its_size_in_a_run(write):
    text = f"""{DIGIT}{STAND}parameters: {{r: 1 m}}
world: {{ball: {{shape: sphere, radius: r, position: [3, 0, 1]}}}}
scenarios: {{s: {{duration: 1, events: [{{at: 0.5, set: {{r: 2 m}}}}]}}}}
"""
    assert codes(write(text)) == ["not-constant"]


def test_an_included_shape_can_be_moved_changed_and_removed(write):
    write(DIGIT + STAND + WALL, "room.yaml")
    for shape in ("{position: [3, 0, 1]}", "{shape: sphere, radius: 1}", "null"):
        assert codes(write(f"kfspec: 1\ninclude: room.yaml\nworld: {{wall: {shape}}}\n")) == []


def test_a_template_may_have_arguments_named_as_the_newer_kinds(write):
    text = f"""{DIGIT}templates:
  own:
    arguments: {{route: {{type: scalar}}, holding: {{type: scalar}}}}
    behaviors: {{stand: {{use: stand, height: route + holding}}}}
behaviors: {{it: {{use: own, route: 0.5, holding: 0.4}}}}
"""
    assert codes(write(text)) == []
