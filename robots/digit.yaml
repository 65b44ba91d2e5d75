kfspec: 1
description: Agility Robotics' Digit, a 48 kg biped with closed-chain, sprung legs and two arms.
model: digit.xml

frames:
  torso: {body: base}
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

defaults:
  walk: {max_velocity: [2 m/s, 0.8 m/s, 0.5 m/s, 0.8 rad/s]}
