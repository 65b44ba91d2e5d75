kfspec: 1
description: Cassie hops forward twice, and stands.
robot: cassie

motions:
  hop:
    phases:
      - {name: push, duration: {from: 0.5 s, to: 0.9 s}}
      - name: flight
        contacts: []
        duration: {from: 0.22 s, to: 0.35 s}
        constraints:
          - {require: pos(left_foot).z > 9 cm and pos(right_foot).z > 9 cm, at: 50 %}
      - {name: land, duration: {from: 0.6 s, to: 0.9 s}}
    constraints:
      - {match: pos(left_foot).xy, to: "initial(pos(left_foot).xy) + [15 cm, 0]", at: end}
      - {match: pos(right_foot).xy, to: "initial(pos(right_foot).xy) + [15 cm, 0]", at: end}

plan:
  - name: hops
    repeat: 2
    steps:
      - {use: wait, duration: 0.5 s}
      - {use: track, motion: hop}

scenarios:
  hops:
    duration: 7 s
    expect:
      - {eventually: "min(pos(left_foot).z, pos(right_foot).z) > 6 cm", before: 2.5 s}
      - {eventually: "min(pos(left_foot).z, pos(right_foot).z) > 6 cm", after: 2.5 s}
      - finally: support.x > initial(support.x) + 20 cm
      - finally: plan_done and norm(com_velocity) < 2 cm/s
