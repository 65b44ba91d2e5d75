<!-- Agility's Cassie. Figures from MuJoCo Menagerie's agility_cassie (MIT, © 2022 Agility Robotics). -->
<mujoco model="cassie">
  <compiler angle="degree"/>
  <option timestep="0.0005"/>

  <!-- Every setting is in a named class, so whatever a scene adds keeps MuJoCo's defaults. -->
  <default>
    <!-- Drives: friction and reflected rotor inertia at the joint, gearing and limit at the motor. -->
    <default class="hip-drive">
      <joint armature="0.038125" damping="1"/>
      <motor gear="25" ctrlrange="-4.5 4.5"/>
    </default>
    <default class="leg-drive">
      <joint armature="0.09344" damping="1"/>
      <motor gear="16" ctrlrange="-12.2 12.2"/>
    </default>
    <default class="foot-drive">
      <joint armature="0.01225" damping="1"/>
      <motor gear="50" ctrlrange="-0.9 0.9"/>
    </default>

    <!-- Passive joints. -->
    <default class="pivot">
      <joint type="hinge"/>
    </default>
    <default class="ankle">
      <joint damping="0.1"/>
    </default>
    <default class="crank">
      <joint damping="1"/>
    </default>
    <default class="shin-spring">
      <joint stiffness="1500" damping="0.1"/>
    </default>
    <default class="heel-spring">
      <joint stiffness="1250"/>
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

    <!-- Collision shapes. The only self-contact is between the two lower legs, and it is
         frictionless; friction on the ground comes from the floor's condim. -->
    <default class="solid">
      <geom group="3" contype="1" conaffinity="0" condim="1" solref="0.005 1" rgba="1 0.6 0.2 0.4"/>
      <default class="solid-left"><geom contype="2" conaffinity="4"/></default>
      <default class="solid-right"><geom contype="4" conaffinity="2"/></default>
    </default>

    <!-- Appearance only: no contact and no mass. -->
    <default class="look">
      <geom group="2" contype="0" conaffinity="0" mass="0"/>
      <default class="blue"><geom rgba="0.1 0.3 0.7 1"/></default>
      <default class="grey"><geom rgba="0.55 0.57 0.61 1"/></default>
      <default class="graphite"><geom rgba="0.23 0.24 0.27 1"/></default>
      <default class="black"><geom rgba="0.08 0.08 0.09 1"/></default>
      <default class="metal"><geom rgba="0.76 0.78 0.8 1"/></default>
    </default>
  </default>

  <worldbody>
    <body name="cassie-pelvis" pos="0 0 1.1">
      <freejoint/>
      <inertial mass="10.33" pos="0.05066 0.000346 0.02841" diaginertia="0.0863165184 0.0857691119 0.0492173697"
                quat="0.413549623 0.418369187 -0.57493859 0.568673501"/>
      <site name="imu" class="marker" pos="0.03155 0 -0.07996"/>
      <geom class="solid" type="ellipsoid" size="0.15 0.12 0.13" pos="0.03 0 0.03"/>
      <geom class="solid" type="capsule" size="0.095" fromto="-0.04 0.14 0.01  0.02 0.14 0.01"/>
      <geom class="solid" type="capsule" size="0.095" fromto="-0.04 -0.14 0.01  0.02 -0.14 0.01"/>
      <!-- Shell over the battery and computer. -->
      <geom class="blue" type="box" size="0.135 0.03 0.025" pos="0.04 0 0.06"/>
      <geom class="blue" type="box" size="0.075 0.09 0.025" pos="0.04 0 0.06"/>
      <geom class="blue" type="box" size="0.075 0.03 0.085" pos="0.04 0 0.06"/>
      <geom class="blue" type="capsule" size="0.06" fromto="-0.035 0.03 0.035  -0.035 0.03 0.085"/>
      <geom class="blue" type="capsule" size="0.06" fromto="-0.035 -0.03 0.035  -0.035 -0.03 0.085"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="-0.035 -0.03 0.035  -0.035 0.03 0.035"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="-0.035 -0.03 0.085  -0.035 0.03 0.085"/>
      <geom class="blue" type="capsule" size="0.06" fromto="0.115 0.03 0.035  0.115 0.03 0.085"/>
      <geom class="blue" type="capsule" size="0.06" fromto="0.115 -0.03 0.035  0.115 -0.03 0.085"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="0.115 -0.03 0.035  0.115 0.03 0.035"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="0.115 -0.03 0.085  0.115 0.03 0.085"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="-0.035 0.03 0.035  0.115 0.03 0.035"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="-0.035 -0.03 0.035  0.115 -0.03 0.035"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="-0.035 0.03 0.085  0.115 0.03 0.085"/>
      <geom class="blue" type="cylinder" size="0.06" fromto="-0.035 -0.03 0.085  0.115 -0.03 0.085"/>
      <geom class="grey" type="ellipsoid" size="0.135 0.088 0.075" pos="0.04 0 -0.015"/>
      <geom class="grey" type="box" size="0.07 0.028 0.003" pos="0.04 0 0.145"/>
      <geom class="black" type="box" size="0.003 0.03 0.012" pos="0.175 0 0.06"/>
      <!-- Hip roll motors. -->
      <geom class="blue" type="cylinder" size="0.062" fromto="0.015 0.135 0  0.085 0.135 0"/>
      <geom class="blue" type="cylinder" size="0.062" fromto="0.015 -0.135 0  0.085 -0.135 0"/>
      <geom class="blue" type="ellipsoid" size="0.03 0.062 0.062" pos="0.085 0.135 0"/>
      <geom class="blue" type="ellipsoid" size="0.03 0.062 0.062" pos="0.085 -0.135 0"/>
      <geom class="blue" type="box" size="0.035 0.035 0.045" pos="0.05 0.1 0.01"/>
      <geom class="blue" type="box" size="0.035 0.035 0.045" pos="0.05 -0.1 0.01"/>
      <geom class="grey" type="cylinder" size="0.03" fromto="0.1 0.135 0  0.116 0.135 0"/>
      <geom class="grey" type="cylinder" size="0.03" fromto="0.1 -0.135 0  0.116 -0.135 0"/>

      <!-- Left leg. From the thigh to the tarsus, x runs along the link and z is the hinge axis. -->
      <body name="left-hip-roll" pos="0.021 0.135 0" quat="1 0 1 0">
        <joint name="left-hip-roll" class="hip-drive" range="-15 22.5"/>
        <inertial mass="1.82" pos="-0.01793 0.0001 -0.04428" diaginertia="0.00384400665 0.0037928963 0.00172209705"
                  quat="0.973759147 -0.00445531 0.226405483 -0.022667827"/>
        <geom class="metal" type="cylinder" size="0.045" fromto="0 0 -0.025  0 0 0"/>
        <geom class="grey" type="cylinder" size="0.052" fromto="-0.05 0 -0.07  0.04 0 -0.07"/>
        <geom class="graphite" type="cylinder" size="0.04" fromto="-0.06 0 -0.07  -0.05 0 -0.07"/>
        <body name="left-hip-yaw" pos="0 0 -0.07" quat="1 0 -1 0">
          <joint name="left-hip-yaw" class="hip-drive" range="-22.5 22.5"/>
          <inertial mass="1.171" pos="0 -1e-05 -0.034277" diaginertia="0.002803 0.00244300003 0.000841999962"
                    quat="0.707067491 -5.9256e-05 -4.9481e-05 0.707146065"/>
          <geom class="graphite" type="cylinder" size="0.042" fromto="0 0 -0.065  0 0 -0.035"/>
          <body name="left-hip-pitch" pos="0 0 -0.09" quat="1 1 1 -1">
            <joint name="left-hip-pitch" class="leg-drive" range="-50 80"/>
            <inertial mass="5.52" pos="0.05946 5e-05 -0.03581" diaginertia="0.0302573528 0.0297176005 0.0108940466"
                      quat="0.001527955 0.705969661 0.011534487 0.708146495"/>
            <geom class="solid" type="capsule" size="0.08" fromto="0 0 -0.05  0.12 0 -0.05"/>
            <geom class="graphite" type="cylinder" size="0.062" fromto="0 0 -0.085  0 0 0.02"/>
            <geom class="graphite" type="cylinder" size="0.06" fromto="0.12 0 -0.085  0.12 0 -0.01"/>
            <geom class="graphite" type="box" size="0.06 0.058 0.037" pos="0.06 0 -0.047"/>
            <geom class="blue" type="ellipsoid" size="0.145 0.078 0.048" pos="0.06 0 -0.072"/>
            <geom class="metal" type="cylinder" size="0.014" fromto="0 0 0.02  0 0 0.045"/>
            <body name="left-achilles-rod" pos="0 0 0.045" quat="0.94651416 -0.01450651 0.042981046 -0.319457564">
              <joint name="left-achilles-rod" class="rod-ball"/>
              <inertial mass="0.1567" pos="0.24719 0 0" diaginertia="0.004488 0.004487 3.754e-06"
                        quat="2.902e-06 -0.707105512 -2.997e-06 -0.707108051"/>
              <geom class="metal" type="cylinder" size="0.007" fromto="0 0 0  0.5012 0 0"/>
              <geom class="black" type="sphere" size="0.011"/>
              <geom class="black" type="sphere" size="0.011" pos="0.5012 0 0"/>
            </body>
            <body name="left-knee" pos="0.12 0 0.0045" quat="0.923879533 0 0 -0.382683432">
              <joint name="left-knee" class="leg-drive" range="-164 -37" ref="-45"/>
              <inertial mass="0.7578" pos="0.023 0.03207 -0.002181" diaginertia="0.00216699109 0.00163747494 0.000768733975"
                        quat="0.605859246 0.340688869 -0.638782354 0.329882968"/>
              <geom class="grey" type="cylinder" size="0.052" fromto="0 0 -0.014  0 0 0.022"/>
              <geom class="metal" type="cylinder" size="0.03" fromto="0 0 0.022  0 0 0.027"/>
              <geom class="grey" type="capsule" size="0.032" fromto="0.015 0.025 0  0.055 0.06 0"/>
              <body name="left-knee-spring" pos="0.06068 0.08241 0">
                <inertial mass="0.186" pos="0.0836 0.0034 0" diaginertia="0.000412181091 0.0003669 5.2018909e-05"
                          quat="0.504747019 0.504747019 0.495207479 0.495207479"/>
                <geom class="black" type="box" size="0.08 0.004 0.012" pos="0.08 -0.006 0" euler="0 0 -4.3"/>
              </body>
              <body name="left-shin" pos="0.06068 0.04741 0">
                <joint name="left-shin" class="shin-spring" range="-20 20"/>
                <inertial mass="0.577" pos="0.18338 0.001169 0.0002123" diaginertia="0.0147310714 0.0147070273 0.000356291246"
                          quat="0.500641736 0.491981412 0.508668509 0.498566435"/>
                <geom class="solid-left" type="capsule" size="0.04" fromto="-0.06 0 0  0.17 -0.01 0"/>
                <geom class="solid-left" type="capsule" size="0.027" fromto="0.17 -0.023 0  0.38 0 0"/>
                <geom class="solid-left" type="capsule" size="0.025" fromto="-0.045 0.045 0  0.43476 0 0"/>
                <geom class="blue" type="ellipsoid" size="0.135 0.043 0.036" pos="0.11 0.002 0" euler="0 0 -2"/>
                <geom class="graphite" type="capsule" size="0.021" fromto="0.05 0 0  0.39 0.006 0"/>
                <geom class="grey" type="capsule" size="0.022" fromto="0.385 0.006 0  0.435 0.02 0"/>
                <body name="left-tarsus" pos="0.43476 0.02 0" quat="0.874619614 0 0 0.484809789">
                  <joint name="left-tarsus" class="ankle" range="50 170" ref="58"/>
                  <inertial mass="0.782" pos="0.11046 -0.03058 -0.00131" diaginertia="0.0136746193 0.0135988026 0.000387958067"
                            quat="0.020444114 -0.705009289 0.03299518 -0.708135057"/>
                  <geom class="solid-left" type="capsule" size="0.028" fromto="0.01 -0.03059 0.00092  0.23 -0.04 0"/>
                  <geom class="solid-left" type="capsule" size="0.033" fromto="0.04 -0.07 0.00092  0.208 -0.04 0"/>
                  <geom class="solid-left" type="capsule" size="0.02" fromto="0.208 -0.04 0  0.43 -0.04 0"/>
                  <geom class="grey" type="cylinder" size="0.029" fromto="0 0 -0.026  0 0 0.026"/>
                  <geom class="black" type="cylinder" size="0.014" fromto="0 0 -0.03  0 0 0.03"/>
                  <geom class="grey" type="capsule" size="0.026" fromto="0.005 -0.028 0  0.13 -0.036 0"/>
                  <geom class="graphite" type="cylinder" size="0.038" fromto="0.058 -0.034 -0.034  0.058 -0.034 0.016"/>
                  <geom class="graphite" type="capsule" size="0.016" fromto="0.13 -0.038 0  0.4 -0.04 0"/>
                  <body name="left-heel-spring" pos="-0.01269 -0.03059 0.00092" quat="0.209354841 0.010860572 -0.037555833 0.977057909">
                    <joint name="left-heel-spring" class="heel-spring"/>
                    <inertial mass="0.126" pos="0.081 0.0022 0" diaginertia="0.00022257518 0.000200701848 2.9322972e-05"
                              quat="0.509193668 0.50914459 0.488888197 0.492424538"/>
                    <geom class="black" type="box" size="0.06 0.004 0.016" pos="0.0595 -0.0035 0" euler="0 0 -3.4"/>
                  </body>
                  <body name="left-foot-crank" pos="0.058 -0.034 0.02275">
                    <joint name="left-foot-crank" class="crank" range="-140 -30"/>
                    <inertial mass="0.1261" pos="0.00493 2e-05 -0.00215" diaginertia="6.3788088e-05 4.9620993e-05 2.6514919e-05"
                              quat="0.000325701 -0.668237477 0.000197924 -0.743947934"/>
                    <geom class="metal" type="cylinder" size="0.02" fromto="0 0 -0.006  0 0 0.006"/>
                    <geom class="metal" type="box" size="0.029 0.009 0.004" pos="0.029 0 -0.002" euler="0 0 0"/>
                    <body name="left-plantar-rod" pos="0.055 0 -0.00791">
                      <joint name="left-plantar-rod" class="pivot"/>
                      <inertial mass="0.1186" pos="0.17792 0 0" diaginertia="0.001775 0.001774 2.779e-06"
                                quat="4.633e-06 -0.707105165 -4.709e-06 -0.707108397"/>
                      <geom class="metal" type="cylinder" size="0.005" fromto="0 0 0  0.35012 0 0"/>
                      <geom class="black" type="sphere" size="0.011"/>
                      <geom class="black" type="sphere" size="0.011" pos="0.35012 0 0"/>
                    </body>
                  </body>
                  <body name="left-foot" pos="0.408 -0.04 0">
                    <joint name="left-foot" class="foot-drive" range="-140 -30"/>
                    <inertial mass="0.1498" pos="0.00474 0.02748 -0.00014" diaginertia="0.000332626532 0.000289071378 5.2722091e-05"
                              quat="0.27926794 0.655178354 -0.270090917 0.647921013"/>
                    <geom class="solid-left" type="capsule" size="0.02" fromto="-0.052821 0.092622 0  0.069746 -0.010224 0"/>
                    <geom class="metal" type="cylinder" size="0.017" fromto="0 0 -0.02  0 0 0.02"/>
                    <geom class="black" type="capsule" size="0.02" fromto="-0.0528 0.0926 0  0.0697 -0.0102 0"/>
                    <geom class="grey" type="capsule" size="0.012" fromto="0 0 0  -0.04 0.068 0"/>
                    <geom class="grey" type="capsule" size="0.012" fromto="0 0 0  0.052 -0.004 0"/>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>

      <!-- Right leg. -->
      <body name="right-hip-roll" pos="0.021 -0.135 0" quat="1 0 1 0">
        <joint name="right-hip-roll" class="hip-drive" range="-22.5 15"/>
        <inertial mass="1.82" pos="-0.01793 0.0001 -0.04428" diaginertia="0.00384400665 0.0037928963 0.00172209705"
                  quat="0.973759147 0.00445531 0.226405483 0.022667827"/>
        <geom class="metal" type="cylinder" size="0.045" fromto="0 0 -0.025  0 0 0"/>
        <geom class="grey" type="cylinder" size="0.052" fromto="-0.05 0 -0.07  0.04 0 -0.07"/>
        <geom class="graphite" type="cylinder" size="0.04" fromto="-0.06 0 -0.07  -0.05 0 -0.07"/>
        <body name="right-hip-yaw" pos="0 0 -0.07" quat="1 0 -1 0">
          <joint name="right-hip-yaw" class="hip-drive" range="-22.5 22.5"/>
          <inertial mass="1.171" pos="0 1e-05 -0.034277" diaginertia="0.002803 0.00244300003 0.000841999962"
                    quat="0.707146065 -4.9481e-05 -5.9256e-05 0.707067491"/>
          <geom class="graphite" type="cylinder" size="0.042" fromto="0 0 -0.065  0 0 -0.035"/>
          <body name="right-hip-pitch" pos="0 0 -0.09" quat="1 1 1 -1">
            <joint name="right-hip-pitch" class="leg-drive" range="-50 80"/>
            <inertial mass="5.52" pos="0.05946 5e-05 0.03581" diaginertia="0.0302573528 0.0297176005 0.0108940466"
                      quat="0.011534487 -0.708146495 0.001527955 -0.705969661"/>
            <geom class="solid" type="capsule" size="0.08" fromto="0 0 0.05  0.12 0 0.05"/>
            <geom class="graphite" type="cylinder" size="0.062" fromto="0 0 0.085  0 0 -0.02"/>
            <geom class="graphite" type="cylinder" size="0.06" fromto="0.12 0 0.085  0.12 0 0.01"/>
            <geom class="graphite" type="box" size="0.06 0.058 0.037" pos="0.06 0 0.047"/>
            <geom class="blue" type="ellipsoid" size="0.145 0.078 0.048" pos="0.06 0 0.072"/>
            <geom class="metal" type="cylinder" size="0.014" fromto="0 0 -0.02  0 0 -0.045"/>
            <body name="right-achilles-rod" pos="0 0 -0.045" quat="0.94651416 0.01450651 -0.042981046 -0.319457564">
              <joint name="right-achilles-rod" class="rod-ball"/>
              <inertial mass="0.1567" pos="0.24719 0 0" diaginertia="0.004488 0.004487 3.754e-06"
                        quat="2.997e-06 -0.707108051 -2.902e-06 -0.707105512"/>
              <geom class="metal" type="cylinder" size="0.007" fromto="0 0 0  0.5012 0 0"/>
              <geom class="black" type="sphere" size="0.011"/>
              <geom class="black" type="sphere" size="0.011" pos="0.5012 0 0"/>
            </body>
            <body name="right-knee" pos="0.12 0 -0.0045" quat="0.923879533 0 0 -0.382683432">
              <joint name="right-knee" class="leg-drive" range="-164 -37" ref="-45"/>
              <inertial mass="0.7578" pos="0.023 0.03207 0.002181" diaginertia="0.00216699109 0.00163747494 0.000768733975"
                        quat="0.638782354 0.329882968 -0.605859246 0.340688869"/>
              <geom class="grey" type="cylinder" size="0.052" fromto="0 0 0.014  0 0 -0.022"/>
              <geom class="metal" type="cylinder" size="0.03" fromto="0 0 -0.022  0 0 -0.027"/>
              <geom class="grey" type="capsule" size="0.032" fromto="0.015 0.025 0  0.055 0.06 0"/>
              <body name="right-knee-spring" pos="0.06068 0.08241 0">
                <inertial mass="0.186" pos="0.0836 0.0034 0" diaginertia="0.000412181091 0.0003669 5.2018909e-05"
                          quat="0.504747019 0.504747019 0.495207479 0.495207479"/>
                <geom class="black" type="box" size="0.08 0.004 0.012" pos="0.08 -0.006 0" euler="0 0 -4.3"/>
              </body>
              <body name="right-shin" pos="0.06068 0.04741 0">
                <joint name="right-shin" class="shin-spring" range="-20 20"/>
                <inertial mass="0.577" pos="0.18338 0.001169 -0.0002123" diaginertia="0.0147310714 0.0147070273 0.000356291246"
                          quat="0.491981412 0.500641736 0.498566435 0.508668509"/>
                <geom class="solid-right" type="capsule" size="0.04" fromto="-0.06 0 0  0.17 -0.01 0"/>
                <geom class="solid-right" type="capsule" size="0.027" fromto="0.17 -0.023 0  0.38 0 0"/>
                <geom class="solid-right" type="capsule" size="0.025" fromto="-0.045 0.045 0  0.43476 0 0"/>
                <geom class="blue" type="ellipsoid" size="0.135 0.043 0.036" pos="0.11 0.002 0" euler="0 0 -2"/>
                <geom class="graphite" type="capsule" size="0.021" fromto="0.05 0 0  0.39 0.006 0"/>
                <geom class="grey" type="capsule" size="0.022" fromto="0.385 0.006 0  0.435 0.02 0"/>
                <body name="right-tarsus" pos="0.43476 0.02 0" quat="0.874619614 0 0 0.484809789">
                  <joint name="right-tarsus" class="ankle" range="50 170" ref="58"/>
                  <inertial mass="0.782" pos="0.11046 -0.03058 0.00131" diaginertia="0.0136746193 0.0135988026 0.000387958067"
                            quat="0.03299518 0.708135057 0.020444114 0.705009289"/>
                  <geom class="solid-right" type="capsule" size="0.028" fromto="0.01 -0.03059 0.00092  0.23 -0.04 0"/>
                  <geom class="solid-right" type="capsule" size="0.033" fromto="0.04 -0.07 0.00092  0.208 -0.04 0"/>
                  <geom class="solid-right" type="capsule" size="0.02" fromto="0.208 -0.04 0  0.43 -0.04 0"/>
                  <geom class="grey" type="cylinder" size="0.029" fromto="0 0 0.026  0 0 -0.026"/>
                  <geom class="black" type="cylinder" size="0.014" fromto="0 0 0.03  0 0 -0.03"/>
                  <geom class="grey" type="capsule" size="0.026" fromto="0.005 -0.028 0  0.13 -0.036 0"/>
                  <geom class="graphite" type="cylinder" size="0.038" fromto="0.058 -0.034 0.034  0.058 -0.034 -0.016"/>
                  <geom class="graphite" type="capsule" size="0.016" fromto="0.13 -0.038 0  0.4 -0.04 0"/>
                  <body name="right-heel-spring" pos="-0.01269 -0.03059 -0.00092" quat="0.209354841 -0.010860572 0.037555833 0.977057909">
                    <joint name="right-heel-spring" class="heel-spring"/>
                    <inertial mass="0.126" pos="0.081 0.0022 0" diaginertia="0.00022257518 0.000200701848 2.9322972e-05"
                              quat="0.50914459 0.509193668 0.492424538 0.488888197"/>
                    <geom class="black" type="box" size="0.06 0.004 0.016" pos="0.0595 -0.0035 0" euler="0 0 -3.4"/>
                  </body>
                  <body name="right-foot-crank" pos="0.058 -0.034 -0.02275">
                    <joint name="right-foot-crank" class="crank" range="-140 -30"/>
                    <inertial mass="0.1261" pos="0.00493 2e-05 0.00215" diaginertia="6.3788088e-05 4.9620993e-05 2.6514919e-05"
                              quat="0.000197924 0.743947934 0.000325701 0.668237477"/>
                    <geom class="metal" type="cylinder" size="0.02" fromto="0 0 0.006  0 0 -0.006"/>
                    <geom class="metal" type="box" size="0.029 0.009 0.004" pos="0.029 0 0.002" euler="0 0 0"/>
                    <body name="right-plantar-rod" pos="0.055 0 0.00791">
                      <joint name="right-plantar-rod" class="pivot"/>
                      <inertial mass="0.1186" pos="0.17792 0 0" diaginertia="0.001775 0.001774 2.779e-06"
                                quat="4.709e-06 -0.707108397 -4.633e-06 -0.707105165"/>
                      <geom class="metal" type="cylinder" size="0.005" fromto="0 0 0  0.35012 0 0"/>
                      <geom class="black" type="sphere" size="0.011"/>
                      <geom class="black" type="sphere" size="0.011" pos="0.35012 0 0"/>
                    </body>
                  </body>
                  <body name="right-foot" pos="0.408 -0.04 0">
                    <joint name="right-foot" class="foot-drive" range="-140 -30"/>
                    <inertial mass="0.1498" pos="0.00474 0.02748 0.00014" diaginertia="0.000332626532 0.000289071378 5.2722091e-05"
                              quat="0.270090917 0.647921013 -0.27926794 0.655178354"/>
                    <geom class="solid-right" type="capsule" size="0.02" fromto="-0.052821 0.092622 0  0.069746 -0.010224 0"/>
                    <geom class="metal" type="cylinder" size="0.017" fromto="0 0 0.02  0 0 -0.02"/>
                    <geom class="black" type="capsule" size="0.02" fromto="-0.0528 0.0926 0  0.0697 -0.0102 0"/>
                    <geom class="grey" type="capsule" size="0.012" fromto="0 0 0  -0.04 0.068 0"/>
                    <geom class="grey" type="capsule" size="0.012" fromto="0 0 0  0.052 -0.004 0"/>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <!-- Two loops a leg: one rod ties the crank to the foot, the other the heel spring to the thigh. -->
  <equality>
    <connect name="left-plantar-rod" class="rod-end" anchor="0.35012 0 0"
             body1="left-plantar-rod" body2="left-foot"/>
    <connect name="left-achilles-rod" class="rod-end" anchor="0.5012 0 0"
             body1="left-achilles-rod" body2="left-heel-spring"/>
    <connect name="right-plantar-rod" class="rod-end" anchor="0.35012 0 0"
             body1="right-plantar-rod" body2="right-foot"/>
    <connect name="right-achilles-rod" class="rod-end" anchor="0.5012 0 0"
             body1="right-achilles-rod" body2="right-heel-spring"/>
  </equality>

  <!-- A control is the torque at the motor, in N m; the joint gets that times the gear. -->
  <actuator>
    <motor name="left-hip-roll" class="hip-drive" joint="left-hip-roll"/>
    <motor name="left-hip-yaw" class="hip-drive" joint="left-hip-yaw"/>
    <motor name="left-hip-pitch" class="leg-drive" joint="left-hip-pitch"/>
    <motor name="left-knee" class="leg-drive" joint="left-knee"/>
    <motor name="left-foot" class="foot-drive" joint="left-foot"/>
    <motor name="right-hip-roll" class="hip-drive" joint="right-hip-roll"/>
    <motor name="right-hip-yaw" class="hip-drive" joint="right-hip-yaw"/>
    <motor name="right-hip-pitch" class="leg-drive" joint="right-hip-pitch"/>
    <motor name="right-knee" class="leg-drive" joint="right-knee"/>
    <motor name="right-foot" class="foot-drive" joint="right-foot"/>
  </actuator>
</mujoco>
