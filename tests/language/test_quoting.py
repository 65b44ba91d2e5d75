"""One run finds every expression that needs quotes, and the errors inside and beside them."""

import re

import pytest
from authoring import DIGIT, codes, diagnostics, underlined

# A line with a place for an expression, which is right once it is quoted.
LINES = [
    ("  _a: {}", "[0, 0, 1] + com"),
    ("  _b: {}  # a comment, with [brackets]", "[1, 2, 3] * 2"),
    ("  _c: [{}, 1]", "max(1, min(time, 2))"),
    ("  _d: [1, {}]", "norm([com.x, 2 m] * 3) - com[2]"),
    ("  _e:\n    - 1\n    - {}", "[1, 2].x"),
    ("  _f: {}", "[[1, 0],\n       [0, 1]] / 2"),
    ("  _g: {}", "[1, 2]*2"),
    ("  _h: {}", "[1, 2][0] > 1"),
    ("  _i: [{}]", "if(com[2] > [1, 2].x,\n       1, 2)"),
    ("behaviors:\n  a: {{use: stand, height: {}}}", "min(0.9 m, 1 m)"),
    ("  b: {{attract: {}, to: 1.1 m}}", "pos(left_hand)[2]"),
    ("  c: {{attract: pos(right_hand), to: {}}}", "[0.3, -0.2, 0.1] + com"),
]


def spec(quote):
    lines = (line.format(quote + expression + quote) for line, expression in LINES)
    return DIGIT + "maps:\n" + "\n".join(lines) + "\n"


def test_each_is_reported_once_with_its_whole_text(write):
    found = diagnostics(write(spec("")))
    assert [d.code for d in found] == ["quote"] * len(LINES)
    advised = [re.search('"(.*)"', d.help)[1] for d in found]
    assert advised == [" ".join(expression.split()) for _, expression in LINES]
    assert not [d for d in diagnostics(write(spec('"'))) if d.severity == "error"]


def test_other_errors_come_in_the_same_run(write):
    found = diagnostics(write(DIGIT + "maps: {_a: distance(com, suport), _b: 2 kgg}"))
    assert list(map(underlined, found)) == ["distance(com", "suport", "2 kgg"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("maps: {_a: max(1, 2), _b: max(1, _c: 2}", ["quote", "quote"]),
        ("maps: {_a: max(1, 2)}\ninputs:\n\tb: 1", ["quote", "tab"]),
    ],
)
def test_what_cannot_be_read_past_keeps_those_before_it(write, text, expected):
    assert codes(write(DIGIT + text)) == expected


def test_the_passes_are_bounded(write):
    lines = "".join(f"  _m{i}: [max(1, 2)]\n" for i in range(5000))
    assert 20 < len(codes(write(DIGIT + "maps:\n" + lines))) <= 101
