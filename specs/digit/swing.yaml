kfspec: 1
description: Hangs by its torso and swings its feet by 30 cm, as in Sovukluk et al.
robot: {use: digit, base: fixed}
contacts: []

maps:
  stride: 15 cm * sin(2 * pi * 0.2 Hz * time)
  lift: 5 cm * (1 - cos(pi * min(time / 1 s, 1)))
  left: initial(pos(left_foot)) + [stride, 0, lift]
  right: initial(pos(right_foot)) + [-stride, 0, lift]

behaviors:
  left_foot_path: {attract: pos(left_foot), to: left, stiffness: 200}
  right_foot_path: {attract: pos(right_foot), to: right, stiffness: 200}
  left_sole: {use: upright, frame: left_foot}
  right_sole: {use: upright, frame: right_foot}
  posture: {use: posture, priority: 3}

scenarios:
  swing:
    duration: 5 s
    expect:
      - {always: "distance(pos(left_foot), left) < 5 mm", after: 0.5 s}
      - {always: "distance(pos(right_foot), right) < 5 mm", after: 0.5 s}
