kfspec: 1
description: >
  Behaviors of two arms that work together, for a robot whose file names `torso`, `left_hand` and
  `right_hand`. A hand's x axis runs along its forearm.

templates:
  hands:
    description: Puts the point between the hands somewhere, and bends down as far as that needs.
    arguments:
      at: {type: vector, size: 3, unit: m}
      speed: {type: scalar, unit: m/s, lower: 0, default: 0.4}
    maps:
      middle: (pos(left_hand) + pos(right_hand)) / 2
      share: min(elapsed / (0.3 s + 1.2 * initial(distance(at, middle)) / speed), 1)
      target: initial(middle) + (at - initial(middle)) * share^2 * (3 - 2 * share)
      # From 0, within easy reach, to 1 at the edge of what the arms can do.
      from_feet: (target - initial(support)) / home_height
      low: clamp((0.95 - from_feet.z) / 0.5, 0, 1)
      far: clamp((norm(from_feet.xy) - 0.5) / 0.25, 0, 1) * clamp((1.4 - from_feet.z) / 0.25, 0, 1)
    behaviors:
      middle: {attract: middle, to: target, stiffness: 900, weight: 10}
      crouch:
        attract: com.z
        to: support.z + (0.98 - 0.26 * low) * home_height
        max_speed: speed
        weight: 30
      lean:
        attract: rot(torso)
        to: rpy(0, min(55 deg * low + 35 deg * far, 60 deg), initial(yaw(rot(torso))))
        weight: 5

  span:
    description: Holds the hands side by side, a distance apart.
    arguments:
      width: {type: scalar, unit: m, lower: 0}
      squeeze: {type: scalar, unit: N, lower: 0, default: 0}
      speed: {type: scalar, unit: m/s, lower: 0, default: 0.6}
    maps:
      across: pos(left_hand, in=torso) - pos(right_hand, in=torso)
    behaviors:
      level: {attract: across.xz, stiffness: 900, weight: 30}
      width: {attract: across.y, to: width, stiffness: 300, max_speed: speed, weight: 30}
      # The hands must not clap if the object gets away.
      squeeze: {exert: across.y, force: "-squeeze * clamp((across.y / width - 0.6) / 0.15, 0, 1)"}
      # With the elbows out, only the hands touch.
      elbows:
        attract: ["rot(left_hand, in=torso).x.y", "-rot(right_hand, in=torso).x.y"]
        to: [-0.3, -0.3]
        max_speed: 1 Hz
        weight: 0.3

  carry:
    description: Holds the hands still against the torso.
    arguments:
      at: {type: vector, size: 3, unit: m, description: In the torso's frame.}
      duration: {type: scalar, unit: s, lower: 0.01 s, default: 0.8, description: Of the way there.}
    maps:
      middle: (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      share: min(elapsed / duration, 1)
    behaviors:
      carry:
        attract: middle
        to: initial(middle) + (at - initial(middle)) * share^2 * (3 - 2 * share)
        stiffness: 600
        weight: 10

  hands_up:
    description: Holds the open hands above a table, until `walk_to` has backed away from it.
    arguments:
      width: {type: scalar, unit: m, lower: 0}
      height: {type: scalar, unit: m, default: 0.15 * home_height, description: On the torso.}
    behaviors:
      span: {use: span, width: width}
      carry: {use: carry, at: "[0.25 * home_height, 0, height]"}
