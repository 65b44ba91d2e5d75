kfspec: 1
description: >
  Steps of a plan that handle an object with two hands, for a robot whose file names `torso`,
  `left_hand` and `right_hand`. The object is held by friction alone, and its mass is not known.

templates:
  pick:
    description: Takes an object in front of the robot between its hands, and stands up with it.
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
      above:
        type: scalar
        unit: m
        default: if(size.z > 0, -1 m, 4 cm)
        description: How far over its centre to hold it. With a `size`, default a little under its top.
      squeeze: {type: scalar, unit: N, lower: 0, default: 70}
      reach: &reach
        type: scalar
        unit: m
        lower: 0
        default: max(0.85 * home_height, 1.2 * arm_length)
        description: Of the hands, from the shoulders.
      chest:
        type: scalar
        unit: m
        lower: 0
        default: 0.15 * home_height
        description: How far ahead of the torso's frame the object's near side is carried.
      palms:
        type: scalar
        unit: m
        default: 0
        description: How far ahead of their frames the hands touch.
    maps:
      middle: (pos(left_hand) + pos(right_hand)) / 2
      middle_on_torso: (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      gap: distance(pos(left_hand), pos(right_hand))
      facing: yaw(rot(torso))
      ahead: "[cos(facing), sin(facing)]"

      # The object as an upright box, whichever side it lies on.
      attitude: orientation(object, rpy(0, 0, facing))
      side: if(abs(attitude.x.z) < 0.7, attitude.x, attitude.y)
      side_yaw: atan2(side.y, side.x)
      is_sized: size.z > 0
      upright: >
        if(is_sized, abs(rpy(0, 0, -side_yaw) * attitude * diag(size)) * [1, 1, 1],
        [min(width, 0.2 * home_height), width, 2 * abs(above) + 12 cm])

      # Of its two pairs of sides, the hands take the squarer one that they can span.
      widest: 0.92 * arm_length
      is_crosswise: >
        upright.x <= widest and (is_sized and upright.y > widest or cos(2 * (side_yaw - facing)) < 0)
      extent: initial(if(is_sized and is_crosswise, [upright.y, upright.x, upright.z], upright))
      turn: initial(wrap(2 * (side_yaw - facing) + if(is_crosswise, pi, 0)) / 2)
      square: initial(facing) + turn
      leaning: initial(facing)
      twist: 0.6 * turn
      open: extent.y + 20 cm - 8 cm * abs(sin(turn))
      skew: wrap(square - facing)
      hands_skew: wrap(bearing(pos(right_hand).xy, pos(left_hand).xy) - 90 deg - facing)

      under_top: clamp(initial(object.z - support.z) - 7 cm, 3 cm, 5.5 cm)
      hold: if(above > -1 m, above, max(extent.z / 2 - under_top, extent.z / 4))
      grasp: "object + rpy(0, 0, square) * [-palms, 0, hold]"
      surface: initial(object.z) - extent.z / 2
      way: grasp - support
      close_by: support.xy + way.xy * min(0.45, 0.22 * home_height / max(norm(way.xy), 1 cm))
      near: initial([close_by.x, close_by.y, max(grasp.z + 10 cm, middle.z)])
      before: "initial(grasp) + rpy(0, 0, square) * [-extent.x / 2, 0, 10 cm]"
      lifted: max(initial(grasp.z) + 12 cm, initial(support.z) + 0.95 * home_height)
      # It is carried clear of the legs, and of the table when the robot sinks to walk.
      walking_com: initial(support.z) + 0.96 * home_height
      # Raised arms raise the centre of mass, so the torso sinks further, and a load tips it.
      high: clamp((initial(way.z) / home_height - 1.15) / 0.4, 0, 1)
      walking_torso: initial(pos(torso).z - com.z) + walking_com - 0.07 * home_height * high
      over_legs: if(is_sized, hold + extent.z / 2 - 0.06 * home_height, 0)
      level: max(initial(grasp.z) + 11 cm - walking_torso, over_legs, 0.12 * home_height)
      # Above the shoulders, the elbows cannot fold that far, nor stay above the surface.
      overhead: 0.9 * max(level - 0.5 * home_height, 0)
      # Around a narrow object, the forearms would meet the waist.
      closest: 0.2 * home_height + max(overhead, 0.7 * (0.27 * home_height - extent.y))
      forward: if(is_sized, max(chest + extent.x / 2 - palms, closest), 0.45 * home_height)
      must_feel: not is_sized and abs(above) < 0.1 * home_height
      hang: dot((object - middle).xy, ahead)

      # A light object turns with the forearms. A looser grip lets its weight right it.
      tilt: acos(min((orientation(object, rpy(0, 0, 0)) * initial(transpose(attitude).z)).z, 1))
      slip: distance(object, middle) - abs(hold)
      loosened: clamp((tilt - 12 deg) / 12 deg, 0, 1) * clamp((3 cm - slip) / 1 cm, 0, 1)
      firmness: squeeze * (1 - 0.6 * measured(loosened))

      is_gone: distance(object, initial(object)) > 12 cm
      is_dropped: distance(object, middle) > abs(hold) + 10 cm
      is_lifted: object.z > initial(object.z) + 3 cm
      # The shoulders can be anywhere from standing tall down to a crouch.
      shoulders: &shoulders clamp(way.z, 0.7 * home_height, 1.45 * home_height)
      is_out_of_reach: &is_out_of_reach >
        norm([way.x, way.y, way.z - shoulders]) > reach or dot(way.xy, ahead) < 0.6 * norm(way.xy)
    steps:
      - {name: check, if: is_out_of_reach, fail_if: true, reason: The object is out of reach.}
      - name: check_width
        if: is_sized and extent.y > widest
        fail_if: true
        reason: The object is too wide for the arms.
      - name: check_turn
        if: abs(turn) > 50 deg
        fail_if: true
        reason: The only sides that the arms can span are turned away.
      - &stoop
        name: stoop
        if: way.z < 0.4 * home_height
        keep:
          # In a deep crouch the legs fold closer than the guard of `stand` allows.
          narrow_guard: {limit: clearance(self), lower: 1 cm, within: 4 mm, strength: 4, priority: guard}
      - name: ready
        behaviors:
          hands: {use: hands, at: near, speed: 0.6 m/s, over: surface}
          span: {use: span, width: extent.y + 24 cm}
        until: distance(middle, near) < 4 cm
        fail_if: is_gone
        timeout: 3 s
        reason: &unreached The object has moved, or the hands cannot get to it.
      - name: line_up
        if: abs(turn) > 10 deg
        behaviors:
          hands: {use: hands, at: before, speed: 0.6 m/s, facing: leaning, twist: twist, over: surface}
          span: {use: span, width: open, skew: skew}
        until: distance(middle, before) < 4 cm and elapsed > 0.7 s
        fail_if: is_gone
        timeout: 4 s
        reason: *unreached
      - name: reach
        behaviors:
          hands: {use: hands, at: grasp, facing: leaning, twist: twist, over: surface}
          span: {use: span, width: open, skew: skew}
        until: distance(middle, grasp) < if(norm(rate(middle)) < 1 cm/s, 2 cm, 1.2 cm)
        fail_if: is_gone
        timeout: 5 s
        reason: *unreached
      - name: close
        behaviors:
          hands: {use: hands, at: initial(grasp), facing: leaning, twist: twist, over: surface}
          span: {use: span, width: extent.y, speed: 0.35 m/s, skew: skew}
        until: gap < extent.y + 9 cm and abs(rate(gap)) < 5 cm/s
        fail_if: is_gone
        timeout: 2 s
        reason: The object has moved, or is wider than was said.
      - name: grip
        keep:
          grip: {use: span, width: initial(gap), squeeze: firmness, skew: skew}
        behaviors:
          hands: {use: hands, at: initial(grasp), facing: leaning, twist: twist, over: surface}
        until: elapsed > 0.35 s
        fail_if: is_dropped
      - name: lift
        behaviors:
          hands:
            use: hands
            at: "[initial(grasp.x), initial(grasp.y), lifted]"
            speed: 0.3 m/s
            facing: leaning
            twist: twist
            over: surface
        # A failure lets go, so it may time out only while the object still rests.
        until: is_lifted and (middle.z > lifted - 4 cm or elapsed > 4.9 s)
        # What does not come up pulls the robot over its toes.
        fail_if: >
          is_dropped or not is_lifted
          and dot(com.xy - initial(com.xy), ahead) > 8 mm and dot(com_velocity.xy, ahead) > 6 cm/s
        timeout: 5 s
        reason: The object has slipped, or is too heavy.
      # From a long reach, the torso must not straighten faster than the arms can fold. And an arm
      # that reaches across the body would fold into the chest.
      - name: draw_back
        if: norm((middle - support).xy) > 0.62 * home_height or abs(turn) > 10 deg
        let: {back: "support.xy + 0.45 * home_height * [cos(leaning), sin(leaning)]"}
        keep:
          grip: &straighten
            use: span
            width: initial(gap)
            squeeze: firmness
            skew: initial(hands_skew) * (1 + cos(pi * min(elapsed / 1 s, 1))) / 2
        behaviors:
          hands:
            use: hands
            at: "[back.x, back.y, lifted]"
            facing: leaning
            twist: twist * (1 + cos(pi * min(elapsed / 1 s, 1))) / 2
            over: surface
        until: distance(middle.xy, back) < 4 cm and elapsed > 0.8 s or elapsed > 3 s
        fail_if: is_dropped
        reason: The object has slipped.
      - &unstoop {name: unstoop, if: kept(narrow_guard), release: narrow_guard}
      - name: stand_up
        keep:
          grip: {<<: *straighten, flare: "if(overhead > 0, 27 deg, 90 deg)"}
          carry:
            use: carry
            at: "[forward, 0, level]"
            duration: if(is_sized, 1.4 s, 0.8 s)
            over: surface - 1.3 * overhead
            object: object
            size: extent
          # This does nothing but tell `walk_to` that a table may be in front.
          hands_up: {use: posture, active: false}
        behaviors:
          # The body must not sink faster than the hands rise on it.
          sink:
            attract: com.z
            to: walking_com + (initial(com.z) - walking_com) * (1 + cos(pi * min(elapsed / 1.4 s, 1))) / 2
            weight: 30
            active: high > 0
          erect: {use: upright, to: "rpy(0, 0, leaning)", weight: 5, active: high > 0}
        until: >
          elapsed > 0.8 s and norm(com_velocity) < 3 cm/s and norm(rate(middle)) < 5 cm/s
          and middle_on_torso.x < forward + 0.2 * home_height or elapsed > 4 s
        fail_if: is_dropped
        reason: The object has slipped.
      # An object of unknown depth is drawn in until it meets the chest, and swings.
      - name: draw_in
        if: must_feel
        keep:
          carry:
            use: carry
            at: "[closest, 0, level]"
            duration: 1.2 s
            over: surface
            object: object
            size: extent
        until: >
          elapsed > 1.2 s or abs(hang - initial(hang)) > 1.2 cm
          or elapsed > 0.4 s and rate(middle_on_torso.x) > -3 cm/s
        fail_if: is_dropped
      - name: hold
        if: must_feel
        sudden: true
        keep:
          carry:
            use: carry
            at: "initial(middle_on_torso) + [1.5 cm, 0, 0]"
            duration: 0.3 s
            over: surface
            object: object
            size: extent

  place:
    description: Sets down what `pick` holds, and lets go.
    arguments:
      object: {type: vector, size: 3, unit: m, description: Its measured centre.}
      at: {type: vector, size: 3, unit: m, description: Where its centre comes to rest.}
      reach: *reach
    maps:
      middle: (pos(left_hand) + pos(right_hand)) / 2
      gap: distance(pos(left_hand), pos(right_hand))
      # A tilted object comes to rest over its underside.
      attitude: orientation(object, rpy(0, 0, 0))
      own_up: transpose(attitude).z * abs(transpose(attitude).z)^8
      underside: object - attitude * own_up / norm(own_up) * extent.z / 2
      # Where the hands must be. To follow the object's swing with them would drive it.
      goal: at + initial(middle - object)
      middle_on_torso: (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      is_dropped: >
        distance(object, middle) > min(initial(distance(object, middle)) + 10 cm, 0.4 * home_height)
      must_rise: at.z > object.z - 4 cm
      # The world tells whether the surface's edge is in the way up. Else the spot's distance must.
      is_under_edge: >
        if(floor_clearance(at.xy, surface - 3 cm, surface + 2 cm) < 0,
        floor_clearance(object.xy, object.z - extent.z / 2, surface) - extent.x / 2 - 1 cm,
        norm(way.xy) - 0.62 * home_height) < 0
      extent: initial(if(held_size.z > 0, held_size, gap * [1, 1, 1]))
      surface: at.z - extent.z / 2
      facing: yaw(rot(torso))
      ahead: "[cos(facing), sin(facing)]"
      way: goal - support
      shoulders: *shoulders
      is_out_of_reach: *is_out_of_reach
    steps:
      - name: check_held
        if: distance(object, middle) > 0.4 * home_height
        fail_if: true
        reason: The object is not in the hands.
      - {name: check, if: is_out_of_reach, fail_if: true, reason: The spot is out of reach.}
      - name: back_off
        if: at.z > object.z + 2 cm and is_under_edge
        behaviors:
          gait: {use: walk, stands: false, velocity: [-0.25 m/s, 0, 0]}
        until: dot(initial(com.xy) - com.xy, ahead) > 0.04 * home_height
        fail_if: is_dropped
      - {name: halt, if: not standing, until: standing and norm(com_velocity) < 3 cm/s}
      - *stoop
      - name: raise
        if: must_rise or surface > support.z + 1.15 * home_height
        release: carry
        behaviors:
          hands: {use: hands, at: "[initial(middle.x), initial(middle.y), goal.z + 9 cm]", over: surface}
        until: object.z > at.z + 4 cm and elapsed > 0.5 s
        fail_if: is_dropped
        timeout: 4 s
        reason: The object has slipped, or cannot be raised high enough.
        keep_on_failure: &hold_on
          carry: {use: carry, at: initial(middle_on_torso), object: object, size: extent}
      - name: over
        release: carry
        behaviors:
          hands: {use: hands, at: "goal + [0, 0, 7 cm]", speed: 0.3 m/s, over: surface}
        until: >
          abs(middle.z - goal.z - 5 cm) < 5 cm
          and (distance(middle.xy, goal.xy) < 2 cm and norm(rate(object)) < 3 cm/s
          or distance(middle.xy, goal.xy) < 3.5 cm and elapsed > 4 s)
        fail_if: is_dropped
        timeout: 5 s
        reason: The object has slipped, or cannot be brought over the spot.
        keep_on_failure: *hold_on
      - name: lower
        let:
          start: middle.z
          lead: middle.xy - underside.xy
          # It is centred first, since once an edge is down, the hands can only tilt it.
          pause: min(distance(at.xy, underside.xy) / (5 cm/s), 0.5 s)
        behaviors:
          hands:
            use: hands
            at: "[at.x + lead.x, at.y + lead.y, max(start - 7 cm/s * max(elapsed - pause, 0), goal.z - 6 cm)]"
            over: surface
        # It rests once it stops although the hands could go on. Pressing on would lift the feet.
        until: >
          elapsed > pause + 0.35 s and rate(object.z) > -2 cm/s
          and (object.z < at.z + 1 cm or middle.z > start - 7 cm/s * (elapsed - pause) + 8 mm
          and (object.z < at.z + 3.5 cm or feasible(hands.middle)))
        fail_if: is_dropped or object.z < at.z - 3.5 cm
        timeout: 6 s
        reason: Nothing bears the object there.
        keep_on_failure: *hold_on
      - name: let_go
        release: grip
        behaviors:
          hands: {use: hands, at: initial(middle), over: surface}
          span: {use: span, width: initial(gap) + 20 cm, speed: 0.4 m/s}
        until: gap > initial(gap) + 15 cm
        timeout: 3 s
      - name: retreat
        let:
          back: support.xy + 0.25 * home_height * ahead
          up: max(middle.z, support.z + 0.95 * home_height)
        behaviors:
          hands: {use: hands, at: "[back.x, back.y, up]", speed: 0.5 m/s, over: surface}
          span: {use: span, width: initial(gap) + 5 cm}
        until: "distance(middle, [back.x, back.y, up]) < 5 cm"
        timeout: 5 s
      - *unstoop
      - name: withdraw
        keep:
          hands_up:
            use: hands_up
            width: initial(gap) + 5 cm
            height: max(initial(middle_on_torso.z), 0.15 * home_height)
            priority: 3
        until: elapsed > 0.6 s and norm(com_velocity) < 3 cm/s
        timeout: 5 s
      - name: verify
        if: distance(object.xy, at.xy) > 10 cm
        fail_if: true
        reason: The object has not stayed where it was put.
