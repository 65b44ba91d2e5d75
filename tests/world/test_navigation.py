"""`walk_to` and `follow` in rooms, judged by the simulator."""

import pytest
import yaml
from authoring import command
from rooms import box, post, wall_with_gap
from support import shared

long = pytest.mark.sweep
ARRIVES = {"finally": "plan_done and distance(support.xy, goal) < 10 cm"}


@pytest.fixture
def walk(write, capsys):
    """Runs `walk_to` and returns what `kfspec test` printed, with whether it passed."""

    def run(world, goal, duration, expect, robot="digit", step=None, spec=None, **scenario):
        text = {"kfspec": 1, "robot": robot, "world": world, **(spec or {})}
        text["parameters"] = {"goal": goal, **text.get("parameters", {})}
        text["plan"] = [{"use": "walk_to", "goal": "goal", **(step or {})}]
        expect = [{"never": "touching(world)"}, *expect]
        text["scenarios"] = {"it": {"duration": duration, "expect": expect, **scenario}}
        status, out, err = command(capsys, "test", write(yaml.safe_dump(text)))
        return status == 0, out + err

    return run


def assert_passes(result):
    assert result[0], result[1]


@pytest.mark.parametrize("name", ["dead-end", pytest.param("errand", marks=long)])
def test_the_challenge_passes(capsys, name):
    status, out, err = command(capsys, "test", shared(f"challenges/{name}.yaml"))
    assert status == 0, out + err


@pytest.mark.parametrize("robot", ["digit", pytest.param("cassie", marks=long)])
def test_it_rounds_a_corner_at_speed(walk, robot):
    world = {"block": box(0.5, 2.6, 5, 4)}
    at_speed = {"always": "mean(norm(com_velocity.xy), 0.7 s) > 0.5 m/s", "after": 2.5, "before": 8}
    assert_passes(walk(world, [4, 4], 17, [at_speed, ARRIVES], robot))


@long
def test_it_turns_sideways_only_for_a_gap_that_needs_it(walk):
    turned = "abs(yaw(rot(torso))) > 60 deg"
    assert_passes(walk(wall_with_gap(2, 0.9, 0.4), [4, 0], 14, [{"never": turned}, ARRIVES]))
    wide = {
        "arms": {"attract": "pos(left_hand, in=torso).y - pos(right_hand, in=torso).y", "to": 1}
    }
    room, spec = wall_with_gap(2, 0.9, 0.4), {"behaviors": wide}
    assert_passes(walk(room, [4, 0], 28, [{"eventually": turned}, ARRIVES], spec=spec))


@pytest.mark.parametrize(
    ("world", "reason"),
    [
        (wall_with_gap(2, 0.3) | {"front": box(8, 0, 0.1, 4)}, "There is no way to the goal."),
        ({"post": post(4, 0)}, "There is no room to stand at the goal."),
    ],
)
def test_it_says_why_it_does_not_set_off(walk, world, reason):
    assert reason in walk(world, [4, 0], 1.5, [])[1]
    assert_passes(walk(world, [4, 0], 1.5, [{"always": "standing"}, {"finally": "plan_failed"}]))


@long
def test_it_plans_again_when_a_door_shuts(walk):
    world = {
        "middle": box(2.5, 0.9, 0.1, 0.8),
        "right": box(2.5, -3, 0.1, 5),
        "left": box(2.5, 4, 0.1, 3.4),
        "door": box(2.6, "door", 0.05, 1.1),
    }
    events, spec = [{"at": 1.5, "set": {"door": 0}}], {"parameters": {"door": -1.5}}
    expect = [{"eventually": "com.y > 1.5 m"}, ARRIVES]
    assert_passes(walk(world, [5, 0], 20, expect, spec=spec, events=events))


PERSON = {"shape": "capsule", "radius": 0.25, "length": 1.2, "position": "person"}
TRACKED = {"inputs": {"person": [9, 9, 0.85]}}


@pytest.mark.parametrize(
    "course",
    [
        "[2.3 m, 1 m/s * time - 3.5 m, 0.85 m]",
        pytest.param("[7 m - 1 m/s * time, 0, 0.85 m]", marks=long),
        pytest.param("[1.4 m/s * time - 3 m, 0.1 m, 0.85 m]", marks=long),
    ],
)
def test_it_gives_way_to_a_person(walk, course):
    expect = [{"always": "clearance(person) > 8 cm"}, ARRIVES]
    assert_passes(
        walk({"person": PERSON}, [5, 0], 15, expect, spec=TRACKED, set={"person": course})
    )


@long
def test_it_waits_for_a_person_in_the_only_door_but_not_for_ever(walk):
    world, stands = wall_with_gap(2.5, 1) | {"person": PERSON}, {"person": [2.5, 0, 0.85]}
    world["front"] = box(8, 0, 0.1, 4)
    leaves = [{"at": 6, "set": {"person": [5, 1.5, 0.85]}}]
    assert_passes(walk(world, [4, 0], 16, [ARRIVES], spec=TRACKED, set=stands, events=leaves))
    printed = walk(world, [4, 0], 10, [], step={"patience": 3}, spec=TRACKED, set=stands)[1]
    assert "It has stopped getting nearer to the goal." in printed
