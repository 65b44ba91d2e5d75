kfspec: 1
description: Digit walks with the MPC planner, from the first step on.
robot: digit

behaviors:
  gait: {use: walk, velocity: [1 m/s, 0, 0], planner: alip_mpc}

scenarios:
  steady:
    duration: 4 s
    expect:
      - finally: com.x > 2 m
  pushed:
    duration: 4 s
    events:
      - {at: 2 s, push: torso, force: [300 N, 0, 0], for: 0.1 s}
      - {at: 3 s, push: torso, force: [0, 120 N, 0], for: 0.1 s}
    expect:
      - finally: com.x > 2 m
