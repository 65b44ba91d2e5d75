kfspec: 1
description: Digit's squat, with only the robot changed.
include: ../digit/squat.yaml
robot: cassie
