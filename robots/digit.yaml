kfspec: 1
description: Agility Robotics' Digit, a 48 kg biped with closed-chain, sprung legs and two arms.
model: digit.xml

frames:
  torso: {body: base}
  imu: {body: base, rpy: [0, -90 deg, 0]}
  head: {body: base, position: [0.02, 0, 0.49]}
  left_hand: {body: left-elbow, position: [0.369, 0, -0.07912], rpy: [90 deg, 10 deg, 0]}
  right_hand: {body: right-elbow, position: [0.369, 0, -0.07912], rpy: [-90 deg, 10 deg, 0]}
  left_foot: {body: left-toe-roll, position: [0, -0.053659, -0.03125], rpy: [0, -60 deg, -90 deg]}
  right_foot: {body: right-toe-roll, position: [0, 0.053659, -0.03125], rpy: [0, -60 deg, 90 deg]}

feet:
  left_foot: {length: 23.5 cm, width: 8 cm}
  right_foot: {length: 23.5 cm, width: 8 cm}

groups:
  left_arm: [left-shoulder-roll, left-shoulder-pitch, left-shoulder-yaw, left-elbow]
  right_arm: [right-shoulder-roll, right-shoulder-pitch, right-shoulder-yaw, right-elbow]
  arms: [left_arm, right_arm]
  left_leg: [left-hip-roll, left-hip-yaw, left-hip-pitch, left-knee, left-toe-A, left-toe-B]
  right_leg: [right-hip-roll, right-hip-yaw, right-hip-pitch, right-knee, right-toe-A, right-toe-B]
  legs: [left_leg, right_leg]

home:
  left-hip-roll: 0.33
  right-hip-roll: -0.33
  left-knee: 0.25
  right-knee: -0.25
  left_arm: [-0.15, 1.0, 0, -0.14]
  right_arm: [0.15, -1.0, 0, 0.14]

# From the simulator in osudrl/roadrunner, commit 55a092eb326f. Assumed, since it has none: the IMU's
# biases and the motors' encoders (the defaults), and the passive joints' encoders (Cassie's).
hardware:
  delay: 3 ms
  imu: {gyro_noise: 0.00173 rad/s, accelerometer_noise: 0.0396 m/s^2}
  encoders:
    passive:
      joints: [left-shin, left-tarsus, left-heel-spring, left-toe-pitch, left-toe-roll,
               right-shin, right-tarsus, right-heel-spring, right-toe-pitch, right-toe-roll]
      resolution: 0.024 mrad
      noise: 0.2 mrad
      lag: 4.5 ms
  motors:
    slow:
      joints: [left-hip-roll, left-shoulder-roll, left-shoulder-pitch, left-elbow,
               right-hip-roll, right-shoulder-roll, right-shoulder-pitch, right-elbow]
      no_load_speed: 4.58 rad/s
    yaw:
      joints: [left-hip-yaw, left-shoulder-yaw, right-hip-yaw, right-shoulder-yaw]
      no_load_speed: 7.33 rad/s
    pitch:
      joints: [left-hip-pitch, left-knee, right-hip-pitch, right-knee]
      no_load_speed: 8.51 rad/s
    toes:
      joints: [left-toe-A, left-toe-B, right-toe-A, right-toe-B]
      no_load_speed: 11.52 rad/s

# Gibson's thesis adds an Azure Kinect to the torso. This one has its wide view and its range. The
# errors and the place are assumed: low and forward, to see under a box and past the knees.
cameras:
  pelvis:
    body: base
    position: [0.18, 0, -0.06]
    rpy: [0, 70 deg, 0]
    field_of_view: [120 deg, 120 deg]
    resolution: [184, 184]
    range: [0.25 m, 2.9 m]

defaults:
  pick: {palms: 1.2 cm}
  # The arms are straight at 54 deg.
  bend_elbows: {group: [left-elbow, right-elbow], least: [-75 deg, -44 deg], most: [44 deg, 75 deg]}
  walk: {max_velocity: [2 m/s, 0.8 m/s, 0.5 m/s, 0.8 rad/s]}
