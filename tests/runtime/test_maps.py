"""`controller.evaluate` against MuJoCo."""

import json

import mujoco
import numpy as np
import pytest
from machines import ARM, coasted, controller_for, derivative, forward, jacobians, random_state
from numpy.testing import assert_allclose
from support import ROOT, reference

REFERENCES = [
    "digit/digit-v3.xml",
    "digit/digit-v3-primitives.xml",
    "cassie/cassie.xml",
    "unitree_g1/g1.xml",
    "kuka_iiwa_14/iiwa14.xml",
]
# Every kind of joint, off its body's origin, with a reference position, and several in one body.
JUMBLE = """
<mujoco>
  <default><geom size="0.05 0.08 0.11" type="box" pos="0.02 -0.03 0.04" euler="10 20 30"/></default>
  <worldbody>
    <body name="base" pos="0.1 0.2 1" euler="0 0 90"><freejoint/><geom/>
      <body name="gimbal" pos="0.2 0 0.1" euler="30 0 10"><geom/>
        <joint name="a" axis="1 2 3" pos="0.05 0 0.02" ref="20"/>
        <joint name="b" type="slide" axis="0 1 1" ref="0.1"/>
        <joint name="c" axis="0 1 0" pos="0 0.1 0"/>
        <body name="bracket" pos="0 0.1 0.1" euler="0 40 0"><geom/>
          <body name="ball" pos="0.1 0.1 0"><geom/>
            <joint name="d" type="slide" axis="1 0 0"/><joint type="ball" pos="0.03 0.02 0.01"/>
            <site name="tip" pos="0.1 0.2 0.3" euler="15 25 35"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="a"/><motor joint="c"/></actuator>
</mujoco>
"""
OFFSET, TURN = np.array([0.1, -0.2, 0.3]), np.array([0.5, 0.1, -0.7, 0.5])


def close(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-8)


def centroidal(model, data):
    """The centre of mass, its Jacobian, and the Jacobian of the angular momentum about it."""
    J, H = np.zeros((2, 3, model.nv))
    mujoco.mj_jacSubtreeCom(model, data, J, 1)
    mujoco.mj_angmomMat(model, data, H, 1)
    return data.subtree_com[1], J, H


def seen_from(model, data, body, other):
    """The pose of a body in another's frame, and the Jacobians of that."""
    p, R_AW = data.xpos[body], data.xmat[other].reshape(3, 3).T
    J = jacobians(model, data, body, p)[0] - jacobians(model, data, other, p)[0]
    R_AB = R_AW @ data.xmat[body].reshape(3, 3)
    return R_AW @ (p - data.xpos[other]), R_AB, R_AW @ J[:3], R_AW @ J[3:]


def frames_of(model, data):
    """Each name, with its body, position and rotation."""
    for body in range(1, model.nbody):
        yield model.body(body).name, body, data.xpos[body], data.xmat[body].reshape(3, 3)
    for site in map(model.site, range(model.nsite)):
        if site.name and mujoco.mj_name2id(model, mujoco.mjtObj.mjOBJ_BODY, site.name) < 0:
            pose = data.site_xpos[site.id], data.site_xmat[site.id].reshape(3, 3)
            yield site.name, site.bodyid[0], *pose
    R_WB, R_BF = data.xmat[-1].reshape(3, 3), np.zeros(9)
    mujoco.mju_quat2Mat(R_BF, TURN)
    yield "offset", model.nbody - 1, data.xpos[-1] + R_WB @ OFFSET, R_WB @ R_BF.reshape(3, 3)


def model_file(write, name):
    if name in REFERENCES:
        return reference(name)
    if text := {"jumble": JUMBLE, "arm": ARM}.get(name):
        return write(text, f"{name}.xml")
    return ROOT / "robots" / f"{name}.xml"


@pytest.mark.parametrize("name", ["jumble", "arm", "digit", "cassie", *REFERENCES])
def test_values_jacobians_and_biases_are_mujocos(write, name):
    path = model_file(write, name)
    model = mujoco.MjModel.from_xml_path(str(path))
    last, other = model.nbody - 1, model.nbody // 2
    tip, seen = model.body(last).name, model.body(other).name
    single = np.flatnonzero(model.jnt_type >= mujoco.mjtJoint.mjJNT_SLIDE.value)
    maps = {
        "centre": "com",
        "drift": "com_velocity",
        "spin": "angular_momentum",
        "spin_about": "angular_momentum(about=[0.1, -0.2, 0.3])",
        "speed": f"vel('{tip}')",
        "relative_p": f"pos('{tip}', in='{seen}')",
        "relative_R": f"rot('{tip}', in='{seen}')",
        "relative_v": f"vel('{tip}', in='{seen}')",
        "angles": f"joints({', '.join(repr(model.joint(j).name) for j in single)})",
    }
    for i, (frame, *_) in enumerate(frames_of(model, mujoco.MjData(model))):
        maps |= {f"p{i}": f"pos('{frame}')", f"R{i}": f"rot('{frame}')"}
    offset = {"body": tip, "position": OFFSET.tolist(), "quat_wxyz": TURN.tolist()}
    robot = json.dumps({"model": str(path), "frames": {"offset": offset}})
    controller = controller_for(write, robot, f"maps: {json.dumps(maps)}", interpreted=True)

    random = np.random.default_rng(0)
    for trial in range(3):
        qpos, qvel = random_state(controller, random, spread=2, speed=1)
        if trial == 0 and model.jnt_type[0] == mujoco.mjtJoint.mjJNT_FREE:  # yawed, and rolling
            qpos[3:7], qvel[3:6] = np.sqrt([0.5, 0, 0, 0.5]), [2, 0, 0]
        check_state(controller, model, qpos, qvel, other)
        angles = controller.evaluate("angles", qpos, qvel)
        close(angles.value, qpos[model.jnt_qposadr[single]])
        close(angles.jacobian, np.eye(model.nv)[model.jnt_dofadr[single]])
        close(angles.bias, 0)


def check_state(controller, model, qpos, qvel, other):
    data, last = forward(model, qpos, qvel), model.nbody - 1

    def check(name, value, jacobian, bias):
        found = controller.evaluate(name, qpos, qvel)
        close(found.value, value)
        close(found.jacobian, jacobian)
        close(found.bias, bias)

    def check_by_differences(name, jacobian_at, value=None):
        """Where MuJoCo has a Jacobian but not its derivative."""
        bias = derivative(
            lambda t: jacobian_at(forward(model, coasted(model, qpos, qvel, t), qvel)) @ qvel
        )
        J = jacobian_at(data)
        check(name, J @ qvel if value is None else value, J, bias)

    def momentum_about_offset(data):
        com, J, H = centroidal(model, data)
        return H + model.body_subtreemass[1] * np.cross(com - OFFSET, J, axis=0)

    for i, (_, body, p, R) in enumerate(frames_of(model, data)):
        J, bias = jacobians(model, data, body, p)
        check(f"p{i}", p, J[:3], bias[:3])
        check(f"R{i}", R, J[3:], bias[3:])
    J, bias = jacobians(model, data, last, data.xpos[last])
    check("speed", J[:3] @ qvel, J[:3], bias[:3])
    check_by_differences("centre", lambda d: centroidal(model, d)[1], data.subtree_com[1])
    check_by_differences("drift", lambda d: centroidal(model, d)[1])
    check_by_differences("spin", lambda d: centroidal(model, d)[2])
    check_by_differences("spin_about", momentum_about_offset)
    p, R, _, _ = seen_from(model, data, last, other)
    check_by_differences("relative_p", lambda d: seen_from(model, d, last, other)[2], p)
    check_by_differences("relative_v", lambda d: seen_from(model, d, last, other)[2])
    check_by_differences("relative_R", lambda d: seen_from(model, d, last, other)[3], R)


def test_a_quaternion_need_not_have_unit_length(write):
    controller = controller_for(write, JUMBLE, "maps: {tip_p: pos(tip)}", interpreted=True)
    qpos, qvel = random_state(controller, np.random.default_rng(1))
    expected = forward(controller.model, qpos, qvel).site("tip").xpos
    qpos[3:7] *= -1.3
    qpos[-4:] *= 0.6
    close(controller.evaluate("tip_p", qpos, qvel).value, expected)


def test_a_robot_far_from_the_origin_loses_no_accuracy(write):
    controller = controller_for(write, JUMBLE, "maps: {spin: angular_momentum}", interpreted=True)
    qpos, qvel = random_state(controller, np.random.default_rng(2))
    near = controller.evaluate("spin", qpos, qvel)
    qpos[:3] += 1e6
    far = controller.evaluate("spin", qpos, qvel)
    close(far.jacobian, near.jacobian)
    close(far.bias, near.bias)


def test_a_map_sees_parameters_and_the_first_step(write):
    text = "parameters: {shift: 0}\nmaps: {moved: joints(a) - initial(joints(a)) + shift}"
    controller = controller_for(write, JUMBLE, text, interpreted=True)
    qpos, qvel = controller.initial_state()
    qpos[7] += 0.25
    close(controller.evaluate("moved", qpos, qvel).value, [0.25])
    controller.step(0, qpos, qvel)
    controller.set("shift", 2)
    close(controller.evaluate("moved", qpos, qvel).value, [2])
    with pytest.raises(KeyError, match="moved"):
        controller.evaluate("movde", qpos, qvel)
