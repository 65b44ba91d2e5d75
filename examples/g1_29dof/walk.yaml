kfspec: 1
description: G1 stands, and walks on command, on its own sensors.
robot: robot.yaml
control: {state: estimated}

parameters:
  command: [0, 0, 0]

behaviors:
  gait: {use: walk, velocity: command}

scenarios:
  start_and_stop:
    duration: 7 s
    realistic: true
    events:
      - {at: 1 s, set: {command: [0.5 m/s, 0, 0]}}
      - {at: 4 s, set: {command: [0, 0, 0]}}
    expect:
      - {always: standing and norm(com.xy - initial(com.xy)) < 2 cm, before: 1 s}
      - finally: standing and abs(com.x - 1.5 m) < 30 cm
