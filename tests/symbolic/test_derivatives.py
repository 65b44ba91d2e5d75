"""Derivatives of expressions and potentials, against finite differences and at singular points."""

import json

import mujoco
import numpy as np
import pytest
from machines import ARM, CART, controller_for, derivative, random_state
from numpy.testing import assert_allclose

# Each is finite for all arguments.
FORMS = (
    *("({} + {})", "({} - {})", "({} * {})", "({} / (2 + sin({})))", "(-{})", "({})^2"),
    *("sin({})", "cos({})", "tanh({})", "atan({})", "sinh(sin({}))", "cosh(cos({}))"),
    *("tan(sin({}))", "asin(tanh({}) / 2)", "acos(sin({}) / 2)", "exp(cos({}))"),
    *("log(2 + cos({}))", "sqrt(1 + ({})^2)", "(2 + sin({}))^cos({})", "(2 + cos({}))^-1.5"),
    *("atan2({}, 2 + cos({}))", "norm([{}, {}, 1])", "dot([{}, 1], [2, {}])"),
    *("cross([{}, 1, 0], [1, {}, 2]).z", "abs({} + 0.37)", "min({}, {} + 0.37)"),
    *("max({}, 0.37)", "clamp({}, -0.37, 0.73)", "if({} > 0.37, {}, {})"),
    *("floor({} + 0.37)", "ceil({} + 0.37)", "sign({} + 0.37)"),
    "(rpy({}, {}, 0.3) * [1, 2, 3]).y",
)
OF_THE_ARM = (
    *("joints(j1)", "joints(j4)", "joints(j6)", "pos(tool).x / 1 m", "com.z / 1 m"),
    *("pos(tool, in=shoulder).y / 1 m", "rot(tool).z.x", "yaw(rot(elbow))", "pitch(rot(elbow))"),
    "(rot(tool) - rpy(0.3, 1, 0.2)).y",
)


def random_expression(random, leaves, depth):
    if depth == 0:
        return f"({random.uniform(0.5, 1.5):.3f} * {random.choice(leaves)})"
    form = str(random.choice(FORMS))
    parts = (random_expression(random, leaves, depth - 1) for _ in range(form.count("{}")))
    return form.format(*parts)


def test_jacobians_and_biases_of_random_expressions(write):
    random = np.random.default_rng(0)
    maps = {f"m{i}": random_expression(random, OF_THE_ARM, 3) for i in range(60)}
    controller = controller_for(write, ARM, f"maps: {json.dumps(maps)}", interpreted=True)
    for name, text in maps.items():
        qpos, qvel = random_state(controller, random)

        def along(direction, name=name, qpos=qpos, qvel=qvel):
            return lambda t: controller.evaluate(name, qpos + t * direction, qvel)

        found, direction = controller.evaluate(name, qpos, qvel), random.normal(size=7)
        slope = derivative(lambda t, at=along(direction): at(t).value, 1e-5)  # noqa: B008
        bias = derivative(lambda t, at=along(qvel): at(t).jacobian, 1e-5) @ qvel  # noqa: B008
        assert_allclose(found.jacobian @ direction, slope, 1e-7, 1e-8, err_msg=text)
        assert_allclose(found.bias, bias, 1e-7, 1e-8, err_msg=text)


@pytest.mark.parametrize("interpreted", [False, True])
def test_a_fabric_runs_down_the_gradient_of_a_random_potential(write, interpreted):
    random, maps, behaviors = np.random.default_rng(1), {}, {}
    for i in range(30):
        potential = f"({random_expression(random, ['X[0]', 'X[1]'], 3)}) / 20"
        maps[f"m{i}"] = potential.replace("X", "joints(j1, j2)")
        behaviors[f"b{i}"] = {
            "fabric": "joints(j1, j2)",
            "potential": potential.replace("X", "x"),
            "active": f"chosen == {i}",
        }
    spec = {"maps": maps, "behaviors": behaviors, "parameters": {"chosen": 0}}
    text = "\n".join(f"{key}: {json.dumps(value)}" for key, value in spec.items())
    controller = controller_for(write, ARM, text, interpreted)
    for i, name in enumerate(maps):
        qpos, qvel = random_state(controller, random)
        controller.reset()
        controller.set("chosen", i)
        controller.step(0, qpos, qvel)
        for axis in np.eye(7)[:2]:

            def potential(t, name=name, qpos=qpos, qvel=qvel, axis=axis):
                return controller.evaluate(name, qpos + t * axis, qvel).value

            slope = derivative(potential, 1e-5)
            assert_allclose(-controller.acceleration @ axis, slope, 1e-7, 1e-8, err_msg=maps[name])


# An expression in X, a value of X, and the slope there.
SINGULAR = [
    ("norm([X, 2 * X])", 0, 0),
    ("norm([X, 2 * X])^2", 0, 0),
    ("sqrt(X * X + X^4)", 0, 0),
    ("sqrt(max(X, 0))", -1, 0),
    ("max(X, 0)^1.5", -1, 0),
    ("acos(clamp(X, -1, 1))", 2, 0),
    ("asin(clamp(X, -1, 1))", -2, 0),
    ("acos(cos(X))", 0, 0),
    ("atan2(X, 2 * X)", 0, 0),
    ("abs(X)", 0, 0),
    ("if(X > 0, sqrt(X), 3 * X)", -1, 3),
    ("if(X > 0, log(X), 3 * X)", 0, 3),
    ("if(X <= 0, 3 * X, X * log(X))", -1, 3),
    ("2 * X + if(X > 0, 1 / X + sqrt(X), 0)", 0, 2),
]


@pytest.mark.parametrize(("expression", "x", "slope"), SINGULAR)
def test_slopes_are_finite_where_the_value_is(write, expression, x, slope):
    text = f"""
        maps: {{found: "{expression.replace("X", "(pos(cart).x / 1 m)")}"}}
        behaviors:
          slide: {{fabric: pos(cart).x / 1 m, potential: "{expression.replace("X", "x")}"}}
    """
    controller = controller_for(write, CART, text, interpreted=True)
    found = controller.evaluate("found", [x], [0.5])
    assert_allclose([found.jacobian[0, 0], found.bias[0]], [slope, 0], atol=1e-9)
    controller.step(0, [x], [0.5])
    assert_allclose(controller.acceleration, [-slope], atol=1e-9)


def test_the_norm_of_what_is_not_a_number_is_not_zero(write):
    text = "maps: {size: 'norm([log(joints(rail) / 1 m), 1])'}"
    controller = controller_for(write, CART, text, interpreted=True)
    assert np.isnan(controller.evaluate("size", [-1], [0]).value)


@pytest.mark.parametrize("angle", [0, 1e-9, 1e-4, 1, np.pi - 1e-6, np.pi])
@pytest.mark.parametrize("axis", [(1, 0, 0), (0, 0, 1), (0.6, -0.48, 0.64)])
def test_a_rotation_vector_is_right_from_no_turn_to_a_half_turn(write, axis, angle):
    text = """
        parameters: {goal: "rpy(0, 0, 0)"}
        maps: {attitude: rot(tool), turn: rot(tool) - goal}
    """
    controller = controller_for(write, ARM, text, interpreted=True)
    qpos, qvel = random_state(controller, np.random.default_rng(2))
    quaternion, turn = np.zeros(4), np.zeros(9)
    mujoco.mju_axisAngle2Quat(quaternion, np.array(axis, float), angle)
    mujoco.mju_quat2Mat(turn, quaternion)
    attitude = controller.evaluate("attitude", qpos, qvel)
    controller.set("goal", turn.reshape(3, 3).T @ attitude.value)
    found = controller.evaluate("turn", qpos, qvel)

    vector = angle * np.array(axis)
    if angle == np.pi:  # either way round
        vector *= np.sign(found.value @ vector)
    assert_allclose(found.value, vector, atol=1e-9)
    # The inverse of the left Jacobian of SO(3).
    K = np.cross(np.eye(3), vector)
    curve = (1 - angle / 2 / np.tan(angle / 2)) / angle**2 if angle > 1e-3 else 1 / 12
    inverse = np.eye(3) - K / 2 + curve * K @ K
    assert_allclose(found.jacobian, inverse @ attitude.jacobian, atol=1e-8)
    assert np.abs(found.bias).max() < 10 * qvel @ qvel
