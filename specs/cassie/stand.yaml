kfspec: 1
description: Cassie stands still.
robot: cassie

behaviors:
  stand: {use: stand}

scenarios:
  still:
    duration: 2 s
    expect:
      - always: norm(com - initial(com)) < 5 mm

  loaded:
    description: With a load that it does not know of, and imperfect sensing.
    duration: 3 s
    payload: {frame: torso, mass: 5 kg}
    noise: {position: 0.0005, velocity: 0.02}
    delay: 2 ms
    expect:
      - always: norm(com - initial(com)) < 3 cm
