"""The accelerations that the controller expects of its commands, against MuJoCo's."""

import mujoco
import numpy as np
import pytest
from machines import coasted, controller_for, derivative, forward, random_state
from numpy.testing import assert_allclose


def mjcf(bodies, actuators, extra=""):
    return f"""
    <mujoco>
      <compiler angle="radian"/>
      <option jacobian="dense" tolerance="0" iterations="200"/>
      <default>
        <geom type="box" size="0.05 0.08 0.11" pos="0.1 -0.03 0.04" euler="0.1 0.2 0.3"
              contype="0" conaffinity="0"/>
      </default>
      <worldbody>{bodies}</worldbody><actuator>{actuators}</actuator>{extra}
    </mujoco>
    """


def chain(a="", b="", c="", root=""):
    return f"""
    <body name="base" pos="0 0 1"><geom/>{root}
      <body name="first" pos="0.2 0 0"><geom/><joint name="a" axis="0 1 0" {a}/>
        <body name="second" pos="0.2 0.1 0" euler="0.3 0 0.2"><geom/>
          <joint name="b" axis="1 0 1" {b}/>
          <body name="third" pos="0.1 0.1 0.1"><geom/>
            <joint name="c" type="slide" axis="1 1 0" {c}/>
          </body>
        </body>
      </body>
    </body>
    """


def two_branches(joints, root=""):
    """Two limbs whose ends meet at the site `left` and the site `right`."""
    return f"""
    <body name="base" pos="0 0 1"><geom/>{root}
      <body name="first" pos="0.2 0 0"><geom/><joint name="a" axis="0 1 0"/>
        <body name="second" pos="0 0.1 0.3"><geom/><joint name="b" axis="1 0.3 0"/>
          <site name="left" pos="-0.2 0 0.1"/>
        </body>
      </body>
      <body name="other" pos="-0.2 0 0"><geom/><joint type="ball"/>
        <body name="end" pos="0 0.2 0.2"><geom/>{joints}<site name="right" pos="0.2 -0.1 0.2"/>
        </body>
      </body>
    </body>
    """


MOTORS = '<motor joint="a"/><motor joint="b"/>'
ALL_MOTORS = MOTORS + '<motor joint="c"/>'
KNEE = '<joint axis="1 0 0"/>'
WRIST = '<joint type="slide" axis="0 1 1"/><joint type="ball"/>'
TENDON = """<tendon><fixed name="t" {}>
  <joint joint="a" coef="0.5"/><joint joint="b" coef="-2"/></fixed></tendon>"""
FOUR_BAR = """
<body name="crank" pos="0 0 1"><geom/><joint name="a" axis="0 1 0"/>
  <body name="coupler" pos="0.05 0 0.2"><geom/><joint axis="0 1 0"/></body>
</body>
<body name="rocker" pos="0.4 0 1"><geom/><joint axis="0 1 0"/></body>
"""
MODELS = {
    "fixed base": mjcf(chain(), ALL_MOTORS),
    "free base": mjcf(chain(root="<freejoint/>"), MOTORS),
    "planar base": mjcf(
        chain(root='<joint type="slide"/><joint type="slide" axis="1 0 0"/><joint axis="0 1 0"/>'),
        ALL_MOTORS,
    ),
    "ball": mjcf(
        chain(root='<joint name="s" type="ball" pos="0.1 0 0.05" damping="0.3" armature="0.1"/>'),
        MOTORS + '<motor joint="s" gear="1 2 0"/><motor joint="s" gear="0 0 3"/>',
    ),
    "springs": mjcf(
        chain('stiffness="5" springref="0.3" ref="0.1"', 'stiffness="2 1 3"', 'stiffness="20"'),
        MOTORS,
    ),
    "damping": mjcf(chain('damping="0.5"', 'damping="0.1 0.2 0.3"', 'damping="2"'), MOTORS),
    "gears and rotors": mjcf(
        chain('armature="0.2"'),
        '<motor joint="c" gear="-30"/><motor joint="a" gear="7" armature="0.01" damping="0.02"/>'
        '<general joint="b" gear="2" gainprm="3" biastype="affine" biasprm="0.5 0 0"/>',
    ),
    "geared cubic damping": mjcf(chain(), '<motor joint="a" gear="-3" damping="0.1 0.2 0.3"/>'),
    "two motors on a joint": mjcf(chain(), ALL_MOTORS + '<motor joint="a" gear="2"/>'),
    "servos": mjcf(
        chain('ref="0.2"'),
        '<position joint="a" kp="50" kv="3" gear="2"/><velocity joint="b" kv="4"/>',
    ),
    "tendon": mjcf(chain(), '<motor tendon="t" gear="3"/><motor joint="b"/>', TENDON.format("")),
    "tendon servo": mjcf(chain(), '<position tendon="t" kp="30" kv="1"/>', TENDON.format("")),
    "slanted gravity": mjcf(chain(), MOTORS, '<option gravity="1 2 -3"/>'),
    "no gravity": mjcf(chain(), MOTORS, '<option><flag gravity="disable"/></option>'),
    "springs switched off": mjcf(
        chain('stiffness="5" damping="1"'), MOTORS, '<option><flag spring="disable"/></option>'
    ),
    "dampers switched off": mjcf(
        chain('stiffness="5" damping="1"'), MOTORS, '<option><flag damper="disable"/></option>'
    ),
    "gravity compensation": mjcf(chain().replace('"second"', '"second" gravcomp="0.7"'), MOTORS),
    "two trees": mjcf(
        chain() + '<body pos="1 0 0"><geom/><joint name="d" axis="0 1 0"/></body>',
        MOTORS + '<motor joint="d"/>',
    ),
    "connect": mjcf(
        two_branches(KNEE, "<freejoint/>"),
        MOTORS,
        '<equality><connect body1="second" body2="end" anchor="-0.2 0 0.1"/></equality>',
    ),
    "connected sites": mjcf(
        two_branches(KNEE), MOTORS, '<equality><connect site1="left" site2="right"/></equality>'
    ),
    "connect to the world": mjcf(
        chain(root="<freejoint/>"),
        MOTORS,
        '<equality><connect body1="third" anchor="0.1 0 0"/></equality>',
    ),
    "weld": mjcf(
        two_branches(WRIST, "<freejoint/>"),
        MOTORS,
        '<equality><weld body1="second" body2="end" anchor="0.1 0.05 0"/></equality>',
    ),
    "welded sites": mjcf(
        two_branches(WRIST), MOTORS, '<equality><weld site1="left" site2="right"/></equality>'
    ),
    "planar loop": mjcf(
        FOUR_BAR,
        '<motor joint="a"/>',
        '<equality><connect body1="coupler" body2="rocker" anchor="0.3 0 0.1"/></equality>',
    ),
    "coupled joints": mjcf(
        chain('ref="0.2"', 'ref="-0.1"'),
        '<motor joint="a"/><motor joint="c"/>',
        '<equality><joint joint1="b" joint2="a" polycoef="0 0.5 0.3 -0.2 0.1"/></equality>',
    ),
    "geared trees": mjcf(
        """<body><joint name="a"/><geom size="0.1" pos="0.2 0 0"/></body>
        <body pos="1 0 0"><joint name="b" axis="0 1 0"/><geom size="0.1" pos="0.1 0 0"/></body>""",
        '<motor joint="a"/>',
        '<equality><joint joint1="b" joint2="a" polycoef="0 3 0 0 0"/></equality>',
    ),
    "locked joint": mjcf(chain(), MOTORS, '<equality><joint joint1="c"/></equality>'),
}
SWING = "behaviors: {swing: {attract: joints(a), to: 0.5, stiffness: 10}}"


def loops(model, qpos):
    """MuJoCo's violation of the equalities, and its Jacobian."""
    data = forward(model, qpos, 0)
    return data.efc_pos[: data.ne], data.efc_J.reshape(-1, model.nv)[: data.ne]


def state_on_the_loops(controller, random):
    model, (qpos, qvel) = controller.model, random_state(controller, random, speed=1)
    for _ in range(30):
        violation, J = loops(model, qpos)
        mujoco.mj_integratePos(model, qpos, np.linalg.pinv(J, 1e-9) @ violation, -1)
    J = loops(model, qpos)[1]
    return qpos, qvel - np.linalg.pinv(J, 1e-9) @ J @ qvel


def rigid_acceleration(model, qpos, qvel, ctrl):
    """MuJoCo's forward dynamics, with its soft equalities made rigid."""
    data, M = forward(model, qpos, qvel, ctrl), np.zeros((model.nv, model.nv))
    mujoco.mj_fullM(model, data, M)
    J = loops(model, qpos)[1]
    bias = derivative(lambda t: loops(model, coasted(model, qpos, qvel, t))[1] @ qvel)
    pushed = np.linalg.solve(M, J.T)
    forces = np.linalg.pinv(J @ pushed, 1e-10) @ (J @ data.qacc_smooth + bias)
    return data.qacc_smooth - pushed @ forces


def check(controller):
    random = np.random.default_rng(0)
    for _ in range(3):
        qpos, qvel = state_on_the_loops(controller, random)
        controller.reset()
        ctrl = controller.step(0, qpos, qvel)
        expected = rigid_acceleration(controller.model, qpos, qvel, ctrl)
        assert_allclose(controller.acceleration, expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("name", MODELS)
def test_accelerations_are_mujocos(write, name):
    check(controller_for(write, MODELS[name], SWING, interpreted=True))


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=() if name == "weld" else pytest.mark.sweep) for name in MODELS],
)
def test_accelerations_in_c_are_mujocos(write, name):
    check(controller_for(write, MODELS[name], SWING))


def test_sliding_friction_is_compensated(write):
    model = mjcf(chain('frictionloss="0.5"', 'frictionloss="0.2"', 'frictionloss="1"'), ALL_MOTORS)
    controller = controller_for(write, model, SWING, interpreted=True)
    qpos, qvel = [0.1, 0.2, 0.05], [1, -2, 1.5]
    ctrl = controller.step(0, qpos, qvel)
    assert_allclose(
        controller.acceleration, forward(controller.model, qpos, qvel, ctrl).qacc, 0, 1e-6
    )


def test_scenery_is_left_out(write):
    model = mjcf('<body pos="2 0 0"><freejoint/><geom/></body>' + chain(), ALL_MOTORS)
    controller = controller_for(write, model, SWING + "\nmaps: {centre: com}", interpreted=True)
    qpos, qvel = random_state(controller, np.random.default_rng(0))
    data = forward(controller.model, qpos, qvel, controller.step(0, qpos, qvel))
    assert_allclose(controller.acceleration[6:], data.qacc[6:], atol=1e-8)
    assert_allclose(controller.evaluate("centre", qpos, qvel).value, data.body("base").subtree_com)
