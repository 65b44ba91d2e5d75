"""A 7-joint arm among obstacles, beside the `fabrics` package."""

import contextlib
import json
from collections.abc import Callable
from pathlib import Path

import mujoco
import numpy as np
from measuring import interleave, micros, require, table
from peering import Peer

import kfspec
from kfspec.verify.timing import Tape

LENGTHS = (0.0, 0.3, 0.2, 0.2, 0.2, 0.2, 0.05)  # to each joint; their axes alternate
RANGE, HOME, GOAL = 2.8, [-0.7, 0.5, 0, 1.3, 0, 0.8, 0], [0.45, 0.4, 0.45]
LINKS = ["link4", "link5", "link6", "link7", "tool"]
RADIUS = 0.1  # no link's origin may come nearer to an obstacle's centre
DURATION = 5.0


def urdf() -> str:
    inertia = '<inertia ixx="0.02" iyy="0.02" izz="0.01" ixy="0" ixz="0" iyz="0"/>'
    limit = f'<limit lower="{-RANGE}" upper="{RANGE}" effort="150" velocity="10"/>'
    parts = ['<link name="link0"/><link name="tool"/>']
    for i, length in enumerate(LENGTHS, 1):
        parts.append(
            f'<link name="link{i}"><inertial><mass value="1.5"/>{inertia}</inertial></link>'
            f'<joint name="joint{i}" type="revolute"><origin xyz="0 0 {length}" rpy="0 0 0"/>'
            f'<parent link="link{i - 1}"/><child link="link{i}"/>'
            f'<axis xyz="{"0 0 1" if i % 2 else "0 1 0"}"/>{limit}</joint>'
        )
    parts.append(
        '<joint name="flange" type="fixed"><origin xyz="0 0 0.1" rpy="0 0 0"/>'
        '<parent link="link7"/><child link="tool"/></joint>'
    )
    return '<robot name="arm">\n' + "\n".join(parts) + "\n</robot>\n"


def obstacles(count: int) -> np.ndarray:
    """The first is in the tool's way, and the others stand in an arc beside its path."""
    angles = np.linspace(-0.9, 0.9, count - 1)
    arc = np.c_[0.8 * np.cos(angles), 0.8 * np.sin(angles), np.full(count - 1, 0.5)]
    return np.r_[[[0.52, 0.0, 0.38]], arc].round(3)


def write_spec(folder: Path, centres: np.ndarray) -> Path:
    behaviors = {
        "limits": {"use": "joint_limits", "priority": 1},
        "reach": {"attract": "pos(tool)", "to": "goal", "max_speed": 0.5},
        "rest": {"use": "posture", "priority": 3},
    }
    for i in range(len(centres)):
        for link in LINKS:
            behaviors[f"{link}_{i}"] = {
                "repel": f"pos({link})",
                "from": f"ball{i}",
                "within": 3 * RADIUS,
            }
    spec = {
        "kfspec": 1,
        "robot": {
            "model": "arm.urdf",
            "base": "fixed",
            "home": {f"joint{i}": q for i, q in enumerate(HOME, 1)},
        },
        "parameters": {"goal": GOAL} | {f"ball{i}": p for i, p in enumerate(centres.tolist())},
        "behaviors": behaviors,
    }
    (folder / "arm.yaml").write_text(json.dumps(spec))
    return folder / "arm.yaml"


def simulate(
    controller: kfspec.Controller, torques: Callable, centres: np.ndarray, who: str
) -> None:
    model, frames = controller.model, controller._program.plant.robot.vocabulary.frames
    data, nearest = mujoco.MjData(model), np.inf
    data.qpos = HOME
    for step in range(round(DURATION / controller.period)):
        data.ctrl = torques(step * controller.period, data)
        mujoco.mj_step(model, data, round(controller.period / model.opt.timestep))
        points = np.array(
            [
                data.xpos[f.body] + data.xmat[f.body].reshape(3, 3) @ f.p_BF
                for f in map(frames.get, LINKS)
            ]
        )
        nearest = min(nearest, np.linalg.norm(points[:, None] - centres, axis=-1).min())
    miss = np.linalg.norm(points[-1] - GOAL)
    require(miss < 0.03, f"under {who} the tool ends {miss:.3f} m from its goal")
    require(nearest > RADIUS, f"under {who} a link comes within {nearest:.3f} m of an obstacle")


def compare(count: int, folder: Path, peers: Path) -> tuple:
    centres = obstacles(count)
    controller = kfspec.compile(write_spec(folder, centres))
    tape, model = Tape(controller), controller.model
    with tape.recording():
        simulate(
            controller, lambda t, data: controller.step(t, data.qpos, data.qvel), centres, "kfspec"
        )
    setup = {
        "urdf": str(folder / "arm.urdf"),
        "ranges": [[-RANGE, RANGE]] * len(HOME),
        "home": HOME,
        "goal": GOAL,
        "links": LINKS,
        "obstacles": centres,
        "radius": RADIUS,
    }
    with contextlib.closing(Peer("fabrics", peers, setup)) as peer:

        def torques(t: float, data: mujoco.MjData) -> np.ndarray:
            """`fabrics` stops at accelerations. The dynamics that follow are not in its time."""
            data.qacc = peer.command(data.qpos, data.qvel)
            mujoco.mj_inverse(model, data)
            return data.qfrc_inverse

        simulate(controller, torques, centres, "fabrics")
        times = interleave({"kfspec": tape.replay, "fabrics": peer.replay}, rounds=4)
    ours, theirs = map(np.median, times.values())
    return count * len(LINKS), micros(ours), micros(theirs), f"{theirs / ours:.0f}"


def beside_fabrics(folder: Path, peers: Path) -> None:
    (folder / "arm.urdf").write_text(urdf())
    table(
        "An arm beside `fabrics`",
        ["Obstacle–link pairs", "kfspec", "`fabrics`", "Ratio"],
        [compare(count, folder, peers) for count in (1, 10)],
    )
