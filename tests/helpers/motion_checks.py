"""MuJoCo's own account of a solved motion, from nothing but its poses and times."""

import mujoco
import numpy as np


def posed(model, qpos, qvel=0):
    data = mujoco.MjData(model)
    data.qpos, data.qvel = qpos, qvel
    mujoco.mj_fwdPosition(model, data)
    mujoco.mj_comVel(model, data)
    mujoco.mj_subtreeVel(model, data)
    return data


def momentum_errors(model, plan):
    """The worst mismatch of force and of moment at a knot, each over the robot's weight.

    MuJoCo gives the momenta midway through each interval. Between two such means, wrenches that
    are linear in time act with the weights 1/6, 2/3 and 1/6.
    """
    mass, steps, momenta = model.body_subtreemass[1], np.diff(plan["time"]), []
    for start, end, dt in zip(plan["qpos"], plan["qpos"][1:], steps, strict=False):
        qvel, middle = np.zeros(model.nv), start.copy()
        mujoco.mj_differentiatePos(model, qvel, dt, start, end)
        mujoco.mj_integratePos(model, middle, qvel, dt / 2)
        data = posed(model, middle, qvel)
        momenta.append(np.r_[mass * data.subtree_linvel[1], data.subtree_angmom[1]])
    com = np.array([posed(model, qpos).subtree_com[1] for qpos in plan["qpos"]])
    forces, torques = np.split(plan["wrenches"], 2, axis=2)
    moments = torques + np.cross(plan["soles"] - com[:, None], forces)
    w = np.c_[forces.sum(axis=1) + mass * model.opt.gravity, moments.sum(axis=1)]
    before, after = steps[:-1, None], steps[1:, None]
    impulse = before * (w[:-2] + 2 * w[1:-1]) / 6 + after * (2 * w[1:-1] + w[2:]) / 6
    errors = np.abs(np.diff(momenta, axis=0) - impulse) / ((before + after) / 2) / (9.81 * mass)
    return errors[:, :3].max(), errors[:, 3:].max()


def assert_physical(robot, plan):
    """Momenta, closed loops, joint ranges, feet that stay put, and forces the ground can give."""
    model, contacts = robot.model, plan["contacts"]
    force_error, moment_error = momentum_errors(model, plan)
    assert force_error < 0.005
    assert moment_error < 0.003  # m, as a shift of the centre of pressure
    poses = [posed(model, qpos) for qpos in plan["qpos"]]
    assert max(np.abs(data.efc_pos[: data.ne]).max(initial=0) for data in poses) < 1e-3
    limited = np.flatnonzero(model.jnt_limited)
    angles, (lower, upper) = plan["qpos"][:, model.jnt_qposadr[limited]], model.jnt_range[limited].T
    assert ((lower <= angles) & (angles <= upper)).all()
    for i, foot in enumerate(robot.feet):
        body, on = foot.frame.body, contacts[:, i]
        centres = np.array(
            [d.xpos[body] + d.xmat[body].reshape(3, 3) @ foot.frame.p_BF for d in poses]
        )
        assert np.abs(centres - plan["soles"][:, i]).max() < 1e-4
        assert np.abs(np.diff(centres, axis=0)[on]).max() < 1e-4
        assert np.abs(centres[:-1][on, 2]).max() < 1e-3
        wrench = plan["wrenches"][:, i]
        assert not wrench[np.r_[~on, False] | np.r_[False, ~on]].any()
        load = wrench[:, 2] + 1e-2
        assert (np.hypot(*wrench[:, :2].T) <= foot.friction * load).all()
        assert (np.hypot(*wrench[:, 3:5].T) <= np.hypot(foot.length, foot.width) / 2 * load).all()
