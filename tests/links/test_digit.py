"""The example adapter to Digit's low-level API, against a stand-in for the robot."""

import contextlib
import re
import socket
import subprocess

import mujoco
import numpy as np
import pytest
from deploying import needs_linux
from exporting import configure, export, needs_cmake, run
from support import ROOT, reference

import kfspec
from kfspec.language.sections.runs import Run
from kfspec.loading import parts_of
from kfspec.sim.motors import Motors
from kfspec.sim.scene import Scene
from kfspec.sim.sensors import Sensors

EXAMPLE = ROOT / "examples/digit_llapi"


def on_both_sides(names):
    return [f"{side}-{name}" for side in ("left", "right") for name in names.split()]


MOTORS = on_both_sides("hip-roll hip-yaw hip-pitch knee toe-A toe-B")
MOTORS += on_both_sides("shoulder-roll shoulder-pitch shoulder-yaw elbow")
READINGS = MOTORS + on_both_sides("shin tarsus toe-pitch toe-roll heel-spring")
TURNED = dict(zip(on_both_sides("toe-A toe-B toe-pitch"), [-3, 3, 3.25, 3, -3, -3.25], strict=True))
OFFSETS = np.radians([TURNED.get(name, 0) for name in READINGS])

_IMU = [("orientation", "4f8"), ("gyro", "3f8"), ("accelerometer", "3f8"), ("field", "3f8")]
_JOINTS = [("motor", "(3,20)f8"), ("joint", "(2,10)f8"), ("battery", "i2")]
OBSERVATION = np.dtype([("time", "f8"), ("error", "?"), ("base", "13f8"), *_IMU, *_JOINTS], True)
COMMAND = np.dtype([("motors", "(20,3)f8"), ("fallback", "i4"), ("apply", "?")])
LIMITS = np.repeat([[200.0], [30.0], [10.0]], 20, axis=1)


def test_the_adapter_has_the_gears_and_the_offsets_of_the_models():
    """The robot's readings are the angles of the published model with primitive shapes."""
    ours = mujoco.MjModel.from_xml_path(str(ROOT / "robots/digit.xml"))
    real = mujoco.MjModel.from_xml_path(str(reference("digit/digit-v3-primitives.xml")))
    rows = re.findall(r'{"([\w-]+)", (\d+), ([-\d.]+)[^}]*}', (EXAMPLE / "adapter.c").read_text())
    assert [name for name, _, _ in rows] == READINGS
    for (name, gear, degrees), offset in zip(rows, OFFSETS, strict=True):
        turn, frames = np.zeros(3), (m.body_quat[m.joint(name).bodyid[0]] for m in (real, ours))
        mujoco.mju_subQuat(turn, *frames)
        assert turn @ ours.joint(name).axis == pytest.approx(offset, abs=1e-4)
        assert np.radians(float(degrees)) == offset
        assert float(gear) == (ours.actuator(name).gear[0] if name in MOTORS else 0)


class Digit:
    """In MuJoCo, with its `hardware`. It sends an observation for each command, at 2 kHz."""

    def __init__(self, program):
        parts = parts_of(kfspec.load(EXAMPLE / "walk.yaml"))
        self.scene = Scene(parts.robot, Run("stand-in", parts.checked.document.source.span))
        rig = parts.robot, self.scene.model, self.scene.data
        self.sensors, self.motors = Sensors(*rig, 0.0005, True), Motors(*rig)
        joints = [self.scene.model.joint(name) for name in READINGS]
        self.places, self.dofs = [j.qposadr[0] for j in joints], [j.dofadr[0] for j in joints]
        self.order = [MOTORS.index(name) for name in parts.robot.actuators.names]
        self.link, theirs = socket.socketpair()
        with theirs:
            pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            number = theirs.fileno()
            self.process = subprocess.Popen([program, str(number)], pass_fds=[number], **pipes)
        assert not self.receive()["apply"]

    def receive(self):
        return np.frombuffer(self.link.recv(COMMAND.itemsize, socket.MSG_WAITALL), COMMAND)[0]

    def say(self, line):
        print(line, file=self.process.stdin, flush=True)

    def advance(self, duration, **spoilt):
        model, data, seen = self.scene.model, self.scene.data, np.zeros((), OBSERVATION)
        for _ in range(round(duration / model.opt.timestep)):
            qpos, qvel = self.sensors.joints()
            joints = np.array([qpos[self.places] - OFFSETS, qvel[self.dofs]])
            seen["time"], seen["motor"][:2], seen["joint"] = (
                100 + data.time,
                *np.hsplit(joints, [20]),
            )
            seen["gyro"], seen["accelerometer"] = self.sensors.imu()
            for field, value in spoilt.items():
                seen[field] = value
            self.link.sendall(bytes(seen.data) + LIMITS.tobytes())
            command = self.receive()
            assert command["apply"] and command["fallback"] == 1
            torque, speed, damping = command["motors"][self.order].T
            self.motors.drive(torque / model.actuator_gear[:, 0])
            data.ctrl += damping * (speed - joints[1, self.order]) / model.actuator_gear[:, 0]
            mujoco.mj_step(model, data)
            self.sensors.note_step()
        return command["motors"]

    def close(self):
        self.link.close()
        self.told = self.process.communicate()[1]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("digit")
    export(EXAMPLE / "walk.yaml", folder / "walk", "--steps", "1")
    configure(EXAMPLE, folder / "build", f"-DCONTROLLER={folder}/walk", flags="-Wall -Wextra")
    run("cmake", "--build", folder / "build")
    return folder / "build/digit"


@pytest.mark.sweep
@needs_linux
@needs_cmake
class TestAgainstTheStandIn:
    def test_digit_walks_and_stops(self, program):
        with contextlib.closing(Digit(program)) as digit:
            for line, duration in (("0 0 0", 0.5), ("0.8 0 0", 3), ("0 0 0", 3)):
                digit.say(line)
                digit.advance(duration)
        data = digit.scene.data
        assert not digit.scene.has_fallen() and np.abs(data.qvel[:3]).max() < 0.1
        assert abs(data.qpos[0] - 2.4) < 0.3 and digit.told == "the link is cut\n"

    @pytest.mark.parametrize(
        ("spoilt", "why"),
        [
            ({"gyro": np.nan}, "not finite"),
            ({"time": 101}, "stale data"),
            ({"time": np.nan}, "stale data"),
            ({"error": True}, "reports an error"),
            ({}, "the operator said stop"),
        ],
    )
    def test_a_fault_is_damping_for_good(self, program, spoilt, why):
        with contextlib.closing(Digit(program)) as digit:
            assert digit.advance(0.05)[:, 0].any()
            digit.say("0 0 0" if spoilt else "stop")
            digit.advance(0.001, **spoilt)
            assert (digit.advance(0.01) == [0, 0, 6]).all()
        assert why in digit.told
