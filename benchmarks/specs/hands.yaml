kfspec: 1
description: Digit stands while both hands follow moving targets. The peers get the same tasks.
robot: digit

inputs:
  left: [0.3 m, 0.25 m, 1.0 m]
  right: [0.3 m, -0.25 m, 1.0 m]

behaviors:
  stand: {use: stand}
  left_hand: {attract: pos(left_hand), to: left}
  right_hand: {attract: pos(right_hand), to: right}
