"""Files as people write and save them."""

import codecs
import random
import re
import textwrap

import numpy as np
import pytest
from authoring import ARM, ARM_MODEL, DIGIT, codes, diagnostics, underlined
from support import ROOT

import kfspec


@pytest.fixture(autouse=True)
def _arm(write):
    write(ARM_MODEL, "arm.xml")


def value_of(path):
    return kfspec.load(path)._parts.checked.variables["_p"].numbers


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("1e3", 1000),
        ("010", 10),
        ("1_000", 1000),
        ("+.5", 0.5),
        ("−15°", -np.pi / 12),
        ("2\u00a0cm", 0.02),
        ("“3 mm”", 0.003),
        ("20 1/s", 20),
        ("2 cm/s²", 0.02),
        ("4 cm s⁻¹", 0.04),
        ("36 km/h", 10),
        ("2 × 3", 6),
        ("-2^2", -4),
    ],
)
def test_numbers_mean_what_they_say(write, text, number):
    assert value_of(write(f"{ARM}parameters:\n  _p: {text}")) == pytest.approx(number)


def test_names_that_yaml_takes_for_booleans_are_names(write):
    text = "parameters: {on: 2, no: 3, y: 5, _p: 0}\nmaps: {_m: on * no * y}"
    controller = kfspec.compile(write(ARM + text), interpreted=True)
    assert controller.evaluate("_m", *controller.initial_state()).value == pytest.approx(30)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("latin-1"),
        lambda text: text.replace(" ", "\u00a0").encode(),
    ],
)
def test_any_encoding_gives_the_same_values_and_places(tmp_path, save):
    path, text = tmp_path / "spec.yaml", f"{ARM}# café\nparameters:\n  _p: 90°\n"
    path.write_bytes(save(text))
    assert value_of(path) == pytest.approx(np.pi / 2)
    path.write_bytes(save(text + "  _q: [1°, tow]\n"))
    assert [(found.line, found.column) for found in diagnostics(path)] == [(6, 12)]


@pytest.mark.parametrize(
    ("behavior", "code", "marked", "words"),
    [
        ("{attract: com.z, stifness: 100}", "unknown-key", "stifness", "`stiffness`"),
        ("{atract: com.z}", "unknown-key", "atract", "`attract`"),
        ("{attract: 2 * pos(left_hnad)}", "unknown-name", "left_hnad", "`left_hand`"),
        ("{use: stnad}", "unknown-name", "stnad", "`stand`"),
        ("{use: stand, heigth: 1}", "unknown-name", "heigth", "`height`"),
        ("stand", "missing-key", "stand", "use: stand"),
        ("{attract: com.z, to: 0.8, to: 0.9}", "duplicate-key", "to", "spec.yaml:4:23"),
        ("\n    attract: com\n    to: [0, 0, 1] + com", "quote", "+", "quote the"),
        ("{attract: distance(com, support)}", "quote", "distance(com", "quote the"),
        ("{attract: com[2]}", "quote", "[", "quote the"),
        ("{repel: com, within: 0,5}", "decimal-comma", ",", "0.5"),
        ("\n    repel: com\n    within: 0,5 m", "decimal-comma", ",", "0.5"),
        ("{attract: com, to: [0,1, 0,2, 0,9]}", "size", "[0,1, 0,2, 0,9]", "decimal comma"),
        ("{repel: com, within: 2 kg}", "dimension", "2 kg", "a length (m), found a mass"),
        ("{attract: com, to: [1, 2]}", "size", "[1, 2]", "3-vector, found a 2-vector"),
        ("\n    attract: com.z\n    to: 1:30", "syntax", ":", "unexpected"),
        ("{attract: com.z, to:0.9}", "yaml", "to:0.9", "space"),
        ("{attract: com.z, to: 9^9^9}", "not-finite", "9^9^9", "finite"),
        ("{attract: com.z, to: 3 ft}", "unknown-unit", "3 ft", "`cm`"),
    ],
)
def test_one_mistake_gives_one_located_error(write, behavior, code, marked, words):
    (found,) = diagnostics(write(f"{DIGIT}behaviors:\n  a: {behavior}\n"))
    assert (found.severity, found.code, underlined(found)) == ("error", code, marked)
    assert words in str(found)


def test_all_independent_errors_come_in_one_run_and_none_twice(write):
    text = """
paramters: {good: 1, bad: 2 kgg}
maps: {broken: pos(tpi), built_on_it: broken * bad}
behaviors:
  a: {attract: built_on_it, stiffness: 1 m/}
  b: {attract: pos(tip), ot: [0.5, 0, 1], priority: 0}
  c: {fabric: pos(tip), damping: 1, metric: -good}
scenarios:
  s: {duration: 1 kg, set: {bad: 1}, expect: [{always: norm(broken) < 1}, {never: 3}]}
"""
    marked = ["paramters", "2 kgg", "tpi", "/", "ot", "0", "-good", "1 kg", "3"]
    assert list(map(underlined, diagnostics(write(ARM + text)))) == marked


@pytest.mark.parametrize(
    ("faulty", "follower", "code"),
    [
        ("include: absent.yaml", "b: {use: theirs}, c: {weight: 2}", "file"),
        ("include: broken.yaml", "b: {attract: com.z, to: h}", "tab"),
        ("include: {a: b}", "b: {repel: com}", "schema"),
        ("parameters: [h]", "b: {attract: com.z, to: h}", "schema"),
        ("maps: h", "b: {attract: h}", "schema"),
        ("templates: [theirs]", "b: {use: theirs}", "schema"),
        ("plan: {use: wait}", "b: {use: stand, active: plan_done}", "schema"),
        ("control: fast", "", "schema"),
    ],
)
def test_an_unreadable_part_hides_only_what_follows_from_it(write, faulty, follower, code):
    write("maps:\n\th: 1", "broken.yaml")
    text = f"{faulty}\nbehaviors: {{a: {{attract: pos(left_hnad), stiffness: 50}}, {follower}}}"
    found = diagnostics(write(DIGIT + text + "\nscenarios: {s: {duration: 2 kg}}"))
    assert [d.code for d in found] == [code, "unknown-name", "dimension"]


def test_a_robot_that_a_missing_include_may_complete_is_not_judged(write):
    for robot in ("", "robot: {home: {knee: 1}}"):
        text = f"kfspec: 1\ninclude: absent.yaml\n{robot}\nmaps: {{a: pos(toe), b: 1 +}}"
        assert [d.code for d in diagnostics(write(text))] == ["file", "syntax"]


@pytest.mark.parametrize(
    ("text", "marked"),
    [
        ("behaviors: {a: {use: stand, stiffness: -1, damping: -2}}", ["-1", "-2"]),
        ("control: {resolver: osc, rate: 2 kg}", ["osc", "2 kg"]),
        ("scenarios: {s: {duration: 2 kg, expect: 3}}", ["2 kg", "3"]),
        (
            "scenarios: {s: {duration: 1, objects: {"
            "b: {shape: box, size: 2, mass: 0, position: 3}}}}",
            ["2", "0", "3"],
        ),
    ],
)
def test_each_faulty_field_is_underlined(write, text, marked):
    assert [underlined(found) for found in diagnostics(write(DIGIT + text))] == marked


def test_an_argument_is_held_to_its_range(write):
    text = """
        parameters: {share: 120 %}
        templates:
          sink:
            arguments: {by: {type: vector, lower: 0, upper: 100 %}}
            behaviors: {low: {attract: com.z, to: norm(by) * 1 m}}
        behaviors:
          ends: {use: sink, by: [0, 1]}
          moving: {use: sink, by: sin(time / 1 s)}
          below: {use: sink, by: [0.5, -0.1]}
          above: {use: sink, by: share}
    """
    found = diagnostics(write(DIGIT + textwrap.dedent(text)))
    errors = [(d.code, underlined(d)) for d in found if d.severity == "error"]
    assert errors == [("range", "[0.5, -0.1]"), ("range", "share")]


def test_an_error_in_an_included_file_is_shown_there(write):
    write("kfspec: 1\nmaps:\n  _m: pos(tpi)\n", "parts/maps.yaml")
    (found,) = diagnostics(write(ARM + "include: parts/maps.yaml"))
    assert found.file.endswith("maps.yaml")
    assert (found.line, found.column) == (3, 11)


def test_an_error_in_a_template_shows_its_line_and_one_use(write):
    text = (
        "templates:\n  t: {behaviors: {a: {attract: cmo}}}\nbehaviors: {a: {use: t}, b: {use: t}}"
    )
    (found,) = diagnostics(write(ARM + text))
    assert underlined(found) == "cmo"
    assert "spec.yaml:5:22" in str(found)


def test_an_error_in_the_library_is_shown_at_the_users_line(write):
    (found,) = diagnostics(write(ARM + "behaviors: {a: {use: stand}}"))
    assert found.file.endswith("spec.yaml")
    assert underlined(found) == "stand"


@pytest.mark.parametrize(
    ("text", "circle"),
    [
        ("maps: {a: b, b: c + 1, c: a, d: a}", "a -> b -> c -> a"),
        ("include: other.yaml", "spec.yaml -> other.yaml -> spec.yaml"),
        (
            "templates: {p: {behaviors: {a: {use: q}}}, q: {behaviors: {a: {use: p}}}}\n"
            "behaviors: {a: {use: p}, b: {use: q}}",
            "p -> q -> p",
        ),
    ],
)
def test_a_circle_is_one_error_that_prints_it(write, text, circle):
    write("kfspec: 1\ninclude: spec.yaml", "other.yaml")
    (found,) = diagnostics(write(ARM + text))
    assert circle in found.message


def test_the_working_folder_and_odd_paths_do_not_matter(write, monkeypatch):
    write(ARM_MODEL, "mes spécs/é t/arm.xml")
    write(ARM + "parameters: {_p: 1}", "mes spécs/é t/base.yaml")
    path = write("kfspec: 1\ninclude: é t/base.yaml\nparameters: {_p: 2}", "mes spécs/top.yaml")
    monkeypatch.chdir(write("", "elsewhere/x").parent)
    assert value_of("../mes spécs/top.yaml") == value_of(path) == 2


def test_control_characters_do_not_reach_the_terminal(write):
    (found,) = diagnostics(write(ARM + '"\\e[2J": 1'))
    assert "\x1b" not in str(found)


def chain_of(first, link, count):
    return f"  m0: {first}\n" + "".join(
        f"  m{i + 1}: {link}\n".replace("#", f"m{i}") for i in range(count)
    )


BOMBS = {
    "file": "#" * 2_000_001,
    "yaml nesting": "maps: {a: " + "[" * 100_000 + "}",
    "expression nesting": "maps:\n  a: " + "(" * 5000 + "1" + ")" * 5000,
    "aliases": "maps:\n  m0: &m0 [1, 1]\n"
    + "".join(f"  m{i + 1}: &m{i + 1} [*m{i}, *m{i}, *m{i}]\n" for i in range(40)),
    "aliased expression": f"maps: {{m: &a {'1+' * 9000}1, "
    + ", ".join(f"m{i}: *a" for i in range(9000))
    + "}",
    "doubling vector": "maps:\n" + chain_of("com", "'[#, #, 1]'", 40),
    "matrix products": "maps:\n" + chain_of(f"'diag([{'com.x, ' * 99}1])'", "'# * #'", 40),
    "rates": "maps:\n" + chain_of("sin(2 * time)", "rate(#)", 60),
    "templates": "behaviors: {a: {use: m30}}\ntemplates:\n"
    + chain_of("{behaviors: {a: {use: posture}}}", "{behaviors: {a: {use: #}, b: {use: #}}}", 30),
    "errors": "maps:\n" + "".join(f"  m{i}: zz{i}\n" for i in range(500)),
}


@pytest.mark.parametrize("bomb", BOMBS)
def test_what_multiplies_is_refused(write, bomb):
    assert codes(write(ARM + BOMBS[bomb])).count("too-large") == 1


def test_includes_have_a_depth_limit_and_shared_ones_are_read_once(write):
    for i in range(40):
        write(f"kfspec: 1\ninclude: [f{i + 1}.yaml, f{i + 1}.yaml]", f"f{i}.yaml")
    write(ARM, "f40.yaml")
    assert codes(write("kfspec: 1\ninclude: f12.yaml")) == []
    assert codes(write("kfspec: 1\ninclude: f0.yaml")) == ["too-large"]


def arithmetic(rng, depth):
    if depth == 0:
        return rng.choice(["2", "0.5", "3e-1", "1.25", "7"])
    a, b = arithmetic(rng, depth - 1), arithmetic(rng, rng.randrange(depth))
    shapes = [
        "{} + {}",
        "{}-{}",
        "{} * {}",
        "{}/{}",
        "-{}",
        "({})",
        "({})^2",
        "{} * 2^-1",
        "max({}, {})",
    ]
    return rng.choice(shapes).format(a, b)


def test_arithmetic_has_pythons_precedence(write):
    rng, expected = random.Random(0), {}
    while len(expected) < 300:
        text = arithmetic(rng, 4)
        try:
            expected[text] = eval(text.replace("^", "**"))
        except ZeroDivisionError:
            continue
    lines = "".join(f"  _{i}: '{text}'\n" for i, text in enumerate(expected))
    found = kfspec.load(write(f"{ARM}parameters:\n{lines}"))._parts.checked.variables
    assert [value.numbers for value in found.values()] == pytest.approx(list(expected.values()))


def assert_is_located(path):
    for found in diagnostics(path):
        assert re.match(rf"{found.severity}\[{found.code}\]: .+\n *--> .+:\d+:\d+", str(found))


def typed(rng, depth):
    """Well formed, with any type in any place."""
    if depth == 0:
        atoms = (
            "0 1 -1 2m 1e300 time com true tip elbow x xdot p [] [1,2] pos(tip) rot(tip) vel(tip)"
        )
        return rng.choice(
            [*atoms.split(), "joints(actuated)", "pos(tip).z", "'a'", "angular_momentum"]
        )
    calls = (
        "norm({}) sqrt({}) log({}) initial({}) rate({}) diag({}) yaw({}) pos({}) min({}) abs({})"
    )
    pairs = "{}+{} {}*{} {}/{} ({})^({}) ({})[{}] [{},{}] dot({},{}) cross({},{}) max({},{}) {}<{}"
    shape = rng.choice(
        [*calls.split(), *pairs.split(), "({}).xy", "-{}", "if({},{},{})", "{}", "{}"]
    )
    return shape.format(*(typed(rng, rng.randrange(depth)) for _ in range(3)))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(i, marks=pytest.mark.sweep) for i in range(1, 9))]
)
def test_random_expressions_never_crash(write, seed):
    rng = random.Random(seed)
    shapes = [
        '{{attract: "{}"}}',
        '{{attract: pos(tip).z, to: "{}"}}',
        '{{attract: pos(tip), stiffness: "{}"}}',
        '{{attract: pos(tip).z, active: "{}"}}',
        '{{use: posture, weight: "{}"}}',
        '{{limit: "{}", lower: 0}}',
        '{{limit: pos(tip).z, upper: "{}"}}',
        '{{repel: "{}", within: 1}}',
        '{{fabric: pos(tip).z, potential: "{}", damping: 1}}',
        '{{fabric: pos(tip).xy, damping: 1, metric: "{}"}}',
        '{{fabric: pos(tip).z, policy: "{}"}}',
    ]
    for _ in range(40):
        lines = [f"  b{i}: {rng.choice(shapes).format(typed(rng, 2))}\n" for i in range(25)]
        assert_is_located(write(ARM + "parameters: {p: 0}\nbehaviors:\n" + "".join(lines)))


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(i, marks=pytest.mark.sweep) for i in range(1, 9))]
)
def test_damaged_files_never_crash(write, seed):
    rng = random.Random(seed)
    whole = (ROOT / "tests" / "every_section.yaml").read_text()
    assert codes(write(whole)) == []
    junk = [
        *"[]{}:,-'\"#&*!|>\t\n\0é.%?",
        "null",
        "[]",
        "{}",
        "[[1]]",
        "{a: 1}",
        "0",
        "-1",
        "1e999",
        "",
    ]
    for _ in range(150):
        words = re.split(r"(\w+|\{[^{}]*\}|\[[^][]*\])" if rng.random() < 0.5 else r"(\w+)", whole)
        for _ in range(rng.randint(1, 2)):
            words[rng.randrange(1, len(words), 2)] = rng.choice([*junk, *rng.sample(words, 20)])
        assert_is_located(write("".join(words)))
