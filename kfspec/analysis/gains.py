"""Gains that a sampled controller cannot carry, and metrics that are not positive semidefinite."""

from __future__ import annotations

import math
from collections.abc import Callable

import casadi as ca
import numpy as np

from kfspec.analysis.bench import Bench
from kfspec.language.behaviors import Behavior, Order
from kfspec.language.diagnostics import Problem, Report
from kfspec.symbolic import policies
from kfspec.symbolic.forms import Form
from kfspec.symbolic.program import Call
from kfspec.symbolic.tracing import Kernel, Trace


def is_stable(stiffness: float, damping: float, period: float) -> bool:
    """Of ẍ = -k x - d ẋ, held over each tick and one tick late, as a real robot applies it."""
    k, d = stiffness * period**2, damping * period
    if k == 0:
        return d < 1
    return d < 1 and k < 1 and bool(np.abs(np.roots([1, -2, 1 + d + k / 2, k / 2 - d])).max() < 1)


def _highest(holds: Callable[[float], bool], unsafe: float) -> float:
    """The largest safe value below `unsafe`, with a tenth to spare, to two figures."""
    safe = unsafe
    while not holds(safe) and safe > 1e-9:
        safe, unsafe = safe / 2, safe
    for _ in range(20):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if holds(middle) else (safe, middle)
    step = 10.0 ** (math.floor(math.log10(0.9 * safe)) - 1)
    return math.floor(0.9 * safe / step) * step


def _fabric_kernel(form: Form) -> Kernel:
    """A fabric's stiffness and damping at x = 0, then its metric there and at the robot's state."""
    trace = Trace(form)
    size = trace["map"].numel()
    x, xdot = ca.SX.sym("x", size), ca.SX.sym("xdot", size)
    trace.task = {"x": x, "xdot": xdot}
    if "policy" in trace:
        policy = trace["policy"]
    else:
        policy = -ca.gradient(trace["potential"], x) if "potential" in trace else 0 * x
        policy -= policies.apply_operator(trace, "damping", xdot) if "damping" in trace else 0
    gains = ca.vertcat(-ca.diag(ca.jacobian(policy, x)), -ca.diag(ca.jacobian(policy, xdot)))
    state, metric = ca.vertcat(x, xdot), ca.vec(trace["metric"].T)
    probes = [ca.vertcat(trace["map"], speed * ca.SX.ones(size)) for speed in (0, 1, -1)]
    at_rest = ca.substitute(gains, state, ca.SX.zeros(2 * size))
    return trace.kernel([at_rest, *(ca.substitute(metric, state, probe) for probe in probes)])


class GainCheck:
    def __init__(self, bench: Bench):
        self.bench, self.period = bench, 1 / bench.spec.control.rate
        self.fabrics: dict[Behavior, Call] = {
            b: bench.call({"map": b.map, **b.fields}, _fabric_kernel)
            for b in bench.spec.behaviors
            if b.kind == "fabric" and b.map.size
        }

    def run(self, report: Report) -> None:
        metrics: dict[Behavior, list[np.ndarray]] = {behavior: [] for behavior in self.fabrics}
        gains: dict[Behavior, np.ndarray] = {}
        for pose in self.bench.poses() if self.fabrics else ():
            self.bench.move_to(pose)
            for behavior, call in self.fabrics.items():
                linear, metric = np.split(self.bench.state.run(call), [2 * behavior.map.size])
                gains.setdefault(behavior, linear.reshape(2, -1))
                metrics[behavior] += list(metric.reshape(3, *behavior.fields["metric"].array.shape))
        warned = set()
        for behavior in self.bench.spec.behaviors:
            if behavior in metrics:
                _check_metric(behavior, metrics[behavior], report)
            if behavior.order == Order.FORCE or behavior.span() in warned or not behavior.has_rows:
                continue
            for k, d in np.unique(self._gains(behavior, gains), axis=1).T[::-1]:
                if np.isfinite(k + d) and (found := self._instability(behavior, k, d)):
                    report.warn("unstable-gain", found[1], behavior.span(found[0]), found[2])
                    warned.add(behavior.span())
                    break

    def _gains(self, behavior: Behavior, fabrics: dict[Behavior, np.ndarray]) -> np.ndarray:
        """Stiffness over damping. The gain of a map of velocity acts as a damping."""

        def field(key: str) -> np.ndarray:
            return np.ravel(self.bench.spec.scope.settled(behavior.fields[key]).numbers)

        if behavior.kind == "fabric":
            k, d = fabrics[behavior]
        elif behavior.kind == "repel":
            k, d = np.zeros(1), policies.REPEL_DAMPING * np.sqrt(field("strength"))
        elif behavior.kind == "limit":
            rate = (
                policies.LIMIT_STIFFNESS
                if behavior.order == Order.POSITION
                else policies.LIMIT_RATE
            )
            k = rate * field("strength")
            d = 2 * np.sqrt(k)
        else:
            k = field("stiffness")
            d = field("damping") if behavior.order == Order.POSITION else k
        return np.array(
            np.broadcast_arrays(*((k, d) if behavior.order == Order.POSITION else (0, k)))
        )

    def _instability(self, behavior: Behavior, k: float, d: float) -> tuple[str, str, str] | None:
        """The field at fault, the message and the advice."""
        period, name = self.period, behavior.name
        if behavior.kind == "fabric" and (
            k < 0 or d < 0 or (d == 0 and "policy" in behavior.fields)
        ):
            return None  # x = 0 is not where it means to rest
        if k > 0 and d == 0:
            return (
                "damping",
                f"`{name}` has no damping, so it never settles",
                f"critical damping is {2 * k**0.5:.3g}",
            )
        if is_stable(k, d, period):
            return None
        message = f"`{name}` is unstable at the control rate of {1 / period:g} Hz"
        key = "strength" if "strength" in behavior.fields else "stiffness"
        if (
            behavior.order == Order.VELOCITY
            or behavior.kind == "repel"
            or math.isclose(d * d, 4 * k)
        ):
            ratio = _highest(lambda d: is_stable((k > 0) * d * d / 4, d, period), d) / d
            ratio **= 1 + (behavior.order == Order.POSITION)
            given = (
                self.bench.spec.scope.settled(behavior.fields[key]).numbers.max()
                if key in behavior.fields
                else max(k, d * (k == 0))
            )
            safe = _highest(lambda value: value <= given * ratio / 0.9, given)
        elif not is_stable(min(k, 1e-3 * d * d), d, period):
            key, safe = "damping", _highest(lambda d: is_stable(min(k, d * d / 4), d, period), d)
        else:
            safe = _highest(lambda k: is_stable(k, d, period), k)
        return (
            key,
            f"{message}: the highest safe {key} is {safe:.10g}",
            f"lower the {key}, or raise `control.rate`",
        )


def _check_metric(behavior: Behavior, samples: list[np.ndarray], report: Report) -> None:
    """The first three samples are at home, where a fault is certain to be met."""
    for i, metric in enumerate(samples if behavior.fields["metric"].depends else samples[:1]):
        if not np.isfinite(metric).all():
            continue
        if metric.ndim == 2 and not np.allclose(metric, metric.T):
            problem = Problem(
                "metric",
                f"the metric of `{behavior.name}` is not symmetric",
                behavior.span("metric"),
            )
            return report.error(problem)
        least = np.linalg.eigvalsh(metric).min() if metric.ndim == 2 else metric.min()
        if least < -1e-12 * np.abs(metric).max() or (
            metric.ndim == 2 and i == 0 and not _is_semidefinite(metric)
        ):
            message = f"the metric of `{behavior.name}` is not positive semidefinite"
            advice = f"it has the eigenvalue {least:.3g}"
            if i == 0:
                return report.error(Problem("metric", message, behavior.span("metric"), advice))
            where = "at some speeds" if i < 3 else "at a pose near home"
            return report.warn(
                "metric",
                message,
                behavior.span("metric"),
                f"{advice} {where}, which counts as zero",
            )
    return None


def _is_semidefinite(metric: np.ndarray) -> bool:
    """In exact arithmetic: floats miss a negative eigenvalue beside far larger ones."""
    import sympy  # takes long to import

    if len(metric) > 12:
        return True
    exact = sympy.Matrix((metric + metric.T) / 2).applyfunc(sympy.Rational)
    return bool((exact + sympy.diag(*exact.diagonal()) / 10**9).is_positive_semidefinite)
