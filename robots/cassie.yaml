kfspec: 1
description: Agility Robotics' Cassie, a 33 kg biped with closed-chain, sprung legs and blade feet.
model: cassie.xml

frames:
  torso: {body: cassie-pelvis}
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

# Its leg springs are soft, and stiffer feedback makes them ring.
defaults:
  stand: {stiffness: 100, damping: 15}
  stand_guard: {lowest: 0.62, strength: 0.25}
  upright: {stiffness: 150, damping: 12}
  walk: {stiffness: 80, damping: 8, max_velocity: [2.1 m/s, 0.8 m/s, 0.5 m/s, 0.8 rad/s]}
