kfspec: 1
description: Stands through a shove from any side.
robot: digit

behaviors:
  stand: {use: stand}

scenarios:
  pushed:
    duration: 3 s
    sweep: {shove: [[130 N, 0, 0], [-130 N, 0, 0], [0, 200 N, 0]]}
    events:
      - {at: 0.3 s, push: torso, force: shove, for: 0.1 s}
    expect:
      - finally: norm(com - initial(com)) < 1 cm
