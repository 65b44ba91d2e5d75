"""`pick`, `place` and `throw` when they are asked for what cannot be done."""

import pytest
from authoring import command

SCENE = """
    kfspec: 1
    robot: digit
    inputs: {{box: [0.46 m, 0, 0.8 m]}}
    parameters: {{spot: [0.5, 0, 0.8]}}
    plan:
      - {{use: pick, object: box, width: 0.3 m}}
      - {then}
    scenarios:
      asked:
        duration: {duration} s
        set: {{spot: {spot}}}
        objects:
          box: {{shape: box, size: [0.2, 0.3, 0.2], position: [{x}, 0, 0.8]}}
          table:
            {{shape: box, size: [0.5, 0.6, 0.04], position: [{x} + 0.14, 0, 0.68], fixed: true}}
        expect: [never: fallen, {expect}]
"""
PLACE, THROW = "{use: place, object: box, at: spot}", "{use: throw, object: box, at: spot}"
IN_HAND = "distance(box, (pos(left_hand) + pos(right_hand)) / 2) < 12 cm"
STILL_HELD = f'{{always: "touching(box) and box.z > 0.85 m and {IN_HAND}", after: 5 s}}'


@pytest.fixture
def refusal(write, capsys):
    """What `kfspec test` prints. The plan's failure must be the only one."""

    def run(step, expect, then=PLACE, x=0.46, spot=(0.5, 0, 0.8), duration=8):
        text = SCENE.format(then=then, x=x, spot=list(spot), duration=duration, expect=expect)
        status, printed, _ = command(capsys, "test", write(text))
        assert status == 1 and f"the step `{step}` failed" in printed, printed
        # Once the failure is expected, all else must hold.
        text = text.replace("expect: [", "expect: [finally: plan_failed, ")
        status, rest, _ = command(capsys, "test", write(text))
        assert status == 0, rest
        return printed

    return run


def test_pick_refuses_an_object_out_of_reach_before_it_moves(refusal):
    still = 'always: "distance(pos(left_hand), initial(pos(left_hand))) < 2 cm"'
    printed = refusal("pick.check", still, then="{use: wait, duration: 1 s}", x=1.5, duration=1)
    assert "reason: The object is out of reach." in printed


@pytest.mark.sweep
def test_place_refuses_a_spot_out_of_reach_and_holds_on(refusal):
    printed = refusal("place.check", STILL_HELD, spot=(1.2, 0, 0.8))
    assert "reason: The spot is out of reach." in printed


@pytest.mark.sweep
def test_place_holds_on_where_nothing_bears_the_object(refusal):
    printed = refusal("place.lower", STILL_HELD, spot=(0.5, 0, 1.0), duration=12)
    assert "reason: Nothing bears the object there." in printed


@pytest.mark.sweep
def test_throw_refuses_a_mark_out_of_range_and_holds_on(refusal):
    printed = refusal("throw.check", STILL_HELD, then=THROW, spot=(8, 0, 0))
    assert "reason: The mark is out of range." in printed
