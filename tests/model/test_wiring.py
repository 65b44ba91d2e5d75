"""The key `deploy` of a robot file."""

import pytest
from authoring import diagnostics, underlined

CASSIE = "kfspec: 1\ninclude: cassie/stand\nrobot:\n  deploy:\n    "


@pytest.mark.parametrize(
    ("text", "marked", "message"),
    [
        (
            "casie: {slots: {}, stiffness: {}, damping: {}, buttons: {home: A, run: B, stop: X}}",
            "casie",
            "did you mean `cassie`?",
        ),
        ("cassie: {slots: {legs: 1}}", "1", "`right-foot` would be in slot 10, and the last is 9"),
        ("cassie: {slots: {left-tarsus: 10}}", "10", "slot 10 is already that of `left-shin`"),
        ("cassie: {slots: {left-knee: 3}}", "3", "slot 3 is already that of `left-knee`"),
        (
            "cassie: {slots: {left-shin: null}}",
            "{left-shin: null}",
            "`slots` has nothing for `left-shin`",
        ),
        ("cassie: {damping: {left_leg: 0}}", "0", "above 0"),
        ("cassie: {stiffness: {left_leg: 3 kg}}", "3 kg", "kg"),
        ("cassie: {buttons: {run: SZ}}", "SZ", "unknown channel"),
        ("cassie: {buttons: {run: SB}}", "SB", "the button of another word"),
        ("cassie: {ranges: {left-knee: [-1, -2]}}", "-2", "above -1"),
        ("cassie: {ranges: {left-knee: 1}}", "1", "`[lower, upper]`"),
        ("cassie: {ranges: {left-knee + foot: [0, 1]}}", "left-knee + foot", "`foot`"),
        ("cassie: {timeout: 1 s}", "1 s", "0.05"),
    ],
)
def test_a_mistake_is_marked(write, text, marked, message):
    (found,) = diagnostics(write(CASSIE + text))
    assert underlined(found) == marked and message in str(found)
