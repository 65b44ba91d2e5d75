kfspec: 1
description: Digit steps over a bar that is 15 cm high, and stands beyond it.
robot: digit

parameters:
  bar_centre: [0.2 m, 0 m, 7.5 cm]
  bar_size: [4 cm, 2 m, 15 cm]

motions:
  step_over:
    obstacles:
      bar: {shape: box, size: bar_size, position: bar_centre}
    phases:
      - {name: lean, duration: {from: 0.5 s, to: 0.8 s}, knots: 6}
      - name: first_step
        contacts: [right_foot]
        duration: {from: 0.7 s, to: 1 s}
        knots: 10
        constraints:
          - {require: pos(left_foot).z > 22 cm, at: 50 %}
      - {name: astride, duration: {from: 0.3 s, to: 0.8 s}, knots: 5}
      - name: second_step
        contacts: [left_foot]
        duration: {from: 0.7 s, to: 1 s}
        knots: 10
        constraints:
          - {require: pos(right_foot).z > 22 cm, at: 50 %}
      - {name: settle, duration: {from: 0.5 s, to: 0.8 s}, knots: 6}
    constraints:
      - {match: pos(left_foot).xy, to: "initial(pos(left_foot).xy) + [55 cm, 0]", at: end}
      - {match: pos(right_foot).xy, to: "initial(pos(right_foot).xy) + [55 cm, 0]", at: end}

plan:
  - {use: track, motion: step_over}

scenarios:
  clears:
    duration: 6 s
    objects:
      bar: {shape: box, size: bar_size, position: bar_centre, fixed: true}
    expect:
      - never: touching(bar)
      - finally: min(pos(left_foot).x, pos(right_foot).x) > bar.x + 20 cm
      - finally: plan_done and norm(com_velocity) < 2 cm/s
