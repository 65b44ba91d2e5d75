"""The gait's part of the signal buffer, which its kernels read and write by name.

Vectors of two are level x and y. "Body axes" are the world's, turned by the heading.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable

import casadi as ca

from kfspec.language.expressions.gait import HORIZON, PATCHES, SET_POINTS, SETTINGS
from kfspec.symbolic.kernels import Kernel

# Of each axis' QP: a step, the foothold, and the centre of mass after it and before the next.
ROWS = 4 * HORIZON

SIZES = {
    # What the spec asks for.
    **{name: len(dimensions) for name, dimensions in SETTINGS.items()},
    **dict.fromkeys(("wanted", "owner", "in_place"), 1),
    "terrain": 8 * PATCHES,
    # The robot. `side` is 1 if its first foot is the left one, and -1 if not.
    **dict.fromkeys(("gravity", "side", "foot_friction", "period", "time"), 1),
    "sole": 2,
    **dict.fromkeys(("com", "com_velocity", "spin", "first_foot", "second_foot"), 3),
    "foot_headings": 4,
    # The state.
    **dict.fromkeys(("engaged", "stepping", "swinging", "second_swings", "switched", "eager"), 1),
    **dict.fromkeys(("then", "dt", "clock", "time_left", "phase", "duration", "steps"), 1),
    "excess": 1,  # the square of what was cut from the command
    "command": 3,
    "trim": 2,  # makes the mean velocity equal the command
    "history": 12,  # of the last two touchdowns: time, centre of mass, heading, command
    **dict.fromkeys(("lift_off", "height_offset", "rise", "constrained"), 1),
    "slope": 2,
    "foothold": 2,  # from the stance foot, in the world's axes
    # The planner, in body axes at the next touchdown.
    "axes": 2,
    "gain": 3,  # on the errors of position and momentum, and on the QP's solution
    "transition": 3,
    "error": 4,
    "stride": 2,
    "width": 1,
    "M": ROWS * HORIZON,
    **dict.fromkeys(("lower", "upper"), 2 * ROWS),
    "solution": 2 * HORIZON,
    # What it knows of the ground: ahead, underfoot, and at the next foothold.
    **dict.fromkeys(("has_terrain", "sees_terrain", "least_friction", "grip", "ledge"), 1),
    "next_slope": 2,
    # The set-points: each entry with its rate and acceleration.
    **{name: 3 * len(dimensions) for name, dimensions in SET_POINTS.items()},
}
OFFSETS = dict(zip(SIZES, itertools.accumulate(SIZES.values(), initial=0), strict=False))
SIZE = sum(SIZES.values())


class Registers:
    """`r.name` is a register's latest value, and assigning to it makes it an output."""

    def __init__(self) -> None:
        vars(self)["_symbols"] = ca.SX.sym("gait", SIZE)

    def __getattr__(self, name: str) -> ca.SX:
        return self._symbols[OFFSETS[name] : OFFSETS[name] + SIZES[name]]

    def __setattr__(self, name: str, value: ca.SX | float) -> None:
        vars(self)[name] = ca.vec(ca.densify(ca.SX(value))) * ca.SX.ones(SIZES[name])

    def when(self, condition: ca.SX, **new: ca.SX | float) -> None:
        for name, value in new.items():
            setattr(self, name, ca.if_else(condition, value, getattr(self, name)))

    def set_point(
        self, name: str, value: ca.SX, rate: ca.SX | float = 0, acceleration: ca.SX | float = 0
    ) -> None:
        ones = ca.SX.ones(SIZES[name] // 3)
        setattr(self, name, ca.horzcat(value * ones, rate * ones, acceleration * ones).T)


def routine(body: Callable[[Registers], None]) -> tuple[Kernel, list[int]]:
    """A kernel on the registers, and the offsets that it writes."""
    registers = Registers()
    body(registers)
    written = {name: value for name, value in vars(registers).items() if name in SIZES}
    output = ca.cse(ca.vertcat(*written.values()))
    function = ca.Function("gait", [registers._symbols], [output])
    return Kernel(function, (SIZE,)), [
        OFFSETS[name] + i for name in written for i in range(SIZES[name])
    ]


def clamp(value: ca.SX, low: ca.SX | float, high: ca.SX | float) -> ca.SX:
    return ca.fmin(ca.fmax(value, low), high)


def turn(vector: ca.SX, axes: ca.SX, sign: int = 1) -> ca.SX:
    """From axes given as (cos, sin) into the world's; with sign -1, back."""
    c, s = axes[0], sign * axes[1]
    return ca.vertcat(c * vector[0] - s * vector[1], s * vector[0] + c * vector[1])


def axes_at(angle: ca.SX) -> ca.SX:
    return ca.vertcat(ca.cos(angle), ca.sin(angle))


def stance_and_swing(r: Registers) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The two feet, and σ: 1 in left stance, -1 in right."""
    stance = ca.if_else(r.second_swings, r.first_foot, r.second_foot)
    return stance, r.first_foot + r.second_foot - stance, r.side * (2 * r.second_swings - 1)


def frequency(r: Registers) -> ca.SX:
    """ℓ of Gibson's thesis: the rate at which the pendulum falls."""
    return ca.sqrt(r.gravity / ca.fmax(r.height, 0.05))
