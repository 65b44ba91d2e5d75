"""What a `Routine` of this folder can name. Each takes the signal buffer and its addresses."""

from kfspec.runtime.reference.terrain.footing import place_foot, plan_footholds, probe_way
from kfspec.runtime.reference.terrain.ground import look_down

__all__ = ["look_down", "place_foot", "plan_footholds", "probe_way"]
