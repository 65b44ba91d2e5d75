"""Targets that are out of reach, or outside their limits."""

from __future__ import annotations

import mujoco
import numpy as np

from kfspec.analysis.bench import Bench
from kfspec.language import scalars, units, values
from kfspec.language.behaviors import Behavior, Order
from kfspec.language.diagnostics import Report
from kfspec.language.scalars import Depends, Scalar
from kfspec.symbolic import forms
from kfspec.symbolic.program import Call

_REACHED = 5e-3  # m or rad
_ATTEMPTS, _ITERATIONS, _LARGEST_STEP = 12, 100, 0.3


def _identity(entry: Scalar, bench: Bench) -> forms.Reading:
    return forms.read({"entry": values.numeric(entry)}, bench.robot, None)


class TargetCheck:
    """Looks at attractors whose targets are known before the robot moves."""

    def __init__(self, bench: Bench):
        self.bench = bench
        self.calls: dict[Behavior, tuple[Call, Call]] = {}
        for behavior in bench.spec.behaviors:
            if (
                behavior.kind != "attract"
                or behavior.order != Order.POSITION
                or not behavior.map.size
            ):
                continue
            target, settled = behavior.fields["to"], bench.spec.scope.settled
            moves = (target.depends | behavior.map.depends & Depends.TIME) & ~Depends.SETTING
            if (
                not moves
                and settled(behavior.active).scalar.value == 1
                and settled(behavior.weight).numbers.all()
            ):
                self.calls[behavior] = (
                    bench.map_call(behavior.error_map),
                    bench.call({"to": target}),
                )

    def run(self, movable: set[Behavior], report: Report) -> None:
        for behavior, (error, target) in self.calls.items():
            self.bench.move_to(self.bench.robot.home)
            if behavior not in movable or self._outside_limits(
                behavior, self.bench.state.run(target), report
            ):
                continue
            if all(entry.key[:1] == ("qpos",) for entry in behavior.map.entries):
                continue  # a posture is a preference, and loops seldom allow all of it
            if (miss := self._nearest(behavior, error)) > _REACHED:
                unit = (
                    "rad"
                    if behavior.map.kind == "rotation"
                    else units.symbol(behavior.map.scalar.dimension)
                )
                message = (
                    f"the target of `{behavior.name}` is out of reach, by about {miss:.2g} {unit}"
                )
                advice = (
                    "no pose within the joint limits was found that gets there; bare numbers are SI"
                )
                report.warn("out-of-reach", message.strip(), behavior.span("to"), advice)

    def _outside_limits(self, behavior: Behavior, target: np.ndarray, report: Report) -> bool:
        bench, settled = self.bench, self.bench.spec.scope.settled
        joints = {
            ("qpos", j.qpos): j for group in bench.robot.vocabulary.joints.values() for j in group
        }
        ranges = []
        for entry, wanted in zip(behavior.map.entries, target, strict=True):
            if joint := joints.get(entry.key):
                ranges.append((wanted, joint.lower, joint.upper, f"the joint `{joint.name}`"))
                continue
            signals = scalars.signals_in([entry])
            for limit in bench.spec.behaviors:
                if limit.kind != "limit" or limit.active.depends or limit.order != Order.POSITION:
                    continue
                for i, bounded in enumerate(limit.map.entries if limit.map.size < 10 else ()):
                    if scalars.signals_in([bounded]) == signals and _identity(
                        bounded, bench
                    ) == _identity(entry, bench):
                        lower, upper = (
                            settled(limit.fields[key]).numbers.flat[i]
                            if key in limit.fields
                            else end
                            for key, end in (("lower", -np.inf), ("upper", np.inf))
                        )
                        ranges.append((wanted, lower, upper, f"`{limit.name}`"))
        for wanted, lower, upper, owner in ranges:
            if wanted < lower - 1e-6 or wanted > upper + 1e-6:
                ends = f"{lower:.4g} to {upper:.4g}"
                message = f"the target {wanted:.4g} is outside the limits of {owner}, {ends}"
                advice = "a bare angle is in radians: write `deg`" if "joint" in owner else None
                report.warn("outside-limits", message, behavior.span("to"), advice)
                return True
        return False

    def _nearest(self, behavior: Behavior, call: Call) -> float:
        """The least error that inverse kinematics finds, from home and from seeded poses."""
        bench, random, best = self.bench, np.random.default_rng(0), np.inf
        model = bench.model
        limited = np.flatnonzero(model.jnt_limited & (model.jnt_type >= 2))
        places, dofs = model.jnt_qposadr[limited], model.jnt_dofadr[limited]
        lower, upper = model.jnt_range[limited].T
        for attempt in range(1 if bench.feet else _ATTEMPTS):
            qpos, stalled = bench.robot.home.copy(), 0
            if attempt:
                moves = bench.authority()
                mujoco.mj_integratePos(model, qpos, moves @ random.normal(size=moves.shape[1]), 1.5)
            least = np.inf
            for iteration in range(_ITERATIONS):
                qpos[places] = np.clip(qpos[places], lower, upper)
                bench.move_to(qpos)
                (error, J), (C, gap) = bench.value_and_jacobian(call), bench.constraints()
                if not np.isfinite(J).all() or not np.isfinite(error).all():
                    return 0.0
                for i, entry in enumerate(
                    behavior.map.entries if behavior.map.kind != "rotation" else ()
                ):
                    error[i] = (
                        (error[i] + np.pi) % (2 * np.pi) - np.pi
                        if entry.op == "atan2"
                        else error[i]
                    )
                size = float(np.linalg.norm(error))
                stalled = stalled + 1 if size > 0.998 * least else 0
                least = min(least, size)
                if least <= _REACHED or stalled > 8:
                    break
                step = _step(J, error, C, gap)
                blocked = ((qpos[places] <= lower) & (step[dofs] < 0)) | (
                    (qpos[places] >= upper) & (step[dofs] > 0)
                )
                if blocked.any():
                    step = _step(
                        J,
                        error,
                        np.vstack([C, np.eye(model.nv)[dofs[blocked]]]),
                        np.r_[gap, np.zeros(blocked.sum())],
                    )
                step += (
                    1e-2 * (iteration == 0) * random.normal(size=model.nv)
                )  # off any singularity
                mujoco.mj_integratePos(
                    model, qpos, step, min(1, _LARGEST_STEP / (np.abs(step).max() + 1e-12))
                )
            if (best := min(best, least)) <= _REACHED:
                break
        return best


def _step(J: np.ndarray, error: np.ndarray, C: np.ndarray, gap: np.ndarray) -> np.ndarray:
    """Damped least squares (Sugihara, 2011), with the constraints weighted far above the map."""
    A, residual = np.vstack([J, 30 * C]), np.r_[error, 30 * gap]
    damping = 0.2 * min(error @ error, np.linalg.norm(error)) + 1e-6 * (1 + (J * J).sum())
    return -np.linalg.solve(A.T @ A + damping * np.eye(A.shape[1]), A.T @ residual)
