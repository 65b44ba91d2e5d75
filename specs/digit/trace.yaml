kfspec: 1
description: Traces a drawing from a CSV file with the right hand, on an upright plane in front.
robot: digit

parameters:
  centre: [0.45 m, -0.2 m, 1.3 m]
  began: 1 h  # until the plan sets it, the drawing stays at its first point

tables:
  drawing: {file: trace.csv}

maps:
  clock: start_of(drawing) + time - began
  pen: centre + [0, drawing(clock)]

behaviors:
  stand: {use: stand}
  keep_clear: {use: self_collision}

plan:
  - name: approach
    behaviors:
      reach: {attract: pos(right_hand), to: pen, stiffness: 400, max_speed: 0.5 m/s, weight: 10}
    until: distance(pos(right_hand), pen) < 2 mm
    timeout: 4 s
    reason: The first point is out of reach.
  - name: draw
    set: {began: time}
    sudden: true
    behaviors:
      follow: {attract: pos(right_hand), to: pen, stiffness: 900, weight: 10}
    until: clock > end_of(drawing)

scenarios:
  drawn:
    duration: end_of(drawing) - start_of(drawing) + 3 s
    expect:
      - always: not start_of(drawing) < clock < end_of(drawing) or distance(pos(right_hand), pen) < 5 mm
      - finally: plan_done
