kfspec: 1
description: Reaches to the other side of a ball that is in the way.
robot: robot.yaml

parameters:
  target: [0.38 m, 0.4 m, 0.3 m]
inputs:
  obstacle: [0.42 m, 0 m, 0.26 m]

behaviors:
  joint_limits: {use: joint_limits, priority: 1}
  clear_tool: {limit: "distance(pos(tool), obstacle)", lower: 18 cm, priority: 1}
  clear_wrist: {limit: "distance(pos(wrist), obstacle)", lower: 22 cm, priority: 1}
  reach: {attract: pos(tool), to: target, max_speed: 0.5 m/s}
  point_down: {attract: rot(tool).z, to: [0, 0, -1]}
  rest: {use: posture, priority: 3}

scenarios:
  around:
    duration: 4 s
    objects:
      obstacle: {shape: sphere, radius: 10 cm, position: [0.42, 0, 0.26], fixed: true}
    expect:
      - never: touching(obstacle)
      - finally: distance(pos(tool), target) < 5 mm
