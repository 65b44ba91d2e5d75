kfspec: 1
description: Digit's terrain, with the steeper slopes of Gibson's thesis.
include: ../digit/terrain.yaml
robot: cassie

scenarios:
  uphill:
    set: {speed: 1 m/s}
    sweep: {incline: [13 deg, 22 deg]}
    terrain: {from: 1 m, slope: incline}
  across:
    terrain: {slope: 11 deg, direction: 90 deg}
