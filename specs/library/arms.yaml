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
      facing: {type: scalar, unit: rad, default: initial(yaw(rot(torso))), description: To lean in.}
      twist: {type: scalar, unit: rad, default: 0, description: Of the torso about its own axis.}
      over: &over
        type: scalar
        unit: m
        default: -10 m
        description: The height of a surface in front, which the forearms stay above.
    maps:
      middle: (pos(left_hand) + pos(right_hand)) / 2
      share: min(elapsed / (0.3 s + 1.2 * initial(distance(at, middle)) / speed), 1)
      target: initial(middle) + (at - initial(middle)) * share^2 * (3 - 2 * share)
      # From 0, within easy reach, to 1 at the edge of what the arms can do.
      from_feet: (target - initial(support)) / home_height
      low: clamp((0.95 - from_feet.z) / 0.5, 0, 1)
      lowest: clamp((0.45 - from_feet.z + 0.4 * max(norm(from_feet.xy) - 0.4, 0) * low^4) / 0.3, 0, 1)
      far: clamp((norm(from_feet.xy) - 0.5) / 0.25, 0, 1)
      high: clamp((from_feet.z - 1.15) / 0.25, 0, 1)
      # A twisted torso leans too, since one hand must get round to the far side.
      round: abs(twist) * clamp((norm(from_feet.xy) - 0.33) / 0.17, 0, 1)
      wanted_lean: 55 deg * low + min(35 deg * far + round, 40 deg) * (1 - 0.65 * high)
      # The hips bend for the crouch first.
      most_lean: 60 deg - 16 deg * low^2 - 20 deg * lowest
    behaviors:
      middle: {attract: middle, to: target, stiffness: 900, weight: 30}
      crouch:
        attract: com.z
        to: support.z + (0.98 - 0.26 * low - 0.2 * lowest + 0.04 * high) * home_height
        max_speed: speed
        weight: 30
      lean:
        attract: rot(torso)
        to: rpy(0, min(wanted_lean, most_lean), facing) * rpy(0, 0, twist)
        max_speed: 1.5 rad/s
        weight: 5
      forearms: {use: raise_elbows, room: "min(at.z, target.z) - over"}
      # Over a surface this high, the upper arms come near its edge.
      edge:
        limit: clearance(world)
        lower: 1 cm
        within: 3 cm
        priority: 1
        active: over > support.z + 1.15 * home_height
      # A nearly straight arm would roll right over to turn its forearm in a little more.
      ease: {use: posture, weight: 0.04}

  raise_elbows:
    description: Keeps the elbows above a surface that the hands are over.
    arguments:
      room: {type: scalar, unit: m, description: The height of the hands over it.}
    behaviors:
      slope:
        limit: [rot(left_hand).x.z, rot(right_hand).x.z]
        upper: measured(clamp((room - 7 cm) / (0.42 * home_height), 0, 2))
        strength: 0.4
        weight: 0.003

  span:
    description: Holds the hands side by side, a distance apart.
    arguments:
      width: {type: scalar, unit: m, lower: 0}
      squeeze: {type: scalar, unit: N, lower: 0, default: 0}
      speed: {type: scalar, unit: m/s, lower: 0, default: 0.6}
      skew: {type: scalar, unit: rad, default: 0, description: "From the torso, about the vertical."}
      flare: {type: scalar, unit: rad, default: 90 deg, description: The most that a forearm points inwards.}
    maps:
      to_axes: rpy(0, 0, -yaw(rot(torso)) - skew)
      across: to_axes * (pos(left_hand) - pos(right_hand))
      least: max(0.3, 0.7 - 1.25 * width / home_height)
      splay: "[(to_axes * rot(left_hand).x).y, -(to_axes * rot(right_hand).x).y]"
    behaviors:
      level: {attract: across.xz, stiffness: 900, max_speed: 0.6 m/s, weight: 30}
      width: {attract: across.y, to: width, stiffness: 300, max_speed: speed, weight: 30}
      # Along any other line, the squeeze would wring the object out. The hands must not clap if it goes.
      squeeze: {exert: norm(across), force: "-squeeze * clamp((across.y / width - 0.6) / 0.15, 0, 1)"}
      # With the elbows out, only the hands touch, and the elbows pass the waist.
      elbows:
        attract: splay
        to: measured(min(max(splay, -sin(flare)), -least + min(max([-skew, skew], 0), 0.15)))
        max_speed: 1 Hz
        weight: 0.3
      bent: {use: bend_elbows}

  bend_elbows:
    description: >
      Keeps elbows from passing straight, where an arm could no longer fold. A robot whose elbows
      can do that gives these arguments in its `defaults`.
    arguments:
      group: {type: joints, default: limited_by_motors}
      least: {type: vector, default: lower(group)}
      most: {type: vector, default: upper(group)}
    behaviors:
      bent: {limit: joints(group), lower: least, upper: most, within: 0.5, strength: 0.5, weight: 0.3}

  carry:
    description: Holds the hands still against the torso.
    arguments:
      at: {type: vector, size: 3, unit: m, description: In the torso's frame.}
      duration: {type: scalar, unit: s, lower: 0.01 s, default: 0.8, description: Of the way there.}
      over: *over
      object: {type: vector, size: 3, unit: m, default: [0, 0, 0], description: What they hold.}
      size: {type: vector, size: 3, unit: m, default: [0, 0, 0], description: In the torso's axes.}
    maps:
      middle: (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      share: min(elapsed / duration, 1)
    behaviors:
      carry:
        attract: middle
        to: initial(middle) + (at - initial(middle)) * share^2 * (3 - 2 * share)
        stiffness: 600
        max_speed: 1.5 m/s
        weight: 15
      forearms: {use: raise_elbows, room: (pos(left_hand).z + pos(right_hand).z) / 2 - over}
      load: {holding: object, size: size, frame: torso, active: size.z > 0}

  hands_up:
    description: Holds the open hands above a table, until `walk_to` has backed away from it.
    arguments:
      width: {type: scalar, unit: m, lower: 0}
      height: {type: scalar, unit: m, default: 0.15 * home_height, description: On the torso.}
    behaviors:
      span: {use: span, width: width}
      carry: {use: carry, at: "[0.25 * home_height, 0, height]"}
