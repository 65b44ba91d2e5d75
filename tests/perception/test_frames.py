"""A user's own depth images and point clouds, good and bad."""

from dataclasses import replace

import mujoco
import numpy as np
import pytest
from surveying import Block, Course, edge_errors, ground_in

import kfspec
from kfspec.sim.cameras import degraded
from kfspec.sim.rendering import Renderer


@pytest.fixture
def course():
    course = Course([Block((0.8, 3), 0.15)])
    course.qpos = course.pose(0.2)
    course.depth = course.frame(course.qpos)
    return course


def assert_step(course, regions):
    assert ground_in(regions, [0.5, 1.1])[0] == pytest.approx([0, 0.15], abs=0.005)
    assert np.abs(edge_errors(course, regions, 0.8, [-0.2, 0, 0.2])).max() < 0.01
    course.controller.set("terrain", regions)


def test_a_large_image_a_cropped_one_and_clouds_give_the_same_ground(course):
    camera = replace(course.camera, resolution=(640, 640))
    depth = degraded(Renderer(course.model, camera).depth(course.data), camera, course.random)
    fx = fy = 320 / np.tan(np.radians(60))
    v, u = np.indices(depth.shape)
    cloud = np.dstack([(u - 319.5) / fx * depth, (v - 319.5) / fy * depth, depth])
    seen, crop = course.perception, {"intrinsics": (fx, fy, 219.5, 319.5), "camera": "pelvis"}
    for add, frame, options in (
        (seen.add_depth, np.nan_to_num(depth), {}),
        (seen.add_depth, np.ma.masked_invalid(depth)[:, 100:420], crop),
        (seen.add_points, cloud, {}),
        (seen.add_points, course.random.permutation(cloud.reshape(-1, 3)), {}),
    ):
        seen.reset()
        assert add(frame, course.qpos, **options)
        assert_step(course, seen.regions())


USELESS = {
    "nan": lambda depth: depth * np.nan,
    "zeros": np.zeros_like,
    "infinite": lambda depth: np.full_like(depth, np.inf),
    "negative": np.negative,
    "huge": lambda depth: depth.astype(float) * 1e300,
    "millimetres": lambda depth: depth * 1000,
    "feet": lambda depth: depth * 3.28,
    "transposed": np.transpose,
    "upside down": np.flipud,
    "constant": np.ones_like,
    "too deep": lambda depth: depth * 1.25,
    "too shallow": lambda depth: depth * 0.8,
}


@pytest.mark.parametrize("spoil", USELESS.values(), ids=USELESS)
def test_a_useless_frame_changes_nothing_however_often_it_comes(course, spoil):
    seen = course.perception
    assert not seen.add_depth(spoil(course.depth), course.qpos)
    assert seen.regions().shape == (0, 20)
    assert seen.add_depth(course.depth, course.qpos)
    before = seen.regions()
    assert not any(seen.add_depth(spoil(course.depth), course.qpos) for _ in range(5))
    assert np.array_equal(seen.regions(), before)


def test_noise_gives_no_floor(course):
    for _ in range(5):
        course.perception.add_depth(course.random.uniform(0.3, 2.5, (184, 184)), course.qpos)
    points = np.arange(0.7, 2, 0.02)[:, None] + 1j * np.arange(-1.5, 1.5, 0.02)
    assert not (ground_in(course.perception.regions(), points)[1] > 0).any()


def test_a_frame_with_the_wrong_pose_is_refused(course):
    course.perception.add_depth(course.depth, course.qpos)
    before, tilted, far = course.perception.regions(), course.qpos.copy(), course.qpos.copy()
    mujoco.mju_quatIntegrate(tilted[3:7], [0.1, 0.1, 0], 1)
    far[0] += 1e5
    for depth, qpos in (
        (course.depth, tilted),
        (course.depth, far),
        (course.depth[::-1], course.qpos),
    ):
        assert not course.perception.add_depth(depth, qpos)
    assert np.array_equal(course.perception.regions(), before)


def test_an_estimate_that_has_jumped_starts_a_new_map(course):
    course.perception.add_depth(course.depth, course.qpos)
    jumped = course.qpos.copy()
    jumped[2] += 0.5
    added = [course.perception.add_depth(course.frame(course.qpos), jumped) for _ in range(3)]
    assert added == [False, False, True]
    assert ground_in(course.perception.regions(), [0.5, 1.1])[0] == pytest.approx(
        [0.5, 0.65], abs=0.005
    )


def test_what_is_misshapen_is_an_error(course):
    depth, qpos, seen = course.depth, course.qpos, course.perception
    for words, call in {
        "shape": lambda: seen.add_depth(depth.ravel(), qpos),
        r"not \(0,\)": lambda: seen.add_depth([], qpos),
        r"not \(184, 184, 1\)": lambda: seen.add_depth(depth[..., None], qpos),
        "transpose": lambda: seen.add_depth(depth[:, :100], qpos),
        "metres": lambda: seen.add_depth(np.ones((184, 184), np.uint16), qpos),
        "array of numbers": lambda: seen.add_depth(None, qpos),
        "must be an array": lambda: seen.add_points([[1.0, 2, 3], [1.0]], qpos),
        r"\(n, 3\)": lambda: seen.add_points(np.ones((3, 500)), qpos),
        "qpos": lambda: seen.add_depth(depth, qpos[:7]),
        "finite": lambda: seen.add_depth(depth, qpos * np.nan),
        "quaternion": lambda: seen.add_depth(depth, qpos * 0),
        "pelvis": lambda: seen.add_depth(depth, qpos, camera="head"),
        "do not fit an image": lambda: seen.add_depth(depth, qpos, intrinsics=(500, 500, 320, 240)),
        "fx, fy, cx, cy": lambda: seen.add_depth(depth, qpos, intrinsics=np.eye(3)),
    }.items():
        with pytest.raises(ValueError, match=words):
            call()
    assert not seen.add_points(np.empty((0, 3)), qpos)
    assert not seen.add_points(np.full((500, 3), np.nan), qpos)
    assert len(seen.regions()) == 0
    with pytest.raises(TypeError, match="controller"):
        kfspec.Perception("digit/walk")
