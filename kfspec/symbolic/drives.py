"""The actuators as the resolver sees them: bounds on their forces u, and their dry friction."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import mujoco
import numpy as np

from kfspec.model.actuators import Actuators
from kfspec.model.hardware import FULL_TORQUE_SHARE
from kfspec.model.passive import Passive
from kfspec.model.robot import Robot
from kfspec.symbolic import tuning
from kfspec.symbolic.dynamics import compensating_force
from kfspec.symbolic.kinematics import Poses

_LEAST_SHARE = 1e-3  # of a motor's torque; a range of no width could fail a QP by round-off


class ForceBound(NamedTuple):
    """`row` (nu,) · u ≥ `least`."""

    row: np.ndarray
    least: ca.SX


class Sticking(NamedTuple):
    """The friction that one actuator must overcome, in units of its own force.

    Attributes:
        dof: Its joint's place among the mechanism's dofs.
        inertia: Its force for each rad/s² or m/s² of that joint.
        creep_rate: Zero, unless the joint is so light that it creeps: then `inertia` and this are
            the D and b of `Passive`.
        drag: Zero, unless damping stops the joint within a tick. It is then the further force for
            each rad/s² or m/s² that gives that acceleration over the tick, not just at its start.
    """

    dof: int
    inertia: float
    friction: float
    creep_rate: float
    drag: float


def force_bounds(
    robot: Robot, lengths: ca.SX, speeds: ca.SX, curves: ca.SX, compensation: dict[int, ca.SX]
) -> list[ForceBound]:
    """Every limit on u, for the actuators' `lengths` and `speeds` (nu,).

    Args:
        curves: 1 if the motors lose torque with speed, and 0 if not.
        compensation: The gravity compensation of each dof whose limit it counts against.
    """
    drives = robot.actuators

    def clip(value: ca.SX, ends: Sequence[ca.SX]) -> ca.SX:
        if value.is_constant() and np.isinf(float(value)):
            return ends[float(value) > 0]
        return ca.fmin(ca.fmax(value, ends[0]), ends[1])

    ranges = [[ca.SX(end) for end in ends] for ends in drives.force_range]
    for i, no_load in enumerate(robot.hardware.no_load_speeds):
        if np.isfinite(no_load[0]):
            along = [sign * curves * speeds[i] for sign in (-1, 1)]
            ranges[i] = [
                e * _torque_share(v, *no_load) for e, v in zip(ranges[i], along, strict=True)
            ]
    for i in np.flatnonzero(drives.bias[:, 1:].any(axis=1)).tolist():
        offset = ca.dot(drives.bias[i], ca.vertcat(1, lengths[i], speeds[i]))
        ends = np.sort(drives.gain[i] * drives.ctrl_range[i])
        ranges[i] = [clip(e + offset if np.isfinite(e) else ca.SX(e), ranges[i]) for e in ends]
    sums = []
    for limit in (limit for limit in drives.shared if limit.row.any()):
        left = [end - compensation.get(limit.compensated, ca.SX(0)) for end in limit.ends]
        first, *others = np.flatnonzero(limit.row)
        if others:
            sums.append((limit.row, left))
        else:  # clipped, so that there is always a command
            ordered = left if limit.row[first] > 0 else left[::-1]
            ranges[first] = [clip(end / limit.row[first], ranges[first]) for end in ordered]
    return [
        ForceBound(sign * row, sign * end)
        for row, ends in (*zip(np.eye(len(ranges)), ranges, strict=True), *sums)
        for sign, end in zip((1, -1), ends, strict=True)
        if not (end.is_constant() and np.isinf(float(end)))
    ]


def _torque_share(speed: ca.SX, driving: float, braking: float) -> ca.SX:
    """Of its full torque, what a motor with these no-load speeds gives at a `speed` along it."""
    used = ca.fmax(speed / driving, -speed / braking if np.isfinite(braking) else 0)
    return ca.fmin(ca.fmax((1 - used) / (1 - FULL_TORQUE_SHARE), _LEAST_SHARE), 1)


def speed_bound(speed: ca.SX, most: float, period: float) -> ca.SX:
    """The least acceleration that keeps `speed` above -`most`, at ticks of `period` seconds.

    Beyond it, a joint is braked no harder than it may start from rest.
    """
    rate = min(tuning.SPEED_RATE, tuning.BRAKE_PER_TICK / period)
    return rate * ca.fmin(-most - speed, most)


def compensations(drives: Actuators, poses: Poses, passive: Passive) -> dict[int, ca.SX]:
    """The last argument of `force_bounds`."""
    dofs = [limit.compensated for limit in drives.shared if limit.compensated >= 0]
    return {dof: compensating_force(poses, passive, dof) for dof in dofs}


def withheld(drives: Actuators, compensation: dict[int, ca.SX]) -> ca.SX:
    """(nv,) The gravity compensation that the force limit of a joint without a motor cuts off."""
    forces = ca.SX.zeros(len(drives.B))
    for limit in (limit for limit in drives.shared if not limit.row.any()):
        wanted = compensation[limit.compensated]
        forces[limit.compensated] = wanted - ca.fmin(ca.fmax(wanted, limit.ends[0]), limit.ends[1])
    return forces


def sticking(
    model: mujoco.MjModel, passive: Passive, B: np.ndarray, dofs: Sequence[int], period: float
) -> list[Sticking]:
    """For each column of `B` (nd, nu). Those that drive just one joint share its friction."""
    found, direct = [], np.count_nonzero(B, axis=0) == 1
    for gears, is_direct in zip(B.T, direct, strict=True):
        i = int(np.abs(gears).argmax())
        dof, share = dofs[i], 1 / (gears[i] * np.count_nonzero(B[i, direct])) if is_direct else 0.0
        inertia, rate = 1 / model.dof_invweight0[dof], 0.0
        if passive.creep_speed[dof] > tuning.SLIDING_SPEED:
            inertia, rate = passive.friction_inertia[dof], passive.friction_rate[dof]
        damped = passive.damping[dof, 0] * period
        is_overdamped = damped > inertia and not rate
        drag = damped / -np.expm1(-damped / inertia) - inertia if is_overdamped else 0
        friction = passive.friction[dof] * abs(share)
        found.append(
            Sticking(i, float(inertia * share), float(friction), float(rate), float(drag * share))
        )
    return found
