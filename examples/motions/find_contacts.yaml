kfspec: 1
description: Cassie is told where to end up, and the optimiser finds when to lift which foot.
robot: cassie

motions:
  advance:
    phases:
      - {duration: 0.4 s, knots: 4}
      - {contacts: free, duration: 1.2 s, knots: 14}
      - {duration: 0.4 s, knots: 4}
    constraints:
      - {match: pos(left_foot).xy, to: "initial(pos(left_foot).xy) + [25 cm, 0]", at: end}
      - {match: pos(right_foot).xy, to: "initial(pos(right_foot).xy) + [25 cm, 0]", at: end}

plan:
  - {use: track, motion: advance}

scenarios:
  arrives:
    duration: 4 s
    expect:
      - finally: min(pos(left_foot).x, pos(right_foot).x) > initial(support.x) + 20 cm
      - finally: plan_done and norm(com_velocity) < 2 cm/s
