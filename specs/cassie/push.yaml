kfspec: 1
description: Digit's shoves, scaled to Cassie's mass and short feet.
include: ../digit/push.yaml
robot: cassie

scenarios:
  pushed:
    sweep: {shove: [[55 N, 0, 0], [-55 N, 0, 0], [0, 80 N, 0]]}
