"""Gains that are unstable at the control rate."""

from __future__ import annotations

import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from kfspec.analysis.evaluator import Evaluator
from kfspec.analysis.metrics import SPEEDS, check_metric
from kfspec.analysis.stability import highest, is_stable
from kfspec.language.expressions import values
from kfspec.language.expressions.scalars import Depends
from kfspec.language.sections.behavior import Behavior, Order
from kfspec.language.source.diagnostics import Report
from kfspec.symbolic import policies
from kfspec.symbolic.forms import Form
from kfspec.symbolic.kernels import Graph, Kernel

_SHORTEST_PERIOD = 5e-5  # s, that is worth suggesting


class _Finding(NamedTuple):
    field: str
    message: str
    advice: str


def _fabric_kernel(form: Form) -> Kernel:
    """A fabric's map; its policy, stiffness and damping at rest at `probe`; then its metrics."""
    graph = Graph(form)
    size = graph["map"].numel()
    x, xdot = ca.SX.sym("x", size), ca.SX.sym("xdot", size)
    graph.task = {"x": x, "xdot": xdot}
    if "policy" in graph:
        policy = graph["policy"]
    else:
        policy = -ca.gradient(graph["potential"], x) if "potential" in graph else 0 * x
        policy -= policies.apply_operator(graph, "damping", xdot) if "damping" in graph else 0
    slopes = (-ca.diag(ca.jacobian(policy, variable)) for variable in (x, xdot))

    def at(expression: ca.SX, place: str, speed: float) -> ca.SX:
        state = ca.vertcat(graph[place], speed * ca.SX.ones(size))
        return ca.substitute(expression, ca.vertcat(x, xdot), state)

    metrics = (at(ca.vec(graph["metric"].T), "map", speed) for speed in SPEEDS)
    return graph.kernel([graph["map"], at(ca.vertcat(policy, *slopes), "probe", 0), *metrics])


class _Fabric:
    def __init__(self, behavior: Behavior, evaluator: Evaluator):
        self.evaluator, self.behavior = evaluator, behavior
        probe = values.variable(("probe", id(behavior)), behavior.map, Depends.SETTING)
        self.call = evaluator.call(
            {"map": behavior.map, "probe": probe, **behavior.fields}, _fabric_kernel
        )
        self._probe = [evaluator.memory.address_of(entry) for entry in probe.entries]

    def _run(self, x: np.ndarray | float = 0) -> tuple[np.ndarray, np.ndarray]:
        self.evaluator.state.signals[self._probe] = x
        rows, metrics = np.split(self.evaluator.state.run(self.call), [4 * len(self._probe)])
        return rows.reshape(4, -1), metrics

    def metrics(self) -> list[np.ndarray]:
        return list(
            self._run()[1].reshape(len(SPEEDS), *self.behavior.fields["metric"].array.shape)
        )

    def gains(self) -> np.ndarray:
        """Where Newton's method finds it at rest; for a barrier, where it starts."""
        start = self._run()[0][0]
        for x in (np.zeros(len(start)), start):
            for _ in range(20):
                _, policy, k, d = self._run(x)[0]
                step = np.where(policy == 0, 0, policy / k)
                if np.abs(step).max() < 1e-9 and k.min() >= 0:
                    return np.array([k, d])
                x = x + step
        return self._run(start)[0][2:]

    def runs_away(self) -> bool:
        """Whether it is a spring with its sign reversed. A barrier's slope is not constant."""
        if self.behavior.active.depends or self.behavior.step is not None:
            return False  # falling for a while may be meant, as in a step
        if any(field.depends & Depends.ROBOT for field in self.behavior.fields.values()):
            return False  # it may be drawn back through other names than `x`
        start = self._run()[0][0]
        slopes = np.array([self._run(start + shift)[0][2] for shift in (-1, 0, 1)])
        return bool(((slopes[1] < 0) & np.isclose(slopes, slopes[1]).all(axis=0)).any())


class GainCheck:
    def __init__(self, evaluator: Evaluator):
        self.evaluator, self.period = evaluator, 1 / evaluator.spec.control.rate
        self.behaviors = [behavior for behavior in evaluator.spec.behaviors if behavior.has_rows]
        self.fabrics = {b: _Fabric(b, evaluator) for b in self.behaviors if b.kind == "fabric"}

    def run(self, report: Report) -> None:
        metrics: dict[Behavior, list[np.ndarray]] = {behavior: [] for behavior in self.fabrics}
        for pose in self.evaluator.poses():
            self.evaluator.move_to(pose)
            for behavior, fabric in self.fabrics.items():
                metrics[behavior] += fabric.metrics()
        for behavior, samples in metrics.items():
            check_metric(behavior, samples, report)
        self.evaluator.move_to(self.evaluator.robot.home)
        warned = set()  # a template of the library gets one warning
        for behavior in self.behaviors:
            if behavior.order == Order.FORCE or behavior.span() in warned:
                continue
            if found := self._finding(behavior):
                span = self.evaluator.place(behavior, found.field)
                report.warn("unstable-gain", found.message, span, found.advice)
                warned.add(behavior.span())

    def _field(self, behavior: Behavior, key: str) -> np.ndarray:
        return np.ravel(self.evaluator.spec.scope.settled(behavior.fields[key]).numbers)

    def _gains(self, behavior: Behavior) -> list[tuple[float, float]]:
        """Each row's stiffness and damping. The gain of a map of velocity acts as a damping."""
        of_position = behavior.order == Order.POSITION
        if behavior.kind == "fabric":
            k, d = self.fabrics[behavior].gains()
        elif behavior.kind == "repel":
            k, d = np.zeros(1), policies.REPEL_DAMPING * np.sqrt(self._field(behavior, "strength"))
        elif behavior.kind == "limit":
            unit = policies.LIMIT_STIFFNESS if of_position else policies.LIMIT_RATE
            k = unit * self._field(behavior, "strength")
            d = 2 * np.sqrt(k)
        else:
            k = self._field(behavior, "stiffness")
            d = self._field(behavior, "damping") if of_position else k
        rows = np.broadcast(k, d) if of_position else np.broadcast(0, k)
        return [(float(k), float(d)) for k, d in rows if np.isfinite(k + d)]

    def _finding(self, behavior: Behavior) -> _Finding | None:
        gains, name = self._gains(behavior), f"`{behavior.name}`"
        if behavior in self.fabrics and self.fabrics[behavior].runs_away():
            key = "policy" if "policy" in behavior.fields else "potential"
            message = f"{name} pushes harder the further it gets, so it never settles"
            return _Finding(key, message, f"check the sign of its {key}")
        if "policy" in behavior.fields:  # it may damp through other names than `xdot`
            gains = [(k, d) for k, d in gains if d != 0]
        for k, d in gains:
            if d < 0:
                message = f"{name} gains speed by itself, so it never settles"
                return _Finding("damping", message, "check the sign of its damping")
            if d == 0 and k > 0 and "geometry" not in behavior.spans:
                message = f"{name} has no damping, so it never settles"
                return _Finding("damping", message, f"critical damping is {2 * k**0.5:.3g}")
        gains = [(max(k, 0), d) for k, d in gains if d > 0]
        if all(is_stable(k, d, self.period) for k, d in gains):
            return None
        safe = self._safe_values(behavior, gains)
        bounds = ", with ".join(
            f"a {key} of {value:.10g}" if i else f"the highest safe {key} is {value:.10g}"
            for i, (key, value) in enumerate(safe.items())
        )
        key = next(iter(safe))
        period = highest(lambda T: all(is_stable(k, d, T) for k, d in gains), self.period)
        advice = f"lower the {key}"
        if period >= _SHORTEST_PERIOD:
            advice += f", or raise `control.rate` to {math.ceil(1 / period)} Hz"
        if behavior.kind == "fabric" and key == "stiffness":
            key = "policy" if "policy" in behavior.fields else "potential"
            advice = f"its stiffness is the slope of its policy at rest; {advice}"
        message = f"{name} is unstable at the control rate of {1 / self.period:g} Hz: {bounds}"
        return _Finding(key, message, advice)

    def _safe_values(
        self, behavior: Behavior, gains: list[tuple[float, float]]
    ) -> dict[str, float]:
        """The fields to lower, and values that make every row stable."""
        period, of_position = self.period, behavior.order == Order.POSITION
        k, d = (max(column) for column in zip(*gains, strict=True))
        is_critical = all(math.isclose(d * d, 4 * k) for k, d in gains)
        if (
            not of_position
            or behavior.kind == "repel"
            or (is_critical and "damping" not in behavior.spans)
        ):
            # One field sets both gains.
            key = "strength" if "strength" in behavior.fields else "stiffness"
            given = self._field(behavior, key).max() if key in behavior.fields else k or d

            def holds(value: float) -> bool:
                share = value / given
                return is_stable(k * share, d * share ** (0.5 if of_position else 1), period)

            return {key: highest(holds, given)}

        def is_safe(stiffness: float, damping: float) -> bool:
            return all(is_stable(min(k, stiffness), min(d, damping), period) for k, d in gains)

        best = 0.5 / period  # beyond about this, more damping allows less stiffness
        if d <= best:
            return {"stiffness": highest(lambda most: is_safe(most, d), k)}
        if is_safe(k, best):
            return {"damping": max(best, highest(lambda most: is_safe(k, max(most, best)), d))}
        return {"stiffness": highest(lambda most: is_safe(most, best), k), "damping": best}
