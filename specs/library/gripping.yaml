kfspec: 1
description: >
  Steps of a plan that handle an object with a `gripper`. The object is held by friction alone, and
  its mass is not known.

templates:
  grasp:
    description: Closes the gripper on something, such as a handle.
    arguments:
      object: {type: vector, size: 3, unit: m, description: Where the fingers close.}
      width: {type: scalar, unit: m, lower: 1 mm}
      along: &along
        type: vector
        size: 3
        default: [0, 0, -1]
        description: The way that the gripper comes at it.
      across: {type: vector, size: 3, description: The line that the fingers close on.}
      squeeze: &squeeze
        type: scalar
        unit: N
        lower: 0
        default: 40
        description: Of each finger, up to 80 % of what it can give.
      reach: &reach {type: scalar, unit: m, lower: 0, default: gripper_reach}
      standoff:
        type: scalar
        unit: m
        lower: 0
        default: gripper_tips + gripper_opening
        description: From how far it comes straight.
      depth:
        type: scalar
        unit: m
        default: clamp(gripper_palm - width / 2 - gripper_opening / 16, 0, width / 2)
        description: How far past it the gripper goes, so that a round bar is not squeezed out.
    maps:
      way: object - pos(gripper_mount)
      # On legs, the shoulder can sink and lean.
      is_out_of_reach: &is_out_of_reach >
        norm([way.x, way.y, way.z + if(standing, clamp(-way.z, 0, 0.8 * reach), 0)])
        > if(standing, 1.2, 1) * reach
      # The line that the fingers would close on if the arm only turned from home to face it.
      natural: &natural rpy(0, 0, atan2(way.y, way.x) - yaw(rot(gripper_mount))) * rot(gripper_home).y
      closing: across * if(dot(across, natural) < 0, -1, 1)
      attitude: look_along(cross(closing, along), along - closing * dot(along, closing) / dot(closing, closing))
      wide: min(width + gripper_opening / 2, 0.95 * gripper_opening)
      is_gone: distance(object, initial(object)) > gripper_opening / 2
    steps:
      - {name: check, if: is_out_of_reach, fail_if: true, reason: The object is out of reach.}
      - name: check_width
        if: width > 0.9 * gripper_opening
        fail_if: true
        reason: The object is too wide for the gripper.
      - {name: check_hand, if: kept(grip), fail_if: true, reason: The gripper is not free.}
      - {name: lower_hands, if: kept(hands_up) or kept(carry), release: [hands_up, carry]}
      - name: approach
        keep:
          arm_limits: {use: arm_limits}
        behaviors:
          fingers: {use: fingers, gap: wide}
        steps:
          - name: over
            use: swing_gripper
            to: object - standoff * attitude.z
            rotation: attitude
            tolerance: gripper_opening / 10
          - name: reach
            use: slide_gripper
            to: object + depth * attitude.z
            rotation: attitude
            speed: 0.18 Hz * gripper_reach
            tolerance: gripper_opening / 12
        fail_if: is_gone
        reason: The object has moved.
        keep_on_failure: &at_rest
          arm_limits: {fabric: joints(actuated), damping: 10, priority: 5}
      - name: hold
        behaviors:
          arm: {use: gripper_at, at: initial(gripper_centre), rotation: initial(rot(gripper))}
        fail_if: gripper_gap < width / 2
        reason: The fingers have missed the object.
        keep_on_failure: *at_rest
        steps:
          - name: close
            behaviors:
              fingers: {use: fingers, gap: 0.4 * width}
            until: elapsed > 0.25 s and abs(rate(gripper_gap)) < 0.1 Hz * gripper_opening or elapsed > 1.5 s
          - name: check_gap
            if: gripper_gap > 0.95 * gripper_opening
            fail_if: true
            reason: The fingers cannot close. The object is wider than stated, or askew.
          - name: grip
            keep:
              grip: {use: pinch, width: width, squeeze: squeeze}
            until: elapsed > 0.45 s
      - name: held
        keep:
          carry: {use: gripper_still, priority: 3}

  let_go:
    description: Opens the gripper, and draws it back.
    arguments:
      standoff: {type: scalar, unit: m, lower: 0, default: gripper_tips + gripper_opening}
    maps:
      wide: min(initial(gripper_gap) + gripper_opening / 3, 0.95 * gripper_opening)
    behaviors:
      fingers: {use: fingers, gap: wide}
    steps:
      - {name: free_arm, if: kept(carry) or kept(load), release: [carry, load]}
      - name: open
        release: grip
        behaviors:
          arm: {use: gripper_at, at: initial(gripper_centre), rotation: initial(rot(gripper))}
        until: elapsed > 0.3 s and gripper_gap > wide - gripper_opening / 20
        timeout: 3 s
        reason: The fingers do not open.
      - {name: withdraw, use: slide_gripper, to: gripper_centre - standoff * rot(gripper).z}
      # The body has bent or stretched to get here, and must not take the gripper down with it.
      - name: straighten
        if: standing
        behaviors:
          arm: {use: gripper_at, at: initial(gripper_centre), rotation: initial(rot(gripper)), priority: 3}
        until: elapsed > 0.5 s and norm(com_velocity) < 3 cm/s or elapsed > 3 s
      # Over a table, the arm stays up until `walk_to` has backed away.
      - name: clear
        if: standing
        keep:
          hands_up: {use: gripper_still, priority: 3, active: standing or stepping}

  pick_with_gripper:
    instead_of: pick
    if: has_gripper
    description: Takes an object by two of its sides, and lifts it.
    arguments:
      object: {type: vector, size: 3, unit: m, description: "Its measured centre, or its pose."}
      size:
        type: vector
        size: 3
        unit: m
        lower: 0
        default: [0, 0, 0]
        description: Along its own x, y and z. Zeros if only `width` is known.
      width: {type: scalar, unit: m, lower: 1 mm, default: size.y, description: Without a `size`.}
      above: {type: scalar, unit: m, default: 0, description: How far over its centre to hold it.}
      along: *along
      squeeze: *squeeze
      reach: *reach
    maps:
      way: object - pos(gripper_mount)
      natural: *natural
      direction: along / norm(along)
      edges: if(size.z > 0, size, [width, width, width])
      axes: orientation(object, initial(rpy(0, 0, if(standing, yaw(rot(gripper_mount)), 0))))

      # Of the pairs of sides that fit, it takes the one that turns the wrist least.
      fits: clamp((0.9 * gripper_opening - edges) / 1 um, 0, 1)
      merit: >
        abs(transpose(axes) * natural) + 2 * fits
        - 3 * max(abs(transpose(axes) * direction), abs(transpose(axes).z)) + [0, if(size.z > 0, 0, 1), 0]
      pair: >
        initial(if(merit.y >= max(merit), [0, 1, 0], if(merit.x >= max(merit), [1, 0, 0], [0, 0, 1])))

      # The palm stays off the object, and the fingertips off what it stands on.
      depth: dot(abs(transpose(axes) * direction), edges) / 2
      margin: gripper_opening / 16
      back: initial(max(depth + above * direction.z - gripper_palm + margin,
        (gripper_tips - depth - above + margin) * -direction.z, 0))
      standoff: initial(max(depth + above * direction.z - back, 0)) + gripper_tips + 0.7 * gripper_opening
      is_dropped: distance(object, gripper_centre) > norm([above, back]) + gripper_opening / 2
    steps:
      - name: grasp
        use: grasp
        object: "object + [0, 0, above] - back * direction"
        width: dot(pair, edges)
        along: along
        across: axes * pair
        squeeze: squeeze
        reach: reach
        standoff: standoff
        depth: 0
      - name: lift
        release: carry
        use: slide_gripper
        to: "gripper_centre + [0, 0, 0.3 * gripper_opening - gripper_opening * direction.z]"
        fail_if: is_dropped
        reason: The object has slipped, or is too heavy.
        keep_on_failure: *at_rest
      - name: draw_out
        if: direction.z > -0.7
        use: slide_gripper
        to: "gripper_centre - (standoff + depth) * direction * [1, 1, 0]"
        fail_if: is_dropped
        reason: The object has slipped.
        keep_on_failure: *at_rest
      - name: settle
        keep:
          carry: {use: gripper_still, priority: 3}
          load: {holding: object, size: edges, frame: gripper, rotation: axes}
          # This does nothing but tell `walk_to` that a table may be in front.
          hands_up: {use: posture, active: false}
        until: not standing or elapsed > 0.5 s and norm(com_velocity) < 3 cm/s or elapsed > 4 s
        fail_if: is_dropped
        reason: The object has slipped.
        keep_on_failure: *at_rest

  place_with_gripper:
    instead_of: place
    if: has_gripper
    description: Sets down what `pick` holds, and lets go.
    arguments:
      object: {type: vector, size: 3, unit: m, description: "Its measured centre, or its pose."}
      at: {type: vector, size: 3, unit: m, description: "Where its centre comes to rest, or a pose."}
      reach: *reach
    maps:
      way: at - pos(gripper_mount)
      is_out_of_reach: *is_out_of_reach
      natural: *natural
      from_above: initial(rot(gripper).z.z) < -0.7
      # At a point, the object keeps its footprint, or from the side, turns with the arm.
      from_shoulder: gripper_centre - pos(gripper_mount)
      easiest: >
        if(from_above, if(dot(rot(gripper).y, natural) < 0, pi, 0),
        atan2(way.y, way.x) - atan2(from_shoulder.y, from_shoulder.x))
      facing: yaw(orientation(object, look_along(cross(rot(gripper).y, [0, 0, 1]))))
      turn: rpy(0, 0, yaw(orientation(at, rpy(0, 0, facing + easiest))) - facing)
      attitude: initial(turn * rot(gripper))
      goal: at + initial(turn * (gripper_centre - object))
      hover: "goal + [0, 0, if(from_above, 0.8, 0.3) * gripper_opening]"
      near: gripper_opening / 4
      creep: 0.5 Hz * gripper_opening
      is_dropped: >
        distance(object, gripper_centre) > initial(distance(object, gripper_centre)) + gripper_opening / 2
        or gripper_gap < initial(gripper_gap) / 2
    steps:
      - {name: check, if: is_out_of_reach, fail_if: true, reason: The spot is out of reach.}
      - name: check_hand
        if: not kept(grip) or distance(object, gripper_centre) > 0.5 * gripper_reach
        fail_if: true
        reason: The gripper does not hold the object.
      - {name: halt, if: stepping, until: standing and norm(com_velocity) < 3 cm/s}
      - {name: near_surface, if: kept(load), release: load}
      - name: bring
        release: carry
        fail_if: is_dropped
        reason: The object has slipped.
        keep_on_failure:
          carry: {use: gripper_still, priority: 3}
        steps:
          - name: over
            use: swing_gripper
            to: "hover - if(from_above, 0, 2 * gripper_opening) * attitude.z * [1, 1, 0]"
            rotation: attitude
          - {name: put_in, if: not from_above, use: slide_gripper, to: hover, rotation: attitude}
          # The arm sags under the unknown load, so it aims by where the object is.
          - name: lower
            let:
              aim: hover + at - object
              height: object.z - at.z
            behaviors:
              arm:
                use: gripper_at
                at: >
                  [hover.x + (aim.x - hover.x) * min(elapsed / 0.3 s, 1),
                  hover.y + (aim.y - hover.y) * min(elapsed / 0.3 s, 1),
                  hover.z - creep * elapsed - max(height - 2 * near, 0) * min(elapsed / 0.6 s, 1)]
                rotation: attitude
            until: elapsed > 0.7 s and rate(object.z) > -creep / 3 and object.z < at.z + near
            fail_if: >
              object.z < at.z - near
              or object.z > at.z + min(height, 2 * near) - creep * elapsed + near and elapsed > 0.7 s
            reason: Nothing bears the object there, or something is in the way.
      - {name: let_go, use: let_go}
      - name: verify
        if: distance(object, at) > max(near, 2 cm)
        fail_if: true
        reason: The object has not stayed where it was put.
