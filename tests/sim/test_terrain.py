"""Stairs and stones, as MuJoCo's rays find them."""

import mujoco
import numpy as np
import pytest

import kfspec
from kfspec.sim.scene import Scene

SPEC = """
kfspec: 1
robot: cassie
scenarios:
  ground: {{duration: 1 s, terrain: [{}]}}
"""
FLIGHT = "steps: 4, rise: 15 cm, run: 30 cm"


def _scene(write, terrain):
    parts = kfspec.load(write(SPEC.format(terrain)))._parts
    return Scene(parts.robot, parts.checked.scenarios[0].run({}))


def _ray(scene, start, direction):
    hit = np.zeros(1, np.int32)
    return mujoco.mj_ray(scene.model, scene.data, start, direction, None, True, -1, hit)


@pytest.mark.parametrize(
    ("terrain", "heights"),
    [
        (f"{{from: 1 m, {FLIGHT}}}", {(0.99, 0): 0, (1.01, 9): 0.15, (1.89, 0): 0.45, (9, 0): 0.6}),
        (
            f"{{from: 1 m, {FLIGHT}}}, {{from: 3 m, steps: 2, rise: -20 cm, run: 1 m}}",
            {(2.9, 0): 0.6, (3.1, 0): 0.4, (9, 0): 0.2},
        ),
        (f"{{from: -1 m, direction: 180 deg, {FLIGHT}}}", {(-1.4, 3): 0.3, (2, 0): 0}),
        (f"{{from: 1 m, to: 3 m, direction: 90 deg, {FLIGHT}}}", {(-5, 1.4): 0.3, (0, 3.1): 0}),
        (
            f"{{from: [2 m, -1 m], to: [1 m, -4 m], direction: -90 deg, {FLIGHT}}}",
            {(1.5, -1.4): 0.3, (1.5, -3.9): 0.6, (0.9, -2): 0, (2.1, -2): 0, (1.5, -4.1): 0},
        ),
        (
            "{from: 1 m, stones: 2, size: 40 cm, gap: 15 cm}",
            {(1.1, 0): -0.4, (1.2, 9): 0, (1.6, 0): -0.4, (2, 0): 0, (2.2, 0): -0.4, (2.3, 0): 0},
        ),
        (
            "{from: 1 m, stones: 2, size: [40 cm, 30 cm], gap: 15 cm, stagger: 20 cm, depth: 2 m}",
            {(1.3, 0.3): 0, (1.3, 0): -2, (1.3, 0.4): -2, (2, -0.3): 0, (2, 0.3): -2},
        ),
    ],
)
def test_the_ground_has_the_heights_that_are_written(write, terrain, heights):
    scene = _scene(write, terrain)
    found = {point: 9 - _ray(scene, [*point, 9], [0, 0, -1]) for point in heights}
    assert found == pytest.approx(heights)


def test_a_tall_flight_is_solid_down_to_the_floor(write):
    scene = _scene(write, "{from: [1 m, 2 m], to: [50 m, 3 m], steps: 128, rise: 0.2, run: 0.3}")
    assert (scene.model.geom_bodyid == scene.model.body("kfspec-terrain").id).sum() == 128 + 4
    for x in np.arange(1.15, 50, 0.7):
        assert _ray(scene, [x, 0, 0.05], [0, 1, 0]) == pytest.approx(2)


@pytest.mark.parametrize(
    ("terrain", "words"),
    [
        ("from: 1 m, steps: 129, rise: 0.1, run: 0.3", "at most 128 patches"),
        ("from: 1 m, stones: 1e12, size: 0.3, gap: 0.1", "at most 128 patches"),
        ("from: 1 m, steps: 2.5, rise: 0.1, run: 0.3", "whole number"),
        ("from: 1 m, steps: 3, rise: 0.1", "`steps` needs `run`"),
        ("from: 1 m, rise: 0.1, run: 0.3", "`rise` needs `steps`"),
        (f"from: 1 m, slope: 3 deg, {FLIGHT}", "`slope` does not go with `steps`"),
        (f"from: 1 m, direction: 20 deg, {FLIGHT}", "along x or y"),
        (f"from: 1 m, to: 1.8 m, {FLIGHT}", "ends at x = 1.9 m"),
        (f"from: [1, 1], to: [4, 1], {FLIGHT}", "no width"),
        ("from: 1 m, stones: 2, size: [0.3, 0], gap: 0.1", "above 0 m"),
        ("from: 1 m, stones: 2, size: 0.3, gap: 0.1, stagger: 0.1", "with a width"),
    ],
)
def test_mistakes_are_named(write, terrain, words):
    with pytest.raises(kfspec.SpecError, match=words):
        kfspec.load(write(SPEC.format(f"{{{terrain}}}")))
