kfspec: 1
description: Stacks three cubes with the gripper, by friction alone.
robot: robot.yaml

parameters:
  edges: [5 cm, 4 cm, 3.5 cm]
  spot: [0.5 m, 0, 0]
inputs:
  first: {position: [0.3 m, -0.4 m, 2.5 cm]}
  second: {position: [0.3 m, 0.4 m, 2 cm]}
  third: {position: [0.55 m, -0.25 m, 1.75 cm]}

plan:
  - name: stack
    for_each:
      cube: [first, second, third]
      edge: edges
      base: [spot, "first + [0, 0, edges.x / 2]", "second + [0, 0, edges.y / 2]"]
    steps:
      - {use: pick, object: cube, size: [edge, edge, edge]}
      - {use: place, object: cube, at: "base + [0, 0, edge / 2]"}

scenarios:
  tower:
    duration: 30 s
    sweep: {seed: [0, 1, 2]}
    random:
      edges: {from: [4 cm, 3 cm, 2.5 cm], to: [6.5 cm, 6 cm, 5 cm]}
      a: {from: [0.25 m, -0.55 m], to: [0.35 m, -0.35 m]}
      b: {from: [0.3 m, 0.3 m], to: [0.55 m, 0.45 m]}
      c: {from: [0.55 m, -0.35 m], to: [0.62 m, -0.22 m]}
      yaws: {from: [-pi, -pi, -pi], to: [pi, pi, pi]}
    objects:
      table: {shape: box, size: [0.6, 1.2, 0.1], position: [0.48, 0, -0.05], fixed: true}
      first: {shape: box, size: "edges.x * [1, 1, 1]", mass: 0.3 kg, position: [a.x, a.y, edges.x / 2], rpy: [0, 0, yaws.x]}
      second: {shape: box, size: "edges.y * [1, 1, 1]", mass: 0.1 kg, position: [b.x, b.y, edges.y / 2], rpy: [0, 0, yaws.y]}
      third: {shape: box, size: "edges.z * [1, 1, 1]", mass: 20 g, position: [c.x, c.y, edges.z / 2], rpy: [0, 0, yaws.z]}
    expect:
      - never: touching(table) or touching(self)
      - finally: plan_done
      - finally: "distance(third, spot + [0, 0, edges.x + edges.y + edges.z / 2]) < 5 mm"
