"""The estimator's accuracy beside gtsam's `LeggedInvariantEKF`, and its cost. Prints Markdown.

The first run installs gtsam into an environment of its own. The iCub's log needs h5py.
"""

import argparse
import itertools
import json
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import mujoco
import numpy as np
from measuring import ROOT, SPECS, interleave, micros, require, table, update
from peering import Peer

import kfspec
from kfspec.loading import parts_of
from kfspec.model.home import pose_of
from kfspec.model.mechanism import jacobian
from kfspec.model.robot import Robot
from kfspec.runtime.trace import Trace
from kfspec.verify import runner
from kfspec.verify.timing import Tape

SHARED = ROOT.parent / "shared"
G1, ICUB = SHARED / "reference-models/unitree_g1/g1.xml", SHARED / "reference-data/icub"
ROBOTS = {
    "Digit": ("digit", 1.0),
    "Cassie": ("cassie", 1.0),
    "G1": (json.dumps({"use": str(ROOT / "examples/g1/robot.yaml"), "model": str(G1)}), 0.6),
}
LOADED = 0.25  # of the robot's weight, on a foot that gtsam is told of
STRIDE = 0.7  # s between the points of a path, which leaves its sway out of its length
# gtsam's noises: of the gyro, the accelerometer, a sole's place and its slip.
TUNINGS = list(itertools.product([2e-4, 2e-3], [2e-3, 2e-2], [1e-3, 1e-2], [1e-4, 1e-2]))
GTSAM = ("gtsam, biases from the truth", "gtsam, biases from standing")


@dataclass(frozen=True)
class Recording:
    """Arrays with a row for each reading. The robot is at rest during `resting`."""

    time: np.ndarray
    qpos: np.ndarray
    qvel: np.ndarray
    imu: np.ndarray  # (ticks, 6)
    contacts: np.ndarray  # from the forces under the feet
    true_qpos: np.ndarray
    true_qvel: np.ndarray
    resting: slice


def imu_motion(robot: Robot, qpos: np.ndarray, qvel: np.ndarray) -> np.ndarray:
    """(ticks, 2, 3) The IMU's position and velocity, by MuJoCo."""
    model, frame, found = robot.model, robot.hardware.imu.frame, []
    data = mujoco.MjData(model)
    for data.qpos, speeds in zip(qpos, qvel, strict=True):
        mujoco.mj_kinematics(model, data)
        mujoco.mj_comPos(model, data)
        position = pose_of(data, frame)[0]
        found.append([position, jacobian(model, data, frame.body, position)[3:] @ speeds])
    return np.array(found)


def by_kfspec(controller: kfspec.Controller, log: Recording, is_told: bool) -> np.ndarray:
    controller.reset()
    controller.correct(log.true_qpos[0, :3], log.true_qpos[0, 3:7], angle_error=0.02)
    contacts = log.contacts if is_told else [None] * len(log.time)
    rows = zip(log.time, log.qpos, log.qvel, log.imu.reshape(-1, 2, 3), contacts, strict=True)
    return imu_motion(
        Trace(controller).robot, *zip(*itertools.starmap(controller.observe, rows), strict=True)
    )


def gtsam_requests(robot: Robot, log: Recording) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """It estimates no biases, so it gets the means at rest: with the true motion taken out, and
    with only gravity at the true attitude."""
    model, frame = robot.model, robot.hardware.imu.frame
    data, soles, attitudes, start = mujoco.MjData(model), [], [], None
    for measured, true in zip(log.qpos, log.true_qpos, strict=True):
        data.qpos = np.where(np.isnan(measured), true, measured)
        data.qpos[:7] = true[:7]
        mujoco.mj_kinematics(model, data)
        origin, R = pose_of(data, frame)
        soles.append([(pose_of(data, foot.frame)[0] - origin) @ R for foot in robot.feet])
        attitudes.append(R)
        start = np.c_[R, origin] if start is None else start
    R, span = np.array(attitudes)[log.resting], np.ptp(log.time[log.resting])
    turn, velocity = R[0].T @ R[-1], imu_motion(robot, log.true_qpos, log.true_qvel)[log.resting, 1]
    rate = (turn - turn.T)[[2, 0, 1], [1, 2, 0]] / 2 / span
    force = ((velocity[-1] - velocity[0]) / span - model.opt.gravity) @ R.mean(axis=0)
    mean, gravity = log.imu[log.resting].mean(axis=0), model.opt.gravity @ R.mean(axis=0)
    request = [log.time, log.imu, np.array(soles), log.contacts, start]
    return [*request, mean - np.r_[rate, force]], [*request, mean + np.r_[0, 0, 0, gravity]]


def errors(log: Recording, truth: np.ndarray, found: np.ndarray) -> tuple[float, float]:
    """The velocity's RMS once it walks, in m/s, and the last position's over the path's length."""
    miss, every = found - truth, round(STRIDE / np.diff(log.time).mean())
    path = np.linalg.norm(np.diff(truth[::-every, 0, :2], axis=0), axis=1).sum()
    speed = np.sqrt((miss[log.resting.stop :, 1] ** 2).sum(axis=1).mean())
    return speed, np.linalg.norm(miss[-1, 0]) / path


def compare(
    controller: kfspec.Controller, logs: list[Recording], peers: Path, score=errors
) -> dict:
    """(logs, figures) by contender. gtsam has the tuning that does best on the first log."""
    robot, found, tunings = Trace(controller).robot, {}, {}
    peer = Peer("gtsam", peers, {"gravity": -robot.model.opt.gravity[2]})
    for log in logs:
        truth = imu_motion(robot, log.true_qpos, log.true_qvel)
        for name, is_told in {"kfspec": False, "kfspec, told of contacts": True}.items():
            estimate = by_kfspec(controller, log, is_told)
            found.setdefault(name, []).append(score(log, truth, estimate))
        for name, request in zip(GTSAM, gtsam_requests(robot, log), strict=True):
            tried = {
                noises: score(log, truth, peer.command(*request, noises).reshape(truth.shape))
                for noises in tunings.get(name, TUNINGS)
            }
            tunings[name] = [best := min(tried, key=lambda noises: np.prod(tried[noises]))]
            found.setdefault(name, []).append(tried[best])
    peer.close()
    return {name: np.array(figures) for name, figures in found.items()}


def walker(folder: Path, name: str, state: str) -> kfspec.Spec:
    robot, speed = ROBOTS[name]
    spec = {"kfspec": 1, "include": str(SPECS / "sensed_walk.yaml"), "control": {"state": state}}
    (path := folder / f"{name}-{state}.yaml").write_text(
        "".join(f"{key}: {json.dumps(value)}\n" for key, value in spec.items())
        + f"robot: {robot}\nparameters: {{_speed: {speed} m/s}}\n"
    )
    return kfspec.load(path)


def walks(
    spec: kfspec.Spec, controller: kfspec.Controller
) -> Iterator[tuple[Recording, Tape, tuple]]:
    """Each run in closed loop, with the `errors` of the estimate that it walked by."""
    (scenario,) = parts_of(spec).checked.scenarios
    for case in scenario.cases():
        simulation = runner.prepare(controller, scenario.run(case))
        tape, trace, parts = Tape(controller), simulation.trace, []
        with tape.recording():
            for stretch in simulation.stretches():
                loads = simulation.scene.contact_loads(stretch.sensors)[:, :, 0, 2]
                estimate = trace.filter(stretch.signals)["state"]
                parts.append(
                    (loads > LOADED * trace.robot.weight, stretch.qpos, stretch.qvel, estimate)
                )
        require(simulation.ending is None, f"{spec.path.name}: {simulation.ending}")
        time, qpos, qvel, imu = map(np.array, list(zip(*tape.ticks, strict=True))[1:])
        *known, estimate = map(np.concatenate, zip(*parts, strict=True))
        log = Recording(time, qpos, qvel, imu.reshape(-1, 6), *known, slice(300, 1500))
        truth = imu_motion(trace.robot, log.true_qpos, log.true_qvel)
        found = imu_motion(trace.robot, *np.split(estimate, [qpos.shape[1]], axis=1))
        yield log, tape, errors(log, truth, found)


def cost(folder: Path, name: str, tape: Tape) -> list[str]:
    """Beside the same spec with `state: measured`, which is given the estimates."""
    controller, measured = tape.controller, Tape(kfspec.compile(walker(folder, name, "measured")))
    tape.ticks[:] = tape.ticks[:4000]
    controller.reset()
    for tick in tape.ticks:
        for setting in tick.settings:
            controller.set(*setting)
        controller.step(*tick[1:])
        qpos, qvel = controller.estimate
        measured.ticks.append(tick._replace(qpos=qpos, qvel=qvel, imu=None))
    times = interleave({"estimated": tape.replay, "measured": measured.replay}, rounds=10)
    with_it, without = (np.median(seconds[2000:]) for seconds in times.values())
    return [name, micros(without), micros(with_it), f"{100 * (with_it / without - 1):.0f} %"]


def simulated(folder: Path, peers: Path, names: list[str]) -> None:
    rows, costs = [], []
    for name in names:
        spec = walker(folder, name, "estimated")
        controller = kfspec.compile(spec)
        logs, tapes, own = zip(*walks(spec, controller), strict=True)
        costs.append(cost(folder, name, tapes[0]))
        found = {"kfspec, in control": np.array(own)} | compare(controller, logs, peers)
        for contender, figures in found.items():
            (speed, drift), (most_speed, most_drift) = 100 * figures.mean(0), 100 * figures.max(0)
            cells = f"{speed:.1f} ({most_speed:.1f}) cm/s", f"{drift:.2f} ({most_drift:.2f}) %"
            rows.append([name, contender, *cells])
    table("Accuracy", ["Robot", "Estimator", "Velocity error", "Drift"], rows)
    table("Cost", ["Robot", "Measured", "Estimated", "Added"], costs)


def icub_log(model: mujoco.MjModel) -> Recording:
    """Of Ramadoss et al., "DILIGENT-KIO", ICRA 2021, with its authors' thresholds of contact."""
    import h5py

    with h5py.File(ICUB / "walking.mat") as file:
        log = {name: file[name][()].T for name in file if isinstance(file[name], h5py.Dataset)}
    arm = ["shoulder_pitch", "shoulder_roll", "shoulder_yaw", "elbow"]
    leg = ["hip_pitch", "hip_roll", "hip_yaw", "knee", "ankle_pitch", "ankle_roll"]
    names = [f"{part}_{axis}" for part in ("neck", "torso") for axis in ("pitch", "roll", "yaw")]
    names += [f"{side}_{joint}" for limb in (arm, leg) for side in "lr" for joint in limb]
    time = log["estimatorJointsTime"].ravel() - log["estimatorJointsTime"].min()
    qpos, qvel = np.zeros((len(time), model.nq)), np.zeros((len(time), model.nv))
    qpos[:, [model.joint(name).qposadr[0] for name in names]] = log["estimatorJointsPos"]
    qvel[:, [model.joint(name).dofadr[0] for name in names]] = log["estimatorJointsVel"]
    truth, contacts = qpos.copy(), [np.ones(2, bool)]
    truth[:, :3] = log["linkBasePos"]
    for row, angles in zip(truth, log["linkBaseRot"], strict=True):
        mujoco.mju_euler2Quat(row[3:7], angles.copy(), "XYZ")
    for forces in np.c_[log["lfForceZ"], log["rfForceZ"]]:
        contacts.append(forces > np.where(contacts[-1], 120, 150))
    imu, resting = np.c_[log["imuOmega"], log["imuAcc"]], slice(0, np.searchsorted(time, 4))
    return Recording(time, qpos, qvel, imu, np.array(contacts[1:]), truth, 0 * qvel, resting)


def icub_errors(log: Recording, truth: np.ndarray, found: np.ndarray) -> tuple[float, ...]:
    """Vicon's positions jump and it has no velocity, so velocities are means over 0.3 s."""
    miss, steps = (found - truth)[log.resting.stop :, 0], np.diff(log.time, prepend=0)[:, None]
    gained = (np.cumsum(found[:, 1] * steps, axis=0) - truth[:, 0])[log.resting.stop :]
    speed = (gained[30:] - gained[:-30]) / 0.3
    rms = [np.sqrt((series**2).sum(axis=1).mean()) for series in (speed, miss)]
    return (*rms, np.linalg.norm(miss[-10:].mean(axis=0)))


def real(folder: Path, peers: Path) -> None:
    spec = (
        (SPECS / "icub.yaml").read_text().replace("icub.urdf", json.dumps(str(ICUB / "icub.urdf")))
    )
    (folder / "icub.yaml").write_text(spec)
    controller = kfspec.compile(folder / "icub.yaml")
    found = compare(controller, [icub_log(controller.model)], peers, icub_errors)
    units = ("cm/s", "cm", "cm")
    rows = [
        [
            name,
            *(f"{100 * figure:.1f} {unit}" for figure, unit in zip(figures[0], units, strict=True)),
        ]
        for name, figures in found.items()
    ]
    table("A real robot", ["Estimator", "Velocity error", "Position error", "At the end"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("robots", nargs="*", metavar="ROBOT", help="by default, all that are there")
    parser.add_argument("--peers", type=Path, default=ROOT / "build" / "peers")
    parser.add_argument("--update", action="store_true", help="write docs/estimation.md's tables")
    arguments = parser.parse_args()
    there = ["Digit", "Cassie", *["G1"] * G1.exists(), *["iCub"] * ICUB.exists()]
    if unknown := set(arguments.robots) - set(there):
        parser.error(f"there is no {min(unknown)}; choose from {', '.join(there)}")
    chosen, peers = arguments.robots or there, arguments.peers.absolute()
    with tempfile.TemporaryDirectory(prefix="kfspec-bench-") as folder:
        if walkers := [name for name in chosen if name in ROBOTS]:
            simulated(Path(folder), peers, walkers)
        if "iCub" in chosen:
            real(Path(folder), peers)
    if arguments.update:
        update(ROOT / "docs" / "estimation.md")


if __name__ == "__main__":
    main()
