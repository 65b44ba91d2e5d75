"""`realistic: true`, on a cart whose motion has closed forms, and the controller's part in it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from authoring import diagnostics
from machines import CART, spec_file
from numpy.testing import assert_allclose

import kfspec
from kfspec.language.sections.runs import Push, Run
from kfspec.sim.simulation import Simulation

MASS = 2.0  # kg
FORCE = 12.0  # N
GEARED = CART.replace('joint="rail"/>', 'joint="rail" gear="-3" ctrlrange="-4 4"/>')
FLAT_OUT = "behaviors: {go: {fabric: joints(rail), policy: [pull]}}\nparameters: {pull: 100}\n"
SPRING = "behaviors: {go: {attract: joints(rail), to: 0.02, stiffness: 400, damping: 40}}\n"
EXACT = "delay: 0 ms, encoders: {rail: {resolution: 0, lag: 0 ms}}"
IDEAL = "control: {hardware: ideal}\n"


def cart(write, hardware, text, model=GEARED):
    write(model, "cart.xml")
    robot = f"{{model: cart.xml, frames: {{imu: {{body: cart}}}}, hardware: {{{hardware}}}}}"
    return spec_file(write, robot, text)


def simulation(path, duration=0.49, interpreted=True, **settings):
    run = replace(Run("run", None, duration, realistic=True), **settings)
    return Simulation(kfspec.compile(path, interpreted=interpreted), run, False)


def motion(path, **settings):
    (stretch,) = simulation(path, **settings).stretches()
    return stretch


@pytest.mark.parametrize("control", ["", IDEAL])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_motor_closes_in_on_its_no_load_speed(write, control, sign):
    hardware = f"{EXACT}, motors: {{rail: {{no_load_speed: 1.2 m/s}}}}"
    run = motion(cart(write, hardware, control + FLAT_OUT.replace("100", f"{100 * sign}")))
    knee = 0.6 * MASS / FORCE  # s, to half of that speed
    expected = np.where(
        run.time < knee, FORCE / MASS * run.time, 1.2 - 0.6 * np.exp(1 - run.time / knee)
    )
    assert_allclose(run.qvel[:, 0], sign * expected, atol=3e-3)
    # The motor would see to that alone. A controller that knows asks for no more than it can get.
    asked = FORCE if control else FORCE * np.minimum(2 - expected / 0.6, 1)
    assert_allclose(-3 * run.ctrl[:, 0], sign * asked, atol=0.07)


@pytest.mark.parametrize(("limits", "share"), [("false", 1), ("true", 0.5)])
def test_the_curve_holds_against_the_motion_only_if_stated(write, limits, share):
    hardware = f"{EXACT}, motors: {{rail: {{no_load_speed: 2, limits_braking: {limits}}}}}"
    run = simulation(cart(write, hardware, FLAT_OUT), duration=0.002)
    run.scene.data.qvel = -1.5
    (stretch,) = run.stretches()
    assert -3 * stretch.ctrl[0, 0] == pytest.approx(share * FORCE)
    assert np.diff(stretch.qvel[:2, 0])[0] == pytest.approx(share * FORCE / MASS * 1e-3, rel=0.01)


def test_without_realistic_the_hardware_plays_no_part(write):
    hardware = "delay: 20 ms, motors: {rail: {no_load_speed: 0.1}}, encoders: {rail: {noise: 1}}"
    text = SPRING + "scenarios: {other: {duration: 1 s, realistic: true}}"
    stated = motion(cart(write, hardware, text), realistic=False)
    assert (stated.qpos == motion(cart(write, "", SPRING), realistic=False).qpos).all()


def test_a_command_acts_after_the_delay(write):
    path = cart(write, "delay: 7 ms", FLAT_OUT.replace("100", "0"))
    run = motion(path, duration=0.05, changes=[(0.02, "pull", np.array(1.0))])
    assert_allclose(run.qvel[:, 0], np.maximum(run.time - 0.027, 0), atol=1e-9)


@pytest.mark.parametrize(("interpreted", "delay"), [(True, 0.016), (True, 0.03), (False, 0.03)])
def test_prediction_restores_the_response_that_has_no_delay(write, interpreted, delay):
    def miss(control):
        text = control + SPRING.replace("0.02", "goal") + "parameters: {goal: 0}"
        path = cart(write, EXACT.replace("0 ms", f"{delay} s", 1), text, CART)
        run = motion(path, interpreted=interpreted, changes=[(0.01, "goal", np.array(1e-2))])
        t = np.maximum(run.time - 0.01 - delay, 0)
        return np.abs(run.qpos[:, 0] / 1e-2 - 1 + (1 + 20 * t) * np.exp(-20 * t)).max()

    assert miss("") < 0.02 < 0.05 < miss(IDEAL)


def test_a_steady_load_does_not_bias_the_prediction(write):
    run = simulation(cart(write, "delay: 20 ms", SPRING, CART), duration=1.9)
    frame = run.trace.robot.hardware.imu.frame
    run.run.pushes.append(Push(0, 2, frame, np.array([8.0, 0, 0]), None))
    *_, last = run.stretches()
    assert last.qpos[-1, 0] == pytest.approx(0.02 + 8 / MASS / 400, abs=1e-4)


def readings(path, seed=0, count=4000):
    sensors = simulation(path, seed=seed).sensors
    return np.array([np.r_[*sensors.joints(), *sensors.imu()] for _ in range(count)])


def test_sensors_have_the_stated_errors(write):
    imu = "imu: {gyro_noise: 0.01, gyro_bias: 0, accelerometer_noise: 0.3, accelerometer_bias: 0}"
    encoder = "encoders: {rail: {noise: 2 mm, resolution: 1 mm, lag: 0 ms}}"
    found = readings(cart(write, f"{imu}, {encoder}", SPRING))
    position = math.sqrt(2e-3**2 + 1e-3**2 / 12)
    spread = np.array([position, position * math.sqrt(2) / 1e-3, *[0.01] * 3, *[0.3] * 3])
    assert_allclose(found.std(axis=0), spread, rtol=0.05)
    assert (np.abs(found.mean(axis=0) - [*[0] * 7, 9.81]) < 0.06 * spread).all()
    assert_allclose(found[:, 0] / 1e-3, np.rint(found[:, 0] / 1e-3), atol=1e-9)


def test_the_seed_draws_a_bias_that_stays(write):
    imu = "imu: {gyro_noise: 0, gyro_bias: 0.02, accelerometer_noise: 0, accelerometer_bias: 0.4}"
    path = cart(write, imu, SPRING)
    found = np.array([readings(path, seed, 2) for seed in (*range(30), 0)])
    assert (found[:, 0] == found[:, 1]).all() and (found[0] == found[-1]).all()
    errors = (found[:, 0, 2:] - [0, 0, 0, 0, 0, 9.81]).reshape(-1, 2, 3)
    assert_allclose(errors.std(axis=(0, 2)), [0.02, 0.4], rtol=0.2)


def test_a_velocity_lags_by_the_stated_time(write):
    run = simulation(cart(write, "encoders: {rail: {resolution: 0, lag: 4.5 ms}}", SPRING))
    for tick in range(100):
        run.scene.data.qvel = 1e-3 * tick  # 1 m/s²
        measured = run.sensors.joints()[1]
    assert run.scene.data.qvel[0] - measured[0] == pytest.approx(4.5e-3)


@pytest.mark.parametrize(
    ("robot", "message"),
    [
        ("", "2 ms of delay, and motors with no top speed"),
        ("speeds: {rail: 1}", "no torque at the joints' greatest speeds"),
        ("hardware: {}", None),
    ],
)
def test_a_robot_that_states_no_hardware_is_told_what_it_gets(write, robot, message):
    write(GEARED, "cart.xml")
    text = SPRING + "scenarios: {real: {duration: 1 s, realistic: true}}"
    found = diagnostics(spec_file(write, f"{{model: cart.xml, {robot}}}", text))
    assert [(d.code, message in d.message) for d in found] == [("assumed-hardware", True)] * bool(
        message
    )


@pytest.mark.parametrize(
    ("hardware", "code"),
    [
        ("delay: -1 ms", "range"),
        ("delay: 3", "range"),
        ("delay: 3 mm", "dimension"),
        ("latency: 3 ms", "unknown-key"),
        ("imu: {gyro_noise: -1}", "range"),
        ("encoders: {rial: {noise: 0}}", "unknown-name"),
        ("motors: {rail: {no_load_speed: 0}}", "range"),
        ("motors: {rail: {no_load_speed: 3 Hz}}", "dimension"),
        ("motors: {rail: {limits_braking: true}}", "missing-key"),
    ],
)
def test_faulty_hardware_is_refused(write, hardware, code):
    assert [d.code for d in diagnostics(cart(write, hardware, SPRING))] == [code]


def test_c_and_numpy_agree_on_a_sprung_robot_across_its_steps(write):
    text = """
        control: {hardware: real}
        behaviors: {gait: {use: walk, velocity: [1, 0, 0]}}
    """
    path = spec_file(write, "cassie", text)
    run = simulation(path, duration=0.3, interpreted=False)
    (stretch,) = run.stretches()
    assert np.ptp(stretch.contacts, axis=0).any()
    both = kfspec.compile(path), kfspec.compile(path, interpreted=True)
    for state in zip(stretch.time, stretch.qpos, stretch.qvel, strict=True):
        assert_allclose(*(engine.step(*state) for engine in both), atol=1e-4)
