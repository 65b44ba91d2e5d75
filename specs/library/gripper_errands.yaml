kfspec: 1
description: "`fetch` and `deliver` for a robot with a `gripper`. On a fixed base they do not walk."

templates:
  fetch_with_gripper:
    instead_of: fetch
    if: has_gripper
    description: Goes to a free side of an object, and picks it up from above.
    arguments:
      object: {type: vector, size: 3, unit: m, description: "Its measured centre, or its pose."}
      size: {type: vector, size: 3, unit: m, lower: 1 mm, description: "Along its own x, y and z."}
      speed: &speed {type: scalar, unit: m/s, lower: 0, default: 0.8, description: Of the walk.}
    steps:
      - {name: check, if: kept(grip), fail_if: true, reason: The gripper is not free.}
      - name: check_width
        if: min(size) > 0.9 * gripper_opening
        fail_if: true
        reason: The object is too wide for the gripper.
      - {name: approach, use: come_within_reach, point: object, speed: speed}
      - {use: pick, object: object, size: size}

  deliver_with_gripper:
    instead_of: deliver
    if: has_gripper
    description: Carries what is held to a free side of a spot, and sets it down there.
    arguments:
      object: {type: vector, size: 3, unit: m, description: "Its measured centre, or its pose."}
      at: {type: vector, size: 3, unit: m, description: "Where its centre comes to rest, or a pose."}
      speed: *speed
    maps:
      is_held: >
        kept(grip) and distance(object, gripper_centre) < max(held_size) / 2 + gripper_opening
    steps:
      - {name: check, if: not is_held, fail_if: true, reason: The gripper does not hold the object.}
      - name: approach
        use: come_within_reach
        point: at
        speed: speed
        fail_if: not is_held
        reason: The object has been dropped.
      - {use: place, object: object, at: at}

  come_within_reach:
    description: Does nothing, on a fixed base.
    arguments: &coming
      point: {type: vector, size: 3, unit: m}
      speed: *speed
    steps:
      - {name: stay, until: true}

  walk_within_reach:
    instead_of: come_within_reach
    if: has_legs
    description: Walks to the nearest free stance that has a point in front of the gripper's shoulder.
    arguments: *coming
    maps:
      h: home_height
      floor: support.z
      facing: yaw(rot(torso))
      shoulder: initial(rpy(0, 0, -facing) * (pos(gripper_mount) - support))
      furthest: shoulder.x + 0.68 * gripper_reach
      easy: shoulder.x + 0.45 * gripper_reach
      body: 0.38 * h  # with room for an idle arm
      over: point.z + 2 * gripper_opening + 0.04 * h

      # From sixteen headings, a disc that stands for the body comes in from the furthest stance.
      turns: "22.5 deg * [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]"
      headings: initial(bearing(support.xy, point.xy)) + turns
      ahead: transpose([cos(headings), sin(headings)])
      left: transpose([-sin(headings), cos(headings)])
      points: transpose([point.x + 0 m * turns, point.y + 0 m * turns])
      start: points - furthest * ahead - shoulder.y * left
      elbows: 0.1 * h * left
    steps:
      - name: check_height
        if: point.z > floor + shoulder.z
        fail_if: true
        reason: It is too high.
      # The gripper comes in over the surface, although the body sinks to walk.
      - name: raise
        if: gripper_centre.z < over
        use: slide_gripper
        to: [gripper_centre.x, gripper_centre.y, over]
        keep_on_failure: &carry
          carry: {use: gripper_still, priority: 3}
      - name: stance
        keep: *carry
        keep_on_failure: *carry
        let:
          travel: >
            min(free_distance(start + elbows, headings, body, floor + 2 cm, floor + 1.65 * h),
            free_distance(start - elbows, headings, body, floor + 2 cm, floor + 1.65 * h)) - 1 mm
          arm_travel: >
            free_distance(points - furthest * ahead, headings, gripper_opening,
            point.z + gripper_opening, point.z + 0.4 * gripper_reach)
          range: max(furthest - travel, easy)
          slack: min(travel, arm_travel - furthest)
          cost: range + 0.05 * h * abs(wrap(turns)) + 100 m * max(-sign(slack), 0) + 1 um * turns
          best: 1 - sign(cost - min(cost))
          heading: wrap(dot(best, headings))
          goal: "point - rpy(0, 0, heading) * [dot(best, range), shoulder.y, 0]"
        steps:
          - name: check
            if: dot(best, slack) < 0
            fail_if: true
            reason: No side of it within reach has room for the robot and its arm.
          - {use: walk_to, goal: goal.xy, heading: heading, speed: speed, tolerance: 0.05 * h}
