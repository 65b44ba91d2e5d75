kfspec: 1
description: Stairs, stepping stones and a drop, seen only through its own camera.
robot: digit
control: {state: estimated, terrain: perceived}

parameters:
  course: 0 deg
  finish: 100 m

maps:
  off_course: course - yaw(rot(torso))

behaviors:
  gait:
    use: walk
    velocity: >
      if(com.x < finish, 1, 0) * [0.4 m/s, 0, if(abs(off_course) > 2 deg, 1 Hz * off_course, 0)]

scenarios:
  up_and_down:
    duration: 35 s
    realistic: true
    random:
      rise: {from: 12 cm, to: 18 cm}
      run: {from: 27 cm, to: 35 cm}
      first: {from: 1 m, to: 1.4 m}
      course: {from: -20 deg, to: 20 deg}
    set: {finish: first + 22 * run + 1.7 m}
    terrain:
      - {from: first, steps: 12, rise: rise, run: run}
      - {from: first + 11 * run + 1.2 m, steps: 12, rise: -rise, run: run}
    expect:
      - eventually: com.z > 12 * rise + 0.7 m
      - finally: standing and com.x > finish

  stones:
    duration: 12 s
    realistic: true
    random: {length: {from: 30 cm, to: 40 cm}}
    set: {finish: 2 m + 4 * length}
    terrain: {from: 1 m, stones: 4, size: length, gap: 15 cm}
    expect:
      - always: min(pos(left_foot).z, pos(right_foot).z) > -1 cm
      - finally: standing and com.x > finish

  drop:
    duration: 6 s
    realistic: true
    terrain: {from: 1.5 m, step: -60 cm}
    expect:
      - finally: standing and drop_ahead and 1 m < com.x < 1.35 m
