kfspec: 1
description: Follows a person at 1 m, round a pillar.
robot: digit

parameters:
  pace: 0.6 m/s

inputs:
  walker: [1 m, 0, 0.85 m]

world:
  pillar: {shape: cylinder, radius: 40 cm, length: 2.5 m, position: [3 m, 1 m, 1.25 m]}
  person: {shape: capsule, radius: 25 cm, length: 1.2 m, position: walker}

behaviors:
  follow: {use: follow, target: walker, distance: 1 m}
  avoid: {use: avoid}

maps:
  # Past the pillar, close round its far side, and back. The person starts and stops in 2 s each.
  _starting: clamp(time - 1 s, 0 s, 2 s)
  _stopping: clamp(time - 1 s - 8 m / pace, 0 s, 2 s)
  _walked: >
    pace * (_starting^2 - _stopping^2) / 4 s + pace * clamp(time - 3 s, 0 s, 8 m / pace - 2 s)
    + pace * _stopping
  _turned: clamp((_walked - 2 m) / 1 m, 0, pi)
  _straight: min(_walked, 2 m) - max(_walked - 2 m - pi * 1 m, 0 m)

scenarios:
  round_the_pillar:
    duration: 19 s
    set:
      walker: "[1 m + _straight + 1 m * sin(_turned), 1 m - 1 m * cos(_turned), 0.85 m]"
    expect:
      - never: touching(world)
      - always: abs(distance(com.xy, walker.xy) - 1 m) < 25 cm
      - finally: standing and abs(distance(com.xy, walker.xy) - 1 m) < 12 cm
