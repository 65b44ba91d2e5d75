kfspec: 1
description: Stands for a moment and walks for ten seconds, from its own sensors.
robot: digit
control: {state: estimated}

parameters:
  command: [0, 0, 0]
  _speed: 1 m/s

behaviors:
  gait: {use: walk, velocity: command}

scenarios:
  walk:
    duration: 11.5 s
    realistic: true
    sweep: {seed: [1, 2, 3], turn: [0 rad/s, 0.3 rad/s]}
    events:
      - {at: 1.5 s, set: {command: [_speed, 0, turn]}}
