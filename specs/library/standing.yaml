kfspec: 1
description: Standing, for any robot whose file names `torso` and its feet.

templates:
  balance:
    description: Keeps the centre of mass over the feet, asking no more than the soles can give.
    arguments:
      offset: {type: vector, size: 2, unit: m, default: [0, 0], description: From the feet's centre.}
      stiffness: {type: scalar, unit: 1/s^2, default: 40}
      damping: {type: scalar, unit: 1/s, default: 12}
    maps:
      # An inverted pendulum accelerates away from its pivot at this rate.
      falling: 9.81 m/s^2 / max(com.z - support.z, 5 cm)
    behaviors:
      balance:
        fabric: com.xy - support.xy - offset
        policy: falling * (com.xy - nearest_support(com.xy + (stiffness * x + damping * xdot) / falling))
        priority: 1

  upright:
    description: Keeps a frame level, and facing the way that it did.
    arguments:
      frame: {type: frame, default: torso}
      to: {type: rotation, default: "rpy(0, 0, initial(yaw(rot(frame))))"}
      stiffness: {type: vector, unit: 1/s^2, default: 200}
      damping: {type: vector, unit: 1/s, default: 20}
    behaviors:
      upright: {attract: rot(frame), to: to, stiffness: stiffness, damping: damping, weight: 0.2}

  stand:
    description: Balances on the feet at a height, upright, with the other joints at home.
    arguments:
      height: {type: scalar, unit: m, default: initial(com.z), description: Of the centre of mass.}
      stiffness: {type: scalar, unit: 1/s^2, default: 150, description: Of the height.}
      damping: {type: scalar, unit: 1/s, default: 20, description: Of the height.}
    behaviors:
      balance: {use: balance}
      height: {attract: com.z, to: height, stiffness: stiffness, damping: damping}
      upright: {use: upright}
      joint_limits: {use: joint_limits}
      posture: {use: posture, priority: 3}
