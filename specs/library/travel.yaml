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
    description: Backs away from what is in front, finds its way to a goal, and stands.
    arguments:
      goal: {type: vector, size: 2, unit: m, description: Where the feet should end.}
      obstacles:
        type: matrix
        unit: m
        default: "[0, 0, 0]"
        description: "Besides the world: rows of x, y and radius."
      room:
        type: scalar
        lower: 0
        unit: m
        default: 0.5 * home_height
        description: To keep from obstacles, and where it can, from the world.
      heading:
        type: scalar
        unit: rad
        default: >
          initial(if(distance(goal, support.xy) > 0.5 m, bearing(support.xy, goal),
          yaw(rot(torso))))
        description: The way to face at the goal. Default the way that it comes from.
      speed: {type: scalar, unit: m/s, lower: 0, default: 0.8}
      tolerance: {type: scalar, unit: m, lower: 0, default: 8 cm}
      patience: {type: scalar, unit: s, lower: 0, default: 10, description: Without progress.}
      guard: {type: condition, default: true, description: As for `walk`.}
    maps:
      facing: yaw(rot(torso))
      ahead: "[cos(facing), sin(facing)]"
      left: "[-ahead.y, ahead.x]"
      low: support.z + 2 cm
      high: support.z + 1.7 * home_height
      # It comes straight at the goal, since that is often in front of something.
      behind: "goal - 2.5 * home_height * [cos(heading), sin(heading)]"
      way_in: bearing(goal, behind, obstacles, room)
      lane: min(0.9 * floor_clearance(goal, low, high), 0.45 * home_height)
      run_up: initial(min(free_distance(goal, way_in, lane, low, high), 0.6 * home_height))
      approach: "goal + run_up * [cos(way_in), sin(way_in)]"
      is_far: >
        initial(distance(goal, support.xy)) > home_height
        or route_length > distance(goal, com.xy) + 0.7 * home_height
      is_lost: no_route or goal_taken or route_stalled > patience
      # Where it has just picked or placed something, there is probably a table.
      in_front: com.xy + 0.65 m * ahead
      is_unknown: kept(hands_up) and floor_clearance(in_front, low, high) > 0.35 m
      table: initial([in_front.x, in_front.y, if(is_unknown, 0.35 m, 0 m)])
      way: bearing(com.xy, route_aim, obstacles, room)
      aim: "com.xy + distance(com.xy, route_aim) * [cos(way), sin(way)]"
      off_course: wrap(bearing(com.xy, aim, table, room) - facing)
      turn: if(route_narrow, wrap(route_facing - facing), if(route_found, off_course, 0))
      stopping: if(route_free < route_length, 0 m/s, 0.15 m/s) + 0.7 Hz * route_free
      # It takes a bend of 33 degrees at full speed, and one of 64 on the spot.
      on_course: clamp(2.5 * cos(turn) - 1.1, 0, 1)
      cruise: min(min(speed, if(route_narrow, 0.25 m/s, speed)), stopping) * on_course
      miss: goal - com.xy - 0.35 s * com_velocity.xy
      aligned: max(cos(heading - facing), 0)^8
      is_hemmed_in: >
        kept(hands_up)
        or free_distance(com.xy, facing, 0.1 * home_height, low, high) < 0.3 * home_height
        or abs(wrap(bearing(com.xy, com.xy + 0.8 * home_height * ahead, obstacles) - facing)) > 0.01
    steps:
      - {name: survey, behaviors: {route: {route: goal, room: room}}, until: route_found or is_lost}
      - name: back_off
        if: is_far and is_hemmed_in and abs(off_course) > 20 deg and not is_lost
        behaviors:
          route: {route: approach, before: goal, room: room}
          gait: {use: walk, stands: false, guard: guard, velocity: [-0.35 m/s, 0, 0]}
        until: dot(initial(com.xy) - com.xy, ahead) > 0.4 * home_height or elapsed > 3 s
      - {name: lower_hands, if: kept(hands_up) and not is_lost, release: hands_up}
      - name: travel
        if: is_far and not is_lost
        behaviors:
          route: {route: approach, before: goal, room: room}
          tuck: {use: tuck, active: route_narrow and held_size.x == 0}
          gait:
            use: walk
            stands: false
            guard: guard
            in_place: true
            velocity:
              - cruise * if(route_narrow, cos(off_course), 1)
              - cruise * if(route_narrow, sin(off_course), 0)
              - 1.5 Hz * turn
        until: route_length < 20 cm or is_lost
      - name: arrive
        if: not is_lost
        behaviors:
          route: {route: goal, room: room}
          gait:
            use: walk
            stands: false
            guard: guard
            in_place: true
            velocity:
              - clamp(1.1 Hz * dot(miss, ahead), -0.3 m/s, 0.3 m/s) * aligned
              - clamp(0.9 Hz * dot(goal - com.xy, left), -0.2 m/s, 0.2 m/s) * aligned
              - 1.5 Hz * wrap(heading - facing)
        until: >
          distance(goal, com.xy) < if(wall_ahead, 1, 0.5) * tolerance
          and abs(wrap(heading - facing)) < 3 deg or is_lost
      - {name: halt, until: standing and norm(com_velocity) < 3 cm/s}
      - {name: no_room, if: goal_taken, fail_if: true, reason: There is no room to stand at the goal.}
      - {name: no_way, if: no_route, fail_if: true, reason: There is no way to the goal.}
      - {name: stuck, if: is_lost, fail_if: true, reason: It has stopped getting nearer to the goal.}
      - {name: again, if: "distance(goal, support.xy) > tolerance", until: true, then: arrive}
