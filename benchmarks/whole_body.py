"""Digit's step beside placo's, TSID's and MuJoCo's."""

import contextlib
import functools
import json
import time
from collections.abc import Callable
from pathlib import Path

import mujoco
import numpy as np
import serial_model
from measuring import ROOT, SPECS, interleave, micros, record, require, spread, table
from peering import Peer

import kfspec
from kfspec.runtime.native import PARTS
from kfspec.verify.timing import Tape

STEPS, SETTLING = 2000, 700
HANDS = {"left": "left_hand", "right": "right_hand"}
# Stiffness and damping as in the library's `stand`. The peers have weights in place of its levels.
GAINS = {
    "balance": (40, 12, 10.0),
    "torso": (200, 20, 1.0),
    "hand": (100, 20, 1.0),
    "posture": (50, 14, 1e-3),
}


def targets(t: float) -> list[np.ndarray]:
    """The position and the velocity of each hand's target, on a circle of 5 cm radius."""
    angle, found = np.pi * t, []
    for side in (1, -1):
        around = np.array(
            [[0, side * np.sin(angle), np.cos(angle)], [0, side * np.cos(angle), -np.sin(angle)]]
        )
        found += [[0.3, 0.25 * side, 1.05] + 0.05 * around[0], 0.05 * np.pi * around[1]]
    return found


def simulate(controller: kfspec.Controller, command: Callable, who: str) -> float:
    """Runs `command` on the controller's model in MuJoCo. Returns the hands' RMS error."""
    model, frames = controller.model, controller._program.plant.robot.vocabulary.frames
    data, misses, leans, centres = mujoco.MjData(model), [], [], []
    data.qpos, data.qvel = controller.initial_state()

    def pose(name: str) -> tuple[np.ndarray, np.ndarray]:
        R = data.xmat[frames[name].body].reshape(3, 3)
        return data.xpos[frames[name].body] + R @ frames[name].p_BF, R @ frames[name].R_BF

    for step in range(STEPS):
        wanted = targets(t := step * controller.period)
        data.ctrl = command(t, data, wanted)
        mujoco.mj_step(model, data, round(controller.period / model.opt.timestep))
        misses.append([pose(hand)[0] - wanted[2 * i] for i, hand in enumerate(HANDS.values())])
        leans.append(np.arccos(min(pose("torso")[1][2, 2], 1)))
        centres.append(data.subtree_com[1].copy())
    error = np.sqrt(np.square(misses[SETTLING:]).sum(axis=-1).mean())
    require(error < 0.02, f"under {who} the hands miss their targets by {error:.3f} m")
    require(max(leans) < 0.05, f"under {who} the torso leans by {max(leans):.3f} rad")
    require(np.ptp(centres, axis=0).max() < 0.03, f"under {who} the centre of mass drifts")
    return error


def run_kfspec(controller: kfspec.Controller, ball: bool = False) -> tuple[Tape, float]:
    def command(t: float, data: mujoco.MjData, wanted: list[np.ndarray]) -> np.ndarray:
        for i, name in enumerate(HANDS):
            controller.set(name, *wanted[2 * i : 2 * i + 2])
        if ball:
            controller.set("ball", [1.5 - 1.5 * t, 1.3, 1.5], [-1.5, 0, 0])
        return controller.step(t, data.qpos, data.qvel)

    tape = Tape(controller)
    with tape.recording():
        return tape, simulate(controller, command, "kfspec")


def write_serial_digit(digit: kfspec.Controller, folder: Path) -> Path:
    """Digit with a motor in each joint that a linkage drives, and without loops or springs."""
    model, robot = digit.model, digit._program.plant.robot
    efforts = {
        model.joint(joint).name: gear * limit
        for joint, gear, limit in zip(
            model.actuator_trnid[:, 0],
            model.actuator_gear[:, 0],
            model.actuator_ctrlrange[:, 1],
            strict=True,
        )
    }
    for side in ("left", "right"):
        toes = efforts.pop(f"{side}-toe-A") + efforts.pop(f"{side}-toe-B")
        efforts |= {f"{side}-toe-pitch": toes, f"{side}-toe-roll": toes}
        efforts[f"{side}-tarsus"] = efforts[f"{side}-knee"]
    names = ["torso", *HANDS.values(), *(foot.name for foot in robot.feet)]
    frames = {name: robot.vocabulary.frames[name] for name in names}
    (folder / "serial.urdf").write_text(serial_model.urdf(model, robot.home, efforts, frames))
    description = {
        "model": "serial.urdf",
        "base": "floating",
        "frames": {name: {"body": name} for name in names},
        "feet": {foot.name: {"length": foot.length, "width": foot.width} for foot in robot.feet},
        "home": {f"{name}_joint": robot.home[model.joint(name).qposadr[0]] for name in efforts},
    }
    spec = (
        (SPECS / "hands.yaml")
        .read_text()
        .replace("robot: digit", f"robot: {json.dumps(description)}")
    )
    (folder / "serial.yaml").write_text(spec)
    return folder / "serial.yaml"


def run_peer(name: str, serial: kfspec.Controller, folder: Path, peers: Path) -> tuple[Peer, float]:
    model, feet = serial.model, serial._program.plant.robot.feet
    setup = {
        "urdf": str(folder / "serial.urdf"),
        "joints": [model.joint(i).name for i in range(1, model.njnt)],
        "home": serial.initial_state()[0],
        "gravity": model.opt.gravity,
        "period": serial.period,
        "feet": {foot.name: (foot.length, foot.width, foot.friction) for foot in feet},
        "hands": list(HANDS.values()),
        "gains": GAINS,
    }
    peer = Peer(name, peers, setup)

    def command(t: float, data: mujoco.MjData, wanted: list[np.ndarray]) -> np.ndarray:
        local, R = data.qvel.copy(), np.zeros(9)  # Pinocchio has the base's velocity in its frame
        mujoco.mju_quat2Mat(R, data.qpos[3:7])
        local[:3] = R.reshape(3, 3).T @ local[:3]
        torques = peer.command(data.qpos, local, *wanted)
        return torques[model.actuator_trnid[:, 0] - 1] / model.actuator_gear[:, 0]

    return peer, simulate(serial, command, name)


def beside_peers(folder: Path, peers: Path) -> None:
    digit = kfspec.compile(SPECS / "hands.yaml")
    serial = kfspec.compile(write_serial_digit(digit, folder))
    replays, errors, models = {}, {}, {}
    with contextlib.ExitStack() as stack:
        for name, controller in (("kfspec", digit), ("kfspec, serial model", serial)):
            tape, errors[name] = run_kfspec(controller)
            replays[name], models[name] = (
                functools.partial(tape.replay, with_settings=True),
                controller.model,
            )
        for name in ("placo", "TSID"):
            peer, errors[name] = run_peer(name.lower(), serial, folder, peers)
            replays[name], models[name] = (
                stack.enter_context(contextlib.closing(peer)).replay,
                serial.model,
            )
        times = interleave(replays)
    ours = np.median(times["kfspec"])
    table(
        "Digit beside placo and TSID",
        [
            "Controller",
            "Velocities",
            "Hand error",
            "Median",
            "99 %",
            "Worst",
            "Median over kfspec's",
        ],
        [
            (
                name,
                models[name].nv,
                f"{1e3 * errors[name]:.1f} mm",
                *spread(found),
                f"{np.median(found) / ours:.1f}",
            )
            for name, found in times.items()
        ],
    )


def physics_steps(tape: Tape) -> Callable[[], np.ndarray]:
    """Times each `mj_step` of the same closed loop, so that MuJoCo's warm start is as in use."""
    controller, model = tape.controller, tape.controller.model

    def replay() -> np.ndarray:
        data, seconds = mujoco.MjData(model), []
        controller.reset()
        data.qpos = tape.ticks[0].qpos
        for tick in tape.ticks:
            for setting in tick.settings:
                controller.set(*setting)
            data.ctrl = controller.step(tick.t, data.qpos, data.qvel)
            for _ in range(round(controller.period / model.opt.timestep)):
                start = time.perf_counter()
                mujoco.mj_step(model, data)
                seconds.append(time.perf_counter() - start)
        return np.array(seconds)

    return replay


def with_the_guard(folder: Path) -> None:
    """The same quiet runs with the guard on and off."""
    specs = {
        "Digit stands": (ROOT / "specs/digit/stand.yaml", "stand", "still"),
        "Digit squats": (ROOT / "specs/digit/squat.yaml", "stand", None),
        "Cassie stands": (ROOT / "specs/cassie/stand.yaml", "stand", None),
        "Digit walks": (SPECS / "walking.yaml", "gait", "steady"),
    }
    rows = []
    for name, (base, behavior, scenario) in specs.items():
        replays = {}
        for guard in (True, False):
            path = folder / f"guard_{guard}.yaml"
            changed = {"kfspec": 1, "include": str(base), "behaviors": {behavior: {"guard": guard}}}
            path.write_text(json.dumps(changed))
            replays[str(guard)] = record(path, scenario).replay
        on, off = (np.median(times) for times in interleave(replays, rounds=60).values())
        rows.append((name, micros(on), micros(off), f"{on / off:.2f}"))
    table("The guard", ["Median step", "With it", "Without", "Ratio"], rows)


def by_task() -> None:
    busy = "Standing, both hands, dodging"
    tapes = {
        "Standing": record(ROOT / "specs/digit/stand.yaml"),
        busy: run_kfspec(kfspec.compile(SPECS / "hands_dodge.yaml"), ball=True)[0],
        "Ducking a thrown ball": record(ROOT / "specs/digit/dodge.yaml"),
        "Walking with MPC": record(SPECS / "walking.yaml", "steady"),
        "Walking with MPC, pushed": record(SPECS / "walking.yaml", "pushed"),
    }
    replays = {name: tape.replay for name, tape in tapes.items()}
    times = interleave(replays | {"One `mj_step`": physics_steps(tapes[busy])}, rounds=12)
    units = np.median(times["Standing"]), np.median(times["One `mj_step`"])
    table(
        "Standing, walking and `mj_step`",
        ["Digit", "Median", "99 %", "Worst", "Median over standing", "over `mj_step`"],
        [
            (name, *spread(found), *(f"{np.median(found) / unit:.2f}" for unit in units))
            for name, found in times.items()
        ],
    )
    shown = (busy, "Walking with MPC")
    parts = interleave({name: tapes[name].replay_parts for name in shown})
    table(
        "Where the time goes",
        ["Stage, mean", *shown],
        [
            (part, *(micros(parts[name][:, i].mean()) for name in shown))
            for i, part in enumerate(PARTS)
        ],
    )
