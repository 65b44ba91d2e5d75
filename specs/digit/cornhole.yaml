kfspec: 1
description: Throws a bag onto a cornhole board.
robot: digit

parameters:
  board: [2.6 m, 0, 0.2 m]
inputs:
  bag: [0.45 m, 0, 0.83 m]

plan:
  - {use: pick, object: bag, width: 0.15 m, above: 0, squeeze: 30 N}
  - {use: throw, object: bag, at: "board - [0.25 m, 0, 0]", angle: 55 deg}

scenarios:
  toss:
    duration: 8 s
    objects:
      bag: {shape: box, size: [0.15, 0.15, 0.06], mass: 0.45 kg, position: [0.45, 0, 0.83]}
      stand: {shape: box, size: [0.1, 0.1, 0.8], position: [0.45, 0, 0.4], fixed: true}
      plank:
        shape: box
        size: [1.2, 0.6, 0.02]
        position: board
        rpy: [0, -10 deg, 0]
        fixed: true
    expect:
      - finally: plan_done and norm(vel(bag)) < 1 cm/s
      - finally: abs(bag.x - board.x) < 0.55 m and abs(bag.y) < 0.3 m and bag.z > 0.1 m
