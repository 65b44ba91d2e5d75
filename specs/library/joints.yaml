kfspec: 1
description: Behaviors of the joints, for any robot.

templates:
  posture:
    description: Draws joints to a pose.
    arguments:
      group: {type: joints, default: actuated}
      to: {type: vector, default: home(group)}
      stiffness: {type: vector, unit: 1/s^2, lower: 0, default: 50}
    behaviors:
      posture: {attract: joints(group), to: to, stiffness: stiffness}

  joint_limits:
    description: Keeps joints inside their ranges.
    arguments:
      group: {type: joints, default: limited_by_motors}
      margin:
        type: scalar
        lower: 0
        upper: 50 %
        default: 1 %
        description: The share of each range to keep clear.
    maps:
      clear: margin * (upper(group) - lower(group))
    behaviors:
      joint_limits:
        limit: joints(group)
        lower: lower(group) + clear
        upper: upper(group) - clear
        strength: 0.25

  self_collision:
    description: Keeps the capsules around the robot's links apart.
    arguments:
      margin: {type: scalar, unit: m, lower: 0, default: 2 cm}
    behaviors:
      self_collision: {limit: self_clearance, lower: "min(margin, widest_self_margin)"}
