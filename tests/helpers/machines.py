"""Small robots for the numerical tests, and MuJoCo's own answers about them."""

import textwrap

import mujoco
import numpy as np

import kfspec

# Seven joints of alternating axes. It is straight at zero, and reaches 0.9 m from (0, 0, 0.3).
ARM = """
<mujoco>
  <compiler angle="radian"/>
  <default>
    <geom type="capsule" size="0.04" contype="0" conaffinity="0"/>
    <joint armature="0.05" damping="0.1"/>
    <motor ctrlrange="-150 150"/>
  </default>
  <worldbody>
    <body name="column"><joint name="j1" axis="0 0 1"/><geom fromto="0 0 0 0 0 0.3"/>
      <body name="shoulder" pos="0 0 0.3"><joint name="j2" axis="0 1 0"/>
        <geom fromto="0 0 0 0 0 0.2"/>
        <body name="upper" pos="0 0 0.2"><joint name="j3" axis="0 0 1"/>
          <geom fromto="0 0 0 0 0 0.2"/>
          <body name="elbow" pos="0 0 0.2"><joint name="j4" axis="0 1 0" range="-2.5 2.5"/>
            <geom fromto="0 0 0 0 0 0.2"/>
            <body name="lower" pos="0 0 0.2"><joint name="j5" axis="0 0 1"/>
              <geom fromto="0 0 0 0 0 0.2"/>
              <body name="wrist" pos="0 0 0.2"><joint name="j6" axis="0 1 0"/>
                <geom fromto="0 0 0 0 0 0.05"/>
                <body name="flange" pos="0 0 0.05"><joint name="j7" axis="0 0 1"/>
                  <geom fromto="0 0 0 0 0 0.05"/><site name="tool" pos="0 0 0.05"/>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor joint="j1"/><motor joint="j2"/><motor joint="j3"/><motor joint="j4"/>
    <motor joint="j5"/><motor joint="j6"/><motor joint="j7"/>
  </actuator>
  <keyframe><key name="home" qpos="0.1 0.5 0.2 1.3 -0.2 0.8 0.1"/></keyframe>
</mujoco>
"""
# The same arm as industrial ones are published: with position servos, ranges and shapes that touch.
SERVO_ARM = (
    ARM.replace('<motor ctrlrange="-150 150"/>', '<position kp="2000" kv="100" ctrlrange="-3 3"/>')
    .replace("<motor ", "<position ")
    .replace('damping="0.1"', 'damping="0.1" range="-2.9 2.9"')
    .replace('conaffinity="0"', 'conaffinity="1"')
    .replace("<default>", '<option integrator="implicitfast"/><default>')
)

# One joint and no limit on its force: a 2 kg cart on a level rail, whose motion has closed forms.
CART = """
<mujoco>
  <worldbody>
    <body name="cart" pos="0 0 1">
      <joint name="rail" type="slide" axis="1 0 0"/><geom size="0.1" mass="2"/>
    </body>
  </worldbody>
  <actuator><motor joint="rail"/></actuator>
</mujoco>
"""

# A 10 kg load that slides three ways above a loose 2 kg foot.
STILT = """
<mujoco>
  <worldbody>
    <body name="foot" pos="0 0 0.01">
      <freejoint/><geom type="box" size="0.15 0.1 0.01" mass="2" solref="0.005 1"/>
      <body name="load" pos="0 0 0.6">
        <joint name="x" type="slide" axis="1 0 0"/><joint name="y" type="slide" axis="0 1 0"/>
        <joint name="z" type="slide" axis="0 0 1"/><geom size="0.1" mass="10"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="x"/><motor joint="y"/><motor joint="z"/></actuator>
</mujoco>
"""
ON_A_STILT = """
  model: stilt.xml
  frames: {sole: {body: foot, position: [0, 0, -0.01]}}
  feet: {sole: {length: 0.3, width: 0.2}}
"""


def spec_file(write, model, text=""):
    """A spec for `model`, which is MJCF or else the value of `robot`."""
    if model.lstrip().startswith("<"):
        write(model, "model.xml")
        model = "{model: model.xml}"
    return write(f"kfspec: 1\nrobot: {model}\n{textwrap.dedent(text)}")


def controller_for(write, model, text="", interpreted=False):
    return kfspec.compile(spec_file(write, model, text), interpreted=interpreted)


def random_state(controller, random, spread=0.3, speed=0.5):
    qpos, qvel = controller.initial_state()
    mujoco.mj_integratePos(controller.model, qpos, random.uniform(-1, 1, len(qvel)), spread)
    return qpos, speed * random.normal(size=len(qvel))


def forward(model, qpos, qvel, ctrl=0):
    data = mujoco.MjData(model)
    data.qpos, data.qvel, data.ctrl = qpos, qvel, ctrl
    mujoco.mj_forward(model, data)
    return data


def jacobians(model, data, body, point):
    """J and J̇v of a point fixed in a body: linear rows, then angular ones."""
    J, J_dot = np.zeros((2, 6, model.nv))
    mujoco.mj_jac(model, data, J[:3], J[3:], point, body)
    mujoco.mj_jacDot(model, data, J_dot[:3], J_dot[3:], point, body)
    return J, J_dot @ data.qvel


def site_jacobians(model, data, name):
    return jacobians(model, data, model.site(name).bodyid[0], data.site(name).xpos)


def derivative(function, step=1e-3):
    """At zero, by central differences of the sixth order."""
    weights = {1: 45, 2: -9, 3: 1}
    return sum(w * (function(k * step) - function(-k * step)) for k, w in weights.items()) / (
        60 * step
    )


def coasted(model, qpos, qvel, time):
    """The position after `time` with v̇ = 0."""
    moved = qpos.copy()
    mujoco.mj_integratePos(model, moved, qvel, time)
    return moved


def closed_loop(controller, duration, qpos=None):
    """Yields MuJoCo's data at each tick, with the command in it."""
    model = controller.model
    data = mujoco.MjData(model)
    data.qpos = controller.initial_state()[0] if qpos is None else qpos
    for tick in range(round(duration / controller.period)):
        data.ctrl = controller.step(tick * controller.period, data.qpos, data.qvel)
        yield data
        mujoco.mj_step(model, data, round(controller.period / model.opt.timestep))
