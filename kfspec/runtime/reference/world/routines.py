"""What a `Routine` of this folder can name. Each takes the signal buffer and its addresses."""

from kfspec.runtime.reference.world.clearance import gap_planes, least_gap
from kfspec.runtime.reference.world.floor import floor_clearance, free_distance
from kfspec.runtime.reference.world.route import follow_route
from kfspec.runtime.reference.world.shapes import world_distance
from kfspec.runtime.reference.world.steering import steer

__all__ = [
    "floor_clearance",
    "follow_route",
    "free_distance",
    "gap_planes",
    "least_gap",
    "steer",
    "world_distance",
]
