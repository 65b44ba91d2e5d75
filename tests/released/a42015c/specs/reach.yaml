kfspec: 1
description: The arm's tool circles slowly, far from every limit.
robot: ../robots/arm.yaml
control: {rate: 500 Hz}

parameters:
  radius: 3 cm

maps:
  circle: "radius * [cos(3 Hz * time) - 1, sin(3 Hz * time), 0]"
  miss: pos(tool) - initial(pos(tool)) - circle

behaviors:
  reach: {attract: miss}
  rest: {use: posture, priority: 3}

scenarios:
  circles:
    duration: 0.5 s
    expect:
      - always: norm(miss) < 1 cm
