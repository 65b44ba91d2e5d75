"""The keys of a robot file: those that specs rely on, and those that complete its model."""

from kfspec.language import schema
from kfspec.language.sections import Expression, Key


class Description(schema.Robot):
    """A model, and what specs need to know of it."""

    efforts: dict[Key, Expression] = schema.entries(
        "The greatest torque or force of joints or groups. A joint without a motor gets one."
    )
    meshes: Expression | None = schema.optional("`false` leaves out a URDF's meshes.")
