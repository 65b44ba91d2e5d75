kfspec: 1
description: G1 stands and squats, with the library's gains.
robot: robot.yaml

parameters:
  depth: 10 cm

maps:
  wanted_height: initial(com.z) - depth / 2 * (1 - cos(2 * pi * 0.4 Hz * time))

behaviors:
  stand: {use: stand, height: wanted_height}

scenarios:
  squat:
    duration: 3 s
    expect:
      - always: abs(com.z - wanted_height) < 5 mm
      - always: distance(pos(left_foot), initial(pos(left_foot))) < 5 mm

  pushed:
    duration: 3 s
    set: {depth: 0}
    events:
      - {at: 0.5 s, push: torso, force: [50 N, 0, 0], for: 0.1 s}
    expect:
      - finally: norm(com - initial(com)) < 1 cm
