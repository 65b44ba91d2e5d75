kfspec: 1
description: Behaviors for touching the surroundings, for any robot.

templates:
  impedance:
    description: Makes a frame answer a measured force as a mass on a spring and damper would.
    arguments:
      frame: {type: frame}
      to: {type: vector, size: 3, unit: m, default: initial(pos(frame))}
      mass: {type: vector, unit: kg, lower: 0, description: The apparent mass.}
      stiffness: {type: vector, unit: N/m, lower: 0}
      damping: {type: vector, unit: N s/m, lower: 0, default: 2 * sqrt(mass * stiffness)}
      force: {type: vector, size: 3, unit: N, description: Measured on the frame in world axes.}
    behaviors:
      spring: {fabric: pos(frame) - to, policy: (force - stiffness * x - damping * xdot) / mass}
      bear: {exert: pos(frame), force: -force}

  press:
    description: Controls the force along one direction, and the position across it.
    arguments:
      frame: {type: frame}
      along: {type: vector, size: 3, description: The direction to press in.}
      force: {type: scalar, unit: N}
      to: {type: vector, size: 3, unit: m, default: initial(pos(frame))}
      measured: {type: scalar, unit: N, default: force, description: The force from a sensor.}
      stiffness:
        type: scalar
        unit: 1/s^2
        lower: 0
        default: 200
        description: Across the direction.
      damping: {type: scalar, unit: 1/s, lower: 0, default: 40, description: Along the direction.}
    maps:
      normal: along / norm(along)
    behaviors:
      push: {exert: "dot(pos(frame), normal)", force: force + 0.8 * (force - measured)}
      slide:
        fabric: pos(frame) - to
        policy: >
          -stiffness * x - 2 * sqrt(stiffness) * xdot
          + normal * dot(normal, stiffness * x + (2 * sqrt(stiffness) - damping) * xdot)
