"""What the planner knows of the ground."""

from dataclasses import dataclass

import casadi as ca

from kfspec.stages.gait.state import GaitState

_LEAST_LEDGE = 0.02  # m; a foot can stand across less
_NO_LEDGE = 1e3  # m, the distance given where there is none


@dataclass(frozen=True)
class Ground:
    """At one point: the height in m, (2,) dz/dx and dz/dy, and the coefficient of friction."""

    z: ca.SX
    slope: ca.SX
    friction: ca.SX


def ground_at(state: GaitState, point: ca.SX) -> Ground:
    """The last patch under a point. The one-step planner, as in the thesis, sees none."""
    plane = ca.vertcat(0, 0, 0, state.foot_friction)
    known = plane
    for patch in ca.vertsplit(state.terrain, 8):
        outside = ca.fmax(patch[:2] - point[:2], point[:2] - patch[2:4])
        known = ca.if_else(ca.fmax(outside[0], outside[1]) < 0, patch[4:], known)
    plane = ca.if_else(state.planner, known, plane)
    return Ground(plane[0] + ca.dot(plane[1:3], point[:2]), plane[1:3], plane[3])


def nearest_ledge(state: GaitState, point: ca.SX, direction: ca.SX) -> tuple[ca.SX, ca.SX]:
    """How far along a line the ground jumps, very far if it does not, and whether upwards."""
    nearest = ca.SX(_NO_LEDGE)
    inverse = 1 / ca.if_else(ca.fabs(direction) > 1e-6, direction, 1e-6)
    for patch in ca.vertsplit(state.terrain, 8):
        a, b = (patch[:2] - point) * inverse, (patch[2:4] - point) * inverse
        enters, leaves = ca.mmax(ca.fmin(a, b)), ca.mmin(ca.fmax(a, b))
        edge = ca.if_else(ca.fabs(enters) < ca.fabs(leaves), enters, leaves)
        nearest = ca.if_else((enters < leaves) * (ca.fabs(edge) < ca.fabs(nearest)), edge, nearest)
    before, after = (ground_at(state, point + (nearest + s) * direction).z for s in (-1e-3, 1e-3))
    return ca.if_else(ca.fabs(after - before) > _LEAST_LEDGE, nearest, _NO_LEDGE), after > before
