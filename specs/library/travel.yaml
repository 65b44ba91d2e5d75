kfspec: 1
description: Steps of a plan that pass time or cover ground.

templates:
  wait:
    description: Lets time pass.
    arguments:
      duration: {type: scalar, unit: s, lower: 0, default: 1}
    steps:
      - {name: waiting, until: elapsed >= duration}

  walk_to:
    description: Backs away from what is in front, walks around obstacles to a goal, and stands.
    arguments:
      goal: {type: vector, size: 2, unit: m, description: Where the feet should end.}
      obstacles:
        type: matrix
        unit: m
        default: "[0, 0, 0]"
        description: "Rows of x, y and radius."
      room:
        type: scalar
        lower: 0
        unit: m
        default: 0.5 * home_height
        description: To keep from obstacles.
      heading:
        type: scalar
        unit: rad
        default: >
          initial(if(distance(goal, support.xy) > 0.5 m, bearing(support.xy, goal),
          yaw(rot(torso))))
        description: The way to face at the goal. Default the way that it comes from.
      speed: {type: scalar, unit: m/s, lower: 0, default: 0.8}
      tolerance: {type: scalar, unit: m, lower: 0, default: 8 cm}
      guard: {type: condition, default: true, description: As for `walk`.}
    maps:
      facing: yaw(rot(torso))
      ahead: "[cos(facing), sin(facing)]"
      left: "[-ahead.y, ahead.x]"
      # It comes straight at the goal, since that is often in front of something.
      behind: "goal - 2.5 * home_height * [cos(heading), sin(heading)]"
      way_in: bearing(goal, behind, obstacles, room)
      approach: "goal + 0.6 * home_height * [cos(way_in), sin(way_in)]"
      is_far: initial(distance(goal, support.xy)) > home_height
      # Where it has just picked or placed something, there is probably a table.
      in_front: com.xy + 0.65 m * ahead
      table: initial([in_front.x, in_front.y, if(kept(hands_up), 0.35 m, 0 m)])
      way: bearing(com.xy, approach, obstacles, room)
      aim: "com.xy + distance(com.xy, approach) * [cos(way), sin(way)]"
      turn: wrap(bearing(com.xy, aim, table, room) - facing)
      cruise: min(speed, 0.15 m/s + 0.7 Hz * distance(com.xy, approach)) * max(cos(turn), 0)^4
      miss: goal - com.xy - 0.35 s * com_velocity.xy
      aligned: max(cos(heading - facing), 0)^8
      is_hemmed_in: >
        kept(hands_up)
        or abs(wrap(bearing(com.xy, com.xy + 0.8 * home_height * ahead, obstacles) - facing)) > 0.01
    steps:
      - name: back_off
        if: is_far and is_hemmed_in and abs(turn) > 20 deg
        behaviors:
          gait: {use: walk, stands: false, guard: guard, velocity: [-0.35 m/s, 0, 0]}
        until: dot(initial(com.xy) - com.xy, ahead) > 0.4 * home_height
      - {name: lower_hands, if: kept(hands_up), release: hands_up}
      - name: travel
        if: is_far
        behaviors:
          gait: {use: walk, stands: false, guard: guard, velocity: [cruise, 0, 1.5 Hz * turn], in_place: true}
        until: distance(com.xy, approach) < 20 cm
      - name: arrive
        behaviors:
          gait:
            use: walk
            stands: false
            guard: guard
            in_place: true
            velocity:
              - clamp(1.1 Hz * dot(miss, ahead), -0.3 m/s, 0.3 m/s) * aligned
              - clamp(0.9 Hz * dot(goal - com.xy, left), -0.2 m/s, 0.2 m/s) * aligned
              - 1.5 Hz * wrap(heading - facing)
        until: distance(goal, com.xy) < tolerance / 2 and abs(wrap(heading - facing)) < 3 deg
      - {name: halt, until: standing and norm(com_velocity) < 3 cm/s}
      - {name: again, if: "distance(goal, support.xy) > tolerance", until: true, then: arrive}
