"""Rotor inertia, springs and dampers, for each degree of freedom."""

from dataclasses import dataclass

import mujoco
import numpy as np


@dataclass(frozen=True, eq=False)
class Passive:
    """A spring or damper gives -(c₀ + c₁ x + c₂ x²) x, where a damper's c₁ multiplies |x|."""

    armature: np.ndarray
    damping: np.ndarray  # nv x 3
    stiffness: np.ndarray  # njnt x 3


def read_passive(model: mujoco.MjModel, B: np.ndarray) -> Passive:
    """Adds what the actuators reflect through their gears to what the joints have."""
    damping = np.column_stack([model.dof_damping, model.dof_dampingpoly])
    geared = np.column_stack([model.actuator_damping, model.actuator_dampingpoly])
    return Passive(
        model.dof_armature + B**2 @ model.actuator_armature,
        damping + B**2 @ geared,
        np.column_stack([model.jnt_stiffness, model.jnt_stiffnesspoly]),
    )


def unmodelled_forces(model: mujoco.MjModel, B: np.ndarray) -> list[str]:
    tendons = (model.tendon_stiffness, model.tendon_damping, model.tendon_frictionloss)
    multiple = model.jnt_type < mujoco.mjtJoint.mjJNT_SLIDE.value
    shared = np.count_nonzero(B, axis=0) > 1
    geared = (
        model.tendon_armature,
        model.actuator_armature[shared],
        model.actuator_damping[shared],
    )
    present = {
        "inertia and damping that couple joints": any(array.any() for array in geared),
        "springs, damping and friction of tendons": any(array.any() for array in tendons),
        "springs on ball and free joints": model.jnt_stiffness[multiple].any(),
        "fluid forces": model.opt.density or model.opt.viscosity,
    }
    return [what for what, found in present.items() if found]
