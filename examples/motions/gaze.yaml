kfspec: 1
description: Digit reaches into a box of space, with its hand in view of a camera on its head.
robot: digit

parameters:
  region: [0.5 m, -0.1 m, 1.15 m]

maps:
  # The camera looks 20° down from the head.
  sight: pos(right_hand, in=head)
  in_view: dot(sight, rpy(0, 20 deg, 0).x) > cos(15 deg) * norm(sight)
  off: abs(pos(right_hand) - region)
  in_region: off.x < 5 cm and off.y < 5 cm and off.z < 5 cm

motions:
  # A single instant is inverse kinematics. Here the feet may go anywhere nearby.
  pose:
    constraints:
      - require: in_region and in_view
      - require: distance(pos(left_foot), initial(pos(left_foot))) < 10 cm
      - require: distance(pos(right_foot), initial(pos(right_foot))) < 10 cm
      - {match: rot(right_hand).x.z}

  reach:
    phases:
      - {name: raise_hand, duration: 1 s, knots: 6}
      - name: approach
        duration: 1 s
        knots: 6
        constraints:
          - require: dot(sight, rpy(0, 20 deg, 0).x) > cos(12 deg) * norm(sight)
          - {require: "distance(pos(right_hand), region) > 15 cm", at: start}
          - {require: "distance(pos(right_hand), region) < 3 cm", at: end}

plan:
  - {use: track, motion: reach}

scenarios:
  reaches:
    duration: 2 s
    expect:
      - {always: in_view, after: 1 s}
      - finally: in_region
