"""Decides the contacts, between the plan, the motion that it plays and the gait."""

from kfspec.language.expressions import quantities, scalars
from kfspec.language.expressions.gait import gait_signal
from kfspec.language.expressions.scalars import Depends, apply, literal
from kfspec.language.sections.plan import plan_signal
from kfspec.language.sections.spec import CheckedSpec
from kfspec.stages.playback.signals import playback_signal
from kfspec.symbolic.memory import Update
from kfspec.symbolic.stage import Context, Stage


class ContactSchedule(Stage):
    """The innermost step that has contacts or a motion decides them. A gait lifts a foot."""

    reads = ("plan", "playback", "gait")
    gives = ("contact", "sudden")

    def __init__(self, context: Context):
        self.spec, self.memory = context.spec, context.memory

    @staticmethod
    def is_needed(spec: CheckedSpec) -> bool:
        return bool(spec.plan) or spec.has_gait

    def updates(self) -> list[Update]:
        spec, feet = self.spec, len(self.memory.plant.robot.feet)
        assignments, sudden = [], apply("or", gait_signal("switched"), plan_signal("sudden"))
        for i, at_start in enumerate(spec.contacts):
            on = literal(at_start)
            for step in spec.plan.walk() if spec.plan else ():
                if step.contacts is not None:
                    on = apply("if", step.is_active, step.contacts[i], on)
                if step.motion is not None:
                    on = apply("if", step.is_active, playback_signal("contact", i), on)
            if i < feet:
                swings = apply("eq", gait_signal("second_swings"), i)
                lifted = apply("and", gait_signal("swinging"), swings)
                on = apply("if", gait_signal("stepping"), apply("not", lifted), on)
            contact = quantities.contact(i)
            assignments.append((contact, on))
            sudden = apply("or", sudden, apply("not", apply("eq", on, contact)))
        flag = scalars.signal(("sudden",), None, Depends.SETTING)
        return [self.memory.assign([*assignments, (flag, sudden)])]
