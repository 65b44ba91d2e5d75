kfspec: 1
description: Agility Robotics' Cassie, a 33 kg biped with closed-chain, sprung legs and blade feet.
model: cassie.xml

frames:
  torso: {body: cassie-pelvis}
  imu: {body: cassie-pelvis, position: [0.03155, 0, -0.07996]}
  left_foot: {body: left-foot, position: [0.021319, 0.05652, 0], rpy: [-90 deg, 0, 140 deg]}
  right_foot: {body: right-foot, position: [0.021319, 0.05652, 0], rpy: [-90 deg, 0, 140 deg]}

feet:
  left_foot: {length: 16 cm, width: 0}
  right_foot: {length: 16 cm, width: 0}

groups:
  left_leg: [left-hip-roll, left-hip-yaw, left-hip-pitch, left-knee, left-foot]
  right_leg: [right-hip-roll, right-hip-yaw, right-hip-pitch, right-knee, right-foot]
  legs: [left_leg, right_leg]

home:
  left-hip-roll: 0
  right-hip-roll: 0
  left-knee: -1.2
  right-knee: -1.2

# From osudrl/cassie-mujoco-sim, commit 188d3d7f04f0. The IMU's biases are assumed (the defaults).
hardware:
  delay: 3 ms
  imu: {gyro_noise: 0.0005 rad/s, accelerometer_noise: 0.01 m/s^2}
  encoders:
    hips:
      joints: [left-hip-roll, left-hip-yaw, right-hip-roll, right-hip-yaw]
      resolution: 360 deg / 2^13 / 25
    pitch:
      joints: [left-hip-pitch, left-knee, right-hip-pitch, right-knee]
      resolution: 360 deg / 2^13 / 16
    feet:
      joints: [left-foot, right-foot]
      resolution: 360 deg / 2^18 / 50
    passive:
      joints: [left-shin, left-tarsus, right-shin, right-tarsus]
      resolution: 360 deg / 2^18
      noise: 0.2 mrad
      lag: 4.5 ms
  motors:
    hips:
      joints: [left-hip-roll, left-hip-yaw, right-hip-roll, right-hip-yaw]
      no_load_speed: 12.1 rad/s
      limits_braking: true
    pitch:
      joints: [left-hip-pitch, left-knee, right-hip-pitch, right-knee]
      no_load_speed: 8.5 rad/s
      limits_braking: true
    feet:
      joints: [left-foot, right-foot]
      no_load_speed: 11.5 rad/s
      limits_braking: true

# Cassie is sold without one. This is Digit's.
cameras:
  pelvis:
    body: cassie-pelvis
    position: [0.22, 0, 0]
    rpy: [0, 70 deg, 0]
    field_of_view: [120 deg, 120 deg]
    resolution: [184, 184]
    range: [0.25 m, 2.9 m]

# The ranges are those of Agility's safety layer, which gives the sum no upper end: 0.37 is that of
# its terms. The gains are chosen in simulation.
deploy:
  cassie:
    slots: {legs: 0, left-shin: 10, left-tarsus: 11, right-shin: 13, right-tarsus: 14}
    stiffness: {left_leg: [400, 200, 400, 500, 100], right_leg: [400, 200, 400, 500, 100]}
    damping: {left_leg: [5, 4, 10, 15, 2], right_leg: [5, 4, 10, 15, 2]}
    buttons: {home: SB, run: SC, stop: SH}
    ranges:
      left-hip-roll: [-0.11, 0.2]
      right-hip-roll: [-0.2, 0.11]
      left-hip-yaw: [-0.23, 0.23]
      right-hip-yaw: [-0.23, 0.23]
      left-hip-pitch: [-0.72, 1.25]
      right-hip-pitch: [-0.72, 1.25]
      left-knee: [-2.57, -0.88]
      right-knee: [-2.57, -0.88]
      left-foot: [-2.29, -0.76]
      right-foot: [-2.29, -0.76]
      left-hip-pitch + left-knee: [-2.36, 0.37]
      right-hip-pitch + right-knee: [-2.36, 0.37]

# Its leg springs are soft, and stiffer feedback makes them ring.
defaults:
  stand: {stiffness: 100, damping: 15}
  stand_guard: {lowest: 0.62, strength: 0.25}
  upright: {stiffness: 150, damping: 12}
  walk: {stiffness: 80, damping: 8, max_velocity: [2.1 m/s, 0.8 m/s, 0.5 m/s, 0.8 rad/s]}
