"""The search for footholds: against geometry sampled by brute force, and C against NumPy."""

import numpy as np
import pytest

import kfspec
from kfspec.runtime.reference.terrain.ground import Terrain
from kfspec.stages.gait.state import OFFSETS
from kfspec.symbolic.records import view
from kfspec.symbolic.terrain import records

SPEC = """
kfspec: 1
robot: digit
parameters: {command: [0.4, 0, 0]}
behaviors: {gait: {use: walk, velocity: command}}
"""
SOLE = np.array([0.235, 0.08])


def turn(angle):
    return np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])


def region(low, high, height, yaw=0.0, friction=1):
    corners = np.array([low, [high[0], low[1]], high, *5 * [[low[0], high[1]]]]) @ turn(yaw).T
    return [height, 0, 0, friction, *corners.ravel()]


class Planner:
    """A controller that is held at home while its gait lifts a foot."""

    def __init__(self, path, terrain, command=(0.4, 0, 0), **how):
        self.controller = controller = kfspec.compile(path, **how)
        controller.set("terrain", terrain)
        controller.set("command", command)
        self._gait = next(s for s in controller._program.stages if hasattr(s, "terrain"))
        controller._signals[self._gait.start + OFFSETS["hurries"]] = 1
        for tick in range(12):
            controller.step(0.02 * tick, *controller.initial_state())

    def record(self, name, kind):
        return view(self.controller._signals, self._gait.start + OFFSETS[name], kind)[0]

    def height(self, point):
        z, _, friction, _ = Terrain(self.controller._signals, self._gait.terrain).under(point)
        return z if friction else np.nan


def flight(seed):
    random = np.random.default_rng(seed)
    rise, run = random.uniform([-0.12, 0.3], [0.2, 0.36])
    yaw = random.uniform(-0.5, 0.5) + np.pi / 2 * (seed % 3 == 0)
    starts = [-3, *(0.27 + run * np.arange(6))]
    command = (0, 0.3, 0) if seed % 3 == 0 else (0.6, 0, 0)
    return [region([x, -3], [3, 3], i * rise, yaw) for i, x in enumerate(starts)], command


@pytest.mark.parametrize("seed", range(6))
def test_planned_soles_lie_on_one_tread_in_c_and_numpy_alike(write, seed):
    path = write(SPEC)
    compiled, oracle = (Planner(path, *flight(seed), interpreted=how) for how in (False, True))
    for name, kind in {"footing": records.FOOTING, "probe": records.PROBE}.items():
        got, wanted = (np.frombuffer(p.record(name, kind).tobytes()) for p in (compiled, oracle))
        np.testing.assert_allclose(got, wanted, atol=1e-6)
    planned = compiled.record("footing", records.FOOTING)["planned"]
    assert planned["is_found"].all() and planned["is_tight"].any()
    grid = np.stack(np.meshgrid(*2 * [np.linspace(-0.5, 0.5, 5)]), axis=-1).reshape(-1, 2) * SOLE
    for p in planned["p"]:
        assert [compiled.height(p[:2] + offset) for offset in grid] == pytest.approx(25 * [p[2]])


@pytest.mark.parametrize(
    ("beyond", "reason"),
    [
        ([], "unseen ground ahead"),
        ([region([0.1, -2], [3, 2], 0.05, friction=0)], "a wall ahead"),
        ([region([0.5, -2], [3, 2], -0.6)], "a drop ahead"),
        ([region([0.13, -2], [9, 2], 0.005)], None),
    ],
)
def test_no_foot_goes_beyond_the_regions_but_a_crack_is_no_edge(write, beyond, reason):
    planner = Planner(write(SPEC), [region([-2, -2], [0.1, 2], 0), *beyond])
    assert planner.controller.status["gait"].reason == reason


@pytest.mark.parametrize(
    ("rows", "fault"),
    [
        (49 * [region([0, 0], [1, 1], 0)], "up to 48 regions"),
        ([region([0, 1], [1, 0], 0)], "region 0 of `terrain` is not convex with its corners anti"),
        ([region([0, 0], [1, 1], 0, friction=-1)], "friction below zero"),
        ([region([0, 0], [1, 1], np.nan)], "terrain"),
        ([region([0, 0], [1, 1], 0), [0, 0, 1, 1, 0, 0, 0, 1]], "terrain"),
    ],
)
def test_faulty_regions_are_refused(write, rows, fault):
    with pytest.raises(ValueError, match=fault):
        kfspec.compile(write(SPEC)).set("terrain", rows)
