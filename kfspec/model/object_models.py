"""Reads the MJCF files of scenarios' objects."""

from __future__ import annotations

from pathlib import Path

import mujoco

from kfspec.language.sections.objects import ObjectModel
from kfspec.language.source.diagnostics import Problem, Report
from kfspec.language.source.document import Text
from kfspec.model import importing
from kfspec.model.mechanism import chain

_OPENING = {mujoco.mjtJoint.mjJNT_HINGE.value: "hinge", mujoco.mjtJoint.mjJNT_SLIDE.value: "slide"}


class ObjectModels:
    """Reads each file once, however many runs it is in. Raises `Problem`."""

    def __init__(self, report: Report):
        self._report, self._known = report, dict[Path, ObjectModel]()

    def __call__(self, name: Text) -> ObjectModel:
        if (path := name.as_path()) not in self._known:
            self._known[path] = _read(name, self._report)
        return self._known[path]


def nearest_joint(model: mujoco.MjModel, body: int) -> int | None:
    """The last of the joints that move a body."""
    return next((int(model.dof_jntid[dof]) for dof in chain(model, body)[::-1]), None)


def _read(name: Text, report: Report) -> ObjectModel:
    imported = importing.read_model(name, report, importing.Options())
    if imported.is_urdf:
        raise Problem("model", f"`{name}` is a URDF, and an object's model is MJCF", name.span)
    spec = imported.spec
    spec.compiler.fusestatic = False  # keeps its parts nameable
    importing.compile_model(spec, name)
    if spec.actuators:
        message = f"nothing commands the actuators of `{name}`, so they are left out"
        report.warn("model", message, name.span, "give its joints springs and dampers instead")
    floors = [geom for geom in spec.geoms if geom.type == mujoco.mjtGeom.mjGEOM_PLANE]
    names = {floor.name for floor in floors}
    pairs = [pair for pair in spec.pairs if names & {pair.geomname1, pair.geomname2}]
    for unused in (*spec.keys, *spec.sensors, *spec.actuators, *spec.lights, *pairs, *floors):
        spec.delete(unused)
    free = [joint for joint in spec.joints if joint.type == mujoco.mjtJoint.mjJNT_FREE]
    if free and len(spec.worldbody.bodies) + len(spec.worldbody.geoms) > 1:
        message = f"`{name}` has a free body and more beside it"
        raise Problem("model", message, name.span, "give each free body a file and an object")
    for joint in free:
        spec.delete(joint)
    for i, body in enumerate(spec.bodies):
        body.name, body.mocap = body.name or f"kfspec-body-{i}", False
    model = importing.compile_model(spec, name)
    if not model.ngeom:
        raise Problem("model", f"`{name}` has no shapes", name.span)
    if not (model.geom_contype | model.geom_conaffinity).any():
        message = f"nothing can touch `{name}`, since none of its shapes collides"
        report.warn("model", message, name.span, "give one a `contype` or a `conaffinity`")

    def opens(joint: int | None) -> str | None:
        return None if joint is None else _OPENING.get(model.jnt_type[joint])

    named = [(model.body(body).name, body) for body in range(1, model.nbody)]
    named += [(model.site(site).name, body) for site, body in enumerate(model.site_bodyid)]
    parts = {part: opens(nearest_joint(model, body)) for part, body in named if part}
    return ObjectModel(spec, bool(free), opens(0 if model.njnt == 1 else None), parts)
