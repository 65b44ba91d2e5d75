kfspec: 1
description: Follows a route around a pillar, with a crouch on the way.
robot: cassie

parameters:
  pillar: [1.5 m, 0, 0.25 m]  # x, y and radius

plan:
  - {use: walk_to, goal: [3 m, 0], heading: 0 deg, obstacles: pillar}
  - name: crouch
    behaviors:
      low: {attract: com.z, to: 0.65 m, max_speed: 0.3 m/s, weight: 100}
    until: com.z < 0.66 m
    timeout: 3 s
  - {use: wait, duration: 1 s}
  - {use: walk_to, goal: [3 m, 2 m], obstacles: pillar}
  - {use: walk_to, goal: [0, -1 m], heading: 180 deg, obstacles: pillar}

scenarios:
  around:
    duration: 45 s
    objects:
      post: {shape: box, size: [0.35, 0.35, 1.2], position: [1.5, 0, 0.6], fixed: true}
    expect:
      - always: clearance(post) > 5 cm
      - eventually: standing and distance(support.xy, [3, 0]) < 10 cm and com.z < 0.66 m
      - eventually: standing and distance(support.xy, [3, 2]) < 10 cm
      - finally: plan_done and distance(support.xy, [0, -1]) < 10 cm
