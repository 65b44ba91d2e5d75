kfspec: 1
description: Digit stands, and ducks whatever flies at its head.
robot: digit

inputs:
  ball: [5 m, 0 m, 1.5 m]

behaviors:
  stand: {use: stand}
  dodge:
    repel: pos(head)
    from: ball
    within: 1.2 m

scenarios:
  thrown:
    description: A basketball, thrown at the head from 3 m.
    duration: 4 s
    objects:
      ball: {shape: sphere, radius: 0.12 m, mass: 0.62 kg, position: [3, 0, 1.2], velocity: [-6, 0, 3.1]}
    expect:
      - never: touching(ball)
      - finally: norm(com - initial(com)) < 2 cm

  driven:
    description: The reactivity experiment of the Kinodynamic Fabrics paper.
    duration: 3 s
    sweep: {thrust: [1 N, 2 N, 5 N, 8 N, 11 N, 14 N, 17 N, 20 N]}
    objects:
      ball: {shape: sphere, radius: 0.12 m, mass: 0.62 kg, position: [1.02, 0, 1.519], gravity: false}
    events:
      - {at: 0 s, push: ball, force: [-thrust, 0, 0]}
    expect:
      - always: clearance(ball) > 0
