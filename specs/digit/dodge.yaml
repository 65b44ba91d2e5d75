kfspec: 1
description: Stands, and ducks whatever flies at its head.
robot: digit

inputs:
  ball: [5 m, 0 m, 1.5 m]

behaviors:
  stand: {use: stand}
  dodge: {repel: pos(head), from: ball, within: 2 m, strength: 1.3, weight: 0.2}
  # Raised arms would let the head sink further, and get in the ball's way.
  calm_arms: {use: posture, group: arms, weight: 0.02}

scenarios:
  thrown:
    description: A basketball, thrown at the head from 3 m.
    duration: 3 s
    objects:
      ball:
        shape: sphere
        radius: 0.12 m
        mass: 0.62 kg
        position: [3, 0, 1.2]
        velocity: [-6, 0, 3.1]
    expect:
      - never: touching(ball)
      - finally: norm(com - initial(com)) < 2 cm

  driven:
    description: >
      The reactivity experiment of the Kinodynamic Fabrics paper. The ball starts 1 m ahead, level
      with the top of the head, and a constant force drives it.
    duration: 2.5 s
    sweep: {thrust: [1 N, 7 N, 14 N, 20 N]}
    objects:
      ball:
        shape: sphere
        radius: 0.12 m
        mass: 0.62 kg
        position: [1.02, 0, 1.519]
        gravity: false
    events:
      - {at: 0 s, push: ball, force: [-thrust, 0, 0]}
    expect:
      - always: clearance(ball) > 2 cm
