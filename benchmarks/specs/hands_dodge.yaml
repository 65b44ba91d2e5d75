kfspec: 1
description: The same, with a ball flying past the head.
include: [hands.yaml]

inputs:
  ball: [5 m, 0 m, 1.5 m]

behaviors:
  dodge: {repel: pos(head), from: ball, within: 2 m, strength: 1.3, weight: 0.2}
