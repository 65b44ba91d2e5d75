"""Metrics that are not positive semidefinite."""

from collections.abc import Sequence

import numpy as np

from kfspec.language.sections.behavior import Behavior
from kfspec.language.source.diagnostics import Problem, Report

SPEEDS = (0, 1, -1)  # at which a metric is sampled, at each pose


def check_metric(behavior: Behavior, samples: Sequence[np.ndarray], report: Report) -> None:
    """The first sample is at home and at rest, where a fault is certain to be met."""
    span, subject = behavior.span("metric"), f"the metric of `{behavior.name}`"
    for i, metric in enumerate(samples):
        if not np.isfinite(metric).all():
            continue
        if metric.ndim == 2 and not np.allclose(metric, metric.T):
            report.error(Problem("metric", f"{subject} is not symmetric", span))
            return
        least = np.linalg.eigvalsh(metric).min() if metric.ndim == 2 else metric.min()
        if _is_semidefinite(metric):
            continue
        message = f"{subject} is not positive semidefinite"
        advice = f"it has the eigenvalue {least:.3g}"
        if i == 0:
            report.error(Problem("metric", message, span, advice))
        else:
            where = "at some speeds" if i < len(SPEEDS) else "at a pose near home"
            report.warn("metric", message, span, f"{advice} {where}, which counts as zero")
        return


def _is_semidefinite(metric: np.ndarray) -> bool:
    """Scaled to a unit diagonal, or floats would miss a negative eigenvalue beside large ones."""
    diagonal = metric.diagonal() if metric.ndim == 2 else metric
    if diagonal.min() < 0 or metric.ndim < 2:
        return bool(diagonal.min() >= 0)
    scales = np.sqrt(np.where(diagonal > 0, diagonal, 1))
    return bool(np.linalg.eigvalsh(metric / np.outer(scales, scales)).min() > -1e-9)
