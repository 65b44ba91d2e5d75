kfspec: 1
description: Presses the left hand on a wall with 20 N, and slides it up and down.
robot: digit

parameters:
  pressure: 20 N
inputs:
  felt: [0 N, 0 N, 0 N]

maps:
  path: "[0.4 m, 0.25 m, 1.25 m + 5 cm * sin(2 * pi * 0.2 Hz * time)]"

behaviors:
  stand: {use: stand}
  press:
    use: press
    frame: left_hand
    along: [1, 0, 0]
    force: pressure
    measured: -felt.x
    to: path
    stiffness: 900
    damping: 25

scenarios:
  slide:
    duration: 5 s
    objects:
      wall:
        shape: box
        size: [0.1, 1, 0.6]
        position: [0.45, 0.25, 1.2]
        fixed: true
        friction: 0.3
        padded: true
        force_input: felt
    expect:
      - {always: abs(contact_force(wall).x + pressure) < 2 N, after: 2 s}
      - {always: abs(pos(left_hand).z - path.z) < 1 cm, after: 2 s}
