"""The state estimator, against motions whose truth is known and against MuJoCo."""

import copy

import gliding
import mujoco
import numpy as np
import pytest
from authoring import diagnostics
from gliding import ease, standing, ticks, trot

import kfspec
from kfspec.model.rotations import quaternion_matrix
from kfspec.runtime.trace import Trace

BIAS = np.array([[0.004, -0.006, 0.005], [0.06, -0.05, 0.08]])  # rad/s and m/s²
NOISE = np.array([[0.002], [0.04]])


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    folder = tmp_path_factory.mktemp("glider")
    (folder / "glider.xml").write_text(gliding.MODEL)
    (folder / "spec.yaml").write_text(gliding.SPEC)
    return kfspec.load(folder / "spec.yaml")


@pytest.fixture
def controller(spec):
    return kfspec.compile(spec)


@pytest.fixture(scope="module")
def walk():
    return with_errors(trot(8))


def with_errors(motion, bias=BIAS):
    motion.imu += bias + NOISE * np.random.default_rng(0).normal(size=motion.imu.shape)
    return motion


def observe(controller, motion, rows=None, before=lambda i: None):
    """The errors of position, attitude, velocity and angular velocity, and the filter's records."""
    trace, errors, samples = Trace(controller), [], []
    for i in rows or range(len(motion.time)):
        before(i)
        qpos, qvel = controller.observe(*motion.readings(i))
        mujoco.mju_subQuat(turn := np.zeros(3), qpos[3:7], motion.qpos[i, 3:7])
        errors.append(np.r_[qpos[:3] - motion.qpos[i, :3], turn, qvel[:6] - motion.qvel[i, :6]])
        samples.append(trace.signals.copy())
    sizes = np.linalg.norm(np.reshape(errors, (-1, 4, 3)), axis=2)
    return *sizes.T, trace.filter(np.array(samples))


def test_it_finds_the_base_the_biases_and_the_contacts_of_a_trot(controller, walk):
    position, attitude, velocity, spin, records = observe(controller, walk)
    assert position.max() < 0.03 and attitude[500:].max() < 0.005  # over 6.5 m and 2 rad
    assert velocity[500:].max() < 0.015 and spin[500:].max() < 0.012
    assert np.abs(records["bias"][-1].reshape(2, 3) - BIAS).max(axis=1) == pytest.approx(
        0, abs=0.02
    )
    assert records["bias"][-1, :3] == pytest.approx(BIAS[0], abs=5e-4)
    is_down = records["foot"]["is_down"] != 0
    assert (is_down == walk.stands).mean() > 0.9
    feet = np.abs(walk.qpos[:, :3][:, None, 2] + walk.qpos[:, 9:19:3] - gliding.HEIGHT)
    assert not is_down[feet > 0.05].any()


def test_a_gentle_slope_is_not_taken_for_level_once_it_walks(controller):
    position, *_ = observe(controller, with_errors(trot(6, turn=0, climb=0.02)))
    assert position.max() < 0.025  # it climbs 9 cm


@pytest.mark.parametrize("slipping", [[1], [0, 1, 2], [0, 1, 2, 3]])
def test_a_foot_that_slips_is_left_out(controller, slipping):
    feet = np.zeros((len(ticks(2)), 4, 3))
    feet[:, slipping] = np.outer(ease((ticks(2) - 1) / 0.25), [0.1, 0.05, 0])[:, None]
    position, _, velocity, _, records = observe(controller, with_errors(standing(2, feet=feet)))
    assert position[-1] < 0.005 and velocity[400:].max() < 0.02
    assert np.flatnonzero(records["foot"]["is_down"][560] == 0).tolist() == slipping
    assert records["foot"]["is_down"][-1].all()


def test_it_survives_a_flight(controller):
    time = ticks(2.5)
    push, flies = (time >= 1) & (time < 1.2), (time >= 1.2) & (time < 1.8)
    lands = (time >= 1.8) & (time < 2)
    acceleration = np.outer(push, [5, 0, 14.715]) + np.outer(lands, [-5, 0, 14.715])
    acceleration[flies, 2] = -9.81
    velocity = np.cumsum(acceleration, axis=0) * gliding.PERIOD
    base, feet = (
        np.cumsum(v, axis=0) * gliding.PERIOD for v in (velocity, velocity * flies[:, None])
    )
    motion = with_errors(standing(2.5, base=base, feet=feet[:, None]))
    position, _, velocity, _, records = observe(controller, motion)
    assert base[-1, 0] > 0.75 and position[500:].max() < 0.015 and velocity[1100:].max() < 0.01
    assert not records["foot"]["is_down"][620:890].any() and records["foot"]["is_down"][-1].all()


@pytest.mark.parametrize("rpy", [(0.3, -0.2, 0), (0, 0.03, 0)])
def test_it_starts_level_with_gravity_over_its_place_at_home(controller, rpy):
    assert np.array_equal(np.r_[controller.estimate], np.r_[controller.initial_state()])
    motion = standing(1, rpy=rpy)
    qpos, qvel = controller.observe(*motion.readings(0))
    assert np.r_[qpos[:2], qvel[:6]] == pytest.approx(0, abs=1e-4)
    assert qpos[3:7] == pytest.approx(motion.qpos[0, 3:7], abs=1e-4)
    assert observe(controller, motion)[1].max() < 2e-3


@pytest.mark.parametrize("first", [[0, 0, 0], [9.81, 0, 0], [3, 20, 5]])
def test_a_first_reading_that_is_not_of_gravity_is_soon_forgotten(controller, first):
    motion = with_errors(standing(1.5, rpy=(0.1, -0.1, 0)))
    motion.imu[0, 1] = first
    *_, velocity, _, _ = observe(controller, motion)
    up, true = (
        quaternion_matrix(qpos[3:7])[2] for qpos in (controller.estimate[0], motion.qpos[-1])
    )
    assert up == pytest.approx(true, abs=0.015) and velocity[-200:].max() < 0.01


def test_it_catches_up_with_a_recording_that_starts_at_speed(controller):
    motion = with_errors(trot(3, turn=0, start=-1))
    *_, velocity, _, _ = observe(controller, motion, range(262, 1500))  # when its yaw is zero
    assert velocity[0] > 0.9 and velocity[250:].max() < 0.05


def test_it_recovers_from_a_blow_that_the_accelerometer_misreads(controller, walk):
    struck = copy.deepcopy(walk)
    struck.imu[1500:1550, 1] += 10 * np.outer(np.hanning(50), [2, 0, 0])
    *_, velocity, _, _ = observe(controller, struck)
    assert velocity.max() > 0.8 and velocity[2500:].max() < 0.06


def test_lost_and_repeated_readings_are_bridged(controller, walk):
    kept = np.random.default_rng(1).choice([0, 1, 2], len(walk.time), p=[0.3, 0.6, 0.1])
    kept[2000:2025] = 0
    position, _, velocity, *_ = observe(
        controller, walk, np.repeat(range(len(kept)), kept).tolist()
    )
    assert position.max() < 0.04 and velocity[500:].max() < 0.04


def test_noise_that_the_robot_file_does_not_state_is_measured(controller, walk):
    rough = copy.deepcopy(walk)
    rough.qpos[:, 7:19] += 2e-3 * np.random.default_rng(2).normal(size=(len(walk.time), 12))
    position, _, velocity, *_ = observe(controller, rough)
    assert position.max() < 0.065 and np.sqrt(np.mean(velocity[500:] ** 2)) < 0.02


def moved(motion, yaw, way):
    """In another world frame, which no sensor can tell."""
    motion, turn = copy.deepcopy(motion), np.array([np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)])
    R = quaternion_matrix(turn)
    motion.qpos[:, :3], motion.qvel[:, :3] = (
        motion.qpos[:, :3] @ R.T + way,
        motion.qvel[:, :3] @ R.T,
    )
    for row in motion.qpos:
        mujoco.mju_mulQuat(row[3:7], turn, row[3:7].copy())
    return motion


@pytest.mark.parametrize(("yaw", "way"), [(0.01, [0.02, 0, 0.01]), (3.1, [40, -7, 2])])
def test_a_first_fix_sets_the_frame(controller, walk, yaw, way):
    motion = moved(walk, yaw, way)

    def once(i):
        if i == 1500:
            controller.correct(motion.qpos[i, :3], motion.qpos[i, 3:7])

    position, attitude, velocity, *_ = observe(controller, motion, before=once)
    assert position[1500] < 1e-4 and position[1500:].max() < 0.02
    assert attitude[1500:].max() < 0.005 and velocity[1500:].max() < 0.015


def test_rough_fixes_of_the_position_are_averaged_and_hold_the_drift(controller, walk):
    drifting, random = copy.deepcopy(walk), np.random.default_rng(3)
    drifting.qpos[:, 7:19] *= 1.015  # legs that are longer than the model's
    assert observe(controller, drifting)[0][-1] > 0.06
    controller.reset()

    def now_and_then(i):
        if i % 25 == 0:
            controller.correct(random.normal(walk.qpos[i, :3], 0.02), position_error=0.02)

    position, _, velocity, *_ = observe(controller, drifting, before=now_and_then)
    assert position[1000:].max() < 0.035 and velocity[500:].max() < 0.04


def test_a_running_controller_follows_a_fix_slowly(controller):
    motion, places = standing(3), []
    for i in range(len(motion.time)):
        if i == 200:
            controller.correct([0.1, 0, gliding.HEIGHT], [np.cos(0.05), 0, 0, np.sin(0.05)])
        controller.step(*motion.readings(i))
        places.append(controller.estimate[0][[0, 6]] * [1, 2])
    assert np.abs(np.diff(places, axis=0)).max() < 0.105 * gliding.PERIOD
    assert places[-1] == pytest.approx([0.1, 0.1], abs=1e-3)


def test_the_twin_gives_the_same_estimates(spec, controller, walk):
    twin, motion = kfspec.compile(spec, interpreted=True), moved(walk, 2, [1, 2, 3])
    for i in [*range(0, 1000, 4), *range(1000, 1200)]:
        for each in (controller, twin):
            if i in (800, 900):
                each.correct(motion.qpos[i, :3], motion.qpos[i, 3:7])
            (each.observe if i < 1197 else each.step)(*motion.readings(i))
        assert np.r_[controller.estimate] == pytest.approx(np.r_[twin.estimate], abs=1e-6)


@pytest.mark.parametrize("interpreted", [False, True])
def test_a_refused_step_changes_nothing(spec, walk, interpreted):
    controller, untroubled = (kfspec.compile(spec, interpreted=interpreted) for _ in range(2))
    for each in (controller, untroubled):
        each.step(*walk.readings(900))
    t, qpos, qvel, (gyro, force) = walk.readings(901)
    for message, arguments in {
        r"needs `imu=\(gyro, accelerometer\)`": (t, qpos, qvel),
        "two vectors of three": (t, qpos, qvel, np.r_[gyro, force]),
        r"gyro's reading must have the shape \(3,\)": (t, qpos, qvel, (gyro[:2], force)),
        "accelerometer's reading must be finite": (t, qpos, qvel, (gyro, force * np.nan)),
        "must be numbers": (t, qpos, qvel, ("fast", force)),
        "no IMU reads": (t, qpos, qvel, (gyro, force * 1e6)),
        r"`waist` has an encoder, so qvel\[18\]": (
            t,
            qpos,
            np.r_[qvel[:-1], np.inf],
            (gyro, force),
        ),
        r"qpos must have the shape \(20,\)": (t, qpos[7:], qvel, (gyro, force)),
        "the time steps back": (t - 1, qpos, qvel, (gyro, force)),
    }.items():
        with pytest.raises(ValueError, match=message):
            controller.step(*arguments)
    controller.set("divisor", 0)
    with pytest.raises(FloatingPointError):
        controller.step(t, qpos, qvel, (gyro + 1, force))
    controller.set("divisor", 1)
    for message, arguments in {
        "needs a position": (),
        "unit length": ([0, 0, 1], [0, 0, 0, 0]),
        "cannot be negative": ([0, 0, 1], None, -1),
    }.items():
        with pytest.raises(ValueError, match=message):
            controller.correct(*arguments)
    with pytest.raises(ValueError, match=r"contacts must have the shape \(4,\)"):
        controller.observe(t, qpos, qvel, (gyro, force), contacts=[True])
    junk = np.nan_to_num(qpos, nan=7), np.nan_to_num(qvel, nan=-3)
    ctrl = controller.step(t, *junk, [list(gyro), list(force)])
    assert np.array_equal(ctrl, untroubled.step(*walk.readings(901)))


def test_reset_and_restore_take_the_filter_back(controller, walk):
    def commands(rows):
        return [controller.step(*walk.readings(i)) for i in rows]

    first, saved = commands(range(100)), Trace(controller).save()
    second = commands(range(100, 200))
    Trace(controller).restore(saved)
    assert np.array_equal(commands(range(100, 200)), second)
    controller.correct([5, 5, 5])
    controller.reset()
    assert np.array_equal(commands(range(100)), first)


def test_a_measured_state_is_its_own_estimate():
    controller = kfspec.compile("cassie/stand")
    qpos, qvel = controller.initial_state()
    controller.step(0, qpos, qvel + 0.1, imu=(np.zeros(3), np.zeros(3)))
    assert np.array_equal(np.r_[controller.estimate], np.r_[qpos, qvel + 0.1])
    with pytest.raises(ValueError, match=r"needs a spec with `control: \{state: estimated\}`"):
        controller.correct([0, 0, 1])


@pytest.mark.parametrize(
    ("old", "new", "severity", "message"),
    [
        ('<motor joint="waist"/>', "", "error", "nothing measures `waist`, between the IMU and"),
        ("<freejoint/>", '<joint type="slide"/>', "error", "needs a base on a free joint"),
        ("<worldbody>", '<option gravity="1 0 -9"/><worldbody>', "error", "needs gravity along -z"),
        ("<site", '<body><joint name="flap"/><geom size="0.01"/></body><site', "warning", "`flap`"),
    ],
)
def test_a_robot_that_cannot_be_observed_is_told_why(write, old, new, severity, message):
    write(gliding.MODEL.replace(old, new), "glider.xml")
    (found,) = (d for d in diagnostics(write(gliding.SPEC)) if message in d.message)
    line = gliding.SPEC.lstrip().splitlines()[found.line - 1]
    assert found.severity == severity and line[found.column - 1 :].startswith("state:")


def test_what_it_learns_late_does_not_slide_the_world_from_under_it(controller):
    motion = with_errors(trot(30, turn=0))
    motion.imu[motion.time > 28, 0] += [0.01, 0.01, 0.01]
    places = [controller.observe(*motion.readings(i))[0][:3] for i in range(len(motion.time))]
    errors = places - motion.qpos[:, :3]
    assert np.linalg.norm(errors[-1] - errors[-1000]) < 0.1  # with all its hindsight, 28 cm
