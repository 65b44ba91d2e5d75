kfspec: 1
description: Jumps 3 cm and lands, with a plan and no optimised motion.
robot: digit

parameters:
  crouch: 0.72 m
  takeoff: 1 m/s

behaviors:
  # The parts of `stand`, which as a whole would not let the body rise fast enough.
  balance: {use: balance, active: standing}
  upright: {use: upright, active: standing}
  posture: {use: posture, priority: 3}

plan:
  - name: crouch
    behaviors: &low
      height: {attract: com.z, to: crouch, stiffness: 100, damping: 20, max_speed: 0.5 m/s}
    until: elapsed > 1 s
  - name: thrust
    sudden: true
    behaviors:
      rise: {attract: com.z, to: initial(com.z) + 3 m/s^2 * elapsed^2, stiffness: 150, damping: 20}
    until: com_velocity.z > takeoff
    timeout: 0.5 s
  - name: flight
    contacts: []
    behaviors:
      # The feet stay level and keep their places under the centre of mass.
      left: {attract: pos(left_foot) - com, to: initial(pos(left_foot) - com), stiffness: 400}
      right: {attract: pos(right_foot) - com, to: initial(pos(right_foot) - com), stiffness: 400}
      left_sole: {attract: rot(left_foot), stiffness: 400, weight: 0.1}
      right_sole: {attract: rot(right_foot), stiffness: 400, weight: 0.1}
    until: com_velocity.z < 0 and min(pos(left_foot).z, pos(right_foot).z) < 3 mm
    timeout: 0.5 s
  - name: land
    behaviors: *low
    until: abs(com.z - crouch) < 5 mm and norm(com_velocity) < 2 cm/s
    timeout: 2 s
  - {name: stay, keep: *low}

scenarios:
  hop:
    duration: 3 s
    expect:
      - eventually: min(pos(left_foot).z, pos(right_foot).z) > 3 cm
      - finally: plan_done
