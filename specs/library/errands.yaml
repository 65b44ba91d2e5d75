kfspec: 1
description: Steps of a plan that choose where to stand, walk there, and pick or place.

templates:
  fetch:
    description: Walks to a free side of an object, and picks it up.
    arguments:
      object: {type: vector, size: 3, unit: m, description: "Its measured centre, or its pose."}
      size: {type: vector, size: 3, unit: m, lower: 1 mm, description: "Along its own x, y and z."}
      speed: &speed {type: scalar, unit: m/s, lower: 0, default: 0.8, description: Of the walk.}
    maps:
      # A point has no sides, so it is taken to face the robot.
      attitude: orientation(object, rpy(0, 0, initial(bearing(support.xy, object.xy))))
      side: if(abs(attitude.x.z) < 0.7, attitude.x, attitude.y)
      side_yaw: initial(atan2(side.y, side.x))
      extent: initial(abs(rpy(0, 0, -side_yaw) * attitude * diag(size)) * [1, 1, 1])
      surface: initial(object.z) - extent.z / 2
      in_hand: &in_hand (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      level: max(0.12 * home_height, extent.z - 5.5 cm - 0.06 * home_height)
      facing: yaw(rot(torso))
      room_behind: >
        free_distance(support.xy, facing + pi, 0.28 * home_height, support.z + 2 cm, com.z + home_height)
    steps:
      - {name: check, if: kept(grip), fail_if: true, reason: The hands are not free.}
      - {use: approach, point: object, extent: extent, yaw: side_yaw, speed: speed}
      - {use: pick, object: object, size: size}
      # From a high surface, it steps back so as to carry the box low, with the elbows in.
      - name: bring_down
        if: in_hand.z > level + 5 cm
        let:
          depth: held_size.x
          behind: "-[cos(facing), sin(facing)]"
          # Above the shoulders, `pick` holds it further out.
          overhead: >
            if(in_hand.z > 0.5 * home_height, 1, 0)
            * max(in_hand.x - max(0.15 * home_height + held_size.x / 2, 0.39 * home_height - 0.7 * held_size.y), 0)
        fail_if: distance(object, (pos(left_hand) + pos(right_hand)) / 2) > extent.z / 2 + 10 cm
        reason: The object has been dropped.
        steps:
          - use: walk_to
            goal: initial(support.xy + behind * min(depth + 12 cm + overhead, room_behind))
            heading: initial(facing)
          - name: lower
            if: floor_clearance(object.xy, pos(torso).z - 0.1 * home_height, surface) > depth / 2 + 3 cm
            keep:
              carry: &carry
                use: carry
                at: "[initial(in_hand.x) - overhead, 0, level]"
                duration: 1.2 s
                object: object
                size: initial(held_size)
            until: elapsed > 1 s

  deliver:
    description: Carries what is held to a free side of a spot, and sets it down there.
    arguments:
      object: {type: vector, size: 3, unit: m, description: "Its measured centre, or its pose."}
      at: {type: vector, size: 3, unit: m, description: Where its centre comes to rest.}
      speed: {<<: *speed, default: 0.55}
    maps:
      extent: initial(if(held_size.z > 0, held_size, distance(pos(left_hand), pos(right_hand)) * [1, 1, 1]))
      surface: at.z - extent.z / 2
      has_world: world_distance(at) < 10 m
      is_on_the_floor: abs(surface - support.z) < 3 cm
      is_afar: has_terrain and distance(support.xy, at.xy) > 1.1 * home_height  # maybe on another floor
      # How far the spot is outside what bears it, there and a centimetre along x and y.
      outside: >
        floor_clearance([at.xy, at.xy + [1 cm, 0], at.xy + [0, 1 cm]], surface - 3 cm, surface + 2 cm)
      outward: "[outside[1], outside[2]] - outside[0]"
      square: initial(if(outside[0] < 0, atan2(outward.y, outward.x), bearing(support.xy, at.xy)))
      room: floor_clearance(at.xy, surface + 3 cm, surface + extent.z)
      between_hands: (pos(left_hand) + pos(right_hand)) / 2
      in_hand: *in_hand
      # The height on the torso at which the object clears the surface while the robot walks.
      margin: 8 cm + if(extent.z >= max(extent.xy), norm(extent.xy) / 4, max(max(extent.xz) / 4 - 2 cm, 3 cm))
      level: initial(in_hand.z + at.z + margin - object.z + com.z) - support.z - 0.96 * home_height
      is_held: kept(grip) and distance(object, between_hands) < extent.z / 2 + 10 cm
    steps:
      - {name: check, if: not is_held, fail_if: true, reason: The object is not in the hands.}
      - &check_room
        name: check_room
        if: room < min(extent.xy) / 2 or surface < support.z - 3 cm and not is_afar
        fail_if: true
        reason: The object does not fit there. `at` is its centre, not its underside.
      - &check_surface
        name: check_surface
        if: has_world and not is_afar and not is_on_the_floor and outside[0] > -1 cm
        fail_if: true
        reason: Nothing in the world would bear the object there.
      - name: bring
        keep:
          # In a sharp turn the shins pass close, and a guard that parts them flings the arms.
          narrow_guard: {limit: clearance(self), lower: 1 cm, within: 4 mm, strength: 4, priority: guard}
        keep_on_failure:
          carry: {use: carry, at: initial(in_hand), object: object, size: "if(kept(grip), extent, 0 * extent)"}
        steps:
          - name: go
            fail_if: not is_held
            reason: The object has been dropped.
            together:
              - {use: approach, point: at, extent: extent, yaw: square, speed: speed}
              - name: raise
                if: level > in_hand.z or is_afar
                steps:
                  - until: distance(com.xy, at.xy) < 1.7 * home_height and surface < support.z + 1.4 * home_height
                  - keep: {carry: {<<: *carry, at: "[initial(in_hand.x), 0, max(level, initial(in_hand.z))]"}}
          - *check_room
          - *check_surface
          - {use: place, object: object, at: at}
      - name: verify
        if: distance(object, at) > 8 cm
        fail_if: true
        reason: The object has not stayed where it was put.

  approach:
    description: Walks to where the hands can take an upright box, or set down the one they hold.
    arguments:
      point: {type: vector, size: 3, unit: m, description: The box's centre.}
      extent: {type: vector, size: 3, unit: m, description: "Its depth, width and height."}
      yaw: {type: scalar, unit: rad, description: Of its depth. The first heading to be tried.}
      speed: *speed
    maps:
      h: home_height
      # From afar, a surface at an odd height is taken for a table on another floor.
      is_afar: has_terrain and distance(support.xy, point.xy) > 1.1 * h
      is_odd: abs(surface - support.z) > 3 cm and abs(surface - support.z - 0.75 * h) > 0.5 * h
      floor: if(is_afar and is_odd, surface - 0.75 * h, support.z)
      surface: point.z - extent.z / 2
      top: point.z + extent.z / 2
      is_on_the_floor: surface < floor + 3 cm
      inset: -floor_clearance(point.xy, surface - 3 cm, surface + 2 cm)

      # How far ahead the hands get at the grip's height, with the shoulders anywhere from a crouch up.
      grip: top - clamp(point.z - floor - 7 cm, 3 cm, 5.5 cm) - floor
      climb: grip - clamp(grip, 0.84 * h, 1.45 * h)
      lean: 0.05 * h * clamp(min(grip - 0.5 * h, 1.4 * h - grip) / (0.25 * h), 0, 1)
      furthest: 0.08 * h + lean + sqrt(max((1.03 * arm_length)^2 - climb^2, 0))
      widest: 0.92 * arm_length

      # Sixteen headings, and the box as each of them sees it. A held one turns with the robot.
      turns: "22.5 deg * [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]"
      headings: initial(yaw) + turns
      seen: if(kept(grip), 0 * turns, turns)
      skew: abs(wrap(4 * seen)) / 4
      crosswise: (1 - sign(cos(2 * seen) + 0.01)) / 2
      width: extent.y + crosswise * (extent.x - extent.y)
      depth: extent.x + extent.y - width
      near_side: (abs(cos(seen)) * extent.x + abs(sin(seen)) * extent.y) / 2

      # Discs that stand for the body and the arms come in from the furthest stance.
      left: transpose([-sin(headings), cos(headings)])
      start: transpose([point.x - furthest * cos(headings), point.y - furthest * sin(headings)])
      body: 0.3 * h
      elbows: if(surface > floor + 1.1 * h, 0.22, 0.1) * h * left
      hands: diag(width / 2 + 7 cm) * left
      # Free hands hang ahead of the feet. Under a load that is held high, the elbows do.
      forearm: >
        0.25 * h + if(kept(grip), 0.7 * max(surface - floor - 1.1 * h, 0),
        clamp(pos(left_hand, in=torso).x - 0.21 * h, 0, 0.1 * h))
      head: floor + 1.65 * h
      ceiling: max(top + 12 cm, floor + 1.45 * h)
      nearest: 0.16 * h + near_side
    steps:
      - name: check_size
        if: extent.y > widest and (extent.x > widest or kept(grip))
        fail_if: true
        reason: The object is too wide for the arms.
      - {name: check_height, if: surface > floor + 1.39 * h, fail_if: true, reason: It is too high.}
      - name: check_low
        if: furthest < min(nearest)
        fail_if: true
        reason: It is too low, or too large, for the hands to get to it.
      - name: check_inset
        if: inset + body > furthest
        fail_if: true
        reason: It is too far in from every edge.
      - name: stance
        let:
          was_afar: is_afar
          assumed: floor
          body_travel: >
            min(free_distance(start + elbows, headings, body, floor + 2 cm, head),
            free_distance(start - elbows, headings, body, floor + 2 cm, head))
          arm_travel: >
            min(free_distance(start + 0.3 * h * left, headings, 0.09 * h, floor + 0.8 * h, head),
            free_distance(start - 0.3 * h * left, headings, 0.09 * h, floor + 0.8 * h, head)) - forearm
          hand_travel: >
            min(free_distance(start + hands, headings, 5 cm, surface + 3 cm, ceiling),
            free_distance(start - hands, headings, 5 cm, surface + 3 cm, ceiling),
            free_distance(start, headings, min(extent.xy) / 2 - 1 cm, surface + 3 cm, ceiling))
          run_up: free_distance(start, headings + pi, body, floor + 2 cm, head)
          # A surface that the world does not hold is taken to end 10 cm before the box.
          unseen: if(inset > 0 or is_on_the_floor, 0, 1) * (depth / 2 + 10 cm + 0.33 * h)
          # A gait that has terrain halts about this far from an edge.
          halting: if(has_terrain, max(inset, 0) + 0.43 * h, 0 m)
          easy: min(max(clamp(0.22 * h + 0.55 * grip, 0, 0.5 * h), nearest + 5 cm, unseen, halting), furthest)
          travel: min(body_travel - 1 mm, arm_travel)
          range: max(furthest - travel, easy)
          slack: >
            min(travel - (width / 2 + 4 cm) * sin(skew), hand_travel - furthest, widest - width, furthest - nearest,
            (30 deg - skew) * h)
          walk: sqrt((point.x - support.x - range * cos(headings))^2 + (point.y - support.y - range * sin(headings))^2)
          cost: >
            range + 0.2 * depth + 0.4 * h * skew + 0.15 * walk + 0.3 * max(0.3 * h - run_up, 0)
            + 100 m * max(-sign(slack), 0) + 1 um * turns
          best: 1 - sign(cost - min(cost))
          heading: wrap(dot(best, headings))
          back: dot(best, range) * [cos(heading), sin(heading)]
        steps:
          - name: check
            if: dot(best, slack) < 0
            fail_if: true
            reason: No side of it within reach has room for the robot and its arms.
          - use: walk_to
            goal: point.xy - back
            heading: heading
            speed: speed
            tolerance: 0.05 * h
            # Where a knee is at its limit on a stair, the guard would swing the arms to help it.
            guard: not (has_terrain and kept(grip))
            # The world does not hold a box on the floor, which the feet must go round.
            obstacles: "[point.x, point.y, if(is_on_the_floor and not kept(grip), norm(extent.xy) / 2, 0)]"
          - {name: again, if: was_afar and abs(support.z - assumed) > 5 cm, until: true, then: check_size}
