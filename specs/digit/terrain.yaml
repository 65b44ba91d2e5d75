kfspec: 1
description: Walks over slopes, steps and ice.
robot: digit

parameters:
  speed: 0.5 m/s

maps:
  speed_error: com_velocity.xy - [speed, 0]

behaviors:
  gait: {use: walk, velocity: [speed, 0, 0]}

scenarios:
  uphill:
    duration: 6 s
    terrain: {from: 1 m, slope: 10 deg}
    payload: {frame: torso, mass: 3 kg}
    expect:
      - finally: norm(mean(speed_error, 2 s)) < 0.1 m/s and support.z > 20 cm

  across:
    duration: 5 s
    terrain: {slope: 5 deg, direction: 90 deg}
    payload: {frame: torso, mass: 3 kg}
    expect:
      - finally: norm(mean(speed_error, 2 s)) < 0.1 m/s

  steps:
    description: Up a kerb that it knows of, then down and up ones that it does not.
    duration: 8 s
    terrain:
      - {from: 1 m, step: 6 cm}
      - {from: 2 m, step: -4 cm, hidden: true}
      - {from: 3 m, step: 3 cm, hidden: true}
    expect:
      - finally: com.x > 3.3 m

  ice:
    duration: 8 s
    set: {speed: 1.2 m/s}
    terrain: {from: 4 m, friction: 0.2}
    expect:
      - eventually: com_velocity.x > 1.1 m/s
      - finally: com.x > 4.5 m and mean(com_velocity.x, 2 s) < 0.6 m/s
