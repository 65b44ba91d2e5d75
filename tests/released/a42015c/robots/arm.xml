<mujoco model="arm">
  <compiler angle="radian"/>
  <default>
    <geom type="capsule" size="0.03"/>
    <joint axis="0 1 0" range="-2.5 2.5" armature="0.05" damping="0.1"/>
  </default>
  <worldbody>
    <body name="column" pos="0 0 0.5">
      <joint name="turn" axis="0 0 1"/><geom fromto="0 0 0 0 0 0.2" mass="2"/>
      <body name="upper" pos="0 0 0.2">
        <joint name="shoulder"/><geom fromto="0 0 0 0.3 0 0" mass="1.5"/>
        <body name="fore" pos="0.3 0 0">
          <joint name="elbow"/><geom fromto="0 0 0 0.3 0 0" mass="1"/>
          <body name="hand" pos="0.3 0 0">
            <joint name="wrist"/><geom fromto="0 0 0 0.1 0 0" mass="0.5"/>
            <site name="tip" pos="0.1 0 0"/>
          </body>
        </body>
      </body>
    </body>
  </worldbody>
  <actuator>
    <motor name="turn" joint="turn" ctrlrange="-60 60"/>
    <motor name="shoulder" joint="shoulder" gear="10" ctrlrange="-8 8"/>
    <motor name="elbow" joint="elbow" ctrlrange="-60 60"/>
    <motor name="wrist" joint="wrist" ctrlrange="-60 60"/>
  </actuator>
</mujoco>
