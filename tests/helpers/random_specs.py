"""Valid specs that ask anything of a biped: any task, on any frame, with any gain and priority."""

import numpy as np

DURATION = 10  # s
_JUMPS = 8  # of each target


def _vector(numbers):
    return "[" + ", ".join(f"{number:.3f}" for number in numbers) + "]"


def _jumping(random, draw):
    """An expression that takes a new value from `draw` now and then."""
    text = draw()
    for moment in sorted(random.uniform(0, DURATION, random.integers(_JUMPS)), reverse=True):
        text = f"if(time < {moment:.3f}, {draw()}, {text})"
    return text


def _offset(random, furthest):
    direction = random.normal(size=3)
    return direction / np.linalg.norm(direction) * furthest * random.uniform() ** 1.5


def _fields(random, frame):
    # While it walks, a target may stay behind or come along.
    origin = f"initial(pos({frame}))"
    if random.uniform() < 0.5:
        origin = f"initial(pos({frame}) - com) + measured([com.x, com.y, initial(com.z)])"
    axis, stiffness = random.choice(list("xyz")), f"{10 ** random.uniform(1, 3):.1f}"
    strength = f"{10 ** random.uniform(-1, 1):.2f}"

    def point(furthest):
        return f"{origin} + {_jumping(random, lambda: _vector(_offset(random, furthest)))}"

    kind = random.choice(["point", "axis", "turn", "repel", "limit"], p=[0.4, 0.1, 0.15, 0.15, 0.2])
    if kind == "point":
        return {"attract": f"pos({frame})", "to": point(3), "stiffness": stiffness}
    if kind == "axis":
        target = f"({point(3)}).{axis}"
        return {"attract": f"pos({frame}).{axis}", "to": target, "stiffness": stiffness}
    if kind == "turn":
        turn = _jumping(random, lambda: f"rpy({_vector(random.uniform(-3, 3, 3))[1:-1]})")
        return {"attract": f"rot({frame})", "to": turn, "stiffness": stiffness}
    if kind == "repel":
        within = f"{random.uniform(0.3, 3):.2f}"
        return {"repel": f"pos({frame})", "from": point(1), "within": within, "strength": strength}
    side = random.choice(["lower", "upper"])
    return {"limit": f"pos({frame}).{axis}", side: f"({point(3)}).{axis}", "strength": strength}


def random_spec(seed, robot, frames):
    """Even seeds stand and odd ones walk. `robot` is the spec's key, and `frames` are its names."""
    random = np.random.default_rng(seed)
    lines = ["kfspec: 1", f"robot: {robot}", "behaviors:", "  stand: {use: stand}"]
    if seed % 2:
        velocity = random.uniform([-0.3, -0.15, -0.3], [0.8, 0.15, 0.3]) * (random.uniform() < 0.8)
        lines[-1] = f"  gait: {{use: walk, velocity: {_vector(velocity)}}}"
    for i in range(random.integers(1, 5)):
        fields = _fields(random, random.choice(frames).replace("-", "_"))
        fields |= {
            "weight": f"{10 ** random.uniform(-2, 3):.3g}",
            "priority": random.integers(1, 4),
        }
        lines.append(f"  task{i}:")
        lines += [f'    {key}: "{value}"' for key, value in fields.items()]
    lines += ["scenarios:", "  anything:", f"    duration: {DURATION} s", "    expect:"]
    return "\n".join([*lines, "      - never: fallen", ""])
