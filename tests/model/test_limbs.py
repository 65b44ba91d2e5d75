"""`arm_length`, on arms whose reach is plain to see."""

import pytest

import kfspec

MODEL = """
<mujoco>
  <default><geom size=".02" contype="0"/></default>
  <worldbody>
    <body name="torso" pos=".3 0 1" euler="0 0 70"><joint name="waist"/><geom/>
      <body pos=".1 .2 0"><joint name="a" axis="0 1 0"/><geom/>
        <body pos="0 0 -.3"><joint name="b" axis="0 1 0" range="{elbow}"/><geom/>
          <site name="left_hand" pos="0 0 -.4"/>
        </body>
      </body>
      <body pos=".1 -.2 0"><joint name="c" axis="0 1 0"/><geom/>
        <site name="right_hand" pos="0 0 -.8"/>
      </body>
    </body>
  </worldbody>
  <actuator><motor joint="waist"/><motor joint="a"/><motor joint="b"/><motor joint="c"/></actuator>
</mujoco>
"""


@pytest.mark.parametrize(("elbow", "length"), [("-120 30", 0.7), ("90 140", 0.5)])
def test_it_is_the_shorter_arm_as_straight_as_its_elbow_allows(write, elbow, length):
    write(MODEL.format(elbow=elbow), "arms.xml")
    spec = """
        kfspec: 1
        robot: {model: arms.xml, home: {b: MIDDLE deg}}
        maps: {length: arm_length + 0 * pos(left_hand).x}
        behaviors: {rest: {use: posture}}
    """.replace("MIDDLE", "0" if length == 0.7 else "100")
    controller = kfspec.compile(write(spec), interpreted=True)
    measured = controller.evaluate("length", *controller.initial_state()).value
    assert measured == pytest.approx(length, rel=0.01)
