kfspec: 1
description: Carries a package up a flight of stairs that it knows only through its camera.
robot: digit
control: {state: estimated, terrain: perceived}

parameters:
  count: 6
  rise: 16 cm
  run: 30 cm
inputs:
  box: [0.45 m, 0, 0.9 m]

maps:
  landing: 1.5 m + count * run
  drop: [0, landing + 1.7 m, count * rise + 0.85 m]

world:
  table: {shape: box, size: [0.5 m, 0.6 m, 0.8 m], position: [0.6 m, 0, 0.4 m]}
  desk: {shape: box, size: [0.8 m, 0.5 m, 0.75 m], position: [0, drop.y + 10 cm, count * rise + 0.375 m]}

plan:
  - {use: pick, object: box, size: [0.2 m, 0.3 m, 0.2 m]}
  - {use: deliver, object: box, at: drop}

scenarios:
  varied:
    duration: 32 s
    realistic: true
    sweep: {seed: [1, 2, 3]}
    random:
      rise: {from: 12 cm, to: 16 cm}
      run: {from: 27 cm, to: 35 cm}
      mass: {from: 0.5 kg, to: 3 kg}
    terrain: {from: [-0.9 m, 1.5 m], to: [0.9 m, 8 m], direction: 90 deg, steps: count, rise: rise, run: run}
    objects:
      box: {shape: box, size: [0.2 m, 0.3 m, 0.2 m], mass: mass, position: [0.46 m, 0, 0.9 m]}
    expect:
      - finally: plan_done and distance(box, drop) < 10 cm
