kfspec: 1
description: Steps out of the way of a ball that flies at its chest.
robot: digit

inputs:
  ball: [10 m, 0, 1.25 m]

world:
  ball: {shape: sphere, radius: 12 cm, position: ball}

behaviors:
  gait: {use: walk, velocity: [0, 0, 0]}
  avoid: {use: avoid}

scenarios:
  at_the_chest:
    duration: 5 s
    sweep: {from_the: [0 deg, 40 deg, 90 deg]}
    objects:
      ball:
        shape: sphere
        radius: 12 cm
        mass: 0.62 kg
        gravity: false
        position: "[3 m * cos(from_the), 3 m * sin(from_the), 1.25 m]"
        velocity: "-2 m/s * [cos(from_the), sin(from_the), 0]"
    expect:
      - always: clearance(ball) > 2 cm
      - finally: standing
