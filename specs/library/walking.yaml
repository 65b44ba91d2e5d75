kfspec: 1
description: Walking, for any biped whose file names `torso` and its feet.

templates:
  walk:
    description: >
      Walks at a velocity. At zero it comes to stand, and steps again if it is shoved.
      The parts below `steps` are the virtual constraints of Gibson's thesis, Equation 3.22.
    arguments:
      velocity: {type: vector, size: 3, description: "Forward, left and yaw rate."}
      planner: {type: scalar, default: alip_mpc, description: Or `alip`.}
      horizon: {type: scalar, default: 4, description: In steps.}
      height: {type: scalar, unit: m, default: 0.96 * home_height, description: Over the ground.}
      step_time: {type: scalar, unit: s, default: 0.36 s * sqrt(height / 1 m)}
      step_width: {type: scalar, unit: m, default: 0.28 * height}
      step_height: {type: scalar, unit: m, default: 0.09 * height}
      max_step: {type: vector, size: 2, unit: m, default: "[0.85, 0.65] * height"}
      max_velocity:
        type: vector
        size: 4
        default: "[1.3 m/s, 0.6 m/s, 0.4 m/s, 0.7 rad/s] * sqrt(height / 1 m)"
        description: Forward, backward, sideways and turning.
      max_acceleration: {type: scalar, unit: m/s^2, default: 0.8}
      stiffness: {type: scalar, unit: 1/s^2, lower: 0, default: 150, description: Of the height.}
      damping: {type: scalar, unit: 1/s, lower: 0, default: 20, description: Of the height.}
      ankle:
        type: scalar
        lower: 0
        upper: 1
        default: 1
        description: "How much the stance ankle helps, from 0 to 1."
      in_place: {type: condition, default: false, description: Keeps stepping at zero velocity.}
      stands: {type: condition, default: true, description: False where another behavior does.}
      guard: {type: condition, default: true, description: False lets a behavior topple it.}
    maps:
      left: "[-sin(swing_heading), cos(swing_heading)]"
      ground_normal: "[-swing_slope.x, -swing_slope.y, 1]"
    behaviors:
      steps:
        gait: velocity
        planner: planner
        horizon: horizon
        height: height
        step_time: step_time
        step_width: step_width
        step_height: step_height
        max_step: max_step
        max_velocity: max_velocity
        max_acceleration: max_acceleration
        in_place: in_place
      stand: {use: stand, height: support.z + height, guard: guard, active: stands}
      shift:
        fabric: com.xy - pivot
        policy: gravity / height * x
        active: stepping and not swinging
      height:
        attract: com.z
        to: ground_height + height
        stiffness: stiffness
        damping: damping
        max_speed: 6 m/s^2 / max(damping, 1 Hz)
        weight: 10
        active: stepping
      torso:
        attract: rot(torso)
        to: "rpy(0, 0, heading)"
        stiffness: 200
        damping: 20
        weight: [1, 1, 0.2]
        active: stepping
      swing:
        attract: pos(swing_foot)
        to: swing_target
        stiffness: 400
        damping: 30
        weight: 3
        active: swinging
      swing_yaw:
        attract: "dot(rot(swing_foot).x.xy, left)"
        stiffness: 300
        weight: 0.1
        active: swinging
      swing_pitch:
        attract: "dot(rot(swing_foot).x, ground_normal)"
        stiffness: 400
        weight: 0.02
        active: swinging
      swing_roll:
        attract: "dot(rot(swing_foot).y, ground_normal)"
        stiffness: 400
        priority: 3
        active: swinging
      ankle:
        attract: zmp.xy
        to: support.xy + ankle * (pivot - support.xy)
        weight: 1000
        active: swinging
      joint_limits:
        limit: joints(limited)
        lower: lower(limited)
        upper: upper(limited)
        strength: 2
        weight: 0.01
        active: stepping
      posture: {use: posture, priority: 4, active: stepping}
      guard: {use: walk_guard, active: guard}
