kfspec: 1
description: Doors, for a robot that walks and whose file names `torso`, `left_hand` and `right_hand`.

templates:
  push_through:
    description: >
      Walks through a door that opens away from it. The hand on the hinge's side pushes the door
      round, and holds it until the body is past. Its mass and its spring are not known.
    arguments:
      hinge: {type: vector, size: 2, unit: m, description: One end of the shut door's near face.}
      latch: {type: vector, size: 2, unit: m, description: The other.}
      speed: {type: scalar, unit: m/s, lower: 0.1 m/s, default: 0.5}
      height: {type: scalar, unit: m, default: 1.2 * home_height, description: Of the hand.}
      force: {type: scalar, unit: N, lower: 0, default: 0.15 * total_mass * gravity, description: The most to use.}
    maps:
      width: distance(hinge, latch)
      across: (latch - hinge) / width
      to_the_left: "[-across.y, across.x]"
      is_left_hinged: initial(dot(hinge - com.xy, to_the_left)) > 0
      ahead: to_the_left * if(is_left_hinged, 1, -1)
      facing: atan2(ahead.y, ahead.x)
      lane: min(width / 2, 0.5 * home_height)  # from the hinge
      progress: dot(com.xy - hinge, ahead)

      # The hand, by its angle about the hinge. It leads the body, and slides out to the door's edge.
      hand: if(is_left_hinged, pos(left_hand), pos(right_hand))
      radius: distance(hand.xy, hinge)
      angle: atan2(dot(hand.xy - hinge, ahead), dot(hand.xy - hinge, across))
      arm: 0.5 * home_height
      aside: dot(com.xy - hinge, across)
      wanted_radius: lane + (width - 10 cm - lane) * clamp(progress / width + 0.45, 0, 1)
      wanted_angle: >
        min(84 deg * sin(90 deg * clamp((progress + 0.9 * arm) / (1.7 * arm), -0.2, 1)),
        acos(clamp((aside - arm) / wanted_radius, 0, 0.7)))
      lag: (wanted_angle - angle) * radius
      give: 0.2 * arm  # the lag that gets the whole force
      push: force * clamp((lag + 40 ms * rate(lag)) / give, -0.5, 1)

      # It waits for the door. The gait knows nothing of the push, so it is asked to walk into it.
      pushed: force * clamp(lag / give, 0, 1) * (cos(angle) * ahead - sin(angle) * across)
      pace: speed * clamp(3 - 2 * lag / give, -0.5, 1) * ahead
      steering: 2 Hz * (lane - aside) * across
      left: "[-ahead.y, ahead.x]"
      turning: 1.5 Hz * wrap(facing - yaw(rot(torso)))
      pushing: pace + steering + pushed / (total_mass * 1.5 Hz)
    steps:
      - {name: check, if: width < 0.85 * home_height, fail_if: true, reason: The door is too narrow.}
      - name: line_up
        use: walk_to
        goal: hinge + lane * across - 1.25 * arm * ahead
        heading: facing
      - name: open
        behaviors:
          slide:
            attract: [radius, hand.z]
            to: [measured(wanted_radius), initial(support.z) + height]
            stiffness: 400
            max_speed: 1 m/s
            priority: 3
            weight: 10
          calm: {use: posture, priority: 3, weight: 0.01}
        steps:
          - name: raise_hand
            behaviors:
              round: {attract: angle, to: measured(wanted_angle), stiffness: 200, max_speed: 2 rad/s, priority: 3}
            until: elapsed > 0.6 s
          - name: push
            behaviors:
              gait:
                use: walk
                stands: false
                in_place: true
                max_acceleration: 3 m/s^2
                max_velocity: "[1.5 m/s, 0.6 m/s, 1 m/s, 0.7 rad/s] * sqrt(home_height / 1 m)"
                velocity: ["dot(pushing, ahead)", "dot(pushing, left)", turning]
              round: {fabric: angle, damping: 5, priority: 3, weight: 3}
              push: {exert: angle, force: push * radius}
            until: progress > width + 0.4 * arm
            fail_if: elapsed > 4 s and angle < 10 deg
            timeout: 3 s + 3 * (width + 2 * arm) / speed
            reason: The door is locked, or too hard to push.
      - name: go_clear
        behaviors:
          gait: {use: walk, stands: false, velocity: [speed, "dot(steering, left)", turning]}
        until: progress > width + arm
        timeout: 3 s + 3 * arm / speed
        reason: Something is in the way behind the door.
      - {name: halt, until: standing and norm(com_velocity) < 3 cm/s}
