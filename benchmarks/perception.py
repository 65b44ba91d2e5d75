"""Measures perception against known ground, and prints the tables of docs/perception.md."""

import argparse
import functools
import os
import sys
import time
from collections import defaultdict
from dataclasses import replace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before NumPy starts

import numpy as np
from measuring import ROOT, interleave, table, update

from kfspec.sim.rendering import Renderer

sys.path.append(str(ROOT / "tests/helpers"))
from surveying import Block, Course, edge_errors, ground_in, slope_error, stairs

COURSES = 12
STRIDE = 0.04  # m between frames
ACROSS = np.linspace(-0.25, 0.25, 5)  # m


def accuracy() -> None:
    errors = defaultdict(list)
    for seed in range(COURSES):
        uniform = np.random.default_rng(seed).uniform
        yaw = np.radians(uniform(-20, 20)) * (seed % 3 > 0)  # edges along the grid are the hardest
        for degrees in (0, 5, 10, 20):
            ramp = Block((0.8, 4), 0, slope=np.radians(degrees))
            course = Course([ramp], yaw, seed=seed)
            error = slope_error(course, course.walk(0, 0.4), ramp)
            errors[f"The slope of a ramp of {degrees}°", "°"].append(error)
        blocks = stairs(uniform(0.7, 0.8), uniform(0.12, 0.18), uniform(0.27, 0.35), 6)
        course = Course(blocks, yaw, seed=seed)
        for x in np.arange(0, blocks[0].x[1], STRIDE):
            regions, here = course.walk(x, x), x / course.turn
            for edge, way in (
                pair for b in blocks for pair in zip(b.x, ("up", "down"), strict=True)
            ):
                if -0.3 < edge - here.real < 0.6:
                    sides = course.turn * (edge + np.c_[[-0.1, 0.1]] + 1j * (here.imag + ACROSS))
                    misses = ground_in(regions, sides)[0] - course.height(sides)
                    errors["A step's rise", " mm"] += list(1e3 * (misses[1] - misses[0]))
                    found = edge_errors(course, regions, edge, here.imag + ACROSS)
                    errors[f"An edge's place, going {way}", " mm"] += list(1e3 * found)
    rows = []
    for (name, unit), all_errors in errors.items():
        found, digits = np.abs(all_errors), 1 + (unit == "°")
        given = found[np.isfinite(found)]
        figures = np.sqrt(np.mean(given**2)), np.percentile(given, 99), given.max()
        missing = f"{len(found) - len(given)} of {len(found):,}"
        rows.append((name, *(f"{x:.{digits}f}{unit}" for x in figures), missing))
    table("Accuracy", ["Error", "RMS", "99 %", "Worst", "Missing"], rows)


def _replay(course: Course, frames: list) -> np.ndarray:
    course.perception.reset()
    seconds = []
    for depth, qpos in frames:
        started = time.thread_time()
        course.perception.add_depth(depth, qpos)
        course.perception.regions()
        seconds.append(time.thread_time() - started)
    return np.array(seconds)


def speed() -> None:
    places = [(0.95 + 0.5 * i, 0.5 * j) for i in range(6) for j in range(-2, 3)]
    stones = [
        Block((x, x + 0.35), 0.02 * np.sin(9 * x + y), (y - 0.17, y + 0.17)) for x, y in places
    ]
    flight = stairs(0.8, 0.17, 0.28, 5)
    grounds = {
        "A level floor": (Course([]), 1, None),
        "Stairs, up and down, at 20°": (Course(flight, 0.35), 4.2, None),
        "30 stepping stones": (Course([Block((-2, 0.8), 0), *stones], 0.1, floor=-0.6), 2.4, 0),
    }
    replays = {}
    for name, (course, length, z) in grounds.items():
        for resolution in (course.camera.resolution, (1024, 1024)):
            course.renderer = Renderer(course.model, replace(course.camera, resolution=resolution))
            poses = [course.pose(x, z) for x in np.arange(0, length, STRIDE)]
            frames = [(course.frame(qpos), qpos) for qpos in poses]
            replays[name, "{} × {}".format(*resolution)] = functools.partial(
                _replay, course, frames
            )
    rows = [
        (*case, *(f"{1e3 * figure:.0f} ms" for figure in np.percentile(seconds, [50, 100])))
        for case, seconds in interleave(replays, rounds=5).items()
    ]
    table("Speed", ["Ground", "Image", "Median", "Worst"], rows)


def main() -> None:
    parts = {"accuracy": accuracy, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="by default, both")
    parser.add_argument("--update", action="store_true", help="write the tables into that page")
    arguments = parser.parse_args()
    for part in [arguments.part] if arguments.part else parts:
        parts[part]()
    if arguments.update:
        update(ROOT / "docs" / "perception.md")


if __name__ == "__main__":
    main()
