"""The ranges and speeds that joints are kept to, and the faults that a model's own can have."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping

import mujoco
import numpy as np

from kfspec.model.actuators import Actuators
from kfspec.model.mechanism import Coupling, Mechanism
from kfspec.model.passive import Passive
from kfspec.model.urdf import Ratings

_LOCKED = 0.1  # of a leader's range: a follower that allows less has the wrong limits


def with_soft_limits(model: mujoco.MjModel, ratings: Mapping[str, Ratings]) -> mujoco.MjModel:
    """The model as a controller should see it. In simulation, joints stop at their hard limits."""
    soft = {name: r.soft_range for name, r in ratings.items() if np.isfinite(r.soft_range).all()}
    model = copy.copy(model) if soft else model
    for name, ends in soft.items():
        joint = model.joint(name)
        low, high = np.clip(ends, *joint.range) if joint.limited else ends
        if low < high:
            joint.range, joint.limited = (low, high), True
    return model


def locking_followers(model: mujoco.MjModel, mechanism: Mechanism) -> list[Coupling]:
    """Those whose follower's own limits leave its leader almost no travel."""
    found = []
    for coupling in mechanism.couplings:
        pair = [coupling.follower, coupling.leader]
        if coupling.leader >= 0 and model.jnt_limited[pair].all():
            own, led = model.jnt_range[pair] - model.qpos0[model.jnt_qposadr[pair], None]
            followed = np.polyval(coupling.coefficients[::-1], np.linspace(led[0], led[1], 101))
            inside = followed[(own[0] <= followed) & (followed <= own[1])]
            uses_its_range = len(inside) and np.ptp(inside) > np.ptp(own) / 2
            if len(inside) < _LOCKED * len(followed) and not uses_its_range:
                found.append(coupling)
    return found


def stuck_joints(model: mujoco.MjModel, drives: Actuators, passive: Passive) -> Iterator[str]:
    """The names of those whose dry friction takes all that their motors can give."""
    for dof in np.flatnonzero(drives.B.any(axis=1) & (passive.friction > 0)):
        own = np.flatnonzero(drives.B[dof])
        most = np.abs(drives.B[dof, own]) @ np.abs(drives.force_range[own]).max(axis=1)
        if passive.friction[dof] >= most:
            yield model.joint(model.dof_jntid[dof]).name
