kfspec: 1
description: >
  Moving a door, a drawer or a lever whose geometry is not known, for any robot. As in Niemeyer and
  Slotine's "A simple strategy for opening an unknown door" (1997), the hand pushes the way that it
  has just moved, and gives way across that.

templates:
  push_along:
    description: Pushes a frame along a line with a force, and only guides it lightly across it.
    arguments:
      frame: {type: frame}
      through: {type: vector, size: 3, unit: m}
      along: {type: vector, size: 3, description: A unit vector.}
      force: {type: scalar, unit: N}
      speed: {type: scalar, unit: m/s, lower: 0, description: Beyond which it brakes.}
      rotation: {type: rotation, description: To turn the frame to gently.}
    behaviors:
      push: {exert: "dot(pos(frame), along)", force: force}
      guide:
        fabric: pos(frame) - through
        policy: >
          along * (dot(along, 150 * x + 25 * xdot) - 40 * max(dot(along, xdot) - speed, 0))
          - 150 * x - 25 * xdot
        weight: 10
      turn: {attract: rot(frame), to: rotation, stiffness: 50, priority: 3, weight: 10}
      posture: {use: posture, priority: 4, active: not has_legs}

  operate:
    description: Moves a mechanism that the frame holds or touches, wherever that leads it.
    arguments:
      frame: {type: frame}
      along: {type: vector, size: 3, description: A guess at the way that it starts to move.}
      distance: {type: scalar, unit: m, lower: 2 cm, description: In a straight line from the start.}
      enough:
        type: scalar
        unit: m
        lower: 0
        default: distance
        description: A stop beyond this is its end, and no failure.
      force: {type: scalar, unit: N, lower: 0.1 N, default: 30, description: The most to use.}
      tipping:
        type: scalar
        lower: 0
        default: 7 %
        description: The most that a standing robot may use, as a share of its weight.
      speed: {type: scalar, unit: m/s, lower: 1 mm/s, default: 0.1}
      handle:
        type: vector
        size: 3
        unit: m
        default: pos(frame)
        description: A measured point of it near the frame, to tell whether the frame slips off.
    maps:
      stride: 1 cm  # between estimates of its direction; also the lag that gets the whole force
      start: initial(pos(frame))
      moved: distance(pos(frame), start)
      due: min(speed * elapsed^2 / (elapsed + 0.2 s), distance)
      lag: due - moved + 15 ms * (rate(due) - rate(moved))
      most: if(standing, min(force, tipping * total_mass * gravity), force)
      push: most * clamp(lag / stride, -1, 1)
      guess: initial(along / norm(along))
      has_arrived: due >= distance and moved > distance - stride and norm(vel(frame)) < speed / 5
      has_slipped: distance(handle, pos(frame)) > initial(distance(handle, pos(frame))) + 5 cm
    steps:
      - name: move
        compliant: true
        keep:
          arm_limits: {use: arm_limits}
        keep_on_failure:
          arm_limits: {fabric: joints(actuated), damping: 10, priority: 5}
          carry: {fabric: pos(frame), damping: 25, active: kept(grip)}
        until: has_arrived
        fail_if: has_slipped
        reason: The hand has slipped off the mechanism.
        race:
          - name: follow
            timeout: 3 s + 4 * distance / speed
            reason: The mechanism is too slow, or does not lead that far from its start.
            steps:
              - name: begin
                sudden: true
                keep:
                  carry: &pushing
                    use: push_along
                    frame: frame
                    through: start
                    along: guess
                    force: push
                    speed: 1.5 * speed
                    rotation: initial(rot(frame))
                until: moved > stride
                timeout: 1.2 s + 3 * stride / speed
                reason: The mechanism is stuck, or does not move that way.
              - name: go_on
                sudden: true
                let:
                  first: (pos(frame) - start) / moved
                  attitude: rot(frame)
                keep:
                  carry: {<<: *pushing, along: first}
                steps:
                  - name: stride
                    repeat: forever
                    let: {from: pos(frame)}
                    steps:
                      - name: advance
                        until: distance(pos(frame), from) > stride
                        timeout: max(0.7 s, 7 * stride / speed)
                        on_failure: stopped
                      - name: aim
                        sudden: true
                        let:
                          here: pos(frame)
                          heading: (here - from) / distance(here, from)
                          # What is held turns as its path does.
                          turned: axis_angle(cross(first, heading), acos(clamp(dot(first, heading), -1, 1))) * attitude
                        keep:
                          carry: {<<: *pushing, through: here, along: heading, rotation: turned}
              - name: stopped
                if: moved < min(enough, distance - stride)
                fail_if: true
                reason: The mechanism is stuck, or the arm is at its limit.
          - {name: watch, use: watch_grip}
      - {name: leave, if: not kept(grip), release: carry}

  watch_grip:
    description: Never ends.
    steps:
      - {name: watching, until: false}

  watch_fingers:
    instead_of: watch_grip
    if: has_gripper
    description: Fails when the fingers lose what they hold.
    steps:
      - name: watching
        fail_if: kept(grip) and gripper_gap < 0.7 * initial(gripper_gap)
        reason: The handle has slipped out of the fingers.
