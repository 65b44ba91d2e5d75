"""Each robot's walking envelope, and the comparisons of Gibson's thesis. Prints Markdown.

python benchmarks/walking.py [envelope] [slope] [horizon]
"""

import math
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from json import dumps
from pathlib import Path

import numpy as np

import kfspec
from kfspec.report.log import Recorder
from kfspec.verify import runner

_LEDGES = (0.8, 0.84, 0.88, 0.92, 0.96)  # across one step
ROBOTS = ("digit", "cassie")
Log = dict[str, np.ndarray]


def walk(
    robot: str,
    velocity: list,
    scenario: str,
    duration: float,
    settings: str = "",
    real: bool = True,
) -> Log | None:
    """The log of a run, or None if the robot fell. Its speed limits are lifted.

    A `real` one has the estimated state and the robot's hardware.
    """
    gait = (
        f"use: walk, velocity: {velocity}, max_velocity: [9, 9, 9, 9], in_place: true, {settings}"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trial.yaml"
        path.write_text(
            f"kfspec: 1\nrobot: {robot}\nbehaviors: {{gait: {{{gait}}}}}\n"
            f"control: {{state: {'estimated' if real else 'measured'}}}\n"
            f"scenarios: {{trial: {{duration: {duration}, realistic: {dumps(real)}, {scenario}}}}}"
        )
        spec = kfspec.load(path)
    simulation = runner.prepare(kfspec.compile(spec), spec._parts.checked.scenarios[0].run({}))
    recorder = Recorder(simulation)
    return None if runner.simulate(path, simulation, [recorder]).fault else recorder.arrays()


def mean_velocity(log: Log) -> np.ndarray:
    """Forward and left over the last two seconds, by the mean heading, since that may drift."""
    w, x, y, z = log["qpos"][-2000:, 3:7].T
    heading = np.angle(np.mean(1 - 2 * (y * y + z * z) + 2j * (x * y + w * z)))
    velocity = complex(*(log["qpos"][-1, :2] - log["qpos"][-2001, :2])) / 2 / np.exp(1j * heading)
    return np.array([velocity.real, velocity.imag])


def keeps_pace(robot: str, velocity: list, patch: str = "friction: 1") -> bool:
    duration = 5 + max(abs(velocity[0]) / 0.8, abs(velocity[1]) / 0.4)
    log = walk(robot, velocity, f"terrain: {{{patch}}}", duration)
    return log is not None and np.linalg.norm(mean_velocity(log) - velocity[:2]) < 0.1


def survives_pushes(robot: str, force: list) -> bool:
    push = "events: [{{at: {}, push: torso, force: {}, for: 0.1}}]"
    moments = np.linspace(1.3, 1.3 + 0.68, 4, endpoint=False)
    return all(walk(robot, [0.5, 0, 0], push.format(at, force), 3.8) for at in moments)


def crosses(robot: str, patch: str) -> bool:
    logs = (walk(robot, [0.5, 0, 0], f"terrain: {{from: {x}, {patch}}}", 5) for x in _LEDGES)
    return all(log is not None and log["qpos"][-1, 0] > 1.5 for log in logs)


TRIALS = {
    "Forward (m/s)": ((2, 2.1, 2.2, 2.4, 2.6), lambda r, x: keeps_pace(r, [x, 0, 0])),
    "Backward (m/s)": ((1.2, 1.6, 2, 2.4), lambda r, x: keeps_pace(r, [-x, 0, 0])),
    "Sideways (m/s)": ((0.4, 0.5, 0.7, 0.9), lambda r, x: keeps_pace(r, [0, x, 0])),
    "Delay in all, at 1 m/s (ms)": (
        (8, 12, 16, 20, 25, 30, 40),
        lambda r, x: keeps_pace(f"{{use: {r}, hardware: {{delay: {x} ms}}}}", [1, 0, 0]),
    ),
    "Uphill, from flat ground (°)": (
        (15, 20, 25, 30, 35),
        lambda r, x: keeps_pace(r, [0.5, 0, 0], f"from: 0.6, slope: {x} deg"),
    ),
    "Across a slope (°)": (
        (15, 20, 25, 30, 35),
        lambda r, x: keeps_pace(r, [0.5, 0, 0], f"slope: {x} deg, direction: 90 deg"),
    ),
    "Push from behind (N)": (
        (300, 400, 600, 800, 1000, 1200),
        lambda r, x: survives_pushes(r, [x, 0, 0]),
    ),
    "Push from the side (N)": (
        (120, 180, 240, 300, 400),
        lambda r, x: survives_pushes(r, [0, x, 0]),
    ),
    "Step up, known (cm)": ((6, 10, 15, 20, 25), lambda r, x: crosses(r, f"step: {x} cm")),
    "Step down, known (cm)": ((6, 10, 15, 20, 25), lambda r, x: crosses(r, f"step: -{x} cm")),
    "Step up, hidden (cm)": ((3, 5, 7, 9), lambda r, x: crosses(r, f"step: {x} cm, hidden: true")),
    "Step down, hidden (cm)": (
        (4, 7, 10, 15, 20),
        lambda r, x: crosses(r, f"step: -{x} cm, hidden: true"),
    ),
}


def limit(trial: tuple[str, str]) -> str:
    (values, passes), best = TRIALS[trial[0]], ""
    for value in values:
        if not passes(trial[1], value):
            return f"{best}fails at {value}"
        best = f"{value}; "
    return f"{value} or more"


def envelope() -> None:
    print("| | Digit | Cassie |\n| --- | --- | --- |")
    with ProcessPoolExecutor() as pool:
        limits = pool.map(limit, [(name, robot) for name in TRIALS for robot in ROBOTS])
        for name in TRIALS:
            print(f"| {name} | {next(limits)} | {next(limits)} |", flush=True)


def slope() -> None:
    """Figure 3.4. Neither planner has the ankle's help, as in the thesis."""
    print("| Slope, command | Planner | Speed downhill (m/s) | Speed off the plane, RMS (m/s) |")
    print("| --- | --- | --- | --- |")
    for angle, speed in ((5, 0), (11, 0.5)):
        for planner in ("alip_mpc", "alip"):
            ground = f"terrain: {{slope: {angle} deg, direction: 90 deg}}"
            log = walk(
                "cassie", [0, -speed, 0], ground, 7, f"planner: {planner}, ankle: 0", real=False
            )
            found = "falls | "
            if log is not None:
                velocity = log["qvel"][-3000:]
                off_plane = velocity[:, 2] - math.tan(math.radians(angle)) * velocity[:, 1]
                found = f"{-mean_velocity(log)[1]:.2f} | {np.sqrt(np.mean(off_plane**2)):.2f}"
            print(f"| {angle}°, {speed} m/s | `{planner}` | {found} |", flush=True)


def horizon() -> None:
    """Figure 3.5."""
    print("| Robot | Horizon | Slows from, before the ice (m) | Speed on reaching it (m/s) |")
    print("| --- | --- | --- | --- |")
    for robot in ROBOTS:
        for steps in (2, 8):
            log = walk(
                robot,
                [1.5, 0, 0],
                "terrain: {from: 8, friction: 0.2}",
                14,
                f"horizon: {steps}",
                real=False,
            )
            found = "falls | "
            if log is not None:
                x = log["qpos"][:, 0]
                speed, middle = (x[340:] - x[:-340]) / 0.34, x[170:-170]
                found = f"{8 - middle[speed > 1.4].max():.1f} | {speed[(middle > 8).argmax()]:.2f}"
            print(f"| {robot.title()} | {steps} | {found} |", flush=True)


if __name__ == "__main__":
    parts = {"envelope": envelope, "slope": slope, "horizon": horizon}
    if not set(sys.argv[1:]) <= set(parts):
        raise SystemExit(__doc__)
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
