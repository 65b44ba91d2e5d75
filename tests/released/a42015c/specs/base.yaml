kfspec: 1
description: What everything.yaml includes.
robot: digit
parameters: {_dropped: 1}
behaviors:
  stand: {use: stand, stiffness: 150}
