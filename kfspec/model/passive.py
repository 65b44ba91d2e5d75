"""Rotor inertia, springs, dampers and dry friction, as far as the model's flags leave them on."""

import copy
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec.model.importing import simulates, tendon_joints


@dataclass(frozen=True, eq=False)
class Tendon:
    """A fixed tendon with a spring or a damper. Its length is `lengths` · qpos."""

    lengths: np.ndarray  # (nq,)
    moments: np.ndarray  # (nv,)
    slack: np.ndarray  # (2,) the lengths between which its spring gives no force
    stiffness: np.ndarray  # (3,)
    damping: np.ndarray  # (3,)


@dataclass(frozen=True, eq=False)
class Passive:
    """A spring or damper gives -(c₀ + c₁ x + c₂ x²) x, where a damper's c₁ multiplies |x|.

    MuJoCo's dry friction is a soft constraint (its manual, Computation, Constraint model). It gives
    -clip(D (v̇ + b v), ±`friction`), so a light joint meets all of it only at speed.

    Attributes:
        armature: (nv,) In kg m² or kg.
        damping, stiffness: (nv, 3) and (njnt, 3), the coefficients c.
        friction: (nv,) In N m or N.
        friction_inertia, friction_rate: (nv,) D in kg m² or kg, and b in 1/s.
        gravity: (3,) In the world, in m/s².
        gravity_compensation: (nbody,) The share of each body's weight that MuJoCo takes away.
    """

    armature: np.ndarray
    damping: np.ndarray
    stiffness: np.ndarray
    friction: np.ndarray
    friction_inertia: np.ndarray
    friction_rate: np.ndarray
    gravity: np.ndarray
    gravity_compensation: np.ndarray
    tendons: tuple[Tendon, ...]

    @property
    def creep_speed(self) -> np.ndarray:
        """(nv,) The steady speed from which each joint meets all of its dry friction."""
        slope = self.friction_inertia * self.friction_rate
        return self.friction / np.where(slope > 0, slope, np.inf)


def read_passive(model: mujoco.MjModel, B: np.ndarray) -> Passive:
    """Adds what the actuators reflect through their gears, `B` (nv, nu), to what joints have."""
    springs, dampers = simulates(model, "SPRING"), simulates(model, "DAMPER")
    geared = np.column_stack([model.actuator_damping, model.actuator_dampingpoly])
    on_tendon = model.actuator_trntype == mujoco.mjtTrn.mjTRN_TENDON.value
    damping = np.column_stack([model.dof_damping, model.dof_dampingpoly])
    tendons = []
    for i in range(model.ntendon):
        reflected = model.actuator_gear[:, 0] ** 2 * (on_tendon & (model.actuator_trnid[:, 0] == i))
        k = np.r_[model.tendon_stiffness[i], model.tendon_stiffnesspoly[i]] * springs
        d = np.r_[model.tendon_damping[i], model.tendon_dampingpoly[i]] + reflected @ geared
        lengths, moments = np.zeros(model.nq), np.zeros(model.nv)
        for joint, share in tendon_joints(model, i):
            lengths[model.jnt_qposadr[joint]] += share
            moments[model.jnt_dofadr[joint]] += share
        if moments.any() and (k.any() or d.any()):
            tendons.append(Tendon(lengths, moments, model.tendon_lengthspring[i], k, d * dampers))
    return Passive(
        model.dof_armature + B**2 @ model.actuator_armature,
        (damping + B**2 @ (geared * ~on_tendon[:, None])) * dampers,
        np.column_stack([model.jnt_stiffness, model.jnt_stiffnesspoly]) * springs,
        *_dry_friction(model),
        model.opt.gravity * simulates(model, "GRAVITY"),
        model.body_gravcomp * (springs or dampers),  # with both off, no passive force is left
        tuple(tendons),
    )


def _dry_friction(model: mujoco.MjModel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Read from MuJoCo's own constraints, so that its flags and overrides count."""
    found = np.zeros((3, model.nv))
    if model.dof_frictionloss.any():
        model = copy.copy(model)
        model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONTACT.value
        # The discrete integrator has a larger D, which varies. Too little is the safe side.
        model.opt.integrator = mujoco.mjtIntegrator.mjINT_EULER
        data = mujoco.MjData(model)
        mujoco.mj_fwdPosition(model, data)
        rows = data.efc_type == mujoco.mjtConstraint.mjCNSTR_FRICTION_DOF.value
        figures = np.array([data.efc_frictionloss, data.efc_D, data.efc_KBIP[:, 1]])
        found[:, data.efc_id[rows]] = figures[:, rows]
    return found[0], found[1], found[2]
