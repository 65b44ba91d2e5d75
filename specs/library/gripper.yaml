kfspec: 1
description: >
  The fingers and the arm of a robot whose file describes a `gripper`, on a fixed base or on legs.

templates:
  fingers:
    description: Moves the fingers to a gap.
    arguments:
      gap: {type: scalar, unit: m, lower: 0}
    behaviors:
      fingers: {attract: finger_gaps - gap, stiffness: 900, max_speed: 2 Hz * gripper_opening}

  pinch:
    description: Presses the fingers on what is between them.
    arguments:
      width: {type: scalar, unit: m, lower: 0}
      squeeze: {type: scalar, unit: N, lower: 0}
    maps:
      force: min(squeeze, 0.8 * gripper_force) * min(elapsed / 0.3 s, 1)
      # Its gradient centres fingers that have a motor each.
      skew: norm(finger_gaps - gripper_gap)^2 / (2 * gripper_opening)
    behaviors:
      still: {fabric: finger_gaps, damping: 60}
      # The fingers must not slam shut if the object gets away.
      press: {exert: gripper_gap + skew, force: "-force * clamp((gripper_gap / width - 0.3) / 0.4, 0, 1)"}

  arm_limits:
    description: Does for an arm on a fixed base what `stand` does for one on legs.
    behaviors:
      joint_limits: {use: joint_limits, priority: 1, active: not has_legs}
      rest: {fabric: joints(actuated), damping: 10, priority: 5, active: not has_legs}

  gripper_at:
    description: Holds the gripper at a pose. A robot on legs bends as far as its arm falls short.
    arguments:
      at: {type: vector, size: 3, unit: m}
      rotation: {type: rotation}
    behaviors:
      position: {attract: gripper_centre, to: at, stiffness: 900, weight: 100}
      rotation: {attract: rot(gripper), to: rotation, stiffness: 900, weight: 3}
      body: {use: follow_gripper, at: at}

  follow_gripper:
    description: Settles the joints that the gripper's pose leaves free.
    arguments: &followed
      at: {type: vector, size: 3, unit: m}
    behaviors:
      posture: {use: posture, priority: 4}

  bend_to_gripper:
    instead_of: follow_gripper
    if: has_legs
    description: Crouches and leans as far as the arm falls short.
    arguments: *followed
    maps:
      shoulder: support.z + home_height + distance(pos(gripper_mount), com)  # standing upright
      outward: distance(at.xy, pos(gripper_mount).xy)
      downward: sqrt(max((0.84 * gripper_reach)^2 - outward^2, (0.3 * gripper_reach)^2))
      shortfall: measured(shoulder - at.z - downward) / home_height
      low: clamp((shortfall - 0.2) / 0.4, 0, 1)
    behaviors:
      elbow_room:
        limit: distance(pos(gripper), pos(gripper_mount))
        upper: 0.88 * gripper_reach
        strength: 0.25
        active: standing
      not_on_tiptoe: {limit: com.z - support.z, upper: 1.03 * home_height, strength: 0.25, active: standing}
      # Without these two, idle limbs are raised to keep the centre of mass up.
      calm: {use: posture, weight: 0.03, active: standing}
      crouch:
        attract: com.z
        to: support.z + clamp(1 - shortfall, 0.7, 1) * home_height
        max_speed: 0.6 m/s
        weight: 30 * clamp(shortfall / 0.03, 0, 1)
        active: standing
      lean:
        attract: rot(gripper_mount).x.z
        to: -sin(40 deg * low)
        max_speed: 1 Hz
        weight: 10 * low
        active: standing

  gripper_still:
    description: Holds the gripper where it is on the robot, and as level as it is.
    maps:
      on_mount: pos(gripper, in=gripper_mount)
      heading: rpy(0, 0, yaw(rot(gripper_mount)))
    behaviors:
      position: {attract: on_mount, to: initial(on_mount), stiffness: 600, max_speed: 0.5 m/s, weight: 1000}
      rotation:
        attract: rot(gripper)
        to: heading * initial(transpose(heading) * rot(gripper))
        stiffness: 600
        max_speed: 2 rad/s
        weight: 100

  slide_gripper:
    description: Moves the gripper along a straight line.
    arguments:
      to: {type: vector, size: 3, unit: m}
      rotation: {type: rotation, default: rot(gripper)}
      speed: {type: scalar, unit: m/s, lower: 0, default: 0.25 Hz * gripper_reach}
      tolerance: {type: scalar, unit: m, lower: 0, default: gripper_opening / 4}
    maps:
      duration: 0.25 s + 1.5 * initial(distance(to, gripper_centre) / speed)
      time_share: min(elapsed / duration, 1)
      target: initial(gripper_centre) + initial(to - gripper_centre) * time_share^2 * (3 - 2 * time_share)
      miss: distance(gripper_centre, target)
    steps:
      - name: sliding
        behaviors:
          arm: {use: gripper_at, at: target, rotation: initial(rotation)}
        until: elapsed > duration and miss < tolerance and norm(vel(gripper)) < speed / 10
        fail_if: miss > tolerance + gripper_opening / 8
        timeout: duration + 1.5 s
        reason: Something is in the gripper's way, or the arm cannot reach or lift so far.

  swing_gripper:
    description: Moves the gripper around its shoulder, rising early or sinking late, and turns it.
    arguments:
      to: {type: vector, size: 3, unit: m}
      rotation: {type: rotation}
      speed: {type: scalar, unit: m/s, lower: 0, default: 0.5 Hz * gripper_reach}
      tolerance: {type: scalar, unit: m, lower: 0, default: gripper_opening / 4}
    maps:
      # Bearings and twists count from home, so that no joint is sent the wrong way round.
      shoulder: initial(pos(gripper_mount))
      heading: initial(rpy(0, 0, yaw(rot(gripper_mount))))
      start: transpose(heading) * (initial(gripper_centre) - shoulder)
      end: transpose(heading) * (initial(to) - shoulder)
      first: initial([atan2(start.y, start.x), norm(start.xy), start.z])
      last: initial([atan2(end.y, end.x), norm(end.xy), end.z])
      at_home: transpose(heading) * rot(gripper_home)
      before: initial(rpy(0, 0, -first.x) * transpose(heading) * rot(gripper))
      after: initial(rpy(0, 0, -last.x) * transpose(heading) * rotation)
      A: transpose(at_home) * before
      B: transpose(at_home) * after
      twist: initial(atan2(B.x.y - B.y.x, B.x.x + B.y.y) - atan2(A.x.y - A.y.x, A.x.x + A.y.y))
      tilt: initial(after - before * rpy(0, 0, twist))

      change: last - first
      length: norm([change.x * max(first.y, last.y), change.y, 1.7 * change.z])
      angle: max(abs(change.x), abs(twist), norm(tilt))
      duration: 0.3 s + 1.5 * initial(max(length / speed, angle / (1.8 rad/s)))
      time_share: min(elapsed / duration, 1)
      share: time_share^2 * (3 - 2 * time_share)
      climb: if(change.z > 0, 1 - (1 - share)^3, share^3)
      now: first + change * [share, share, climb]
      turned: heading * rpy(0, 0, now.x)
    steps:
      - name: swinging
        behaviors:
          arm:
            use: gripper_at
            at: "shoulder + turned * [now.y, 0, now.z]"
            rotation: turned * axis_angle(tilt, share * norm(tilt)) * before * rpy(0, 0, share * twist)
        until: >
          elapsed > duration and distance(gripper_centre, initial(to)) < tolerance
          and distance(rot(gripper), initial(rotation)) < 8 deg and norm(vel(gripper)) < speed / 10
        timeout: duration + 2 s
        reason: The pose is out of the arm's reach, or something is in the way.
