kfspec: 1
description: Squats at a steady pace.
robot: digit

parameters:
  depth: 20 cm
  pace: 0.4 Hz

maps:
  wanted_height: initial(com.z) - depth / 2 * (1 - cos(2 * pi * pace * time))

behaviors:
  stand: {use: stand, height: wanted_height}

scenarios:
  squat:
    duration: 5 s
    expect:
      - always: abs(com.z - wanted_height) < 3 mm
      - always: distance(pos(left_foot), initial(pos(left_foot))) < 5 mm
