kfspec: 1
description: One stride of a run at 2 m/s, with two flights, that Cassie could repeat for ever.
robot: cassie

parameters:
  speed: 2 m/s

motions:
  stride:
    periodic: true
    phases:
      - {contacts: [left_foot], duration: {from: 0.2 s, to: 0.3 s}, knots: 8}
      - {contacts: [], duration: {from: 0.08 s, to: 0.15 s}}
      - {contacts: [right_foot], duration: {from: 0.2 s, to: 0.3 s}, knots: 8}
      - {contacts: [], duration: {from: 0.08 s, to: 0.15 s}}
    constraints:
      - {match: com.xy - initial(com.xy), to: "[speed * elapsed, 0]", at: end}
