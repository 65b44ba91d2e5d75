kfspec: 1
description: Notices that the box has been knocked away, and backs off instead of carrying nothing.
robot: digit

parameters:
  gave_up: false
inputs:
  box: [0.46 m, 0, 0.85 m]

plan:
  - {use: pick, object: box, width: 0.3 m, on_failure: retreat, then: done}
  - name: retreat
    set: {gave_up: true}
    use: walk_to
    goal: [-0.5 m, 0]

scenarios:
  undisturbed:
    duration: 5 s
    objects: &table_and_box
      box: {shape: box, size: [0.2, 0.3, 0.2], mass: 1 kg, position: [0.46, 0, 0.85]}
      table: {shape: box, size: [0.3, 0.6, 0.04], position: [0.5, 0, 0.73], fixed: true}
    expect:
      - finally: plan_done and not gave_up and box.z > 0.9 m

  knocked_away:
    duration: 10 s
    sweep: {moment: [0.8 s, 2.6 s]}
    objects: *table_and_box
    events:
      - {at: moment, push: box, force: [250 N, 0, 0], for: 0.05 s}
    expect:
      - finally: plan_done and gave_up and distance(support.xy, [-0.5, 0]) < 10 cm
