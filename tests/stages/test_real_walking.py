"""The bundled robots walk from their own sensors, with their motors' curves and their delay."""

import numpy as np
import pytest
from authoring import command

import kfspec
from kfspec.language.sections.runs import Run
from kfspec.sim.simulation import Simulation

ROBOTS = ["digit", "cassie"]


def walk(write, robot, velocity, duration, seed=0, **settings):
    """Its mean speed in the last 2 s, and the most that any motor had of its no-load speed."""
    text = f"""
        kfspec: 1
        robot: {robot}
        control: {{state: estimated}}
        behaviors: {{gait: {{use: walk, velocity: {velocity}}}}}
    """
    run = Run("run", None, duration, realistic=True, seed=seed, **settings)
    simulation = Simulation(kfspec.compile(write(text)), run, False)
    qvel = np.vstack([stretch.qvel for stretch in simulation.stretches()])
    assert simulation.ending is None
    robot = simulation.trace.robot
    shares = np.abs(qvel @ robot.actuators.B) / robot.hardware.no_load_speeds[:, 0]
    return np.linalg.norm(qvel[-2000:, :2], axis=1).mean(), shares.max()


@pytest.mark.parametrize("seed", [0, *(pytest.param(n, marks=pytest.mark.sweep) for n in (1, 2))])
@pytest.mark.parametrize("robot", ROBOTS)
def test_it_walks_at_two_metres_a_second_within_its_motors_speeds(write, robot, seed):
    speed, fastest = walk(write, robot, [2, 0, 0], 7.5, seed)
    assert speed == pytest.approx(2, abs=0.1)
    assert 0.75 < fastest < 1


@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize(("stated", "added"), [(8, 0), (3, 8)])
def test_it_walks_with_eight_milliseconds_of_delay(write, robot, stated, added):
    late = f"{{use: {robot}, hardware: {{delay: {stated} ms}}}}"
    speed, fastest = walk(write, late, [1, 0, 0], 4.5, delay=added / 1000)
    assert speed == pytest.approx(1, abs=0.1)
    assert fastest < 1


@pytest.mark.parametrize("velocity", [[1.87, 0.22, 0.32], [1.5, 0.35, -0.4]])
def test_cassie_keeps_its_pace_in_a_fast_sidelong_turn(write, velocity):
    speed, fastest = walk(write, "cassie", velocity, 7)
    assert speed == pytest.approx(np.linalg.norm(velocity[:2]), abs=0.1)
    assert fastest < 1


@pytest.mark.sweep
@pytest.mark.parametrize("robot", ROBOTS)
def test_an_hour_of_random_commands(write, capsys, robot):
    text = f"""
        kfspec: 1
        include: {robot}/wander
        control: {{state: estimated}}
        maps:
          command: ([-0.8 m/s, -0.5 m/s, -0.8 rad/s] + [2.8 m/s, 1 m/s, 1.6 rad/s] * random.xyz)
        scenarios:
          five_minutes: null
          hour:
            duration: 1 h
            realistic: true
            expect:
              - {{eventually: norm(com_velocity) > 1.8 m/s, after: 50 min}}
              - {{eventually: standing, after: 50 min}}
    """
    status, out, err = command(capsys, "test", write(text))
    assert status == 0, out + err
