kfspec: 1
description: Carries a package from one table to another.
robot: digit

parameters:
  width: 0.3 m
  drop: [0, 4.5 m, 0.9 m]  # where the box's centre should end
  facing: 90 deg           # the way that the robot faces there
inputs:
  box: [0.45 m, 0, 0.9 m]

plan:
  - {use: pick, object: box, width: width}
  - {use: walk_to, goal: "drop.xy - 0.5 m * [cos(facing), sin(facing)]", heading: facing}
  - {use: place, object: box, at: drop}

scenarios:
  varied:
    duration: 27 s
    sweep: {seed: {from: 1, to: 20, count: 20}}
    random:
      width: {from: 0.2 m, to: 0.35 m}
      mass: {from: 0.5 kg, to: 3 kg}
      off: {from: [-3.5 cm, -3.5 cm], to: [3.5 cm, 3.5 cm]}
      first: {from: 0.6 m, to: 0.9 m}
      second: {from: 0.6 m, to: 0.9 m}
      facing: {from: -180 deg, to: 180 deg}
    set:
      drop: [4.6 m * cos(facing), 4.6 m * sin(facing), second + 0.1 m]
    objects:
      box:
        shape: box
        size: [0.2 m, width, 0.2 m]
        mass: mass
        position: [0.46 m + off.x, off.y, first + 0.1 m]
      table: {shape: box, size: [0.5, 0.6, 0.04], position: [0.6, 0, first - 2 cm], fixed: true}
      other_table:
        shape: box
        size: [0.5, 0.6, 0.04]
        position: [4.7 m * cos(facing), 4.7 m * sin(facing), second - 2 cm]
        rpy: [0, 0, facing]
        fixed: true
    expect:
      - finally: plan_done and distance(box, drop) < 10 cm
