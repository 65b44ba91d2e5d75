kfspec: 1
description: Unitree's G1 with 29 joints. docs/deploy.md says where to get its model.
model: model/robots/g1_description/urdf/g1_29dof_rev_1_0.urdf
packages: {example-robot-data: model}  # a folder that you fetch first: docs/deploy.md#g1
base: floating

frames:
  torso: {body: pelvis}
  imu: {body: pelvis, position: [0.04525, 0, -0.08339]}
  left_foot: {body: left_ankle_roll_link, position: [3.5 cm, 0, -3.5 cm]}
  right_foot: {body: right_ankle_roll_link, position: [3.5 cm, 0, -3.5 cm]}

feet:
  left_foot: {length: 17 cm, width: 6 cm}
  right_foot: {length: 17 cm, width: 6 cm}

# Each in the order of the motors' slots.
groups:
  left_leg: [left_hip_pitch_joint, left_hip_roll_joint, left_hip_yaw_joint, left_knee_joint,
             left_ankle_pitch_joint, left_ankle_roll_joint]
  right_leg: [right_hip_pitch_joint, right_hip_roll_joint, right_hip_yaw_joint, right_knee_joint,
              right_ankle_pitch_joint, right_ankle_roll_joint]
  waist: [waist_yaw_joint, waist_roll_joint, waist_pitch_joint]
  left_arm: [left_shoulder_pitch_joint, left_shoulder_roll_joint, left_shoulder_yaw_joint,
             left_elbow_joint, left_wrist_roll_joint, left_wrist_pitch_joint, left_wrist_yaw_joint]
  right_arm: [right_shoulder_pitch_joint, right_shoulder_roll_joint, right_shoulder_yaw_joint,
              right_elbow_joint, right_wrist_roll_joint, right_wrist_pitch_joint,
              right_wrist_yaw_joint]

home:
  left_knee_joint: 0.6
  right_knee_joint: 0.6
  left_arm: [0.2, 0.25, 0, 0.9, 0, 0, 0]
  right_arm: [0.2, -0.25, 0, 0.9, 0, 0, 0]

hardware: {}  # typical sensors and delay, for want of its own figures

# The gains are chosen in simulation.
deploy:
  unitree:
    slots: {left_leg: 0, right_leg: 6, waist: 12, left_arm: 15, right_arm: 22}
    stiffness: {actuated: 150, left_arm: 40, right_arm: 40}
    damping: {actuated: 3, left_arm: 1, right_arm: 1}
    buttons: {home: start, run: A, stop: select}
