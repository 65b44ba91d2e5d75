kfspec: 1
description: Reaches for a point with the left hand, with help from the whole body.
robot: digit

parameters:
  target: [0.5 m, 0.3 m, 1.3 m]

maps:
  miss: distance(pos(left_hand), target)

behaviors:
  stand: {use: stand}
  keep_clear: {use: self_collision}
  reach: {attract: pos(left_hand), to: target, max_speed: 1 m/s}

scenarios:
  near:
    duration: 4 s
    events:
      - {at: 2 s, set: {target: [0.3 m, 0.5 m, 0.9 m]}}
    expect:
      - {finally: miss < 1 cm, before: 1.9 s}
      - finally: miss < 1 cm

  too_far:
    description: It stretches as far as its balance allows, and comes to rest.
    duration: 4 s
    set: {target: [2 m, 0.3 m, 1.1 m]}
    expect:
      - finally: pos(left_hand).x > 0.6 m and norm(vel(left_hand)) < 2 cm/s
