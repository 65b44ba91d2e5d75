kfspec: 1
description: Cassie runs. `stride` is a periodic gait; `dash` starts and stops, with three flights.
robot: cassie

parameters:
  speed: 2 m/s

maps:
  # The feet need room to move sideways as they keep the balance.
  spread: min(pos(left_foot).y - com.y, com.y - pos(right_foot).y)

motions:
  stride:
    periodic: true
    effort: 85 %
    phases:
      - &left {contacts: [left_foot], duration: {from: 0.2 s, to: 0.25 s}, knots: 8}
      - &flight {contacts: [], duration: {from: 0.08 s, to: 0.15 s}}
      - &right {contacts: [right_foot], duration: {from: 0.2 s, to: 0.25 s}, knots: 8}
      - *flight
    constraints:
      - {match: com.xy - initial(com.xy), to: "[speed * elapsed, 0]", at: end}
      - require: spread > 9 cm and com.z < 81 cm

  dash:
    effort: 85 %
    phases:
      - {name: lean, duration: 0.7 s, knots: 7}
      - *left
      - *flight
      - *right
      - *flight
      - *left
      - *flight
      - *right
      - {name: stop, duration: 0.9 s, knots: 9}
    constraints:
      - {match: com.xy - initial(com.xy), to: [1.2 m, 0], at: end}
      - {match: pos(left_foot).x, to: pos(right_foot).x, at: end}
      - require: spread > 5 cm

plan:
  - {use: track, motion: dash}

scenarios:
  dashes:
    duration: 5 s
    expect:
      - eventually: min(soles * [0, 0, 1]) > 5 mm
      - finally: com.x > 1 m and plan_done and norm(com_velocity) < 2 cm/s
