kfspec: 1
description: Shoots a basketball through a hoop.
robot: digit

parameters:
  basket: [2.3 m, 0, 1.5 m]
inputs:
  ball: [0.45 m, 0, 0.92 m]

plan:
  - {use: pick, object: ball, width: 0.24 m, above: 0, squeeze: 40 N}
  - {use: throw, object: ball, at: basket, angle: 58 deg}

scenarios:
  shot:
    duration: 8 s
    objects:
      ball: {shape: sphere, radius: 0.12 m, mass: 0.62 kg, position: [0.45, 0, 0.905]}
      stand: {shape: ring, radius: 5 cm, position: [0.45, 0, 0.79], fixed: true}
      hoop: {shape: ring, radius: 0.23 m, position: basket, fixed: true}
    expect:
      - eventually: distance(ball, basket) < 0.1 m and ball.z < basket.z and vel(ball).z < 0
      - finally: plan_done
