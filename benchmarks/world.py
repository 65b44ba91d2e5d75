"""What the world adds to a step."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measuring import interleave, micros, record, table

SHAPES = 200
_STANDS = {"behaviors": {"stand": {"use": "stand"}}}
_WALKS = {"behaviors": {"gait": {"use": "walk", "velocity": [0.6, 0, 0]}}}
_ROUTE = {"plan": [{"use": "walk_to", "goal": [5, 0]}]}


def _clutter(half_side: float, is_free: Callable[[float, float], bool]) -> dict:
    """Shapes of every kind, 10 to 30 cm across, up to 2 m high, where `is_free` allows."""
    random, shapes = np.random.default_rng(0), {}
    while len(shapes) < SHAPES:
        x, y, z = random.uniform([-half_side, -half_side, 0.1], [half_side, half_side, 2])
        size, kind = (
            random.uniform(0.1, 0.3),
            ("box", "sphere", "cylinder", "capsule")[len(shapes) % 4],
        )
        measures = {"box": {"size": [size] * 3}, "sphere": {"radius": size / 2}}
        measures = measures.get(kind, {"radius": size / 4, "length": size / 2})
        if not is_free(x, y):
            place = {"position": [x, y, z], "rpy": random.uniform(-3, 3, 3).tolist()}
            shapes[f"shape{len(shapes)}"] = {"shape": kind, **measures, **place}
    return shapes


def among_shapes(folder: Path) -> None:
    """Each against the same task with no world and no `avoid`."""
    around = _clutter(1.5, lambda x, y: np.hypot(x, y) < 0.65)
    aisle = _clutter(5, lambda _, y: abs(y) < 0.7)
    cases = {
        "Stands, all within 2.1 m": (_STANDS, around, 1),
        "Walks down an aisle": (_WALKS, aisle, 5),
        "`walk_to` down it": (_ROUTE, aisle, 5),
    }
    rows = []
    for name, (task, shapes, duration) in cases.items():
        scenarios = {"it": {"duration": duration, "expect": [{"never": "touching(world)"}]}}
        bare = {"kfspec": 1, "robot": "digit", **task, "scenarios": scenarios}
        avoids = {**bare.get("behaviors", {}), "avoid": {"use": "avoid"}}
        replays = {}
        for label, spec in {
            "with": bare | {"world": shapes, "behaviors": avoids},
            "bare": bare,
        }.items():
            (path := folder / f"room_{label}.yaml").write_text(json.dumps(spec))
            replays[label] = record(path).replay
        times = interleave(replays).values()
        (median, worst), (bare_median, bare_worst) = (np.percentile(t, [50, 100]) for t in times)
        figures = map(micros, (median, worst, bare_median, bare_worst))
        rows.append((name, *figures, f"{median / bare_median:.2f}"))
    heads = [f"Digit among {SHAPES} shapes", "Median", "Worst", "Median without", "Worst without"]
    table("The world", [*heads, "Ratio of medians"], rows)
