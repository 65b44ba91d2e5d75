"""Changes a gait's velocity as little as keeps the body clear of the world."""

from __future__ import annotations

import math

import numpy as np

from kfspec.language.expressions import quantities, scalars, values
from kfspec.language.expressions.gait import gait_signal, steering_signal
from kfspec.language.expressions.scalars import Scalar, apply
from kfspec.language.expressions.world import route_signal
from kfspec.language.sections.spec import CheckedSpec
from kfspec.stages.world import margins
from kfspec.symbolic.calls import LeastDistance, Update
from kfspec.symbolic.records import offset_of, size_of
from kfspec.symbolic.stage import Context, Stage
from kfspec.symbolic.world import records, tuning
from kfspec.symbolic.world.geometry import scratch

_DRIFT = np.array([steering_signal("drift", i) for i in (0, 1)])


class Steering(Stage):
    """Acts while `avoid` or a route does. The gait adds its `change` in the next tick."""

    reads = ("gait", "route", "load")
    gives = ("steering",)

    def __init__(self, context: Context):
        self.context = context

    @staticmethod
    def is_needed(spec: CheckedSpec) -> bool:
        return spec.is_steered

    def updates(self) -> list[Update]:
        memory, is_on, is_fresh = self.context.memory, *map(steering_signal, ("is_on", "is_fresh"))
        geometry, has_route = memory.world.geometry, route_signal("wanted")
        updates, margin = margins.keep(self.context, "steering")
        is_asked = apply("or", has_route, apply("lt", margins.NO_MARGIN, margin))
        outputs = [*(steering_signal("change", i) for i in range(3)), steering_signal("urgency")]
        outputs += [steering_signal("aside", i) for i in (0, 1)]
        flags = [
            (is_on, apply("and", is_asked, gait_signal("wanted"))),
            (is_fresh, apply("not", is_on)),
        ]
        updates.append(memory.assign([*flags, *((entry, scalars.literal(0)) for entry in outputs)]))

        raw = np.array([gait_signal("asked", i) for i in range(3)])
        forward, backward, sideways, turning = (gait_signal("max_velocity", i) for i in range(4))
        ranges = ((backward, forward), (sideways, sideways), (turning, turning))
        asked = [
            apply("min", apply("max", v, -a), b) for v, (a, b) in zip(raw, ranges, strict=True)
        ]
        is_sideways = apply("and", has_route, route_signal("is_sideways"))
        sway = gait_signal("stepping") * apply("if", is_sideways, tuning.SURGE, tuning.SWAY)
        updates.append(memory.assign(_filter_drift(is_fresh, memory.period), is_on))
        query = [
            *(*quantities.com().array[:2], gait_signal("heading"), *asked, *_DRIFT),
            *(forward, backward, sideways, geometry.floor_height),
            *(apply("max", margin, tuning.LEAST_MARGIN) + sway, is_fresh, gait_signal("stepping")),
            has_route,
            math.ceil(len(geometry.bodies) * min(memory.period / tuning.STEERING_PERIOD, 2)),
        ]
        when = memory.address_of(is_on)
        asking, own = geometry.ask("steer", query, size_of(records.STEERING), when)
        M, lower, upper, x = (
            own + offset_of(records.STEERING, name) for name in ("M", "lower", "upper", "change")
        )
        solving = Update(when, LeastDistance(records.STEERING_ROWS, 3, M, lower, upper, x))

        change = np.array([scratch(x), scratch(x + 1), scratch(x + 2) / tuning.TURNING_LEVER])
        size = values.norm(values.numeric(change[:2])).scalar
        urgency = apply("min", size / tuning.URGENT_CHANGE, 1) * (tuning.URGENT_ACCELERATION - 1)
        threat = own + offset_of(records.STEERING, "bounds")
        threat += tuning.SECTORS * size_of(records.SPEED_BOUND)
        acts = apply("lt", 0, change @ change)
        new = [
            *((np.array(asked) + change - raw) * acts),
            urgency,
            scratch(threat),
            scratch(threat + 1),
        ]
        return [*updates, *asking, solving, memory.assign(zip(outputs, new, strict=True), is_on)]


def _filter_drift(is_fresh: Scalar, period: float) -> list[tuple[Scalar, Scalar]]:
    """A gait lags its command, and cuts into its turns."""
    cos, sin = (apply(wave, gait_signal("heading")) for wave in ("cos", "sin"))
    forward, left = (gait_signal("command", i) for i in (0, 1))
    commanded = np.array([cos * forward - sin * left, sin * forward + cos * left])
    miss = quantities.com_velocity().array[:2] - commanded - _DRIFT
    share = scalars.number(min(period / tuning.DRIFT_FILTER, 1))
    return list(zip(_DRIFT, (_DRIFT + miss * share) * (1 - is_fresh), strict=True))
