kfspec: 1
description: Digit's five minutes of random commands, with only the robot changed.
include: ../digit/wander.yaml
robot: cassie
