<!-- Agility's Digit v3. Figures from adubredu/KinodynamicFabrics.jl (MIT, © 2023 Alphonsus Adu-Bredu). -->
<mujoco model="digit">
  <compiler angle="degree"/>
  <option timestep="0.0005" gravity="0 0 -9.806" iterations="50"/>

  <!-- Every setting is in a named class, so whatever a scene adds keeps MuJoCo's defaults. -->
  <default>
    <!-- Drives: friction and reflected rotor inertia at the joint, gearing and limit at the motor. -->
    <default class="hip-roll-drive">
      <joint armature="0.1728" damping="1" frictionloss="1"/>
      <motor gear="80" ctrlrange="-1.4 1.4"/>
    </default>
    <default class="hip-yaw-drive">
      <joint armature="0.0675" damping="1" frictionloss="1"/>
      <motor gear="50" ctrlrange="-1.4 1.4"/>
    </default>
    <default class="leg-drive">
      <joint armature="0.120576" damping="1" frictionloss="0.5"/>
      <motor gear="16" ctrlrange="-12.5 12.5"/>
    </default>
    <default class="toe-drive">
      <joint armature="0.035" damping="1" frictionloss="1"/>
      <motor gear="50" ctrlrange="-0.9 0.9"/>
    </default>
    <default class="shoulder-drive">
      <joint armature="0.1728" damping="2" frictionloss="2"/>
      <motor gear="80" ctrlrange="-1.4 1.4"/>
    </default>
    <default class="arm-yaw-drive">
      <joint armature="0.0675" damping="1" frictionloss="2"/>
      <motor gear="50" ctrlrange="-1.4 1.4"/>
    </default>
    <default class="elbow-drive">
      <joint armature="0.1728" damping="1" frictionloss="2"/>
      <motor gear="80" ctrlrange="-1.4 1.4"/>
    </default>

    <!-- Passive joints. -->
    <default class="pivot">
      <joint type="hinge"/>
    </default>
    <default class="shin-spring">
      <joint stiffness="6000"/>
    </default>
    <default class="heel-spring">
      <joint stiffness="4375"/>
    </default>
    <default class="rod-ball">
      <joint type="ball" damping="0.01"/>
    </default>

    <default class="rod-end">
      <equality solref="0.005 1"/>
    </default>
    <default class="marker">
      <site size="0.01" group="4"/>
    </default>

    <!-- Collision shapes. The rods end inside the parts they drive, so they have a contact bit of
         their own: they meet a floor that accepts every bit, and nothing on the robot. -->
    <default class="solid">
      <geom group="3" contype="1" conaffinity="1" condim="3" solref="0.005 1" rgba="1 0.6 0.2 0.4"/>
      <default class="solid-rod"><geom contype="2" conaffinity="0"/></default>
    </default>

    <!-- Appearance only: no contact and no mass. -->
    <default class="look">
      <geom group="2" contype="0" conaffinity="0" mass="0"/>
      <default class="teal"><geom rgba="0.05 0.62 0.62 1"/></default>
      <default class="graphite"><geom rgba="0.23 0.24 0.27 1"/></default>
      <default class="black"><geom rgba="0.08 0.08 0.09 1"/></default>
      <default class="metal"><geom rgba="0.72 0.74 0.77 1"/></default>
      <default class="glass"><geom rgba="0.05 0.13 0.25 1"/></default>
    </default>
  </default>

  <worldbody>
    <body name="base" pos="0 0 1.03">
      <freejoint/>
      <inertial mass="15.028392" pos="0.001637 0.0002 0.259547" diaginertia="0.376538634 0.342654802 0.100393564"
                quat="0.999883991 0.000162958 -0.015178167 -0.001265624"/>
      <site name="imu" class="marker" quat="1 0 -1 0"/>
      <geom class="solid" type="box" size="0.0975 0.087 0.245" pos="0.008 0 0.21"/>
      <geom class="solid" type="cylinder" size="0.05" fromto="0.02 0 0.5225  0.02 0 0.4575"/>
      <!-- Torso shell. -->
      <geom class="teal" type="box" size="0.098 0.047 0.13" pos="0.008 0 0.28"/>
      <geom class="teal" type="box" size="0.053 0.092 0.13" pos="0.008 0 0.28"/>
      <geom class="teal" type="box" size="0.053 0.047 0.175" pos="0.008 0 0.28"/>
      <geom class="teal" type="capsule" size="0.045" fromto="-0.045 0.047 0.15  -0.045 0.047 0.41"/>
      <geom class="teal" type="capsule" size="0.045" fromto="-0.045 -0.047 0.15  -0.045 -0.047 0.41"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="-0.045 -0.047 0.15  -0.045 0.047 0.15"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="-0.045 -0.047 0.41  -0.045 0.047 0.41"/>
      <geom class="teal" type="capsule" size="0.045" fromto="0.061 0.047 0.15  0.061 0.047 0.41"/>
      <geom class="teal" type="capsule" size="0.045" fromto="0.061 -0.047 0.15  0.061 -0.047 0.41"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="0.061 -0.047 0.15  0.061 0.047 0.15"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="0.061 -0.047 0.41  0.061 0.047 0.41"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="-0.045 0.047 0.15  0.061 0.047 0.15"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="-0.045 -0.047 0.15  0.061 -0.047 0.15"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="-0.045 0.047 0.41  0.061 0.047 0.41"/>
      <geom class="teal" type="cylinder" size="0.045" fromto="-0.045 -0.047 0.41  0.061 -0.047 0.41"/>
      <geom class="teal" type="cylinder" size="0.068" fromto="0.005 -0.112 0.385  0.005 0.112 0.385"/>
      <!-- Waist and pelvis. -->
      <geom class="graphite" type="box" size="0.083 0.043 0.06" pos="0.005 0 0.065"/>
      <geom class="graphite" type="capsule" size="0.035" fromto="0.053 0.04 0.005  0.053 0.04 0.13"/>
      <geom class="graphite" type="capsule" size="0.035" fromto="0.053 -0.04 0.005  0.053 -0.04 0.13"/>
      <geom class="graphite" type="capsule" size="0.035" fromto="-0.043 0.04 0.005  -0.043 0.04 0.13"/>
      <geom class="graphite" type="capsule" size="0.035" fromto="-0.043 -0.04 0.005  -0.043 -0.04 0.13"/>
      <geom class="graphite" type="box" size="0.048 0.075 0.06" pos="0.005 0 0.065"/>
      <geom class="graphite" type="cylinder" size="0.035" fromto="0.05 -0.04 0.005  0.05 0.04 0.005"/>
      <geom class="black" type="capsule" size="0.012" fromto="0.075 -0.035 -0.015  0.075 0.035 -0.015"/>
      <!-- Chest camera and battery cover. -->
      <geom class="black" type="capsule" size="0.016" fromto="0.09 -0.042 0.425  0.09 0.042 0.425"/>
      <geom class="metal" type="sphere" size="0.006" pos="0.102 0.025 0.43"/>
      <geom class="metal" type="sphere" size="0.006" pos="0.102 -0.025 0.43"/>
      <geom class="graphite" type="box" size="0.008 0.045 0.1" pos="-0.088 0 0.27"/>
      <!-- Lidar head. -->
      <geom class="black" type="cylinder" size="0.04" fromto="0.02 0 0.45  0.02 0 0.465"/>
      <geom class="metal" type="cylinder" size="0.051" fromto="0.02 0 0.462  0.02 0 0.478"/>
      <geom class="glass" type="cylinder" size="0.049" fromto="0.02 0 0.478  0.02 0 0.51"/>
      <geom class="metal" type="cylinder" size="0.051" fromto="0.02 0 0.51  0.02 0 0.522"/>

      <!-- Left leg. From the thigh to the tarsus, x runs along the link and z is the hinge axis. -->
      <body name="left-hip-roll" pos="-0.001 0.091 0" quat="0.694697338 0.131892411 -0.694697338 -0.131892411">
        <joint name="left-hip-roll" class="hip-roll-drive" range="-60 60"/>
        <inertial mass="0.915088" pos="-0.001967 0.000244 0.031435" diaginertia="0.00114811714 0.00101759291 0.000765289958"
                  quat="0.698229186 -0.021923802 -0.014384823 0.715393897"/>
        <geom class="graphite" type="cylinder" size="0.047" fromto="0 0 -0.055  0 0 0.02"/>
        <geom class="black" type="cylinder" size="0.034" fromto="0 0 -0.06  0 0 -0.055"/>
        <geom class="graphite" type="cylinder" size="0.043" fromto="0.025 0 0.044  -0.05 0 0.044"/>
        <body name="left-hip-yaw" pos="-0.0505 0 0.044" quat="1 0 -1 0">
          <joint name="left-hip-yaw" class="hip-yaw-drive" range="-40 40"/>
          <inertial mass="0.818753" pos="1e-05 -0.001945 0.042033" diaginertia="0.0019314213 0.00162700215 0.000767576547"
                    quat="0.705886838 0.015256308 -0.016985277 0.707956578"/>
          <geom class="metal" type="cylinder" size="0.04" fromto="0 0 0  0 0 0.012"/>
          <geom class="graphite" type="box" size="0.032 0.035 0.025" pos="0 0 0.033"/>
          <body name="left-hip-pitch" pos="0 0.004 0.068" quat="0.27059805 0.27059805 -0.653281482 0.653281482">
            <joint name="left-hip-pitch" class="leg-drive" axis="0 0 -1" range="-60 90"/>
            <inertial mass="6.244279" pos="0.060537 0.000521 -0.038857" diaginertia="0.0340063703 0.0332989654 0.0115306643"
                      quat="0.089217828 0.703019211 0.095366032 0.699077598"/>
            <geom class="solid" type="cylinder" size="0.05" fromto="0 0 0.032  0 0 -0.112"/>
            <geom class="solid" type="cylinder" size="0.05" fromto="0.12 0 0.032  0.12 0 -0.112"/>
            <geom class="solid" type="box" size="0.06 0.05 0.072" pos="0.06 0 -0.04"/>
            <geom class="graphite" type="cylinder" size="0.056" fromto="0 0 -0.105  0 0 0.025"/>
            <geom class="graphite" type="cylinder" size="0.054" fromto="0.12 0 -0.105  0.12 0 -0.005"/>
            <geom class="graphite" type="box" size="0.06 0.052 0.049" pos="0.06 0 -0.055"/>
            <geom class="teal" type="cylinder" size="0.048" fromto="0 0 -0.113  0 0 -0.105"/>
            <geom class="teal" type="cylinder" size="0.048" fromto="0.12 0 -0.113  0.12 0 -0.105"/>
            <geom class="teal" type="box" size="0.06 0.048 0.004" pos="0.06 0 -0.109"/>
            <geom class="metal" type="cylinder" size="0.014" fromto="0 0 0.025  0 0 0.046"/>
            <body name="left-achillies-rod" pos="0 0 0.046" quat="0.752692173 0.026589272 0.023802884 -0.65740469">
              <joint name="left-achillies-rod" class="rod-ball"/>
              <inertial mass="0.178148" pos="0.2506 0 0" diaginertia="0.004501 0.004501 3e-06"
                        quat="1 1 1 1"/>
              <geom class="solid-rod" type="capsule" size="0.007" fromto="0.5 0 0  0 0 0"/>
              <geom class="metal" type="cylinder" size="0.007" fromto="0 0 0  0.501 0 0"/>
              <geom class="black" type="sphere" size="0.011"/>
              <geom class="black" type="sphere" size="0.011" pos="0.501 0 0"/>
            </body>
            <body name="left-knee" pos="0.12 0 0.0045" quat="1 0 0 -1">
              <joint name="left-knee" class="leg-drive" range="-71 50"/>
              <inertial mass="1.227077" pos="0.045641 0.042154 0.001657" diaginertia="0.00702025647 0.00607563786 0.00166410567"
                        quat="0.167216317 -0.690239086 -0.176023611 -0.681633623"/>
              <geom class="black" type="cylinder" size="0.05" fromto="0 0 -0.01  0 0 0.026"/>
              <geom class="metal" type="cylinder" size="0.03" fromto="0 0 0.026  0 0 0.03"/>
              <geom class="graphite" type="capsule" size="0.038" fromto="0.015 0.025 0  0.065 0.05 0"/>
              <body name="left-shin" pos="0.060677 0.047406 0">
                <joint name="left-shin" class="shin-spring"/>
                <inertial mass="0.895793" pos="0.174265 0.010265 0.00107" diaginertia="0.0227949673 0.0225480825 0.00106995013"
                          quat="0.028054794 0.710242094 -0.008058688 0.703352084"/>
                <geom class="solid" type="cylinder" size="0.03" fromto="0.4015 0 0  0.0585 0 0"/>
                <geom class="solid" type="cylinder" size="0.05" fromto="0.224452 -0.001453 0  0.025548 0.019453 0"/>
                <geom class="graphite" type="capsule" size="0.027" fromto="0.02 0 0  0.4 0.008 0"/>
                <geom class="graphite" type="ellipsoid" size="0.17 0.052 0.043" pos="0.11 0.008 0" euler="0 0 -4"/>
                <geom class="black" type="capsule" size="0.024" fromto="0.38 0.006 0  0.435 0.02 0"/>
                <body name="left-tarsus" pos="0.434759 0.02 0" quat="0.622514637 0 0 0.782608157">
                  <joint name="left-tarsus" class="pivot" range="-50.3 71.6"/>
                  <inertial mass="1.322865" pos="0.100777 -0.029183 0.000678" diaginertia="0.0165040419 0.0164306245 0.00090733356"
                            quat="0.077503404 0.707625482 0.050227404 0.700525951"/>
                  <geom class="solid" type="capsule" size="0.02" fromto="0.39 -0.03 0  0.03 -0.03 0"/>
                  <geom class="graphite" type="cylinder" size="0.032" fromto="0 0 -0.03  0 0 0.03"/>
                  <geom class="metal" type="cylinder" size="0.016" fromto="0 0 -0.034  0 0 0.034"/>
                  <geom class="graphite" type="capsule" size="0.028" fromto="0.01 -0.028 0  0.13 -0.034 0"/>
                  <geom class="black" type="cylinder" size="0.036" fromto="0.059 -0.034 -0.022  0.059 -0.034 0.028"/>
                  <geom class="black" type="cylinder" size="0.036" fromto="0.111 -0.034 -0.028  0.111 -0.034 0.022"/>
                  <geom class="graphite" type="capsule" size="0.018" fromto="0.13 -0.03 0  0.395 -0.038 0"/>
                  <body name="left-heel-spring" pos="-0.01766 -0.029456 0.00104" quat="0.209351801 0.010903124 -0.037546735 0.977058436">
                    <joint name="left-heel-spring" class="heel-spring" range="-6 6"/>
                    <inertial mass="0.230018" pos="0.049086 0.004739 -4.5e-05" diaginertia="0.000740328322 0.000701001534 5.4670144e-05"
                              quat="0.504912352 0.505969328 0.494740793 0.494257124"/>
                    <geom class="black" type="box" size="0.057 0.004 0.016" pos="0.057 -0.004 0" euler="0 0 -4"/>
                  </body>
                  <body name="left-toe-A" pos="0.059 -0.034 -0.0276" quat="0 0.694909425 -0.719097275 0">
                    <joint name="left-toe-A" class="toe-drive" range="-55.4 51.3"/>
                    <inertial mass="0.139557" pos="0.005161 1e-06 -0.002248" diaginertia="7.435279e-05 5.8e-05 2.864721e-05"
                              quat="0 0.675330884 0 0.737514879"/>
                    <geom class="metal" type="cylinder" size="0.02" fromto="0 0 -0.006  0 0 0.006"/>
                    <geom class="metal" type="box" size="0.03 0.009 0.004" pos="0.03 0 -0.002" euler="0 0 0"/>
                    <body name="left-toe-A-rod" pos="0.057 0 -0.008" quat="0.697892861 -0.011302129 0.015158334 -0.715952542">
                      <joint name="left-toe-A-rod" class="rod-ball"/>
                      <inertial mass="0.090983" pos="0.171071 0 0" diaginertia="0.001182 0.001182 1e-06"
                                quat="1 1 1 1"/>
                      <geom class="solid-rod" type="capsule" size="0.007" fromto="0.34 0 0  0 0 0"/>
                      <geom class="metal" type="cylinder" size="0.006" fromto="0 0 0  0.34 0 0"/>
                      <geom class="black" type="sphere" size="0.011"/>
                      <geom class="black" type="sphere" size="0.011" pos="0.34 0 0"/>
                    </body>
                  </body>
                  <body name="left-toe-B" pos="0.111 -0.034 0.0276" quat="0.694909425 0 0 -0.719097275">
                    <joint name="left-toe-B" class="toe-drive" range="-52.3 72.45"/>
                    <inertial mass="0.139557" pos="0.005161 1e-06 -0.002248" diaginertia="7.435279e-05 5.8e-05 2.864721e-05"
                              quat="0 0.675330884 0 0.737514879"/>
                    <geom class="metal" type="cylinder" size="0.02" fromto="0 0 -0.006  0 0 0.006"/>
                    <geom class="metal" type="box" size="0.03 0.009 0.004" pos="0.03 0 -0.002" euler="0 0 0"/>
                    <body name="left-toe-B-rod" pos="0.057 0 -0.008" quat="0.698249671 -0.020571428 -0.017399817 0.71534709">
                      <joint name="left-toe-B-rod" class="rod-ball"/>
                      <inertial mass="0.079507" pos="0.142991 0 0" diaginertia="0.000768 0.000768 1e-06"
                                quat="1 1 1 1"/>
                      <geom class="solid-rod" type="capsule" size="0.007" fromto="0.288 0 0  0 0 0"/>
                      <geom class="metal" type="cylinder" size="0.006" fromto="0 0 0  0.288 0 0"/>
                      <geom class="black" type="sphere" size="0.011"/>
                      <geom class="black" type="sphere" size="0.011" pos="0.288 0 0"/>
                    </body>
                  </body>
                  <body name="left-toe-pitch" pos="0.408 -0.04 0" quat="0.826589749 0 0 0.562804928">
                    <joint name="left-toe-pitch" class="pivot" range="-45 45"/>
                    <inertial mass="0.043881" pos="-0.000141 2e-06 3e-06" diaginertia="8e-06 5e-06 4e-06"
                              quat="1 0 0 1"/>
                    <geom class="metal" type="cylinder" size="0.014" fromto="0 0 -0.023  0 0 0.023"/>
                    <body name="left-toe-roll" quat="1 0 1 0">
                      <joint name="left-toe-roll" class="pivot" range="-35 35"/>
                      <inertial mass="0.531283" pos="9e-06 -0.028084 -0.023204" diaginertia="0.00191487453 0.00187 0.000544125467"
                                quat="0.686346579 0.170083432 -0.170083432 0.686346579"/>
                      <site name="left-foot" class="marker" pos="0 -0.05456 -0.0315" quat="0.612372436 -0.353553391 -0.353553391 -0.612372436"/>
                      <geom class="solid" type="box" size="0.04 0.1175 0.0115" pos="0 -0.0437 -0.0255" quat="0.866025404 -0.5 0 0"/>
                      <geom class="black" type="box" size="0.04 0.1175 0.005" pos="0 -0.0493 -0.0288" euler="-60 0 0"/>
                      <geom class="graphite" type="box" size="0.036 0.11 0.007" pos="0 -0.039 -0.0228" euler="-60 0 0"/>
                      <geom class="graphite" type="ellipsoid" size="0.026 0.085 0.024" pos="0 -0.028 -0.018" euler="-60 0 0"/>
                      <geom class="graphite" type="capsule" size="0.013" fromto="0 0 0  0 -0.03 -0.017"/>
                      <geom class="metal" type="cylinder" size="0.007" fromto="-0.024 -0.0096 -0.054  0.024 -0.0096 -0.054"/>
                    </body>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>

      <!-- Left arm. -->
      <body name="left-shoulder-roll" pos="-0.001 0.12 0.4" quat="0.704416026 -0.061628417 -0.704416026 0.061628417">
        <joint name="left-shoulder-roll" class="shoulder-drive" range="-75 75"/>
        <inertial mass="0.535396" pos="-0.000819 -0.003158 0.023405" diaginertia="0.000756899901 0.000700084535 0.000295015563"
                  quat="0.797182839 0.022245101 -0.033524326 0.60239588"/>
        <geom class="graphite" type="cylinder" size="0.044" fromto="0 0 -0.05  0 0 0.03"/>
        <geom class="teal" type="cylinder" size="0.035" fromto="0 0 -0.055  0 0 -0.05"/>
        <geom class="graphite" type="sphere" size="0.046" pos="0 -0.003 0.05"/>
        <body name="left-shoulder-pitch" pos="-0.00317 -0.011055 0.0555" quat="0.609263822 0.684583762 0.177045399 -0.358883818">
          <joint name="left-shoulder-pitch" class="shoulder-drive" axis="0 0 -1" range="-145 145"/>
          <inertial mass="1.440357" pos="-4.2e-05 -0.061882 -0.073788" diaginertia="0.0067610093 0.00668785466 0.00117713604"
                    quat="0.544821788 0.838549084 0.00141069 -0.00163215"/>
          <geom class="solid" type="cylinder" size="0.038" fromto="0 -0.163 -0.1  0 -0.023 -0.1"/>
          <geom class="black" type="cylinder" size="0.04" fromto="0 0 -0.07  0 0 0"/>
          <geom class="graphite" type="cylinder" size="0.046" fromto="0 0 -0.135  0 0 -0.06"/>
          <geom class="teal" type="cylinder" size="0.037" fromto="0 0 -0.141  0 0 -0.135"/>
          <geom class="graphite" type="cylinder" size="0.038" fromto="0 0 -0.1  0 -0.16 -0.1"/>
          <body name="left-shoulder-yaw" pos="0 -0.165 -0.1" quat="1 1 0 0">
            <joint name="left-shoulder-yaw" class="arm-yaw-drive" range="-100 100"/>
            <inertial mass="1.065387" pos="-3e-05 0.001937 0.11407" diaginertia="0.00700306314 0.00696697256 0.000672964296"
                      quat="0.697261041 -0.000769063 0.000904833 0.716816316"/>
            <geom class="solid" type="cylinder" size="0.038" fromto="0 0 0.160058  0 0 0.025058"/>
            <geom class="solid" type="cylinder" size="0.03" fromto="0 -0.0435 0.185  0 0.0365 0.185"/>
            <geom class="metal" type="cylinder" size="0.034" fromto="0 0 -0.006  0 0 0.01"/>
            <geom class="graphite" type="cylinder" size="0.036" fromto="0 0 0.01  0 0 0.16"/>
            <geom class="graphite" type="cylinder" size="0.036" fromto="0 -0.036 0.185  0 0.037 0.185"/>
            <geom class="teal" type="cylinder" size="0.028" fromto="0 0.037 0.185  0 0.042 0.185"/>
            <body name="left-elbow" pos="0 -0.0385 0.185" quat="0.693519923 0.693519923 -0.13794969 0.13794969">
              <joint name="left-elbow" class="elbow-drive" range="-77.5 77.5"/>
              <inertial mass="0.550582" pos="0.107996 0.000521 -0.017765" diaginertia="0.0096517605 0.00956386457 0.000261374936"
                        quat="0.015529518 0.758388156 0.020561081 0.651293698"/>
              <site name="left-hand" class="marker" pos="0.369 0 -0.07912" quat="0.704416026 0.704416026 0.061628417 -0.061628417"/>
              <geom class="solid" type="cylinder" size="0.013" fromto="0.33708 0.00435 -0.058044  0.03092 0.01565 0.006044"/>
              <geom class="solid" type="sphere" size="0.015" pos="0.37937 0 -0.061912"/>
              <geom class="black" type="cylinder" size="0.034" fromto="0 0 -0.004  0 0 0.014"/>
              <geom class="black" type="capsule" size="0.018" fromto="0.01 0 0.004  0.09 0.005 -0.008"/>
              <geom class="black" type="capsule" size="0.013" fromto="0.06 0.005 -0.002  0.34 0.004 -0.056"/>
              <geom class="graphite" type="ellipsoid" size="0.032 0.019 0.019" pos="0.363 0 -0.06" euler="0 10 0"/>
            </body>
          </body>
        </body>
      </body>

      <!-- Right leg. -->
      <body name="right-hip-roll" pos="-0.001 -0.091 0" quat="0.694697338 -0.131892411 -0.694697338 0.131892411">
        <joint name="right-hip-roll" class="hip-roll-drive" range="-60 60"/>
        <inertial mass="0.915088" pos="-0.001967 -0.000244 0.031435" diaginertia="0.00114811714 0.00101759291 0.000765289958"
                  quat="0.715393897 -0.014384823 -0.021923802 0.698229186"/>
        <geom class="graphite" type="cylinder" size="0.047" fromto="0 0 -0.055  0 0 0.02"/>
        <geom class="black" type="cylinder" size="0.034" fromto="0 0 -0.06  0 0 -0.055"/>
        <geom class="graphite" type="cylinder" size="0.043" fromto="0.025 0 0.044  -0.05 0 0.044"/>
        <body name="right-hip-yaw" pos="-0.0505 0 0.044" quat="1 0 -1 0">
          <joint name="right-hip-yaw" class="hip-yaw-drive" range="-40 40"/>
          <inertial mass="0.818753" pos="1e-05 0.001945 0.042033" diaginertia="0.0019314213 0.00162700215 0.000767576547"
                    quat="0.707956578 -0.016985277 0.015256308 0.705886838"/>
          <geom class="metal" type="cylinder" size="0.04" fromto="0 0 0  0 0 0.012"/>
          <geom class="graphite" type="box" size="0.032 0.035 0.025" pos="0 0 0.033"/>
          <body name="right-hip-pitch" pos="0 -0.004 0.068" quat="0.27059805 -0.27059805 -0.653281482 -0.653281482">
            <joint name="right-hip-pitch" class="leg-drive" axis="0 0 -1" range="-90 60"/>
            <inertial mass="6.244279" pos="0.060537 -0.000521 -0.038857" diaginertia="0.0340063703 0.0332989654 0.0115306643"
                      quat="0.089217828 -0.703019211 0.095366032 -0.699077598"/>
            <geom class="solid" type="cylinder" size="0.05" fromto="0 0 0.032  0 0 -0.112"/>
            <geom class="solid" type="cylinder" size="0.05" fromto="0.12 0 0.032  0.12 0 -0.112"/>
            <geom class="solid" type="box" size="0.06 0.05 0.072" pos="0.06 0 -0.04"/>
            <geom class="graphite" type="cylinder" size="0.056" fromto="0 0 -0.105  0 0 0.025"/>
            <geom class="graphite" type="cylinder" size="0.054" fromto="0.12 0 -0.105  0.12 0 -0.005"/>
            <geom class="graphite" type="box" size="0.06 0.052 0.049" pos="0.06 0 -0.055"/>
            <geom class="teal" type="cylinder" size="0.048" fromto="0 0 -0.113  0 0 -0.105"/>
            <geom class="teal" type="cylinder" size="0.048" fromto="0.12 0 -0.113  0.12 0 -0.105"/>
            <geom class="teal" type="box" size="0.06 0.048 0.004" pos="0.06 0 -0.109"/>
            <geom class="metal" type="cylinder" size="0.014" fromto="0 0 0.025  0 0 0.046"/>
            <body name="right-achillies-rod" pos="0 0 0.046" quat="0.752692173 -0.026589272 0.023802884 0.65740469">
              <joint name="right-achillies-rod" class="rod-ball"/>
              <inertial mass="0.178148" pos="0.2506 0 0" diaginertia="0.004501 0.004501 3e-06"
                        quat="1 1 1 1"/>
              <geom class="solid-rod" type="capsule" size="0.007" fromto="0.5 0 0  0 0 0"/>
              <geom class="metal" type="cylinder" size="0.007" fromto="0 0 0  0.501 0 0"/>
              <geom class="black" type="sphere" size="0.011"/>
              <geom class="black" type="sphere" size="0.011" pos="0.501 0 0"/>
            </body>
            <body name="right-knee" pos="0.12 0 0.0045" quat="1 0 0 1">
              <joint name="right-knee" class="leg-drive" range="-50 71"/>
              <inertial mass="1.227077" pos="0.045641 -0.042154 0.001657" diaginertia="0.00702025647 0.00607563786 0.00166410567"
                        quat="0.167216317 0.690239086 -0.176023611 0.681633623"/>
              <geom class="black" type="cylinder" size="0.05" fromto="0 0 -0.01  0 0 0.026"/>
              <geom class="metal" type="cylinder" size="0.03" fromto="0 0 0.026  0 0 0.03"/>
              <geom class="graphite" type="capsule" size="0.038" fromto="0.015 -0.025 0  0.065 -0.05 0"/>
              <body name="right-shin" pos="0.060677 -0.047406 0">
                <joint name="right-shin" class="shin-spring"/>
                <inertial mass="0.895793" pos="0.174265 -0.010265 0.00107" diaginertia="0.0227949673 0.0225480825 0.00106995013"
                          quat="0.028054794 -0.710242094 -0.008058688 -0.703352084"/>
                <geom class="solid" type="cylinder" size="0.03" fromto="0.4015 0 0  0.0585 0 0"/>
                <geom class="solid" type="cylinder" size="0.05" fromto="0.224452 0.001453 0  0.025548 -0.019453 0"/>
                <geom class="graphite" type="capsule" size="0.027" fromto="0.02 0 0  0.4 -0.008 0"/>
                <geom class="graphite" type="ellipsoid" size="0.17 0.052 0.043" pos="0.11 -0.008 0" euler="0 0 4"/>
                <geom class="black" type="capsule" size="0.024" fromto="0.38 -0.006 0  0.435 -0.02 0"/>
                <body name="right-tarsus" pos="0.434759 -0.02 0" quat="0.622514637 0 0 -0.782608157">
                  <joint name="right-tarsus" class="pivot" range="-71.6 50.3"/>
                  <inertial mass="1.322865" pos="0.100777 0.029183 0.000678" diaginertia="0.0165040419 0.0164306245 0.00090733356"
                            quat="0.077503404 -0.707625482 0.050227404 -0.700525951"/>
                  <geom class="solid" type="capsule" size="0.02" fromto="0.39 0.03 0  0.03 0.03 0"/>
                  <geom class="graphite" type="cylinder" size="0.032" fromto="0 0 -0.03  0 0 0.03"/>
                  <geom class="metal" type="cylinder" size="0.016" fromto="0 0 -0.034  0 0 0.034"/>
                  <geom class="graphite" type="capsule" size="0.028" fromto="0.01 0.028 0  0.13 0.034 0"/>
                  <geom class="black" type="cylinder" size="0.036" fromto="0.059 0.034 -0.022  0.059 0.034 0.028"/>
                  <geom class="black" type="cylinder" size="0.036" fromto="0.111 0.034 -0.028  0.111 0.034 0.022"/>
                  <geom class="graphite" type="capsule" size="0.018" fromto="0.13 0.03 0  0.395 0.038 0"/>
                  <body name="right-heel-spring" pos="-0.01766 0.029456 0.00104" quat="0.209351801 -0.010903124 -0.037546735 -0.977058436">
                    <joint name="right-heel-spring" class="heel-spring" range="-6 6"/>
                    <inertial mass="0.230018" pos="0.049086 -0.004739 -4.5e-05" diaginertia="0.000740328322 0.000701001534 5.4670144e-05"
                              quat="0.494257124 0.494740793 0.505969328 0.504912352"/>
                    <geom class="black" type="box" size="0.057 0.004 0.016" pos="0.057 0.004 0" euler="0 0 4"/>
                  </body>
                  <body name="right-toe-A" pos="0.059 0.034 -0.0276" quat="0 0.694909425 0.719097275 0">
                    <joint name="right-toe-A" class="toe-drive" range="-55.4 51.3"/>
                    <inertial mass="0.139557" pos="0.005161 -1e-06 -0.002248" diaginertia="7.435279e-05 5.8e-05 2.864721e-05"
                              quat="0 0.675330884 0 0.737514879"/>
                    <geom class="metal" type="cylinder" size="0.02" fromto="0 0 -0.006  0 0 0.006"/>
                    <geom class="metal" type="box" size="0.03 0.009 0.004" pos="0.03 0 -0.002" euler="0 0 0"/>
                    <body name="right-toe-A-rod" pos="0.057 0 -0.008" quat="0.697892861 0.011302129 0.015158334 0.715952542">
                      <joint name="right-toe-A-rod" class="rod-ball"/>
                      <inertial mass="0.090983" pos="0.171071 0 0" diaginertia="0.001182 0.001182 1e-06"
                                quat="1 1 1 1"/>
                      <geom class="solid-rod" type="capsule" size="0.007" fromto="0.34 0 0  0 0 0"/>
                      <geom class="metal" type="cylinder" size="0.006" fromto="0 0 0  0.34 0 0"/>
                      <geom class="black" type="sphere" size="0.011"/>
                      <geom class="black" type="sphere" size="0.011" pos="0.34 0 0"/>
                    </body>
                  </body>
                  <body name="right-toe-B" pos="0.111 0.034 0.0276" quat="0.694909425 0 0 0.719097275">
                    <joint name="right-toe-B" class="toe-drive" range="-52.3 72.45"/>
                    <inertial mass="0.139557" pos="0.005161 -1e-06 -0.002248" diaginertia="7.435279e-05 5.8e-05 2.864721e-05"
                              quat="0 0.675330884 0 0.737514879"/>
                    <geom class="metal" type="cylinder" size="0.02" fromto="0 0 -0.006  0 0 0.006"/>
                    <geom class="metal" type="box" size="0.03 0.009 0.004" pos="0.03 0 -0.002" euler="0 0 0"/>
                    <body name="right-toe-B-rod" pos="0.057 0 -0.008" quat="0.698249671 0.020571428 -0.017399817 -0.71534709">
                      <joint name="right-toe-B-rod" class="rod-ball"/>
                      <inertial mass="0.079507" pos="0.142991 0 0" diaginertia="0.000768 0.000768 1e-06"
                                quat="1 1 1 1"/>
                      <geom class="solid-rod" type="capsule" size="0.007" fromto="0.288 0 0  0 0 0"/>
                      <geom class="metal" type="cylinder" size="0.006" fromto="0 0 0  0.288 0 0"/>
                      <geom class="black" type="sphere" size="0.011"/>
                      <geom class="black" type="sphere" size="0.011" pos="0.288 0 0"/>
                    </body>
                  </body>
                  <body name="right-toe-pitch" pos="0.408 0.04 0" quat="0.826589749 0 0 -0.562804928">
                    <joint name="right-toe-pitch" class="pivot" range="-45 45"/>
                    <inertial mass="0.043881" pos="-0.000141 -2e-06 3e-06" diaginertia="8e-06 5e-06 4e-06"
                              quat="1 0 0 1"/>
                    <geom class="metal" type="cylinder" size="0.014" fromto="0 0 -0.023  0 0 0.023"/>
                    <body name="right-toe-roll" quat="1 0 1 0">
                      <joint name="right-toe-roll" class="pivot" range="-35 35"/>
                      <inertial mass="0.531283" pos="9e-06 0.028084 -0.023204" diaginertia="0.00191487453 0.00187 0.000544125467"
                                quat="0.686346579 -0.170083432 0.170083432 0.686346579"/>
                      <site name="right-foot" class="marker" pos="0 0.05456 -0.0315" quat="0.612372436 0.353553391 -0.353553391 0.612372436"/>
                      <geom class="solid" type="box" size="0.04 0.1175 0.0115" pos="0 0.0437 -0.0255" quat="0.866025404 0.5 0 0"/>
                      <geom class="black" type="box" size="0.04 0.1175 0.005" pos="0 0.0493 -0.0288" euler="60 0 0"/>
                      <geom class="graphite" type="box" size="0.036 0.11 0.007" pos="0 0.039 -0.0228" euler="60 0 0"/>
                      <geom class="graphite" type="ellipsoid" size="0.026 0.085 0.024" pos="0 0.028 -0.018" euler="60 0 0"/>
                      <geom class="graphite" type="capsule" size="0.013" fromto="0 0 0  0 0.03 -0.017"/>
                      <geom class="metal" type="cylinder" size="0.007" fromto="-0.024 0.0096 -0.054  0.024 0.0096 -0.054"/>
                    </body>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>

      <!-- Right arm. -->
      <body name="right-shoulder-roll" pos="-0.001 -0.12 0.4" quat="0.704416026 0.061628417 -0.704416026 -0.061628417">
        <joint name="right-shoulder-roll" class="shoulder-drive" range="-75 75"/>
        <inertial mass="0.535396" pos="-0.000819 0.003158 0.023405" diaginertia="0.000756899901 0.000700084535 0.000295015563"
                  quat="0.60239588 -0.033524326 0.022245101 0.797182839"/>
        <geom class="graphite" type="cylinder" size="0.044" fromto="0 0 -0.05  0 0 0.03"/>
        <geom class="teal" type="cylinder" size="0.035" fromto="0 0 -0.055  0 0 -0.05"/>
        <geom class="graphite" type="sphere" size="0.046" pos="0 0.003 0.05"/>
        <body name="right-shoulder-pitch" pos="-0.00317 0.011055 0.0555" quat="0.609263822 -0.684583762 0.177045399 0.358883818">
          <joint name="right-shoulder-pitch" class="shoulder-drive" axis="0 0 -1" range="-145 145"/>
          <inertial mass="1.440357" pos="-4.2e-05 0.061882 -0.073788" diaginertia="0.0067610093 0.00668785466 0.00117713604"
                    quat="0.838549084 0.544821788 0.00163215 -0.00141069"/>
          <geom class="solid" type="cylinder" size="0.038" fromto="0 0.163 -0.1  0 0.023 -0.1"/>
          <geom class="black" type="cylinder" size="0.04" fromto="0 0 -0.07  0 0 0"/>
          <geom class="graphite" type="cylinder" size="0.046" fromto="0 0 -0.135  0 0 -0.06"/>
          <geom class="teal" type="cylinder" size="0.037" fromto="0 0 -0.141  0 0 -0.135"/>
          <geom class="graphite" type="cylinder" size="0.038" fromto="0 0 -0.1  0 0.16 -0.1"/>
          <body name="right-shoulder-yaw" pos="0 0.165 -0.1" quat="1 -1 0 0">
            <joint name="right-shoulder-yaw" class="arm-yaw-drive" range="-100 100"/>
            <inertial mass="1.065387" pos="-3e-05 -0.001937 0.11407" diaginertia="0.00700306314 0.00696697256 0.000672964296"
                      quat="0.716816316 0.000904833 -0.000769063 0.697261041"/>
            <geom class="solid" type="cylinder" size="0.038" fromto="0 0 0.160058  0 0 0.025058"/>
            <geom class="solid" type="cylinder" size="0.03" fromto="0 -0.0435 0.185  0 0.0365 0.185"/>
            <geom class="metal" type="cylinder" size="0.034" fromto="0 0 -0.006  0 0 0.01"/>
            <geom class="graphite" type="cylinder" size="0.036" fromto="0 0 0.01  0 0 0.16"/>
            <geom class="graphite" type="cylinder" size="0.036" fromto="0 0.036 0.185  0 -0.037 0.185"/>
            <geom class="teal" type="cylinder" size="0.028" fromto="0 -0.037 0.185  0 -0.042 0.185"/>
            <body name="right-elbow" pos="0 0.0385 0.185" quat="0.693519923 -0.693519923 -0.13794969 -0.13794969">
              <joint name="right-elbow" class="elbow-drive" range="-77.5 77.5"/>
              <inertial mass="0.550582" pos="0.107996 -0.000521 -0.017765" diaginertia="0.0096517605 0.00956386457 0.000261374936"
                        quat="0.015529518 -0.758388156 0.020561081 -0.651293698"/>
              <site name="right-hand" class="marker" pos="0.369 0 -0.07912" quat="0.704416026 -0.704416026 0.061628417 0.061628417"/>
              <geom class="solid" type="cylinder" size="0.013" fromto="0.33708 0.00435 -0.058044  0.03092 0.01565 0.006044"/>
              <geom class="solid" type="sphere" size="0.015" pos="0.37937 0 -0.061912"/>
              <geom class="black" type="cylinder" size="0.034" fromto="0 0 -0.004  0 0 0.014"/>
              <geom class="black" type="capsule" size="0.018" fromto="0.01 0 0.004  0.09 -0.005 -0.008"/>
              <geom class="black" type="capsule" size="0.013" fromto="0.06 -0.005 -0.002  0.34 -0.004 -0.056"/>
              <geom class="graphite" type="ellipsoid" size="0.032 0.019 0.019" pos="0.363 0 -0.06" euler="0 10 0"/>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <!-- Three loops a leg: two rods tilt the foot, and one ties the heel spring to the thigh. -->
  <equality>
    <connect name="left-toe-A-rod" class="rod-end" anchor="0.0179 -0.009551 -0.054164"
             body1="left-toe-roll" body2="left-toe-A-rod"/>
    <connect name="left-toe-B-rod" class="rod-end" anchor="-0.0181 -0.009551 -0.054164"
             body1="left-toe-roll" body2="left-toe-B-rod"/>
    <connect name="left-achillies-rod" class="rod-end" anchor="0.113789 -0.011056 0"
             body1="left-heel-spring" body2="left-achillies-rod"/>
    <connect name="right-toe-A-rod" class="rod-end" anchor="0.0179 0.009551 -0.054164"
             body1="right-toe-roll" body2="right-toe-A-rod"/>
    <connect name="right-toe-B-rod" class="rod-end" anchor="-0.0181 0.009551 -0.054164"
             body1="right-toe-roll" body2="right-toe-B-rod"/>
    <connect name="right-achillies-rod" class="rod-end" anchor="0.113789 0.011056 0"
             body1="right-heel-spring" body2="right-achillies-rod"/>
  </equality>

  <!-- A control is the torque at the motor, in N m; the joint gets that times the gear. -->
  <actuator>
    <motor name="left-hip-roll" class="hip-roll-drive" joint="left-hip-roll"/>
    <motor name="left-hip-yaw" class="hip-yaw-drive" joint="left-hip-yaw"/>
    <motor name="left-hip-pitch" class="leg-drive" joint="left-hip-pitch"/>
    <motor name="left-knee" class="leg-drive" joint="left-knee"/>
    <motor name="left-toe-A" class="toe-drive" joint="left-toe-A"/>
    <motor name="left-toe-B" class="toe-drive" joint="left-toe-B"/>
    <motor name="right-hip-roll" class="hip-roll-drive" joint="right-hip-roll"/>
    <motor name="right-hip-yaw" class="hip-yaw-drive" joint="right-hip-yaw"/>
    <motor name="right-hip-pitch" class="leg-drive" joint="right-hip-pitch"/>
    <motor name="right-knee" class="leg-drive" joint="right-knee"/>
    <motor name="right-toe-A" class="toe-drive" joint="right-toe-A"/>
    <motor name="right-toe-B" class="toe-drive" joint="right-toe-B"/>
    <motor name="left-shoulder-roll" class="shoulder-drive" joint="left-shoulder-roll"/>
    <motor name="left-shoulder-pitch" class="shoulder-drive" joint="left-shoulder-pitch"/>
    <motor name="left-shoulder-yaw" class="arm-yaw-drive" joint="left-shoulder-yaw"/>
    <motor name="left-elbow" class="elbow-drive" joint="left-elbow"/>
    <motor name="right-shoulder-roll" class="shoulder-drive" joint="right-shoulder-roll"/>
    <motor name="right-shoulder-pitch" class="shoulder-drive" joint="right-shoulder-pitch"/>
    <motor name="right-shoulder-yaw" class="arm-yaw-drive" joint="right-shoulder-yaw"/>
    <motor name="right-elbow" class="elbow-drive" joint="right-elbow"/>
  </actuator>
</mujoco>
