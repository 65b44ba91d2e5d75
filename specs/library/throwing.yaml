kfspec: 1
description: Throwing with two hands.

templates:
  throw:
    description: Throws what `pick` holds with both hands, after turning to face its mark.
    arguments:
      object: {type: vector, size: 3, unit: m, description: Its measured centre and velocity.}
      at: {type: vector, size: 3, unit: m}
      angle:
        type: scalar
        unit: rad
        lower: 0
        upper: 85 deg
        default: 50 deg
        description: Of the launch over the level.
      stroke: {type: scalar, unit: m, lower: 0, default: 0.45 * home_height}
      fastest:
        type: scalar
        unit: m/s
        lower: 0
        default: 1.6 * sqrt(gravity * home_height)
        description: The launch speed that the arms can give.
    maps:
      middle: (pos(left_hand) + pos(right_hand)) / 2
      gap: distance(pos(left_hand), pos(right_hand))
      extent: initial(held_size)
      feet: measured(support)
      aim: (at - feet).xy / norm((at - feet).xy)
      way: "[aim.x * cos(angle), aim.y * cos(angle), sin(angle)]"
      start: "feet + [0.27 * aim.x, 0.27 * aim.y, 1.02] * home_height"
      flight: at - (start + stroke * way)
      drop: max(norm(flight.xy) * tan(angle) - flight.z, 1 cm)  # below the line of the launch
      speed: norm(flight.xy) / cos(angle) / sqrt(2 * drop / gravity)
      # Where the object would come down if it were let go now.
      climb: rate(object.z)
      airtime: (climb + sqrt(max(climb^2 + 2 * gravity * (object.z - at.z), 0))) / gravity
      overshoot: dot(object.xy + airtime * rate(object.xy) - at.xy, aim)
      middle_on_torso: (pos(left_hand, in=torso) + pos(right_hand, in=torso)) / 2
      is_dropped: distance(object, middle) > 0.4 * home_height
    steps:
      - {name: check, if: speed > fastest, fail_if: true, reason: The mark is out of range.}
      - name: face
        if: abs(wrap(bearing(feet.xy, at.xy) - yaw(rot(torso)))) > 12 deg
        use: walk_to
        goal: initial(support.xy)
        heading: bearing(feet.xy, at.xy)
      - name: wind_up
        release: carry
        behaviors:
          hands: {use: hands, at: start}
        until: distance(middle, start) < 3 cm and norm(rate(middle)) < 2 cm/s
        fail_if: is_dropped
        timeout: 4 s
        keep_on_failure: &hold_on
          carry: {use: carry, at: initial(middle_on_torso), object: object, size: extent}
      - name: swing
        sudden: true
        behaviors:
          push:
            attract: middle
            to: start + way * speed^2 / (4 * stroke) * elapsed^2
            stiffness: 400
            weight: 30
        until: overshoot > 0 and climb > 1 m/s
        timeout: 3 * stroke / speed
        reason: The arms cannot throw this object that far.
        keep_on_failure: *hold_on
      - name: let_go
        sudden: true
        release: grip
        behaviors:
          span: {use: span, width: initial(gap) + 20 cm, speed: 3 m/s}
          coast: {fabric: middle, damping: 10, weight: 10}
        until: elapsed > 0.3 s
      - {name: recover, until: elapsed > 0.5 s and norm(com_velocity) < 3 cm/s, timeout: 5 s}
