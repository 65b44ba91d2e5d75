kfspec: 1
description: The arm plays a motion and follows a plan. The two programs drive this spec.
robot: ../robots/arm.yaml
control: {rate: 500 Hz, blend: 0.05 s}

parameters:
  gain: 100
  divisor: 1
  patience: 2 s

inputs:
  ball: [2 m, 0, 1 m]

maps:
  place: pos(tool)
  _attitude: rot(tool)

behaviors:
  dodge: {repel: place, from: ball, within: 20 cm}
  aim: {attract: joints(turn), to: 0.1 / divisor, stiffness: gain}
  limits: {use: joint_limits, priority: 1}

motions:
  lift:
    phases:
      - duration: 0.4 s
        knots: 5
        constraints: [{match: pos(tool).z, to: initial(pos(tool).z) + 5 cm, at: end}]

plan:
  - name: rise
    play: lift
    behaviors:
      follow: {attract: joints(pitching), to: planned(joints(pitching)), stiffness: 400}
    until: motion_done
    timeout: patience
  - name: rest
    keep:
      hold: {attract: joints(pitching), to: initial(joints(pitching))}
    until: elapsed > 0.1 s

scenarios:
  rises:
    duration: 0.6 s
    expect:
      - finally: plan_done and abs(place.z - initial(place.z) - 5 cm) < 5 mm
  watched:
    duration: 0.1 s
    objects:
      ball: {shape: sphere, radius: 5 cm, position: [2, 0, 1], velocity: [-1, 0, 0]}
      table: {shape: box, size: [0.2, 0.2, 0.2], position: [0, 1, 0.1], fixed: true}
    events: [{at: 50 ms, set: {gain: 120}}]
    expect:
      - never: touching(ball)
