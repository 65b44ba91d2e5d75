"""The loop's modes, in lockstep with a simulated robot, over a wire that the tests spoil."""

import contextlib
import ctypes
import re
import subprocess
import time

import mujoco
import numpy as np
import pytest
from deploying import deployment, needs_dds, needs_linux

from kfspec.language.sections.runs import Run
from kfspec.links import bindings, building, dds, unitree
from kfspec.links.mirror import Mirror
from kfspec.links.stand_in import StandIn
from kfspec.runtime.trace import Trace
from kfspec.sim.scene import Scene

pytestmark = needs_linux
both_links = pytest.mark.parametrize("link", ["cassie", pytest.param("unitree", marks=needs_dds)])


class Bench:
    """A standing robot that the loop has heard. No command to it may be other than finite."""

    def __init__(self, stack, link, gamepad=(), twist=(), pose=()):
        self.link, self.deployment = link, deployment(link)
        self.wiring, self.notes = self.deployment.wiring, []
        self.scene = Scene(self.deployment.robot, Run("bench", self.deployment.span))
        has_dds = link == "unitree" or twist or pose
        self.domain = stack.enter_context(dds.free_domain()) if has_dds else None
        bound = bindings.read(self.deployment, gamepad, twist, pose)
        self.robot = StandIn(self.deployment, self.scene, self.domain, bound)
        stack.callback(self.robot.close)
        self.mirror, self.robot.on_cycle = Mirror(self.deployment), self._take
        self.slots = [self.wiring.slots[joint] for joint in self.deployment.motors]
        self.advance = self.robot.advance
        self.advance(0.002)

    def _take(self, cycle):
        self.notes += cycle.notes
        self.mirror.show(cycle)
        assert np.isfinite(self.sent()).all()

    def sent(self):
        """The numbers of the last command, by motor."""
        if self.link == "cassie":
            return self.robot.command["torque"]
        motors = self.robot.command["motor_cmd"][self.slots]
        return np.array([motors[name] for name in ("tau", "kp", "kd", "q", "dq")])

    @property
    def mode(self):
        return self.robot.loop.last.mode

    def count(self, name):
        return self.robot.loop.last.record[name]

    def value(self, name):
        trace = Trace(self.mirror)
        return trace.variables(trace.signals[None])[name][0]

    def say(self, line, then=0.002):
        self.robot.loop.say(line)
        self.advance(then)

    def press(self, word, down=1):
        self.robot.end.channels[self.wiring.buttons[("home", "run", "stop").index(word)]] = down
        self.advance(0.002)

    def run(self):
        self.say("home", 0.05)
        self.say("run", 0.01)
        assert self.mode == "running"
        return self

    def spoil(self, wire, duration):
        whole, self.robot.wire = self.robot.wire, wire
        self.advance(duration)
        self.robot.wire = whole

    def changed(self, cassie_path, unitree_path, value):
        """A wire on which a field has this value, in a packet that is otherwise sound."""

        def wire(state):
            *path, last = cassie_path if self.link == "cassie" else unitree_path
            field = state
            for key in path:
                field = field[key]
            field[last] = value
            if self.link == "unitree":
                state["crc"] = unitree.crc(state)
            return [state]

        return wire

    def assert_damped(self, why, is_fault=True):
        (note,) = (note for note in self.notes if note.startswith("damping"))
        assert (self.mode, self.count("faults")) == ("damping", is_fault) and why in note
        self.advance(0.004)
        assert self.mode == "damping"  # whatever has mended
        gains = np.array([self.wiring.damping[joint.name] for joint in self.deployment.motors])
        if self.link == "unitree":
            np.testing.assert_array_equal(self.sent()[:3], [0 * gains, 0 * gains, gains])
            return
        self.spoil(self.changed(("leg", "drive", "velocity"), None, 0.5), 0.001)
        np.testing.assert_allclose(self.sent(), -0.5 * gains)


@pytest.fixture
def bench():
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **sources: Bench(stack, *arguments, **sources)


@both_links
def test_without_a_word_the_robot_sinks_to_the_ground(bench, link):
    b = bench(link)
    b.say("run", 0.3)
    assert b.notes[-1] == "`run` is refused: the robot is not at home"
    assert b.mode == "damping" and b.scene.data.qpos[2] < 0.85


@both_links
def test_it_runs_on_the_gamepads_word_and_stops_on_it(bench, link):
    b = bench(link)
    b.press("run")
    b.press("home")
    b.advance(0.1)
    assert b.mode == "home"  # `run` was left on, which is no word
    b.press("run", 0)
    b.press("run")
    b.advance(0.1)
    assert b.mode == "running" and abs(b.scene.data.qpos[2] - b.deployment.robot.home[2]) < 0.05
    b.press("stop")
    b.say("home")
    assert b.notes[-1] == "`home` is refused: the operator said stop"
    b.assert_damped("the operator said stop", is_fault=False)


def test_it_eases_home_slowly_and_will_not_run_from_elsewhere(bench):
    b = bench("cassie")
    model, data, home = b.scene.model, b.scene.data, b.deployment.robot.home
    places = [joint.qpos for joint in b.deployment.motors]
    model.opt.gravity[:], data.qpos[2] = 0, 3  # afloat, as on a hoist
    data.qpos[places[2]] += 0.5
    b.advance(0.02)
    b.say("home")
    poses = []
    while b.mode == "easing":
        b.advance(0.02)
        poses.append(data.qpos[places].copy())
    assert 1.2 < 0.02 * len(poses) < 1.4 and np.abs(np.diff(poses, axis=0)).max() < 0.02 * 0.65
    assert np.abs(poses[-1] - home[places]).max() < 0.1
    data.qpos[places[2]] += 0.5
    b.say("run")
    assert b.mode == "home" and "`run` is refused: `left-hip-pitch`" in b.notes[-1]


@both_links
def test_a_cut_link_is_damping_and_stays_so(bench, link):
    b = bench(link).run()
    b.spoil(lambda state: [], 0.019)
    assert b.mode == "running"
    b.spoil(lambda state: [], 0.15)  # in which Cassie's counter wraps
    assert link != "cassie" or not b.sent().any()
    b.assert_damped("stale data: the robot is silent")


def test_commands_that_do_not_reach_cassie_are_damping(bench):
    b = bench("cassie").run()
    whole, b.robot.wire_back = b.robot.wire_back, lambda command: []
    b.advance(0.025)
    b.robot.wire_back = whole
    b.assert_damped("commands do not reach the robot")


@both_links
@pytest.mark.parametrize("cut", [1, 300, 690])
def test_truncated_packets_are_dropped_until_they_are_all_there_is(bench, link, cut):
    b = bench(link).run()
    b.spoil(lambda state: [bytes(state.data)[:cut]], 0.005)
    b.advance(0.002)
    assert b.mode == "running" and b.count("garbled") == 0.005 / b.wiring.protocol.period
    b.spoil(lambda state: [bytes(state.data)[:cut]], 0.025)
    b.assert_damped("corrupt data")


def test_a_packet_that_is_too_long_is_dropped(bench):
    b = bench("cassie")
    b.spoil(lambda state: [state.tobytes() + b"\0", b"", state], 0.001)
    assert (b.count("garbled"), b.count("lost")) == (4, 0)


@needs_dds
def test_a_message_that_is_cut_short_on_the_wire_of_dds_is_never_used(bench, tmp_path):
    idl = tmp_path / "short.idl"
    struct = "@final struct LowState_ { unsigned long words[300]; };"
    idl.write_text(f"module unitree_hg {{ module msg {{ module dds_ {{ {struct} }}; }}; }};\n")
    b = bench("unitree").run()
    types = ctypes.CDLL(str(building.library(["dds.c", idl])))
    short = ctypes.byref(ctypes.c_char.in_dll(types, "unitree_hg_msg_dds__LowState__desc"))
    participant = b.robot.end.participant
    writer = participant._c.kf_dds_writer(short, b"rt/lowstate")
    participant.meet(writer)
    received = b.count("received")
    b.spoil(lambda state: participant.write(writer, bytes(state.data)) or [], 0.025)
    assert b.count("received") == received
    b.assert_damped("stale data")
    assert b.count("garbled") == 0  # so none was waiting behind


@both_links
def test_repeated_and_late_packets_change_no_command(bench, link):
    def commands(wire):
        with contextlib.ExitStack() as stack:
            b = Bench(stack, link).run()
            b.spoil(wire, 0.03)
            return b.sent().copy(), b.count("repeated"), b.count("late")

    past = []

    def echoing(state):
        past.append(state)
        return [state, state, *past[-6:-5]]

    (plain, *none), (echoed, repeated, late) = commands(lambda state: [state]), commands(echoing)
    np.testing.assert_array_equal(plain, echoed)
    assert none == [0, 0] and (repeated, late) == (len(past), len(past) - 5)


@both_links
def test_one_packet_over_and_over_is_stale(bench, link):
    b, first = bench(link).run(), []
    b.spoil(lambda state: (first.append(state), first[:1])[1], 0.025)
    b.assert_damped("repeated or late")


@both_links
def test_a_stream_that_falls_behind_is_stale(bench, link):
    b, past = bench(link).run(), []
    behind = round(0.03 / b.wiring.protocol.period)
    b.spoil(lambda state: (past.append(state), past[-behind - 1 : -behind])[1], 0.04)
    b.assert_damped("stale data")


@both_links
@pytest.mark.parametrize(
    ("of_cassie", "of_unitree", "value", "why"),
    [
        (("leg", "drive", "position"), ("motor_state", "q"), np.nan, "`left-hip-roll` reads nan"),
        (("leg", "joint", "velocity"), ("motor_state", "dq"), np.inf, "at a speed of inf"),
        (("leg", "drive", "position"), ("motor_state", "q"), 1e30, "reads 1e+30"),
        (("pelvis", "vectorNav", "angularVelocity"), ("imu_state", "gyroscope"), np.nan, "IMU"),
        (("pelvis", "vectorNav", "orientation"), ("imu_state", "quaternion"), 0, "IMU"),
        (("isCalibrated",), ("mode_pr",), None, "the robot"),
    ],
)
def test_nonsense_from_the_robot_is_damping_at_once(bench, link, of_cassie, of_unitree, value, why):
    b = bench(link).run()
    value = link == "unitree" if value is None else value
    b.spoil(b.changed(of_cassie, of_unitree, value), b.wiring.protocol.period)
    b.assert_damped(why)


def test_cassies_own_stop_is_damping(bench):
    b = bench("cassie").run()
    b.robot.end.channels[8] = -1
    b.advance(0.002)
    b.robot.end.channels[8] = 1
    b.assert_damped("switch SA", is_fault=False)


def test_a_failed_step_is_damping_and_what_was_set_is_then_forgotten(bench):
    b = bench("cassie").run()
    b.say("set divisor 0")
    b.assert_damped("a step failed: a behavior is not finite: look")
    b.say("set command [0.1, 0, 0]")
    b.run()
    assert b.value("divisor") == 1 and b.value("command")[0] == 0.1


def test_a_fall_is_damping(bench):
    b = bench("cassie").run()
    b.scene.data.xfrc_applied[b.scene.root, 2] = -3000
    while b.mode == "running" and b.robot.time < 1:
        b.advance(0.01)
    b.assert_damped("the robot has fallen down")


@pytest.mark.parametrize(("tilt", "mode"), [(75, "running"), (80, "damping")])
def test_so_is_a_tilt_that_only_the_imu_knows_of(bench, tilt, mode):
    b, half = bench("cassie").run(), np.radians(tilt) / 2
    turn = np.cos(half), 0.6 * np.sin(half), 0.8 * np.sin(half), 0
    b.spoil(b.changed(("pelvis", "vectorNav", "orientation"), None, turn), 0.001)
    assert b.mode == mode


def test_it_does_not_ease_a_robot_that_is_upside_down(bench):
    b = bench("cassie")
    b.scene.data.qpos[2:7] = 2, 0, 1, 0, 0
    mujoco.mj_forward(b.scene.model, b.scene.data)
    b.say("home")
    assert b.notes[-1] == "`home` is refused: the robot has fallen over"


def test_a_slip_of_the_keyboard_changes_nothing(bench):
    b = bench("cassie").run()
    slips = ["runn", "set", "set command 1 0", "set command nan 0 0", "set command 1 m/s 0 0"]
    for line in (*slips, "set speed 1", "home", "set command " + "1 " * 40000):
        told = len(b.notes)
        b.say(line)
        assert len(b.notes) == told + 1 and b.mode == "running" and not b.value("command").any()


def test_quitting_damps_for_two_seconds_first(bench):
    b = bench("cassie").run()
    b.say("quit")
    b.assert_damped("the operator said stop", is_fault=False)
    start = b.robot.time
    assert b.robot.loop.cycle(start + 1.9, 0) and b.robot.loop.cycle(start + 1.95, 0)
    b.robot.loop.cycle(start + 2, 0)
    assert b.robot.loop.process.wait() == 0


def test_ticks_without_a_state_are_missed_deadlines(bench):
    b = bench("cassie").run()
    b.spoil(lambda state: [], 0.007)
    b.advance(0.003)
    assert (b.count("skipped"), b.count("ticks"), b.count("lost")) == (7, 20, 14)
    assert " of 20 ticks (7 skipped, " in b.robot.loop.summary()[0]


@both_links
def test_sticks_set_an_input(bench, link):
    sticks = ["command=0.8*left_y, -left_x, -0.5*right_x", "goal=[1e-1, 0, 2 - .5 * right_y]"]
    b = bench(link, gamepad=sticks).run()
    for channel, value in {"left_y": 1, "left_x": 0.04, "right_x": 0.525, "right_y": 1}.items():
        b.robot.end.channels[b.wiring.protocol.channels.index(channel)] = value
    b.advance(0.002)
    np.testing.assert_allclose(b.value("command"), [0.8, 0, -0.25], atol=1e-6)
    np.testing.assert_allclose(b.value("goal"), [0.1, 0, 1.5])
    b.say("set command 0 0 0")
    assert b.notes[-1] == "`set command` is refused: it follows the gamepad"


def test_leaving_a_safe_range_is_told_once(bench):
    b = bench("cassie").run()
    assert "safe ranges: kept" in b.robot.loop.summary()[-1]
    b.spoil(b.changed(("leg", "drive", "position", (1, 1)), None, -0.25), 0.003)
    assert sum("`right-hip-yaw` has left its safe range" in note for note in b.notes) == 1
    assert b.robot.loop.summary()[-1] == "safe ranges: left, by up to 0.020 at `right-hip-yaw`"


# As ROS 2 nests them, which codegen/deploy/ros.idl does not.
ROS = """
module geometry_msgs { module msg { module dds_ {
  @final struct Time_ { long sec; unsigned long nanosec; };
  @final struct Header_ { Time_ stamp; string<31> frame_id; };
  @final struct Vector3_ { double x, y, z; };
  @final struct Quaternion_ { double x, y, z, w; };
  @final struct Pose_ { Vector3_ position; Quaternion_ orientation; };
  @final struct Twist_ { Vector3_ linear, angular; };
  @final struct TwistStamped_ { Header_ header; Twist_ twist; };
  @final struct PoseStamped_ { Header_ header; Pose_ pose; };
}; }; };
"""


class Node:
    """A publisher beside a bench."""

    def __init__(self, bench, folder):
        (folder / "nested.idl").write_text(ROS)
        self.bench, self.dds = bench, dds.Participant(bench.domain, [folder / "nested.idl"])
        self.close = self.dds.close

    def writer(self, kind, topic):
        return self.dds.writer(f"geometry_msgs::msg::dds_::{kind}_", f"rt{topic}")

    def publish(self, writer, message, has_arrived):
        """Topics are not in lockstep, so it waits for what must come."""
        for _ in range(6000):
            self.dds.write(writer, message)
            time.sleep(0.01)
            self.bench.advance(0.001)
            if has_arrived():
                return
        pytest.fail("it never arrived")


def twist(*numbers):
    return np.array(numbers, float).tobytes()


def stamped(frame, *numbers):
    return bytes(8) + frame.ljust(32, b"\0") + twist(*numbers)


@needs_dds
def test_topics_set_inputs(bench, tmp_path):
    b = bench("cassie", twist=["command=/cmd_vel"], pose=["goal=goal_pose", "seen=/eye"]).run()
    with contextlib.closing(Node(b, tmp_path)) as node:
        twists, publish = node.writer("Twist", "/cmd_vel"), node.publish
        poses, sightings = (node.writer("PoseStamped", topic) for topic in ("/goal_pose", "/eye"))

        def told(words):
            return lambda: any(words in note for note in b.notes)

        publish(poses, stamped(b"odom", 0.1, 2, 3, 0, 0, 0.6, 0.8), told("/goal_pose is heard"))
        publish(poses, stamped(b"base_link", 9, 9, 9, 0, 0, 0, 1), told("its frame"))
        publish(sightings, stamped(b"odom", 9, 9, 9, 0, 0, 0, 1), told("seen from"))
        publish(sightings, stamped(b"torso", 0, 0, 1, 0, 0, 0, 1), lambda: b.value("seen").any())
        assert b.value("seen")[2] == pytest.approx(1 + b.scene.data.qpos[2], abs=0.01)
        assert b.value("goal").tolist() == [0.1, 2, 3]
        np.testing.assert_allclose(b.value("goal.rotation")[:, 0], [0.28, 0.96, 0])
        publish(twists, twist(np.nan, 0, 0, 0, 0, 0), told("/cmd_vel is refused"))
        assert not b.value("command").any()
        publish(twists, twist(0.1, 0.02, 3, 4, 5, 0.06), lambda: b.value("command").any())
        assert b.value("command").tolist() == [0.1, 0.02, 0.06]
    while b.value("command").any() and b.robot.time < 60:  # some may still be on their way
        b.advance(0.1)
    assert told("/cmd_vel is silent")() and b.value("goal").any() and b.mode == "running"


@needs_dds
def test_a_twist_may_be_stamped_and_another_type_is_told_of(bench, tmp_path):
    b = bench("cassie", twist=["command=/cmd_vel"], pose=["goal=/goal"]).run()
    with contextlib.closing(Node(b, tmp_path)) as node:
        message = stamped(b"base_link", 0.1, 0.02, 3, 4, 5, 0.06)
        writer = node.writer("TwistStamped", "/cmd_vel")
        node.publish(writer, message, lambda: b.value("command").any())
        assert b.value("command").tolist() == [0.1, 0.02, 0.06]
        node.publish(node.writer("TwistStamped", "/goal"), message, lambda: "goal" in b.notes[-1])
    assert re.search("on /goal is ignored: it sends .*TwistStamped_, not .*PoseS", b.notes[-1])
    assert not b.value("goal").any()


@both_links
def test_the_loop_listens_on_loopback_alone(bench, link, monkeypatch):
    monkeypatch.setenv(
        "CYCLONEDDS_URI", "<Discovery><ParticipantIndex>none</ParticipantIndex></Discovery>"
    )
    b = bench(link)
    try:
        listed = subprocess.run(["ss", "-Huanp"], capture_output=True, text=True).stdout
    except FileNotFoundError:
        pytest.skip("iproute2 is not installed")
    own = [
        row.split()[3] for row in listed.splitlines() if f"pid={b.robot.loop.process.pid}," in row
    ]
    assert own and all(place.startswith("127.0.0.1:") or "%lo:" in place for place in own)
    if link == "unitree":
        assert b.domain in {(int(place.split(":")[1]) - 7400) // 250 for place in own} - {0}
