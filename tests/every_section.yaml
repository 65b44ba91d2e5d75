kfspec: 1
description: Uses each section once, for tests to damage.
robot:
  model: arm.xml
  base: fixed
  frames:
    tool: {body: tip, position: [1 cm, 0, 0], quat_wxyz: [1, 0, 0, 0]}
  groups: {outer: [elbow, wrist]}
  home: {shoulder: -0.5, outer: [0.8, 0.4]}
  efforts: {outer: 50}
  defaults: {posture: {stiffness: 30}}
control: {rate: 500 Hz, output: torque}
parameters: {goal: [0.6, 0, 1], gain: 50}
inputs: {ball: [2, 0, 1]}
world:
  post: {shape: cylinder, radius: 5 cm, length: 1 m, position: [0, 2, 1], rpy: [0, 0.1, 0]}
  pane: {shape: box, size: [0.1, 1, 1], position: "ball + [1, 0, 0]"}
maps: {miss: pos(tool) - goal}
templates:
  above:
    arguments:
      frame: {type: frame}
      level: {type: scalar, unit: m, default: 0.2}
    behaviors:
      floor: {limit: pos(frame).z, lower: level, priority: 1}
behaviors:
  reach: {attract: miss, stiffness: gain, joints: actuated}
  dodge: {repel: pos(tool), from: ball, within: 0.3}
  floor: {use: above, frame: tool}
  calm: {fabric: joints(outer), potential: norm(x)^2, damping: 3, metric: [1, 2], priority: 3}
plan:
  - {name: first, until: norm(miss) < 0.01, timeout: 2 s, on_failure: done}
  - name: second
    set: {gain: 20}
    behaviors: {rest: {use: posture}}
    until: elapsed > 1
scenarios:
  thrown:
    duration: 1 s
    set: {gain: 40}
    sweep: {shove: {from: 1, to: 2, count: 2}}
    objects:
      ball: {shape: sphere, radius: 0.1, position: [2, 0, 1], velocity: [-1, 0, 0]}
    events:
      - {at: 0.1, push: tool, force: [shove, 0, 0], for: 0.1}
      - {at: 0.5, set: {gain: 60}}
    payload: {frame: tool, mass: 0.1}
    noise: {position: 0.001}
    delay: 2 ms
    expect:
      - {never: touching(ball), before: 0.5}
