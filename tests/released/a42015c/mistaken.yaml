kfspec: 1
description: Has an error, for the commands to report.
robot: robots/arm.yaml
behaviors:
  reach: {attract: pos(tol)}
