kfspec: 1
description: >
  Steps of a plan that handle an object with two hands, for a robot whose file names `torso`,
  `left_hand` and `right_hand`. The object is held by friction alone, and its mass is not known.

templates:
  pick:
    description: Takes an object in front of the robot between its hands, and stands up with it.
    arguments:
      object: {type: vector, size: 3, unit: m, description: Its measured centre.}
      width: {type: scalar, unit: m, lower: 0}
      above:
        type: scalar
        unit: m
        default: 4 cm
        description: How far over its centre to hold it.
      squeeze: {type: scalar, unit: N, lower: 0, default: 70}
      reach:
        type: scalar
        unit: m
        lower: 0
        default: 0.85 * home_height
        description: Of the hands, from the shoulders.
    maps:
      middle: (pos(left_hand) + pos(right_hand)) / 2
      middle_on_torso: (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      gap: distance(pos(left_hand), pos(right_hand))
      grasp: "initial(object) + [0, 0, above]"
      short_of_it: 0.45 * grasp + 0.55 * support
      near: initial([short_of_it.x, short_of_it.y, max(grasp.z + 10 cm, middle.z)])
      carried: max(grasp.z + 15 cm, initial(support.z) + 0.95 * home_height)
      is_gone: distance(object, initial(object)) > 12 cm
      is_dropped: distance(object, middle) > abs(above) + 10 cm
      is_lifted: object.z > initial(object.z) + 3 cm
      level: max(middle_on_torso.z, 0.12 * home_height)
      hang: dot((object - middle).xy, ahead)
      # The shoulders can be anywhere from standing tall down to a crouch.
      facing: yaw(rot(torso))
      ahead: "[cos(facing), sin(facing)]"
      way: "object + [0, 0, above] - support"
      shoulders: clamp(way.z, 0.95 * home_height, 1.45 * home_height)
      is_out_of_reach: >
        norm([way.x, way.y, way.z - shoulders]) > reach or dot(way.xy, ahead) < 0.6 * norm(way.xy)
    steps:
      - {name: check, if: is_out_of_reach, fail_if: true, reason: The object is out of reach.}
      - name: ready
        behaviors:
          hands: {use: hands, at: near, speed: 0.6 m/s}
          span: {use: span, width: width + 24 cm}
        until: distance(middle, near) < 4 cm
        fail_if: is_gone
        timeout: 3 s
      - name: reach
        behaviors:
          hands: {use: hands, at: "object + [0, 0, above]"}
          span: {use: span, width: width + 20 cm}
        until: "distance(middle, object + [0, 0, above]) < 1.5 cm"
        fail_if: is_gone
        timeout: 5 s
      - name: close
        behaviors:
          hands: {use: hands, at: initial(middle)}
          span: {use: span, width: width, speed: 0.35 m/s}
        until: gap < width + 6 cm and abs(rate(gap)) < 5 cm/s
        fail_if: is_gone
        timeout: 2 s
      - name: grip
        keep:
          grip: {use: span, width: initial(gap), squeeze: squeeze}
        behaviors:
          hands: {use: hands, at: initial(middle)}
        until: elapsed > 0.35 s
        fail_if: is_dropped
      - name: lift
        behaviors:
          hands: {use: hands, at: "[initial(middle.x), initial(middle.y), carried]", speed: 0.3 m/s}
        # A failure lets go, so it may time out only while the object still rests.
        until: middle.z > carried - 5 cm or elapsed > 4.9 s and is_lifted
        fail_if: is_dropped
        timeout: 5 s
        reason: The object has slipped, or is too heavy.
      - name: stand_up
        keep:
          carry:
            use: carry
            at: "[0.45 * home_height, 0, initial(level)]"
          # This does nothing but tell `walk_to` that a table may be in front.
          hands_up: {use: posture, active: false}
        until: >
          elapsed > 0.8 s and norm(com_velocity) < 3 cm/s and norm(rate(middle)) < 5 cm/s
          or elapsed > 4 s
        fail_if: is_dropped
        reason: The object has slipped.
      # A small object is carried close, to stay clear of shelves. It swings as it meets the chest.
      - name: draw_in
        if: abs(above) < 0.1 * home_height
        keep:
          carry: {use: carry, at: "[0.2 * home_height, 0, initial(level)]", duration: 1.2 s}
        until: >
          elapsed > 1.2 s or abs(hang - initial(hang)) > 1.2 cm
          or elapsed > 0.4 s and rate(middle_on_torso.x) > -3 cm/s
        fail_if: is_dropped
      - name: hold
        if: abs(above) < 0.1 * home_height
        sudden: true
        keep:
          carry: {use: carry, at: "initial(middle_on_torso) + [1.5 cm, 0, 0]", duration: 0.3 s}

  place:
    description: Sets down what `pick` holds, and lets go.
    arguments:
      object: {type: vector, size: 3, unit: m, description: Its measured centre.}
      at: {type: vector, size: 3, unit: m, description: Where its centre comes to rest.}
      reach: {type: scalar, unit: m, lower: 0, default: 0.85 * home_height, description: As in pick.}
    maps:
      middle: (pos(left_hand) + pos(right_hand)) / 2
      gap: distance(pos(left_hand), pos(right_hand))
      # Where the hands must be for the object to be at `at`, however it has slipped.
      goal: at + measured(middle - object)
      middle_on_torso: (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      is_dropped: >
        distance(object, middle) > min(initial(distance(object, middle)) + 10 cm, 0.4 * home_height)
      must_rise: at.z > object.z + 2 cm
      # The shoulders can be anywhere from standing tall down to a crouch.
      facing: yaw(rot(torso))
      ahead: "[cos(facing), sin(facing)]"
      way: goal - support
      shoulders: clamp(way.z, 0.95 * home_height, 1.45 * home_height)
      is_out_of_reach: >
        norm([way.x, way.y, way.z - shoulders]) > reach or dot(way.xy, ahead) < 0.6 * norm(way.xy)
    steps:
      - {name: check, if: is_out_of_reach, fail_if: true, reason: The spot is out of reach.}
      - name: back_off
        if: must_rise and norm(way.xy) < 0.62 * home_height
        behaviors:
          gait: {use: walk, stands: false, velocity: [-0.25 m/s, 0, 0]}
        until: dot(initial(com.xy) - com.xy, ahead) > 0.04 * home_height
        fail_if: is_dropped
      - {name: halt, if: not standing, until: standing and norm(com_velocity) < 3 cm/s}
      - name: raise
        if: must_rise
        release: carry
        behaviors:
          hands: {use: hands, at: "[initial(middle.x), initial(middle.y), goal.z + 6 cm]"}
        until: object.z > at.z + 4 cm
        fail_if: is_dropped
        timeout: 4 s
        reason: The object has slipped, or cannot be raised high enough.
        keep_on_failure: &hold_on
          carry: {use: carry, at: initial(middle_on_torso)}
      - name: over
        release: carry
        behaviors:
          hands: {use: hands, at: "goal + [0, 0, 6 cm]", speed: 0.3 m/s}
        until: distance(object.xy, at.xy) < 3 cm
        fail_if: is_dropped
        timeout: 5 s
        reason: The object has slipped, or cannot be brought over the spot.
        keep_on_failure: *hold_on
      - name: lower
        behaviors:
          hands:
            use: hands
            at: "[goal.x, goal.y, max(initial(middle.z) - 7 cm/s * elapsed, goal.z - 6 cm)]"
        # It rests once it stops although the hands could go on. Pressing on would lift the feet.
        until: >
          elapsed > 0.35 s and rate(object.z) > -2 cm/s
          and (object.z < at.z + 2 cm or feasible(hands.middle))
        fail_if: is_dropped or object.z < at.z - 3.5 cm
        timeout: 6 s
        reason: Nothing bears the object there.
        keep_on_failure: *hold_on
      - name: let_go
        release: grip
        behaviors:
          hands: {use: hands, at: initial(middle)}
          span: {use: span, width: initial(gap) + 20 cm, speed: 0.4 m/s}
        until: gap > initial(gap) + 15 cm
        timeout: 3 s
      - name: withdraw
        keep:
          hands_up:
            use: hands_up
            width: initial(gap) + 5 cm
            height: max(initial(middle_on_torso.z), 0.15 * home_height)
            priority: 3
        until: elapsed > 1 s and norm(com_velocity) < 3 cm/s
        timeout: 5 s
