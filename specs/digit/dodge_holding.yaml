kfspec: 1
description: Ducks a ball while the left hand stays where it is, as if it held a full cup.
include: dodge.yaml

maps:
  spill: pos(left_hand) - initial(pos(left_hand))

behaviors:
  hold: {attract: spill, stiffness: 400, weight: 100}
  calm_arms: {group: right_arm}

scenarios:
  thrown:
    expect:
      - never: touching(ball)
      - always: norm(spill) < 2 cm
  driven: null
