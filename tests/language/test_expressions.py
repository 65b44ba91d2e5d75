"""Scalars in sums, bare numbers, and the ways to write a rotation."""

import json

import mujoco
import numpy as np
import pytest
from authoring import DIGIT, codes, diagnostics
from machines import ARM, controller_for, derivative, random_state
from numpy.testing import assert_allclose

import kfspec


def evaluator(write, maps, parameters=None):
    text = f"maps: {json.dumps(maps)}\nparameters: {json.dumps(parameters or {})}"
    return controller_for(write, ARM, text, interpreted=True)


def matrix_of(quaternion):
    matrix = np.zeros(9)
    mujoco.mju_quat2Mat(matrix, quaternion / np.linalg.norm(quaternion))
    return matrix.reshape(3, 3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[1 m, 2 m] + 5 cm", [1.05, 2.05]),
        ("1 - [1, 2, 3]", [0, -1, -2]),
        ("([[1, 2], [3, 4]] - 1) * [1, 0]", [0, 2]),
        ("sin(pi * 0.5 s) + cos(exp(0) * atan2(0, 1) * wrap(1) * 1 s)", 2),
    ],
)
def test_a_constant_has_its_value(write, text, expected):
    spec = kfspec.load(write(f"{DIGIT}parameters: {{_p: '{text}'}}"))
    assert_allclose(spec._parts.checked.variables["_p"].numbers, expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sin(pi * time) + sin(log(k) * time)", []),
        ("com + 1 s", ["dimension"]),
        ("com + [1, 2]", ["size"]),
        ("rot(torso) + 1", ["type"]),
        ("1 - rot(torso)", ["size"]),
        ("distance(com, 1)", ["size"]),
        ("com.z + sin(k * time)", ["dimension"]),
        ("sin(time)", ["dimension"]),
        ("quat_wxyz(0, 0, 0, 0)", ["range"]),
        ("quat_xyzw([1, 2, 3])", ["size"]),
        ("axis_angle([0, 0, 1], 1 m)", ["dimension"]),
        ("look_along([1 m, 1 s, 0])", ["dimension"]),
    ],
)
def test_what_is_accepted(write, text, expected):
    assert codes(write(f"{DIGIT}parameters: {{k: 2}}\nmaps: {{_k: k, _m: '{text}'}}")) == expected


def test_quaternions_and_axes_agree_with_mujoco(write):
    maps = {"a": "quat_wxyz(q)", "b": "quat_xyzw(q[1], q[2], q[3], q[0])"}
    maps["c"] = "axis_angle([q[1], q[2], q[3]], 2 * acos(q[0] / norm(q)))"
    controller = evaluator(write, maps, {"q": [1, 0, 0, 0]})
    for q in (*np.random.default_rng(0).normal(size=(5, 4)), np.array([-2.0, 0, 0, 0])):
        controller.set("q", q)
        for name in maps:
            found = controller.evaluate(name, *controller.initial_state()).value
            assert_allclose(found, matrix_of(q), atol=1e-12)


@pytest.mark.parametrize(
    ("direction", "up", "y"),
    [
        ([0, 3, 4], [0, 0, 1], [-1, 0, 0]),
        ([1e-6, 0, 0], [0, 2, 0], [0, 0, -1]),
        ([0, 0, -2], [0, 0, 1], [0, 1, 0]),
        ([0, 1, 0], [0, 1, 0], [-1, 0, 0]),
        ([0, 0, 0], [0, 0, 0], [0, 1, 0]),
    ],
)
def test_looking_gives_a_rotation_whatever_the_direction(write, direction, up, y):
    maps = {"R": "look_along(d + joints(j1) * [1, 2, 3], up)"}
    controller = evaluator(write, maps, {"d": direction, "up": up})
    found = controller.evaluate("R", np.zeros(7), np.ones(7))
    x = np.array(direction) / np.linalg.norm(direction) if any(direction) else [1, 0, 0]
    assert_allclose(found.value.T, [x, y, np.cross(x, y)], atol=1e-12)
    assert np.isfinite([*found.jacobian.flat, *found.bias]).all()


@pytest.mark.parametrize(
    "rotation",
    [
        "quat_wxyz(joints(j1, j2, j3, j4))",
        "axis_angle(pos(tool), joints(j2))",
        "look_along(pos(tool) - pos(elbow), rot(shoulder).y)",
    ],
)
def test_their_derivatives_agree_with_finite_differences(write, rotation):
    controller = evaluator(write, {"R": rotation})
    qpos, qvel = random_state(controller, np.random.default_rng(1))

    def at(t):
        return controller.evaluate("R", qpos + t * qvel, qvel)

    spin = derivative(lambda t: at(t).value, 1e-5) @ at(0).value.T
    assert_allclose(at(0).jacobian @ qvel, spin[[2, 0, 1], [1, 2, 0]], atol=1e-7)
    assert_allclose(at(0).bias, derivative(lambda t: at(t).jacobian, 1e-5) @ qvel, atol=1e-6)


def test_a_shipped_spec_is_included_by_name_unless_a_file_has_that_path(write):
    path = write("kfspec: 1\ndescription:\ninclude: [digit/squat]")
    shipped = kfspec.load("digit/squat")._parts.checked
    assert len(kfspec.load(path)._parts.checked.behaviors) == len(shipped.behaviors)
    write(DIGIT + "parameters: {_own: 1}", "digit/squat")
    assert list(kfspec.load(path)._parts.checked.variables) == ["_own"]
    (found,) = diagnostics(write("kfspec: 1\ninclude: digit/wakl"))
    assert "`digit/walk`" in found.help


@pytest.mark.parametrize("empty", ["", '""', "~"])
def test_any_description_may_be_empty(write, empty):
    text = f"""
        kfspec: 1
        description: {empty}
        robot: {{use: digit, description: {empty} }}
        templates: {{t: {{description: {empty} , behaviors: {{a: {{use: stand}}}}}}}}
        behaviors: {{a: {{use: t}}}}
        scenarios: {{s: {{description: {empty} , duration: 1 s, expect: [never: fallen]}}}}
    """
    assert codes(write(text)) == []
