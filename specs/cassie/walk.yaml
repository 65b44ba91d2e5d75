kfspec: 1
description: Digit's walk, with Cassie's own speeds and shoves.
include: ../digit/walk.yaml
robot: cassie

scenarios:
  steady:
    sweep: {command: [[2.1 m/s, 0, 0], [-0.5 m/s, 0, 0], [0, 0.4 m/s, 0], [0.6 m/s, 0, 0.5 rad/s]]}
  pushed:
    sweep:
      shove: [[200 N, 0, 0], [-200 N, 0, 0], [0, 80 N, 0]]
