kfspec: 1
description: Cassie squats gently.
robot: cassie

maps:
  wanted: initial(com.z) - 2 cm * (1 - cos(4 Hz * time))

behaviors:
  stand: {use: stand, height: wanted}

motions:
  dip:
    phases:
      - duration: 0.5 s
        knots: 4
        constraints: [{match: com.z, to: initial(com.z) - 3 cm, at: end}]

scenarios:
  squats:
    duration: 0.3 s
    expect:
      - always: abs(com.z - wanted) < 3 mm
