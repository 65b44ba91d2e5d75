kfspec: 1
description: Fetches a box from a cabinet, and takes it through a doorway to a table, in random rooms.
robot: digit

parameters:
  size: [0.2 m, 0.3 m, 0.2 m]
  cabinet_at: [0.6 m, 1.3 m, 0.7 m]  # the middle of the front edge of its top
  cabinet_yaw: 90 deg                # the way that one faces in front of it
  table_at: [5.2 m, 0, 0.9 m]
  table_yaw: 0 deg
  door: [0 m, 1.1 m]                 # its y, and its width
  crate_at: [1.3 m, -1.2 m]
  bin_at: [3.9 m, 1.2 m]
  stool_at: [3.9 m, -1.2 m]
inputs:
  box: {position: [0.6 m, 1.5 m, 0.8 m]}

maps:
  on_cabinet: rpy(0, 0, cabinet_yaw)
  on_table: rpy(0, 0, table_yaw)
  spot: table_at + on_table * [0.2 m, 0, size.z / 2]

world:
  west: {shape: box, size: [0.1, 5, 2], position: [-1.5, 0, 1]}
  east: {shape: box, size: [0.1, 5, 2], position: [6.5, 0, 1]}
  north: {shape: box, size: [8, 0.1, 2], position: [2.5, 2.5, 1]}
  south: {shape: box, size: [8, 0.1, 2], position: [2.5, -2.5, 1]}
  left_of_door: {shape: box, size: [0.1, 3, 2], position: [2.5, door.x + door.y / 2 + 1.5 m, 1]}
  right_of_door: {shape: box, size: [0.1, 3, 2], position: [2.5, door.x - door.y / 2 - 1.5 m, 1]}
  cabinet:
    shape: box
    size: [0.6 m, 0.9 m, cabinet_at.z]
    position: cabinet_at + on_cabinet * [0.3 m, 0, -cabinet_at.z / 2]
    rpy: [0, 0, cabinet_yaw]
  table:
    shape: box
    size: [0.6 m, 1 m, 4 cm]
    position: table_at + on_table * [0.3 m, 0, -2 cm]
    rpy: [0, 0, table_yaw]
  crate: {shape: box, size: [0.5, 0.4, 0.4], position: [crate_at.x, crate_at.y, 0.2], rpy: [0, 0, 25 deg]}
  bin: {shape: cylinder, radius: 0.2, length: 0.9, position: [bin_at.x, bin_at.y, 0.45]}
  stool: {shape: cylinder, radius: 0.17, length: 0.45, position: [stool_at.x, stool_at.y, 0.225]}

plan:
  - {use: fetch, object: box, size: size}
  - {use: deliver, object: box, at: spot}

scenarios:
  rooms:
    duration: 60 s
    sweep: {seed: [1, 2, 3]}
    random:
      size: {from: [0.15 m, 0.2 m, 0.15 m], to: [0.25 m, 0.35 m, 0.3 m]}
      mass: {from: 0.5 kg, to: 3 kg}
      turn: {from: -180 deg, to: 180 deg}
      aside: {from: -0.2 m, to: 0.2 m}
      cabinet_at: {from: [-0.2 m, 1.1 m, 0.4 m], to: [0.9 m, 1.5 m, 1.2 m]}
      cabinet_yaw: {from: 60 deg, to: 120 deg}
      table_at: {from: [5.1 m, -1 m, 0.4 m], to: [5.5 m, 1 m, 1.2 m]}
      table_yaw: {from: -40 deg, to: 40 deg}
      door: {from: [-1 m, 1 m], to: [1 m, 1.3 m]}
      crate_at: {from: [0.9 m, -1.5 m], to: [1.3 m, -0.4 m]}
      bin_at: {from: [3.6 m, 0.7 m], to: [3.9 m, 2 m]}
      stool_at: {from: [3.6 m, -2 m], to: [3.9 m, -0.7 m]}
    objects:
      box:
        shape: box
        size: size
        mass: mass
        position: cabinet_at + on_cabinet * [0.18 m, aside, size.z / 2]
        rpy: [0, 0, turn]
    expect:
      - never: touching(world) or touching(self)
      - finally: plan_done and distance(box, spot) < 5 cm
