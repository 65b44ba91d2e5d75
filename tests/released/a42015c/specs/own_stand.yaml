kfspec: 1
description: Replaces each part of `stand` by its name, on Cassie.
robot: cassie

behaviors:
  stand: {use: stand}
  stand.balance: {attract: com.xy, to: support.xy, stiffness: 30, priority: 1}
  stand.steady: {limit: angular_momentum, lower: -3, upper: 3, priority: 1}
  stand.grounded: {limit: com_velocity.z, lower: -1 m/s, upper: 1 m/s, priority: 1}
  stand.height: {attract: com.z, to: initial(com.z) - 1 cm}
  stand.upright: {attract: rot(torso), to: "rpy(0, 2 deg, 0)"}
  stand.joint_limits: {use: joint_limits, margin: 2 %}
  stand.posture: {attract: joints(actuated), to: home(actuated), weight: 0.001, priority: 2}

scenarios:
  bows:
    duration: 0.6 s
    expect:
      - finally: abs(pitch(rot(torso)) - 2 deg) < 0.3 deg
      - finally: abs(com.z - initial(com.z) + 1 cm) < 2 mm
