kfspec: 1
description: Jumps 3 cm and lands, with a plan and no optimised motion.
robot: digit
control: {resolver: qp}

parameters:
  crouch: 0.72 m
  takeoff: 1.02 m/s
  thrust: 0 m/s^2

maps:
  launch: 1 s

behaviors:
  # The parts of `stand`, which as a whole would not let the body rise fast enough.
  balance: {use: balance, active: standing}
  height:
    attract: com.z
    to: crouch + thrust / 2 * (time - launch)^2
    stiffness: 150
    damping: 20
    max_speed: 1.5 m/s
    active: standing
  # Any spin at take-off would swing the feet out from under the body.
  no_spin:
    limit: angular_momentum
    lower: -0.3
    upper: 0.3
    priority: 1
    active: thrust > 1 m/s^2
  upright: {use: upright, active: standing}
  joint_limits: {use: joint_limits, active: thrust < 1 m/s^2}  # they would brake the knees
  posture: {use: posture, priority: 3}

plan:
  - {use: wait, duration: launch}
  - name: thrust
    set: {thrust: 6 m/s^2}
    until: com_velocity.z > takeoff
    timeout: 0.5 s
  - name: flight
    contacts: []
    set: {thrust: 0 m/s^2}
    behaviors:
      hold: {use: posture, to: initial(joints(actuated)), stiffness: 400, priority: 2}
    until: com_velocity.z < -0.8 * takeoff
    timeout: 0.5 s
  - name: land
    contacts: [left_foot, right_foot]
    until: abs(com.z - crouch) < 5 mm and norm(com_velocity) < 2 cm/s
    timeout: 2 s

scenarios:
  hop:
    duration: 3.5 s
    expect:
      - eventually: min(pos(left_foot).z, pos(right_foot).z) > 3 cm
      - finally: plan_done
