kfspec: 1
description: >
  Three scenes after Sentis and Khatib, in which constraints rank above a hand's task: joint limits,
  a moving obstacle, and a wall.
robot: digit
control: {resolver: operational_space}

parameters:
  target: [0.4 m, 0.25 m, 1.1 m]
  circling: 0 cm
  stiffness: 100
  wall_face: 2 m
inputs:
  ball: [5 m, 0 m, 1.5 m]

maps:
  goal: target + circling * [0, sin(2 Hz * time), cos(2 Hz * time)]
  miss: distance(pos(left_hand), goal)
  spare_range: min(min(joints(arms) - lower(arms)), min(upper(arms) - joints(arms)))

behaviors:
  stand: {use: stand}
  reach: {attract: pos(left_hand), to: goal, max_speed: 0.6 m/s, stiffness: stiffness}
  avoid_ball: {limit: "distance(pos(head), ball)", lower: 30 cm, strength: 0.1}
  avoid_wall: {limit: pos(head).x, upper: wall_face - 20 cm, strength: 0.1}

scenarios:
  unreachable:
    duration: 3 s
    set: {target: [0.3 m, 0.3 m, 3 m]}
    expect:
      - always: spare_range > 0
      - {always: not feasible(reach), after: 2 s}
      - finally: pos(left_hand).z > 1.7 m

  obstacle:
    description: A ball drifts past, through where the head would be.
    duration: 4 s
    set: {circling: 5 cm, stiffness: 600}
    objects:
      ball:
        shape: sphere
        radius: 0.12 m
        position: [-0.1, -0.9, 1.64]
        velocity: [0, 0.4, 0]
        gravity: false
    expect:
      - never: touching(ball)
      - eventually: distance(pos(head), initial(pos(head))) > 5 cm
      - {always: miss < 1 cm, after: 1 s}

  wall:
    description: The hand reaches under a wall that the head must stay clear of.
    duration: 3 s
    set: {target: [0.55 m, 0.25 m, 1 m], wall_face: 0.25 m}
    objects:
      wall: {shape: box, size: [0.05, 1.5, 0.6], position: [0.275, 0, 1.7], fixed: true}
    expect:
      - never: touching(wall)
      - always: pos(head).x < wall_face - 19 cm
      - finally: miss < 1 cm
