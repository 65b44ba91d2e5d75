"""Gives `feasible(name)`, from the flags that the last tick left."""

from kfspec.language.expressions import scalars
from kfspec.language.expressions.scalars import Depends, Scalar, apply
from kfspec.language.sections.spec import CheckedSpec
from kfspec.symbolic.layout import Block
from kfspec.symbolic.memory import Update
from kfspec.symbolic.stage import Context, Stage
from kfspec.symbolic.tasks import FEASIBLE, WANTED


class Feasibility(Stage):
    """A behavior is feasible if each of its judged parts that was wanted got what it asked for."""

    gives = ("feasible",)

    def __init__(self, context: Context):
        self.context = context

    @staticmethod
    def is_needed(spec: CheckedSpec) -> bool:
        return bool(spec.asked)

    def updates(self) -> list[Update]:
        assignments = []
        for (prefix, name), meant in self.context.spec.asked.items():
            holds = scalars.literal(1)
            for task in self.context.states.judged_parts(meant):
                met = apply("le", self._flag(task, WANTED), self._flag(task, FEASIBLE))
                holds = apply("and", holds, met)
            signal = scalars.signal(("feasible", prefix, name), None, Depends.SETTING)
            assignments.append((signal, holds))
        return [self.context.memory.assign(assignments)]

    def _flag(self, task: int, field: int) -> Scalar:
        key = ("task", task, field)
        address = self.context.states.address(task) + field
        self.context.memory.addresses[Block("still", key)] = address
        return scalars.signal(key, None, Depends.SETTING)
