"""What perception makes of ground whose true shape is known, seen with the camera's errors."""

import tracemalloc

import numpy as np
import pytest
from surveying import Block, Course, edge_errors, ground_in, slope_error, stairs

ACROSS = np.linspace(-0.25, 0.25, 5)


def grid(x, y=(-0.3, 0.3)):
    return np.arange(*x, 0.02)[:, None] + 1j * np.arange(*y, 0.05)


def assert_ground(course, regions, points, shift=0j, lift=0.0):
    height, friction = ground_in(regions, points + shift)
    assert (friction > 0).all()
    assert np.abs(height - lift - course.height(points)).max() < 0.01


@pytest.mark.parametrize("degrees", [0, 5, 10, 20, -20])
def test_a_ramp_is_measured_within_a_degree(degrees):
    ramp = Block((0.8, 4), 0, slope=np.radians(degrees))
    course = Course([Block((-3, 0.8), 0), ramp], yaw=0.3, floor=-2)
    regions = course.walk(0, 0.4)
    assert slope_error(course, regions, ramp) < 1
    assert_ground(course, regions, grid((0, 1.6)) * course.turn)


def check_flight(course, edges):
    """From 60 cm before each edge until it is behind."""
    x = 0
    for edge in edges:
        for ahead in (0.55, 0.3):
            if (to := (edge - ahead) / course.turn.real) > x:
                regions, x = course.walk(x, to), to
                ys = ACROSS + (x / course.turn).imag
                for near in (e for e in edges if -0.3 < e - x * course.turn.real < 0.6):
                    assert np.abs(edge_errors(course, regions, near, ys)).max() <= 0.0125
                    for side in (-0.1, 0.1):
                        assert_ground(course, regions, (near + side + 1j * ys) * course.turn)


@pytest.mark.parametrize(("robot", "rise", "yaw"), [("digit", 0.18, 0), ("cassie", 0.12, 0.35)])
def test_treads_have_their_heights_and_edges_going_up_and_down(robot, rise, yaw):
    blocks = stairs(0.73, rise, 0.27, 3, landing=0.6)
    check_flight(Course(blocks, yaw, robot), sorted(x for block in blocks for x in block.x))


@pytest.mark.sweep
@pytest.mark.parametrize("seed", range(12))
def test_random_flights(seed):
    uniform = np.random.default_rng(seed).uniform
    blocks = stairs(uniform(0.7, 0.8), uniform(0.12, 0.18), uniform(0.27, 0.35), 6)
    course = Course(blocks, uniform(-0.35, 0.35), seed=seed)
    check_flight(course, sorted(x for block in blocks for x in block.x))


@pytest.mark.parametrize("rise", [0.03, 0.06])
def test_low_steps_are_not_taken_for_a_ramp(rise):
    course = Course(stairs(0.7, rise, 0.3, 5))
    regions = course.walk(0, 0.4)
    for start in (0.7, 1.0, 1.3):
        assert_ground(course, regions, grid((start + 0.03, start + 0.27)))


@pytest.mark.parametrize("top", [0, -0.1])
def test_a_gap_is_never_bridged(top):
    stones = [Block((0.85 + 0.5 * i, 1.2 + 0.5 * i), top, (-0.2, 0.2)) for i in range(2)]
    course = Course([Block((-2, 0.7), 0), *stones], floor=-1.5)
    for x in (0, 0.2, 0.4):
        regions = course.walk(x, x + 0.16, z=0)
        for gap in (0.7, 1.2):
            height, _ = ground_in(regions, grid((gap + 0.03, gap + 0.13), (-0.15, 0.16)))
            assert not (height > -1).any()
    assert_ground(course, regions, grid((0.87, 1.19), (-0.15, 0.16)))
    assert not (ground_in(regions, grid((0.87, 1.19), (0.23, 0.4)))[0] > -1).any()


def test_ground_that_is_hidden_stays_unseen_and_a_wall_is_an_obstacle():
    course = Course([Block((1, 1.1), 2, (-0.5, 0.5)), Block((0.7, 0.74), 0.5, (-0.84, -0.8))])
    regions = course.walk(0, 0.3)
    height, friction = ground_in(regions, np.r_[1 + 1j * ACROSS, 0.7 - 0.81j])
    assert (friction == 0).all() and (height > 0.4).all()
    assert np.isnan(ground_in(regions, grid((1.1, 2)))[0]).all()
    assert np.isnan(ground_in(regions, grid((-2, -0.7)))[0]).all()
    assert_ground(course, regions, grid((-0.3, 0.95)))


def test_a_rail_with_a_flat_top_is_not_floored_over():
    course = Course([Block((0.8, 0.87), 0.12)], yaw=0.1)
    height, _ = ground_in(course.walk(0, 0.6), (0.835 + 1j * ACROSS) * course.turn)
    assert height == pytest.approx(0.12, abs=0.015)


def test_the_start_does_not_assume_ground_that_it_sees_to_be_missing():
    course = Course([Block((-2, 0.25), 0)], floor=-4)
    regions = course.walk(0, 0, z=0)
    assert np.isnan(ground_in(regions, grid((0.28, 2)))[0]).all()
    assert_ground(course, regions, grid((-0.3, 0.23)))


def test_a_slope_that_is_too_steep_is_not_ground():
    course = Course([Block((0.7, 3), 0, slope=np.radians(40))])
    assert not (ground_in(course.walk(0, 0.2), grid((0.8, 2)))[1] > 0).any()


def test_what_has_been_taken_away_is_forgotten():
    before, after = Course([Block((0.8, 1.1), 0.5, (-0.2, 0.2))]), Course([])
    assert ground_in(before.walk(0, 0.1), 0.9)[0] > 0.45
    after.perception = before.perception
    after.walk(0.1, 0.5)
    assert_ground(after, after.walk(0.5, 0.1), grid((0.6, 1.3)))


def test_the_map_follows_an_estimate_that_drifts():
    course = Course(stairs(0.7, 0.17, 0.28, 2, landing=3))
    regions = course.walk(0, 1.3, drift=(0.005, 0.01, 0.04))
    for x in ((0, 0.67), (0.73, 0.95), (1.01, 2)):  # mostly out of view by now
        assert_ground(course, regions, grid(x), shift=0.0065 + 0.013j, lift=0.052)


def test_standing_does_not_move_what_is_out_of_view():
    course = Course([])
    qpos = course.pose(0)
    for _ in range(150):
        course.perception.add_depth(course.frame(qpos), qpos)
    assert np.abs(ground_in(course.perception.regions(), grid((-0.35, 1)))[0]).max() < 0.003


def test_memory_does_not_grow_with_the_distance():
    course, used = Course([]), []
    qpos = course.pose(0)
    depth = course.frame(qpos)
    tracemalloc.start()
    for stride in range(60):
        qpos[:2] += 0.8, 0.3
        assert course.perception.add_depth(depth, qpos)
        if stride % 20 == 19:
            assert ground_in(course.perception.regions(), complex(*qpos[:2]))[1] > 0
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] - used[0] < 50_000 and used[0] < 3e6
