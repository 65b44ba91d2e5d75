kfspec: 1
description: Squats with 5 kg that it does not know of, and sags as Sovukluk et al. predict.
robot: digit

parameters:
  load: 5 kg
  stiffness: 150

maps:
  wanted_height: initial(com.z) - 10 cm * (1 - cos(2 * pi * 0.4 Hz * time))
  sag: wanted_height - com.z
  predicted: load * 9.81 m/s^2 / (total_mass * stiffness * 1 Hz^2)

behaviors:
  stand: {use: stand, height: wanted_height, stiffness: stiffness}

scenarios:
  squat:
    description: The sag is averaged over one squat, since dry friction biases it either way.
    duration: 3.5 s
    payload: [{frame: torso, mass: load}]
    expect:
      - finally: abs(mean(sag, 2.5 s) / predicted - 1) < 0.15
