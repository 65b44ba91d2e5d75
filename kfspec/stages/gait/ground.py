"""What the planner knows of the ground."""

from dataclasses import dataclass

import casadi as ca

from kfspec.stages.gait.state import GaitState, fields, stance_and_swing
from kfspec.symbolic.records import size_of
from kfspec.symbolic.terrain.records import GROUND


@dataclass(frozen=True)
class Ground:
    """At one point: (2,) dz/dx and dz/dy, and the coefficient of friction."""

    slope: ca.SX
    friction: ca.SX


def grounds(state: GaitState, looked_up: ca.SX) -> list[Ground]:
    """From what `look_down` found. Ground that says nothing of its friction is like the foot's own
    floor, and so is all ground to the one-step planner, as in the thesis."""
    found = [fields(GROUND, numbers) for numbers in ca.vertsplit(looked_up, size_of(GROUND))]
    return [
        Ground(
            ground.slope * (is_known := state.planner * (ground.friction > 0)),
            ca.if_else(is_known, ground.friction, state.foot_friction),
        )
        for ground in found
    ]


def _under_stance(state: GaitState) -> ca.SX:
    return ca.if_else(state.second_swings, *ca.vertsplit(state.under_feet, size_of(GROUND)))


def stance_ground(state: GaitState) -> Ground:
    return grounds(state, _under_stance(state))[0]


def stance_height(state: GaitState) -> ca.SX:
    """In m, as the terrain has it."""
    ground = fields(GROUND, _under_stance(state))
    return ca.if_else(ground.is_seen, ground.z, stance_and_swing(state)[0][2])
