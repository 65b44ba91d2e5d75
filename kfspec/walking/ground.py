"""What the planner knows of the ground."""

from dataclasses import dataclass

import casadi as ca

from kfspec.walking.registers import Registers


@dataclass(frozen=True)
class Ground:
    z: ca.SX
    slope: ca.SX
    friction: ca.SX


def ground_at(r: Registers, point: ca.SX) -> Ground:
    """The last patch under a point. The one-step planner, as in the thesis, takes it all as flat."""
    plane = ca.vertcat(0, 0, 0, r.foot_friction)
    known = plane
    for patch in ca.vertsplit(r.terrain, 8):
        outside = ca.fmax(patch[:2] - point[:2], point[:2] - patch[2:4])
        known = ca.if_else(ca.fmax(outside[0], outside[1]) < 0, patch[4:], known)
    plane = ca.if_else(r.planner, known, plane)
    return Ground(plane[0] + ca.dot(plane[1:3], point[:2]), plane[1:3], plane[3])
