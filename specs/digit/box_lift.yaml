kfspec: 1
description: Lifts a bulky box of unknown mass off the ground, as in the Kinodynamic Fabrics paper.
robot: digit

inputs:
  box: [0.45 m, 0, 0.25 m]

plan:
  - {use: pick, object: box, width: 0.3 m, above: 18 cm}
  - {use: wait, duration: 1 s}

scenarios:
  lift:
    duration: 10 s
    sweep: {mass: [0.5 kg, 2 kg, 4 kg]}
    objects:
      box: {shape: box, size: [0.3, 0.3, 0.5], mass: mass, position: [0.45, 0, 0.25]}
    expect: &lifted
      - finally: plan_done and box.z > 0.8 m and com.z > 0.9 m

  shifting:
    description: A third of the mass is a ball that rolls about inside.
    duration: 10 s
    objects:
      box: {shape: crate, size: [0.3, 0.3, 0.5], mass: 2 kg, position: [0.45, 0, 0.25]}
      weight:
        shape: sphere
        radius: 4 cm
        mass: 1 kg
        position: [0.5, 0.05, 0.061]
        velocity: [0, -0.02, 0]
    expect: *lifted
