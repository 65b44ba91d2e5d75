kfspec: 1
description: >
  Every section, key, function, name, unit, library template and template argument. Digit only
  stands: whatever would move it waits for `busy`.
include: [base.yaml]
robot:
  use: digit
  feet:
    left_foot: {length: 23 cm, width: 8 cm, friction: 0.6}
control: {rate: 1 kHz, resolver: fabrics, output: torque, blend: 0.2 s}
contacts: [left_foot, right_foot]

parameters:
  _dropped: null
  busy: false
  gain: 50
  half: 0.5
  arrow: [1, 2, 2]
  grid: [[1, 2], [3, 4]]

inputs:
  box: [0.45 m, 0, 0.85 m]
  felt: [0 N, 0 N, 0 N]

maps:
  _lengths: "[1 m, 1 km, 1 cm, 1 mm, 1 um]"
  _masses: "[1 kg, 1 g]"
  _times: "[1 s, 1 ms, 1 us, 1 min, 1 h]"
  _rates: "[1 Hz, 1 kHz]"
  _angles: "[1 rad, 1 mrad, 1 deg, 1°, 1 %, pi]"
  _forces: "[1 N, 1 kN]"
  _energies: "[1 Nm, 1 J, 1 W * 1 s]"
  _circular: "[sin(half), cos(half), tan(half), asin(half), acos(half), atan(half), atan2(half, 2)]"
  _growing: "[sinh(half), cosh(half), tanh(half), exp(half), log(half), sqrt(half), half^3]"
  _rounded: "[abs(-half), sign(-half), floor(half), ceil(half), wrap(9 * half)]"
  _bounded: "[min(arrow), max(half, 2), clamp(half, 0.6, 1), if(half > 1 or not busy, 3, 4)]"
  _compared: if(0 < half <= 1 and half >= 0 and half != 1 and (half == 0.5 or false) and true, 1, 0)
  _products: "[norm(arrow), dot(arrow, arrow * arrow), distance(arrow, [0, 1, 0]), grid[0, 1]]"
  _crossed: "cross(arrow, [0, 0, 1]) / 2 + diag(arrow) * arrow"
  _flipped: transpose(grid) * arrow.xy * arrow[2]
  turned: rpy(0.1, 0.2, half)
  _angles_back: "[roll(turned), pitch(turned), yaw(turned)]"
  _turn_between: turned - rot(torso) + turned.x
  _way: "[bearing([0, 0], [2, half]), bearing([0, 0], [4, half], [[2, 0, 0.5]], 0.2)]"
  _hand: pos(left_hand, in=torso) + measured(pos(head)) - initial(pos(right_hand))
  _hand_speed: vel(left_hand, in=torso) + vel(head) + rate(pos(right_hand)) + com_velocity
  _hand_attitude: rot(left_hand, in=torso)
  elbows: joints(left_elbow, right_elbow) - home(left_elbow, right_elbow)
  _ranges: upper(limited) - lower(limited)
  _spin: (angular_momentum + angular_momentum(about=support)) / total_mass
  _footing: nearest_support(com.xy + [1 m, 1 m], 0.5) / home_height
  _gaps: min(self_clearance)

templates:
  every_type:
    description: An argument of each type.
    arguments:
      firmness: {type: scalar, unit: 1/s^2, lower: 0, upper: 500, default: 10, description: A gain.}
      shift: {type: vector, size: 3, unit: m}
      mix: {type: matrix}
      attitude: {type: rotation}
      wanted: {type: condition}
      part: {type: frame}
      group: {type: joints}
    maps:
      drift: mix * (attitude * (pos(part) - initial(pos(part)) - shift)).xy
    behaviors:
      hold: {attract: drift, stiffness: firmness, joints: group, active: wanted}
  replay:
    arguments:
      which: {type: motion}
    steps:
      - name: watch
        play: which
        behaviors:
          rise:
            attract: com.z
            to: "planned(com.z) + min(soles * [0, 0, 1])"
            weight: 1 + max(lifted)
            active: playing
        until: motion_done

behaviors:
  stand: {height: initial(com.z), torso: "rpy(0, 0, 0)", damping: 20}
  own:
    use: every_type
    firmness: gain
    shift: [0, 0, 0]
    mix: grid
    attitude: turned
    wanted: true
    part: left_hand
    group: left_arm
    priority: 3
    weight: 2
    active: busy
  look: {attract: pos(head).x, to: 0, stiffness: 10, damping: 6, max_speed: 1 m/s, active: busy}
  avoid: {repel: pos(head), from: box, within: 20 cm, strength: 2, lookahead: 0.5 s, active: busy}
  ceiling: {limit: pos(left_hand).z, lower: 0.2 m, upper: 2 m, strength: 2, weight: 1, priority: 1}
  calm:
    fabric: elbows
    potential: dot(x, x)
    damping: 5
    geometry: 0.1
    metric: [1, 2]
    joints: arms
    priority: 3
  coast: {fabric: elbows, policy: -x - 2 * xdot, active: busy and feasible(calm)}
  lean_on: {exert: pos(right_hand).x, force: 1 N, active: busy}
  centre: {attract: zmp.xy, to: support.xy, active: busy}
  unload: {limit: force(left_foot).z, upper: 900 N, active: busy}
  arms: {use: posture, group: arms, to: home(arms), stiffness: 20, joints: arms, priority: 3}
  stops: {use: joint_limits, group: arms, margin: 2 %}
  apart: {use: self_collision, margin: 1 cm, active: busy}
  steady: {use: balance, offset: [1 cm, 0], stiffness: 30, damping: 10, active: busy}
  level: {use: upright, frame: head, to: "rpy(0, 0, 0)", stiffness: 90, damping: 15, active: busy}
  soft:
    use: impedance
    frame: left_hand
    to: initial(pos(left_hand))
    mass: [2, 2, 2]
    stiffness: [100, 100, 100]
    damping: [30, 30, 30]
    force: felt
    active: busy
  polish:
    use: press
    frame: right_hand
    along: [1, 0, 0]
    force: 5 N
    to: initial(pos(right_hand))
    measured: felt.x
    stiffness: 150
    damping: 30
    active: busy

motions:
  pose:
    description: One balanced pose.
    contacts: [left_foot, right_foot]
    constraints: [{require: com.z < 0.9 m}]
  nod:
    phases:
      - name: down
        duration: 0.5 s
        knots: 4
        constraints: [{match: com.z, to: initial(com.z) - 1 cm, at: end}]
  stride:
    periodic: true
    clearance: 1 cm
    effort: 80 %
    obstacles:
      post: {shape: sphere, radius: 5 cm, position: [2, 1, 1]}
      wall: {shape: box, size: [0.1, 1, 1], position: [3, 0, 0.5], rpy: [0, 0, 10 deg]}
    costs: [{attract: com.y, to: 0, weight: 2, at: start}]
    phases:
      - {duration: {from: 0.3 s, to: 0.5 s}, contacts: free}
      - duration: 0.1 s
        contacts: []
        constraints: [{require: pos(left_foot).z > 1 cm, at: 50 %}]
        costs: [{attract: rot(torso), to: "rpy(0, 0, 0)"}]

plan:
  - name: begin
    let: {began: time}
    set: {gain: 60}
    contacts: [left_foot, right_foot]
    sudden: true
    keep:
      still: {use: posture, group: left_arm, priority: 3}
    until: time - began > 2 ms and kept(still)
    fail_if: not standing
    timeout: 1 s
    on_failure: done
  - {use: wait, duration: 2 ms, release: still, repeat: 2}
  - name: work
    if: busy
    repeat: forever
    until: elapsed > 1 min
    then: done
    steps:
      - name: march
        until: elapsed > 2 s
        behaviors:
          gait:
            use: walk
            velocity: [0.2 m/s, 0, 0]
            planner: alip_mpc
            horizon: 3
            height: 0.88 m
            step_time: 0.35 s
            step_width: 0.25 m
            step_height: 8 cm
            max_step: [0.7 m, 0.5 m]
            max_velocity: [1, 0.5, 0.3, 0.5]
            max_acceleration: 0.5 m/s^2
            stiffness: 140
            damping: 20
            ankle: 0.5
            in_place: true
            stands: false
          gait.torso: {attract: rot(torso), to: "rpy(0, 5 deg, heading)"}
      - name: own_gait
        until: elapsed > 1 s
        behaviors:
          steps:
            gait: [0, 0, 0]
            planner: alip
            horizon: 1
            height: 0.88 m
            step_time: 0.35 s
            step_width: 0.25 m
            step_height: 8 cm
            max_step: [0.7 m, 0.5 m]
            max_velocity: [1, 0.5, 0.3, 0.5]
            max_acceleration: 0.5 m/s^2
            in_place: true
          swing: {attract: pos(swing_foot), to: swing_target, active: swinging}
          tilt:
            attract: rot(swing_foot)
            to: rpy(swing_slope.y, -swing_slope.x, swing_heading)
            active: swinging
          tall: {attract: com.z, to: ground_height + 0.88 m, active: stepping}
          ankle: {attract: zmp.xy, to: (pivot + measured(pos(stance_foot).xy)) / 2}
      - {use: pick, object: box, width: 0.3 m, above: 3 cm, squeeze: 60 N}
      - use: walk_to
        goal: [1 m, 0]
        heading: 0
        obstacles: [[3, 3, 0.2]]
        room: 0.4 m
        speed: 0.5 m/s
        tolerance: 10 cm
      - {use: place, object: box, at: [1.45 m, 0, 0.85 m]}
      - name: by_hand
        until: elapsed > 1 s
        keep:
          grip: {use: span, width: 0.3 m, squeeze: 50 N, speed: 0.5 m/s}
          carry: {use: carry, at: [0.4 m, 0, 0.1 m]}
        behaviors:
          hands: {use: hands, at: box, speed: 0.3 m/s}
          up: {use: hands_up, width: 0.4 m, priority: 3}
      - {use: throw, object: box, at: [3 m, 0, 0], angle: 45 deg, stroke: 0.4 m}
      - {use: track, motion: nod, stiffness: 50, damping: 9, adapt: 0.5}
      - {use: replay, which: nod}

scenarios:
  stands:
    description: A few ticks, in which every kind of event happens.
    duration: 20 ms
    set: {gain: 40}
    seed: 3
    random: {shove: {from: 1 N, to: 2 N}}
    sweep: {tilt: [1 deg], load: {from: 0.1 kg, to: 0.2 kg, count: 2}}
    payload: [{frame: torso, mass: load}]
    noise: {position: 0.00001, velocity: 0.0001, inputs: 0.001}
    delay: 1 ms
    terrain:
      - {from: 2 m, to: 3 m, slope: tilt, direction: 90 deg, step: 1 cm, friction: 0.8}
      - {from: [4 m, -1 m], to: [5 m, 1 m], step: 2 cm, hidden: true}
    objects:
      box:
        shape: box
        size: [0.2, 0.3, 0.2]
        position: [1, 0, 1]
        rpy: [0, 0, 5 deg]
        velocity: [0.1, 0, 0]
        mass: 0.5 kg
        friction: 0.9
        padded: true
        gravity: false
        force_input: felt
      ball: {shape: sphere, radius: 5 cm, position: [1, 1, 1]}
      bin: {shape: crate, size: [0.4, 0.4, 0.3], position: [1, -1, 0.15], fixed: true}
      hoop: {shape: ring, radius: 0.2, position: [1, 2, 1], fixed: true}
    events:
      - {at: 5 ms, push: torso, force: [shove, 0, 0], for: 5 ms}
      - {at: 15 ms, set: {gain: 70}}
    expect:
      - {always: clearance(box) > 0.2 m and norm(contact_force(box)) < 1 N, after: 1 ms}
      - never: fallen or plan_failed or touching(ball)
      - {eventually: plan_done, before: 18 ms}
      - finally: abs(mean(vel(box).x, 10 ms) - 0.1 m/s) < 1 mm/s and ball.z < 1 m and gain == 70
