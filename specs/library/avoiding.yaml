kfspec: 1
description: Behaviors that heed the `world`.

templates:
  avoid:
    description: >
      Keeps the whole body, and what it holds, clear of the world. A gait beside it steps aside.
    arguments:
      margin: {type: scalar, unit: m, lower: 0, default: 5 cm}
    behaviors:
      avoid: {limit: clearance(world), lower: margin, within: 5 cm, priority: 1}

  follow:
    description: Walks after something that moves, round whatever is between, and stands when it does.
    arguments:
      target: {type: vector, size: 3, unit: m}
      distance: {type: scalar, unit: m, lower: 0, default: 1, description: Along the way to it.}
      speed: {type: scalar, unit: m/s, lower: 0, default: 1.2, description: At most.}
      room: {type: scalar, unit: m, lower: 0, default: 0.5 * home_height, description: As for `walk_to`.}
    maps:
      facing: yaw(rot(torso))
      course: bearing(com.xy, if(norm(route_aim - com.xy) > 20 cm, route_aim, target.xy))
      off_course: wrap(course - facing)
      turn: if(route_narrow, wrap(route_facing - facing), off_course)
      crabbing: if(route_narrow, off_course, 0)
      lag: route_length - distance
      closing: dot(com_velocity.xy, target.xy - com.xy) / max(norm(target.xy - com.xy), 1 cm)
      leaving: dot(rate(target).xy, target.xy - com.xy) / max(norm(target.xy - com.xy), 1 cm)
      most: if(route_narrow, 0.25 m/s, speed)
      # The gait lags its command, so it goes by the lag of half a second from now.
      soon: lag + 0.5 s * (leaving - closing)
      pace: clamp(leaving + 1 Hz * soon, -0.3 m/s, most) * max(cos(turn), 0)^2
      is_there: >
        abs(lag) < if(stepping, 10 cm, 20 cm) and abs(turn) < if(stepping, 10 deg, 25 deg)
        and norm(rate(target).xy) < 0.1 m/s
    behaviors:
      route: {route: target.xy, room: room}
      tuck: {use: tuck, active: route_narrow and held_size.x == 0}
      gait:
        use: walk
        max_acceleration: 1.6 m/s^2
        velocity: "if(is_there, 0, 1) * [pace * cos(crabbing), pace * sin(crabbing), 2 Hz * turn]"

  tuck:
    description: Draws the hands in for a narrow gap. A robot without them does nothing.
    behaviors:
      tuck: {attract: com.z, active: false}

  tuck_hands:
    instead_of: tuck
    if: has(left_hand) and has(right_hand)
    behaviors:
      tuck:
        attract: ["pos(left_hand, in=torso).x", "pos(right_hand, in=torso).x"]
        to: 0.05 * home_height * [1, 1]
        max_speed: 0.5 m/s
        priority: 3
