"""Routes over terrain."""

import numpy as np
import pytest
import yaml
from authoring import command
from rooms import box

import kfspec
from kfspec.language.expressions.world import route_signal
from kfspec.runtime.trace import Trace
from kfspec.symbolic.world.records import FOUND, NO_ROOM, NO_WAY

long = pytest.mark.sweep
GOAL = [4, 0]
FAR = 99


def patch(x0, x1, z, y0=-FAR, y1=FAR, slope=0):
    return [x0, y0, x1, y1, z - slope * x0, slope, 0, 1]


def region(x0, x1, z, y0=-3, y1=3, friction=1):
    return [z, 0, 0, friction, x0, y0, x1, y0, x1, y1, *[x0, y1] * 5]


def flight(count, rise, run=0.3, y0=-FAR, y1=FAR):
    return [patch(1 + i * run, FAR, (i + 1) * rise, y0, y1) for i in range(count)]


def router(folder, interpreted=False):
    """What a robot that stands at the origin makes of a terrain: status, length and aim."""
    spec = {
        "kfspec": 1,
        "robot": "cassie",
        "parameters": {"table": [0, 0, -9]},
        "world": {"table": {**box(0, 0, 0.5, 2, 0.6), "position": "table"}},
        "behaviors": {
            "gait": {"use": "walk", "velocity": [0, 0, 0]},
            "route": {"route": GOAL, "room": 0.5},
        },
    }
    (path := folder / "spec.yaml").write_text(yaml.safe_dump(spec))
    controller = kfspec.compile(path, interpreted=interpreted)

    def ask(terrain, table=(0, 0, -9), ticks=1500):
        controller.reset()
        controller.set("terrain", terrain)
        controller.set("table", table)
        trace, state = Trace(controller), controller.initial_state()
        for tick in range(ticks):
            controller.step(tick * controller.period, *state)
        signals = (route_signal("status"), route_signal("length"), route_signal("aim", 1))
        return [trace.series(trace.signals[None], signal)[0] for signal in signals]

    return ask


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    return router(tmp_path_factory.mktemp("route"))


@pytest.mark.parametrize(
    "terrain",
    [
        flight(8, 0.17),
        flight(8, -0.17, y0=-0.5, y1=0.5),
        [patch(1, 1.15, -2)],  # a gap
        [patch(1, FAR, 0, slope=0.4)],
        [region(-1, 1, 0)],  # and the rest unseen
        [region(-1, 1, 0), region(1.6, 3, -0.5)],  # stairs may lie between
        [region(-1, 1, 0), region(1, 1.1, 0.05, friction=0), region(1.1, 2, 0)],  # a hose
    ],
)
def test_it_heads_straight_over_what_the_gait_can_take(ask, terrain):
    assert ask(terrain) == pytest.approx([FOUND, 4, 0], abs=0.06)


@pytest.mark.parametrize(
    "terrain",
    [
        [patch(1, FAR, 0.3)],
        [patch(1, FAR, -0.3)],
        [patch(1, 1.6, -2)],  # too wide a gap
        [patch(1, 1.03, 1)],  # a fence
        [patch(1, FAR, 0, slope=1)],
        flight(8, 0.15, run=0.07),  # a ladder
        [region(-1, 1, 0, -FAR, FAR), region(1.2, 9, -0.6, -FAR, FAR)],
    ],
)
def test_there_is_no_way_over_the_rest(ask, terrain):
    assert ask(terrain, ticks=3500)[0] == NO_WAY


def test_there_is_no_room_at_the_edge_of_a_drop(ask):
    assert ask([patch(4.03, FAR, -1)])[0] == NO_ROOM


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("rise", [0.15, -0.15])
def test_it_goes_round_by_the_stairs(ask, side, rise):
    y0, y1 = sorted([2 * side, 3.2 * side])
    status, length, aim = ask([patch(1.9, FAR, 4 * rise), *flight(4, rise, y0=y0, y1=y1)])
    shortest = np.hypot(1, 2) + 0.9 + np.hypot(2.1, 2)
    assert status == FOUND and shortest < length < shortest + 2 and aim * side > 0


def test_a_shape_counts_at_the_height_of_the_ground_under_it(ask):
    for rise in (0.19, -0.19):
        terrain = flight(8, rise, run=0.2)
        assert ask(terrain, table=(3, 0, 8 * rise + 0.4))[1] > 4.7
        assert ask(terrain, table=(3, 0, 8 * rise + 2.2))[1] == pytest.approx(4, abs=0.06)


@pytest.mark.parametrize(
    "terrain",
    [
        [patch(1.9, 5, 0.6, -1, 2), *flight(3, 0.15, y0=0.3, y1=1.4)],
        [region(-1, 1, 0), region(0.6, 2, 0.15, 0.2), region(1, 1.4, 0.7, -0.9, 0.2, friction=0)],
    ],
)
def test_c_and_numpy_agree(ask, tmp_path, terrain):
    in_c = ask(terrain, (3, 0.2, 1), 130)
    assert in_c[0] == FOUND and in_c[1] > 4.3
    assert router(tmp_path, True)(terrain, (3, 0.2, 1), 130) == pytest.approx(in_c, abs=1e-6)


PLATFORM = [
    {"from": [2.9, -1.5], "to": [5, 2.5], "step": 0.64},
    {"from": [2, 1], "to": [2.9, 2.2], "steps": 3, "rise": 0.16, "run": 0.3},
]
STAIRWELL = {"from": [1.5, -0.5], "to": [6, 0.7], "steps": 12, "rise": 0.16, "run": 0.3}
PIT = {"from": [1.5, -1], "to": [2.7, 1.2], "step": -0.6}


@long
@pytest.mark.parametrize(
    ("terrain", "goal", "known", "duration"),
    [
        (PLATFORM, [3.6, -0.5], "given", 21),
        (PLATFORM, [3.6, -0.5], "perceived", 50),
        (STAIRWELL, [5.5, 0], "perceived", 23),
        (PIT, GOAL, "perceived", 25),
    ],
)
def test_it_walks_there_and_keeps_square_on_the_flight(
    write, capsys, terrain, goal, known, duration
):
    is_on_the_flight = "support.z > 20 cm and support.z < 45 cm"
    expect = [
        {"never": f"{is_on_the_flight} and abs(wrap(heading)) > 25 deg"},
        {"finally": f"plan_done and distance(support.xy, {goal}) < 10 cm"},
    ]
    spec = {
        "kfspec": 1,
        "robot": "digit",
        "control": {"terrain": known},
        "plan": [{"use": "walk_to", "goal": goal}],
        "scenarios": {"it": {"duration": duration, "terrain": terrain, "expect": expect}},
    }
    status, out, err = command(capsys, "test", write(yaml.safe_dump(spec)))
    assert status == 0, out + err
