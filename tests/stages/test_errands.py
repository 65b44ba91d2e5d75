"""`fetch` and `deliver` with two hands, judged on the simulator's state."""

import json

import pytest
from errands import EXPECTED, Errands, case, errand

POSSIBLE = {
    "from_the_floor": case(0, 0.7, turn=25),
    "to_the_floor": case(0.5, 0, size=(0.25, 0.25, 0.3), turn=-60, mass=3),
    "floor_to_floor": case(0, 0, size=(0.3, 0.2, 0.2), turn=-130, mass=4),
    "to_a_shelf": case(0.3, 1.3, turn=140, insets=(0.2, 0.15)),
    "from_a_shelf": case(1.3, 0.4, turn=10, insets=(0.15, 0.18)),
    "askew_on_a_shelf": case(1.3, 1.2, turn=60, mass=3, insets=(0.19, 0.15)),
    "corner_first_on_a_shelf": case(1.3, 1.3, (0.2, 0.2, 0.2), 45, mass=1, insets=(0.16, 0.13)),
    "corner_first": case(0.8, 1.0, turn=-45, insets=(0.2, 0.18)),
    "small": case(0.9, 0.5, size=(0.12, 0.12, 0.12), turn=70, mass=0.2),
    "small_and_dense": case(0.6, 1.0, size=(0.12, 0.1, 0.14), turn=-20, mass=3),
    "large": case(0.6, 0.9, size=(0.35, 0.45, 0.35), turn=-15, mass=4, insets=(0.25, 0.25)),
    "on_its_side": case(0.7, 1.1, size=(0.2, 0.3, 0.15), turn=100, roll=90, mass=1),
}
REFUSED = {
    "too high": case(1.6),
    "too wide": case(size=(0.8, 0.8, 0.2), insets=(0.45, 0.45)),
    "too low": case(0, size=(0.1, 0.1, 0.04)),
    "too far in": case(insets=(0.7, 0.18), extra_at=[2, 0, 0.35], extra_size=[1.6, 2, 0.7]),
    "No side": case(extra_at=[1.5, 0, 0.97], extra_size=[0.8, 1.2, 0.04]),
}
GIVEN_UP = {
    "too heavy": case(mass=25),
    "dropped": case(events=[{"at": 11, "push": "box", "force": [0, 0, -250], "for": 0.3}]),
    "would bear": case(spot=[0.3, 1.48, 1.1]),
    "does not fit": case(spot=[0.3, 1.48, 0.7]),
    "is too high": case(second=1.6),
}
ROOM_SEEDS = range(101, 141)


def label(reason):
    return reason.lower().replace(" ", "_")


@pytest.fixture(scope="module")
def blocks(tmp_path_factory):
    path = tmp_path_factory.mktemp("errands") / "blocks.yaml"
    cases = POSSIBLE | REFUSED | GIVEN_UP
    path.write_text(errand({label(name): scenario for name, scenario in cases.items()}))
    return path


@pytest.fixture(scope="module")
def compiled(blocks):
    return Errands(blocks)


@pytest.fixture(scope="module")
def interpreted(blocks):
    return Errands(blocks, interpreted=True)


@pytest.mark.sweep
@pytest.mark.parametrize("name", POSSIBLE)
def test_the_box_is_delivered(compiled, name):
    outcome = compiled.run(name)
    assert outcome.is_safe and outcome.is_delivered, outcome.account


@pytest.mark.parametrize("reason", REFUSED)
def test_fetch_refuses_before_it_moves(interpreted, reason):
    outcome = interpreted.run(label(reason), settling=0)
    assert reason in outcome.reason and outcome.duration < 0.3, outcome.account


@pytest.mark.sweep
@pytest.mark.parametrize("reason", GIVEN_UP)
def test_it_gives_up_with_a_reason_and_stays_up(compiled, reason):
    outcome = compiled.run(label(reason), settling=3)
    assert outcome.is_safe and reason in outcome.reason, outcome.account


def rooms(write, seeds, scenario=(), **keys):
    scenario = {"sweep": {"seed": list(seeds)}, "expect": EXPECTED, **dict(scenario)}
    spec = {"kfspec": 1, "include": "digit/errands", "scenarios": {"rooms": scenario}, **keys}
    errands = Errands(write(json.dumps(spec)))
    for seed in seeds:
        outcome = errands.run(f"rooms[seed={seed}]")
        print(seed, outcome.is_safe, outcome.is_delivered, f"{outcome.duration:.0f} s", flush=True)
        yield outcome


@pytest.mark.sweep
def test_38_of_40_errands_in_random_rooms_succeed_and_all_are_safe(write):
    outcomes = list(rooms(write, ROOM_SEEDS))
    account = "\n".join(o.account for o in outcomes if not (o.is_safe and o.is_delivered))
    print(account)
    assert all(outcome.is_safe for outcome in outcomes), account
    assert sum(outcome.is_delivered for outcome in outcomes) >= 38, account


@pytest.mark.sweep
def test_an_errand_on_its_own_sensors_delivers_to_a_spot_that_it_sees(write):
    seen = {"position": [0, 0, 0], "seen_from": "head"}
    inside_the_table = "table_at + rpy(0, 0, table_yaw) * [0.2 m, 0, -2 cm]"
    mark = {"shape": "sphere", "radius": "1 cm", "position": inside_the_table, "fixed": True}
    for outcome in rooms(
        write,
        [1, 2, 3],
        {"realistic": True, "objects": {"mark": mark}},
        control={"state": "estimated"},
        inputs={"box": seen, "mark": seen},
        plan=[
            {"use": "fetch", "object": "box", "size": "size"},
            {"use": "deliver", "object": "box", "at": "mark + [0, 0, 2 cm + size.z / 2]"},
        ],
    ):
        assert outcome.is_safe and outcome.is_delivered, outcome.account
