"""What the `passivity` resolver needs of a spec, and the inertias that scale its gains."""

from __future__ import annotations

import mujoco
import numpy as np

from kfspec.analysis.evaluator import NO_MOTION, Evaluator, directions, null_space
from kfspec.analysis.situations import situations
from kfspec.language.sections.behavior import Behavior, Order
from kfspec.language.sections.spec import CheckedSpec
from kfspec.language.source.diagnostics import Problem, Report, Span, listed
from kfspec.model.robot import Robot
from kfspec.symbolic.resolvers import is_equality, rank

_ADVICE = "or choose another resolver"


def check_compliance(spec: CheckedSpec, robot: Robot, report: Report) -> dict[Behavior, np.ndarray]:
    """Returns each compliant row's effective inertia at home.

    Equation 7 of Sovukluk et al. needs tasks that are independent and leave no motion open.
    """
    for behavior in spec.behaviors:
        if behavior.kind == "gait" or (is_equality(behavior) and behavior.order != Order.POSITION):
            what = (
                "a gait" if behavior.kind == "gait" else f"a map of {behavior.order.name.lower()}"
            )
            message = f"`passivity` tracks positions only, and `{behavior.name}` is {what}"
            report.error(Problem("resolver", message, behavior.span(), "choose another resolver"))
            return {}
    ranks, evaluator = rank(spec.behaviors, "passivity"), Evaluator(spec, robot)
    tasks = list(filter(is_equality, spec.behaviors))
    calls = {behavior: evaluator.map_call(behavior.error_map) for behavior in tasks}
    evaluator.start()
    inertias = {behavior: np.zeros(call.kernel.rows) for behavior, call in calls.items()}
    M = np.zeros((robot.model.nv,) * 2)
    mujoco.mj_fullM(evaluator.model, evaluator.data, M)
    for situation in situations(spec):
        evaluator.stand_on(situation.contacts)
        free = null_space(evaluator.constraints()[0], 1e-3)
        mobility = free @ np.linalg.solve(free.T @ M @ free, free.T)
        rows = {
            b: evaluator.value_and_jacobian(calls[b])[1] for b in tasks if b in situation.behaviors
        }
        for behavior, J in rows.items():
            J *= 1 if behavior.dofs is None else np.isin(np.arange(len(M)), behavior.dofs)
            give = np.einsum("ij,jk,ik->i", J, mobility, J)
            found = np.where(give > 1e-6 * give.max() + 1e-12, 1 / np.maximum(give, 1e-12), 0)
            inertias[behavior] = np.where(inertias[behavior] > 0, inertias[behavior], found)
        # Behaviors that are switched may be meant to take turns.
        certain = [b for b in rows if ranks[b].is_compliant and situation.behaviors[b]]
        place = situation.step.span if situation.step else spec.document.source.span
        _check_square(evaluator.authority(), rows, certain, list(rows), place, report)
    return inertias


def _check_square(
    free: np.ndarray,
    rows: dict[Behavior, np.ndarray],
    compliant: list[Behavior],
    acting: list[Behavior],
    place: Span,
    report: Report,
) -> None:
    everything, earlier = free, list[str]()
    for behavior in (*compliant, *(b for b in acting if b not in compliant)):
        J = np.nan_to_num(rows[behavior] / max(np.abs(rows[behavior]).max(), 1e-12))
        alone, given = (directions(J @ basis) for basis in (everything, free))
        if behavior in compliant and given < alone:
            overlap = f"`{behavior.name}` overlaps {listed(earlier, 6)}"
            message = f"`passivity` needs independent tasks, and {overlap}"
            advice = f"give each motion one task, and postures the lowest priority; {_ADVICE}"
            report.error(Problem("resolver", message, behavior.span(), advice))
            return
        free = free @ null_space(J @ free, NO_MOTION)
        earlier.append(behavior.name)
    if free.shape[1]:
        left = f"{free.shape[1]} {'is' if free.shape[1] == 1 else 'are'} left open at home"
        message = f"`passivity` needs a task for every motion, and {left}"
        advice = f"add `{{use: posture, priority: 3}}`, {_ADVICE}"
        report.error(Problem("resolver", message, acting[-1].span() if acting else place, advice))
