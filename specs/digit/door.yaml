kfspec: 1
description: Pushes a sprung door open, and walks through. Its mass and its spring are not known.
robot: digit

parameters:
  doorway: [1.5 m, 0]  # its middle
  side: 1              # of the hinge: 1 is left, -1 right

world:
  left: {shape: box, size: [10 cm, 2 m, 2 m], position: [doorway.x, doorway.y + 1.5 m, 1 m]}
  right: {shape: box, size: [10 cm, 2 m, 2 m], position: [doorway.x, doorway.y - 1.5 m, 1 m]}

plan:
  - use: push_through
    hinge: "doorway + [5 cm, side * 50 cm]"
    latch: "doorway + [5 cm, -side * 48 cm]"

scenarios:
  through:
    duration: 20 s
    sweep: {side: [1, -1], seed: [0, 1, 2]}
    random:
      doorway: {from: [0.9 m, -0.6 m], to: [2.2 m, 0.6 m]}
      mass: {from: 10 kg, to: 45 kg}
      closer: {from: 2 N m/rad, to: 12 N m/rad}
    objects:
      door:
        shape: box
        size: [4 cm, 98 cm, 2 m]
        position: [doorway.x + 7 cm, doorway.y, 1.02 m]
        mass: mass
        friction: 0.4
        hinge:
          axis: [0, 0, side]
          pivot: [doorway.x + 7 cm, doorway.y + side * 50 cm, 0]
          range: [0, 110 deg]
          spring: closer
          rest: -45 deg
          damping: 8 N m s/rad
    expect:
      - never: touching(world) or touching(self)
      - always: mean(norm(contact_force(door)), 0.2 s) < 120 N
      - eventually: opening(door) > 70 deg
      - finally: plan_done and com.x > doorway.x + 1.2 m and opening(door) < 5 deg
