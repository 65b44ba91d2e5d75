"""Plays solved motions in a controller: the stage that gives `planned(...)` and the contacts.

Each signal that a `planned` reads is a channel, a cubic between knots. Every interval has an
update, and all share one kernel, so the knots are data and only the current one is evaluated.
"""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping

import casadi as ca
import numpy as np

from kfspec.language.expressions import quantities, scalars
from kfspec.language.expressions.scalars import Scalar, apply, literal
from kfspec.language.sections.plan import plan_signal
from kfspec.language.sections.spec import CheckedSpec
from kfspec.stages.playback import signals
from kfspec.stages.playback.channels import sample
from kfspec.stages.playback.signals import channel, offset, playback_signal
from kfspec.stages.playback.trajectory import Trajectory
from kfspec.symbolic.kernels import Kernel
from kfspec.symbolic.layout import Block
from kfspec.symbolic.memory import Call, Store, Update
from kfspec.symbolic.stage import Context, Stage

_TOUCHDOWN_HEIGHT = 2e-3  # m over the ground
_LONGEST_WAIT = 0.15  # s that a landing may be late
_DESCENT_WHEN_LATE = 1.0  # m/s at which the feet then go on down
_EPSILON = 1e-9  # s
Assignments = list[tuple[Scalar, Scalar]]


@functools.cache
def _cubic(channels: int, constants: int) -> Kernel:
    """Reads the clock, whether it is paused, two knots (time, values, slopes), and constants to
    pass on."""
    clock, paused, passed = (
        ca.SX.sym("clock"),
        ca.SX.sym("paused"),
        ca.SX.sym("constants", constants),
    )
    knots = [ca.SX.sym("knot", 1 + 2 * channels) for _ in range(2)]
    (t0, x0, v0), (t1, x1, v1) = (ca.vertsplit(k, [0, 1, 1 + channels, k.numel()]) for k in knots)
    t, inverse_dt = clock - t0, 1 / (t1 - t0)
    mean = (x1 - x0) * inverse_dt
    b, c = (3 * mean - 2 * v0 - v1) * inverse_dt, (v0 + v1 - 2 * mean) * inverse_dt**2
    rates = ca.horzcat(v0 + t * (2 * b + 3 * t * c), 2 * b + 6 * t * c)
    moving = ca.horzcat(x0 + t * (v0 + t * (b + t * c)), (1 - paused) * rates)
    inputs = [clock, paused, *knots, passed]
    function = ca.Function("cubic", [ca.vertcat(*inputs)], [ca.vertcat(ca.vec(moving.T), passed)])
    return Kernel(function, tuple(part.numel() for part in inputs))


def _total(entries: Iterable[Scalar]) -> Scalar:
    return functools.reduce(functools.partial(apply, "add"), entries, literal(0))


def _all(*conditions: Scalar) -> Scalar:
    return functools.reduce(functools.partial(apply, "and"), conditions)


class Playback(Stage):
    """Plays the motion of the plan's step. It is prepared with the trajectories, by name."""

    reads = ("plan",)
    gives = ("playback", "planned")
    built_ins = signals.BUILT_INS

    def __init__(self, context: Context):
        self.spec, self.memory = context.spec, context.memory
        self.steps = context.spec.playing_steps
        self.solved: Mapping[str, Trajectory] = context.prepared[Playback]
        robot = self.memory.plant.robot
        self.feet = robot.feet if robot.is_floating else ()

    @staticmethod
    def is_needed(spec: CheckedSpec) -> bool:
        return bool(spec.playing_steps)

    def updates(self) -> list[Update]:
        memory, playing = self.memory, playback_signal("playing")
        heading, position = self._heading_alignment(), self._position_alignment()
        read = [*self.spec.expressions, *(value for _, value in (*heading, *position))]
        keys = [key[1:] for key in scalars.signals_in(read) if key[0] == "planned"]
        updates = [memory.assign(self._selection()), memory.assign(self._clock(), playing)]
        for number, (name, trajectory) in enumerate(self.solved.items(), 1):
            updates += self._intervals(
                number, trajectory, keys, self.spec.motions[name].is_periodic
            )
        if self.feet:
            updates.append(memory.assign(heading, playback_signal("starting")))
            updates.append(memory.assign(position, playing))
        # For a robot without feet, the motion stays where it was planned.
        for signal in (playback_signal("sin"), *map(offset, range(3))):
            memory.address_of(signal)
        memory.start[memory.address_of(playback_signal("cos"))] = 1
        return updates

    def _selection(self) -> Assignments:
        """Which motion plays, and whether it has just started."""
        motion = since = step_number = literal(0)
        for step in self.steps:
            number = list(self.solved).index(str(step.motion)) + 1
            motion = apply("if", step.is_active, number, motion)
            since = apply("if", step.is_active, plan_signal("started", step.number), since)
            step_number = apply("if", step.is_active, step.number, step_number)
        playing = apply("lt", 0, motion)
        goes_on = apply(
            "and",
            apply("eq", step_number, playback_signal("step")),
            apply("eq", since, playback_signal("since")),
        )
        new = {
            "motion": motion,
            "playing": playing,
            "step": step_number,
            "since": since,
            "starting": apply("and", playing, apply("not", goes_on)),
            "done": apply("and", playback_signal("done"), goes_on),
        }
        return [(playback_signal(name), value) for name, value in new.items()]

    def _lowest(self) -> Scalar:
        heights = [p[2] for foot in self.feet for p in signals.corners_of(foot)]
        return functools.reduce(functools.partial(apply, "min"), heights, literal(1e9))

    def _clock(self) -> Assignments:
        """The clock skips to a landing that comes early, and waits for one that is late."""
        now, goes_on = quantities.time().scalar, apply("not", playback_signal("starting"))
        passed = apply("max", apply("sub", now, playback_signal("seen")), 0)
        clock, landing = apply("add", playback_signal("clock"), passed), playback_signal("landing")
        descending = _all(
            goes_on, apply("lt", 0, landing), apply("lt", playback_signal("apex"), clock)
        )
        touches = apply(
            "lt", self._lowest(), apply("add", playback_signal("ground"), _TOUCHDOWN_HEIGHT)
        )
        may_wait = apply("lt", playback_signal("waited"), _LONGEST_WAIT)
        waiting = _all(descending, apply("le", landing, clock), apply("not", touches), may_wait)
        clock = apply("if", _all(descending, touches), apply("max", clock, landing), clock)
        clock = apply(
            "if", waiting, landing - _EPSILON, apply("min", clock, playback_signal("duration"))
        )
        new = {
            "clock": apply("if", goes_on, clock, 0),
            "seen": now,
            "waiting": waiting,
            "paused": apply("or", waiting, _all(goes_on, playback_signal("done"))),
            "waited": apply("if", waiting, apply("add", playback_signal("waited"), passed), 0),
            "done": _all(goes_on, apply("le", playback_signal("duration") - _EPSILON, clock)),
        }
        return [(playback_signal(name), value) for name, value in new.items()]

    def _intervals(
        self, number: int, trajectory: Trajectory, keys: list[tuple], is_periodic: bool
    ) -> list[Update]:
        memory, time, clock = self.memory, trajectory.time, playback_signal("clock")
        values, slopes = sample(trajectory, memory.plant.robot, keys, is_periodic)
        knots = [memory.take_constants(row) for row in np.c_[time, values, slopes].tolist()]
        constants = [playback_signal(name) for name in ("duration", "apex", "landing")]
        constants += [playback_signal("contact", foot) for foot in range(len(self.feet))]
        to = [memory.address_of(channel(key)) + i for key in keys for i in range(3)]
        to += map(memory.address_of, constants)
        plays, bounds = (
            apply("eq", playback_signal("motion"), number),
            [-1.0, *time[1:-1], time[-1] + 1],
        )
        gates, updates = [], []
        for k, contacts in enumerate(trajectory.contacts):
            start, end = map(scalars.number, bounds[k : k + 2])
            inside = apply("and", apply("le", start, clock), apply("lt", clock, end))
            gates.append((playback_signal("inside", number, k), apply("and", plays, inside)))
            own = memory.take_constants(map(float, (time[-1], *_flight(trajectory, k), *contacts)))
            at = (
                *map(memory.address_of, (clock, playback_signal("paused"))),
                knots[k],
                knots[k + 1],
                own,
            )
            store = Store(Call(_cubic(len(keys), len(constants)), at), tuple(to))
            updates.append(Update(memory.address_of(gates[-1][0]), store))
        return [memory.assign(gates), *updates]

    def _heading_alignment(self) -> Assignments:
        """Turns the motion to the way that the feet point as it starts."""
        along, across = [], []
        for foot in self.feet:
            now = quantities.rotation(foot.frame).array[:2, 0]
            then = [
                _total(
                    channel(("rotation", foot.frame.body, 3 * axis + i)) * foot.frame.R_BF[i, 0]
                    for i in range(3)
                )
                for axis in (0, 1)
            ]
            along.append(then[0] * now[0] + then[1] * now[1])
            across.append(then[0] * now[1] - then[1] * now[0])
        angle = apply("atan2", _total(across), _total(along))
        return [(playback_signal(name), apply(name, angle)) for name in ("cos", "sin")]

    def _position_alignment(self) -> Assignments:
        """Moves the motion onto the feet that stand. In flight it drifts with the centre of mass.

        Its height stays that of the ground, so that the feet arrive on time and at rest. If the
        ground is not there, they go on down.
        """
        stands = [playback_signal("contact", foot) for foot in range(len(self.feet))]
        count, com = _total(stands), quantities.com()
        grounded = apply("lt", 0, count)
        soles = [quantities.position(foot.frame) for foot in self.feet]
        errors = [sole.array - signals.planned(sole).array for sole in soles]
        drift = com.array - signals.planned(com).array
        speeds = [scalars.rate(com.array[i] - signals.turned(("com", i))) for i in (0, 1)]
        speeds.append(playback_signal("waiting") * -_DESCENT_WHEN_LATE)
        drift[2] = speeds[2] * scalars.number(self.memory.period)
        new = [
            (
                playback_signal("ground"),
                apply("if", grounded, self._lowest(), playback_signal("ground")),
            )
        ]
        for axis in range(3):
            summed = _total(apply("mul", on, m[axis]) for on, m in zip(stands, errors, strict=True))
            error = apply("if", grounded, apply("div", summed, apply("max", count, 1)), drift[axis])
            rate = playback_signal("offset_rate", axis)
            self.memory.addresses[Block("still", rate.key)] = (
                self.memory.address_of(offset(axis)) + 1
            )
            new += [
                (offset(axis), offset(axis) + error),
                (rate, apply("if", grounded, 0, speeds[axis])),
            ]
        return new


def _flight(trajectory: Trajectory, k: int) -> tuple[float, float]:
    """The middle and the end of the flight that an interval is in, or zeros."""
    grounded, time = trajectory.contacts.sum(axis=1) > 0, trajectory.time
    if grounded[k] or not trajectory.contacts.size:
        return 0.0, 0.0
    start = max(np.flatnonzero(grounded[:k]) + 1, default=0)
    end = min(np.flatnonzero(grounded[k:]) + k, default=len(grounded))
    return (time[start] + time[end]) / 2, time[end]
