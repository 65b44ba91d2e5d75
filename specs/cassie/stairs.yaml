kfspec: 1
description: As `digit/stairs`, with steps of up to 15 cm.
include: digit/stairs
robot: cassie

scenarios:
  up_and_down:
    random:
      rise: {from: 12 cm, to: 15 cm}
