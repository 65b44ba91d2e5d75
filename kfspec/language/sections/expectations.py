"""A scenario's `expect`: what must hold, and when."""

from __future__ import annotations

from typing import Annotated

from kfspec.language.expressions import constants, evaluation, units, world
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.base import Expression, Section, one_of, optional, required
from kfspec.language.sections.runs import Expectation
from kfspec.language.source.diagnostics import located


class ExpectationSection(Section):
    after: Expression | None = optional("It applies from this time on.")
    before: Expression | None = optional("It applies up to this time.")


class AlwaysSection(ExpectationSection):
    always: Expression = required("A condition that holds at every tick.")


class NeverSection(ExpectationSection):
    never: Expression = required("A condition that holds at no tick.")


class EventuallySection(ExpectationSection):
    eventually: Expression = required("A condition that holds at some tick.")


class FinallySection(ExpectationSection):
    finally_: Expression = required("A condition that holds at the last tick.", alias="finally")


EXPECTATION_KINDS = {
    "always": AlwaysSection,
    "never": NeverSection,
    "eventually": EventuallySection,
    "finally": FinallySection,
}
AnyExpectation = Annotated[
    AlwaysSection | NeverSection | EventuallySection | FinallySection | None,
    one_of("an expectation", EXPECTATION_KINDS),
]


def read_expectation(
    section: ExpectationSection, live: Scope, frozen: Scope, duration: float
) -> Expectation:
    """Checks its condition and its window.

    Args:
        live: For the condition, in which parameters change as the run goes on.
        frozen: For `after` and `before`, in which they are as the run starts.
        duration: Of the run, in s.
    """
    mode = next(key for key in section.source if key in EXPECTATION_KINDS)
    node = section.source[mode]
    with located(node.span):
        condition = evaluation.evaluate(node, live).expect("condition").scalar
        world.refuse_queries([condition], "an expectation")
    after, before = 0.0, duration
    if section.after is not None:
        after = constants.number(section.after, frozen, units.TIME, least=0, most=duration)
    if section.before is not None:
        before = min(before, constants.number(section.before, frozen, units.TIME, above=after))
    text = f"{mode}: {' '.join(str(node).split())}"
    return Expectation(str(mode), condition, after, before, node.span, text)
