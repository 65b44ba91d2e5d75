kfspec: 1
description: An arm of four joints on a fixed base.
model: arm.xml
base: fixed
meshes: false

frames:
  tool: {body: tip, position: [1 cm, 0, 0], rpy: [0, 10 deg, 0]}
  camera: {body: hand, position: [0, 0, 5 cm], quat_wxyz: [0.8, 0, 0.6, 0]}
  lamp: {body: fore, quat_xyzw: [0, 0.6, 0, 0.8]}

groups:
  outer: [elbow, wrist]
  pitching: [shoulder, outer]

home: {shoulder: -0.6, outer: [1.1, 0.3]}
efforts: {wrist: 20 N m}
defaults:
  posture: {stiffness: 30}
