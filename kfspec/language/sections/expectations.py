"""A scenario's `expect`: what must hold, and when."""

from __future__ import annotations

from typing import Annotated

from kfspec.language.sections.base import Expression, Section, one_of, optional, required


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
