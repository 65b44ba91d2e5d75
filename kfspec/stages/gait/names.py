"""The names by which specs read the gait."""

import functools

from kfspec.language.expressions import values
from kfspec.language.expressions.built_in import named
from kfspec.language.expressions.gait import PLANNERS, SET_POINTS, gait_signal
from kfspec.language.expressions.scalars import apply
from kfspec.language.expressions.values import Value
from kfspec.symbolic.terrain.records import DROP, UNSEEN, WALL

_PLANNERS = {
    "alip": "As a `planner`: the one that looks one step ahead.",
    "alip_mpc": "As a `planner`: the one that looks `horizon` steps ahead.",
}
_FLAGS = {
    "stepping": "The gait has left its stand.",
    "swinging": "A foot is in the air. While only `stepping`, the robot shifts its weight.",
}
_HALTS = {
    "wall_ahead": "The gait has halted before ground that is too high or too rough.",
    "drop_ahead": "It has halted before ground that is too low, or a gap that is too wide.",
    "unseen_ahead": "It has halted before ground that it has not seen.",
}
_OBSTACLES = dict(zip(_HALTS, (WALL, DROP, UNSEEN), strict=True))
_SET_POINTS = {
    "heading": "The yaw to face.",
    "ground_height": "The height of the ground under the centre of mass.",
    "pivot": "The centre of pressure to aim for.",
    "swing_target": "Where the swing foot should be now.",
    "swing_heading": "The yaw that the swing foot should have.",
    "swing_slope": "The ground's slope at the next foothold, along x and y.",
}


def _value(name: str) -> Value:
    if name in PLANNERS:
        return values.constant(PLANNERS[name])
    if name in _OBSTACLES:
        return values.condition(apply("eq", gait_signal("obstacle"), _OBSTACLES[name]))
    if name in _FLAGS:
        return values.condition(gait_signal(name))
    return values.numeric([gait_signal(name, i, d) for i, d in enumerate(SET_POINTS[name])])


BUILT_INS = tuple(
    named(name, functools.partial(_value, name), help)
    for name, help in (_PLANNERS | _FLAGS | _HALTS | _SET_POINTS).items()
)
