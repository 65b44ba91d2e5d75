"""A scenario's `objects`: bodies besides the robot."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal

import numpy as np

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.sections.base import Expression, Name, Section, optional
from kfspec.language.sections.object_joints import (
    HingeSection,
    ObjectJoint,
    SlideSection,
    read_joint,
)
from kfspec.language.source.diagnostics import (
    AlreadyReported,
    Problem,
    Report,
    Span,
    listed,
    unknown,
)
from kfspec.language.source.document import Node, Text

_MEASURES = {
    "sphere": ("radius",),
    "ring": ("radius",),
    "box": ("size",),
    "crate": ("size",),
    "cylinder": ("radius", "length"),
    "capsule": ("radius", "length"),
}
_SIZES = ("radius", "length", "size")
_PLACING = ("position", "rpy", "velocity", "fixed")
_MATERIAL = ("mass", "friction", "padded", "gravity")
# By the key that says what an object is: the keys that it needs, and the others that it takes.
_KINDS = {
    "shape": (("position",), (*_PLACING, *_SIZES, *_MATERIAL, "hinge", "slide", "part_of")),
    "model": (("position",), _PLACING),
    "body": (("part_of",), ()),
}


class ObjectSection(Section):
    """A shape, a model, or a part of one. It feeds the input of its name."""

    synonyms: ClassVar = {"file": "model", "site": "body", "parent": "part_of", "height": "length"}
    shape: Literal["sphere", "box", "cylinder", "capsule", "crate", "ring"] | None = optional(
        "A crate is a hollow box."
    )
    model: Name | None = optional("Or an MJCF file.")
    body: Name | None = optional("Or a body or site of the model that it is `part_of`.")
    radius: Expression | None = optional("Of a round shape, or inside a level ring.")
    length: Expression | None = optional("Of a cylinder, or between a capsule's caps, along z.")
    size: Expression | None = optional("The full edge lengths of a box or a crate.")
    mass: Expression | None = optional("Default 1 kg.")
    position: Expression | None = optional("Of its centre or its model's origin, at the start.")
    rpy: Expression | None = optional("Its roll, pitch and yaw at the start.")
    friction: Expression | None = optional("Its coefficient of friction. Default 1.")
    padded: Expression | None = optional("Whether it gives like foam. Default false.")
    velocity: Expression | None = optional("At the start. Default at rest.")
    fixed: Expression | None = optional(
        "Whether it is fixed to the world. Default false, or as its model has it."
    )
    gravity: Expression | None = optional("Whether it has weight. Default true.")
    hinge: HingeSection | None = optional("The line that it turns about.")
    slide: SlideSection | None = optional("The line that it moves along.")
    part_of: Name | None = optional("An earlier object that carries it.")
    force_input: Name | None = optional("The input that gets its contact force on the robot.")


@dataclass(frozen=True)
class ObjectModel:
    """What kfspec/model/object_models.py makes of a file.

    Attributes:
        editable: MuJoCo's, without its floor or a free joint.
        is_free: Whether the file has it free.
        opens: `hinge` or `slide`, if it has exactly one joint and that is either.
        parts: The same for each body and site, of the nearest joint that moves it.
    """

    editable: Any
    is_free: bool
    opens: str | None
    parts: Mapping[str, str | None]


ModelReader = Callable[[Text], ObjectModel]


@dataclass(frozen=True)
class Object:
    """A body besides the robot, as it starts, in SI units. Its keys' meanings hold.

    Attributes:
        size: A radius, then any half length; or three half lengths.
        position, velocity, rpy: (3,) In the world.
        opens: `hinge` or `slide`, if it has an opening.
    """

    shape: str | None
    size: np.ndarray
    mass: float
    position: np.ndarray
    velocity: np.ndarray
    fixed: bool
    gravity: bool
    rpy: np.ndarray
    friction: float
    padded: bool
    span: Span  # of its name
    model: ObjectModel | None = None
    body: str | None = None
    part_of: str | None = None
    joint: ObjectJoint | None = None
    opens: str | None = None

    @property
    def is_free(self) -> bool:
        return not (self.fixed or self.joint or self.part_of)


def read_object(
    name: Text,
    sections: Mapping[Text, ObjectSection | None],
    earlier: Mapping[str, Object],
    read_model: ModelReader,
    scope: Scope,
    report: Report,
) -> Object:
    """Its numbers, with defaults filled in. `scope` has the parameters as the run starts."""

    def read(node: Node | None, default: Any, reader: Callable, *args: Any, **ends: int) -> Any:
        """A faulty field is reported and takes its default, so that the others are read."""
        with report.collecting(name.span):
            return default if node is None else reader(node, scope, *args, **ends)
        return default

    section = sections[name]
    assert section is not None
    _check_keys(name, section, report)
    number, vector, flag = constants.number, constants.vector, constants.flag
    size = read(section.size, np.ones(3), vector, units.LENGTH) / 2
    if section.size is not None and size.min() <= 0:
        report.error(Problem("range", "each edge of a box must be above 0 m", section.size.span))
    if section.radius is not None:
        size = np.array([read(section.radius, 1.0, number, units.LENGTH, above=0)])
    if section.length is not None:
        size = np.r_[size, read(section.length, 1.0, number, units.LENGTH, above=0) / 2]
    model = None if section.model is None else read_model(section.model)
    described = Object(
        shape=section.shape and str(section.shape),
        size=size,
        mass=read(section.mass, 1.0, number, units.MASS, above=0),
        position=read(section.position, np.zeros(3), vector, units.LENGTH),
        velocity=read(section.velocity, np.zeros(3), vector, units.SPEED),
        fixed=read(section.fixed, bool(model and not model.is_free), flag),
        gravity=read(section.gravity, True, flag),
        rpy=read(section.rpy, np.zeros(3), vector, units.PLAIN),
        friction=read(section.friction, 1.0, number, units.PLAIN, above=0),
        padded=read(section.padded, False, flag),
        span=name.span,
        model=model,
        opens=model.opens if model else None,
    )
    if described.fixed and section.velocity is not None and described.velocity.any():
        raise Problem("schema", "a fixed object cannot move", section.velocity.span)
    if section.part_of is not None:
        described = _as_part(described, section, _carrier(section.part_of, name, sections, earlier))
    if (line := section.hinge or section.slide) is not None:
        joint = read_joint(line, scope)
        return replace(described, joint=joint, opens=joint.kind)
    return described


def _check_keys(name: Text, section: ObjectSection, report: Report) -> None:
    given = section.source
    if any(key in given and getattr(section, key) is None for key in ("hinge", "slide")):
        raise AlreadyReported
    if (kind := next((str(key) for key in given if key in _KINDS), None)) is None:
        raise Problem("missing-key", f"an object needs one of {listed(_KINDS)}", name.span)
    needed, taken = _KINDS[kind]
    for key in given:
        if key not in (kind, *needed, *taken, "force_input"):
            raise Problem("schema", f"an object with a `{kind}` has no `{key}`", key.span)
    for absent in (key for key in needed if key not in given):
        report.error(Problem("missing-key", f"the key `{absent}` is missing", name.span))
    if section.shape is not None:
        measures = _MEASURES[section.shape]
        stray = [key for key in _SIZES if key in given and key not in measures]
        if stray or any(key not in given for key in measures):
            other = stray[0] if stray else "radius" if "size" in measures else "size"
            message = f"a {section.shape} has a `{'` and a `'.join(measures)}` and no `{other}`"
            report.error(Problem("schema", message, name.span, lacks=None if stray else "key"))
    held = [key for key in given if key in ("hinge", "slide")]
    held = held or [key for key in given if key == "part_of"]
    held += [key for key in given if held and key in ("fixed", "velocity")]
    if len(held) > 1:
        message = f"`{held[0]}` says how it moves, so it has no `{held[1]}`"
        raise Problem("schema", message, held[1].span)


def _carrier(
    name: Text, part: Text, sections: Mapping[Text, object], earlier: Mapping[str, Object]
) -> Object:
    if name not in sections:
        raise unknown("object", name, earlier, name.span)
    if list(sections).index(name) >= list(sections).index(part):
        raise Problem("schema", "a part comes after the object that carries it", name.span)
    if name not in earlier:
        raise AlreadyReported
    return earlier[name]


def _as_part(described: Object, section: ObjectSection, carrier: Object) -> Object:
    described = replace(described, part_of=str(section.part_of))
    if (body := section.body) is None:
        return replace(described, opens=None if carrier.model else carrier.opens)
    if carrier.model is None:
        raise Problem("schema", f"`{section.part_of}` has no `model` to name a body of", body.span)
    if body not in carrier.model.parts:
        raise unknown("body or site", body, carrier.model.parts, body.span)
    return replace(described, body=str(body), opens=carrier.model.parts[body])
