kfspec: 1
description: Tracking a motion, for any robot whose file names `torso` and its feet.

templates:
  track:
    description: Follows one of the spec's motions from where the robot stands.
    arguments:
      motion: {type: motion}
      stiffness: {type: scalar, unit: 1/s^2, default: 60, description: Of the centre of mass.}
      damping: {type: scalar, unit: 1/s, default: 10, description: Of the centre of mass.}
    maps:
      spin: angular_momentum / (total_mass * home_height^2)
      # In flight the body can only turn by swinging the legs, and those must reach their footholds.
      grounded: min(lifted) == 0
    steps:
      - name: playing
        play: motion
        sudden: true
        until: motion_done
        behaviors:
          # Stiffer than in `stand`, so that it brakes late: a leg straightens fast in a jump.
          joint_limits: {limit: joints(limited), lower: lower(limited), upper: upper(limited), strength: 6, priority: 1}
          com: {attract: com, to: planned(com), stiffness: stiffness, damping: damping, weight: 10, active: grounded}
          torso: {attract: rot(torso), to: planned(rot(torso)), stiffness: 150, damping: 15, weight: 0.3, active: grounded}
          momentum: {attract: spin, to: planned(spin), stiffness: 5, weight: 10, active: grounded}
          feet: {attract: soles, to: planned(soles), stiffness: 400, damping: 30, weight: 3 * lifted}
          joints: {attract: joints(actuated), to: planned(joints(actuated)), stiffness: 100, damping: 15, weight: 0.01}
