kfspec: 1
description: Franka's Panda arm, from its URDF. docs/robots.md says where to get it.
model: model/panda.urdf
meshes: false

frames:
  tool: {body: panda_hand_tcp}
  wrist: {body: panda_link7}

gripper: {frame: tool, joints: panda_finger_joint1, closed: 0, open: 4 cm, opening: 8 cm}

groups:
  arm: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]

home:
  arm: [-45 deg, 0, 0, -120 deg, 0, 120 deg, 45 deg]
  panda_finger_joint1: 2 cm
