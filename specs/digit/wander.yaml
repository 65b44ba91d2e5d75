kfspec: 1
description: Follows a new random command every few seconds, with late and noisy measurements.
robot: digit

parameters:
  dice: 1

maps:
  # The fraction of a large sine is as good as random.
  scrambled: 43758.5 * sin((floor(time / 4 s) + 100 * dice) * [12.99, 78.23, 37.72, 5.31])
  random: scrambled - floor(scrambled)
  command: ([-0.5 m/s, -0.3 m/s, -0.5 rad/s] + [2 m/s, 0.6 m/s, 1 rad/s] * random.xyz)

behaviors:
  gait: {use: walk, velocity: "if(random[3] < 0.15, [0, 0, 0], command)"}

scenarios:
  five_minutes:
    duration: 5 min
    delay: 2 ms
    noise: {position: 0.0005, velocity: 0.02}
    expect:
      - never: fallen
      - eventually: norm(com_velocity) > 1.2 m/s
      - {eventually: standing, after: 10 s}
