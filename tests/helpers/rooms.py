"""Worlds to test in, as YAML."""

import numpy as np


def box(x, y, length, width, height=2.0, z=None, yaw=0.0):
    size, position = [length, width, height], [x, y, height / 2 if z is None else z]
    return {"shape": "box", "size": size, "position": position, "rpy": [0, 0, yaw]}


def post(x, y, radius=0.15, height=2.0):
    return {"shape": "cylinder", "radius": radius, "length": height, "position": [x, y, height / 2]}


def wall_with_gap(x, gap, y=0.0, span=4.0):
    """Across the x axis, between side walls that leave no way round."""
    side = y + gap / 2 + span / 2, y - gap / 2 - span / 2
    return {
        "left": box(x, side[0], 0.1, span),
        "right": box(x, side[1], 0.1, span),
        "north": box(x, span / 2, 12, 0.1),
        "south": box(x, -span / 2, 12, 0.1),
        "back": box(-2, 0, 0.1, span),
    }


def scattered(seed, count, low=(-2, -2, 0.1), high=(2, 2, 2), tilted=True):
    """Shapes of every kind."""
    random, shapes = np.random.default_rng(seed), {}
    for i in range(count):
        kind = ("box", "sphere", "cylinder", "capsule")[i % 4]
        measures = {"radius": random.uniform(0.03, 0.3), "length": random.uniform(0.1, 1)}
        measures = {"box": {"size": random.uniform(0.05, 0.9, 3).tolist()}}.get(kind, measures)
        if kind == "sphere":
            del measures["length"]
        rpy = random.uniform(-3, 3, 3) * [tilted, tilted, 1]
        place = {"position": random.uniform(low, high).tolist(), "rpy": rpy.tolist()}
        shapes[f"shape{i}"] = {"shape": kind, **measures, **place}
    return shapes
