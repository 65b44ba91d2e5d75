kfspec: 1
description: Walks on command, on flat ground.
robot: digit

parameters:
  command: [0, 0, 0]

maps:
  body_velocity: "[dot(com_velocity, rot(torso).x), dot(com_velocity, rot(torso).y)]"
  speed_error: body_velocity - command.xy

behaviors:
  gait: {use: walk, velocity: command}

scenarios:
  start_and_stop:
    duration: 7 s
    events:
      - {at: 0.5 s, set: {command: [0.8 m/s, 0, 0]}}
      - {at: 3.5 s, set: {command: [0, 0, 0]}}
    expect:
      - finally: standing and abs(com.x - 2.4 m) < 30 cm

  steady:
    description: Each direction and a turn, with a load that it does not know of.
    duration: 7 s
    sweep: {command: [[2 m/s, 0, 0], [-0.5 m/s, 0, 0], [0, 0.3 m/s, 0], [0.6 m/s, 0, 0.5 rad/s]]}
    payload: {frame: torso, mass: 3 kg}
    expect:
      - finally: norm(mean(speed_error, 2 s)) < 0.1 m/s
      - finally: abs(mean(rate(rot(torso)).z, 2 s) - command.z) < 0.05 rad/s

  pushed:
    description: At four phases of a stride.
    duration: 4 s
    set: {command: [0.5 m/s, 0, 0]}
    sweep:
      shove: [[300 N, 0, 0], [-300 N, 0, 0], [0, 120 N, 0]]
      moment: {from: 1.3 s, to: 1.82 s, count: 4}
    events:
      - {at: moment, push: torso, force: shove, for: 0.1 s}
    expect:
      - finally: norm(mean(speed_error, 0.68 s)) < 0.2 m/s

  too_fast:
    duration: 6 s
    set: {command: [5 m/s, 0, 0]}
    expect:
      - finally: not feasible(gait.steps) and com_velocity.x > 1.5 m/s
