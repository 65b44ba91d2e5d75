"""A scenario's objects as MuJoCo's bodies."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import mujoco
import numpy as np

from kfspec.language.expressions.vocabulary import Frame
from kfspec.language.sections.object_joints import ObjectJoint
from kfspec.language.sections.objects import Object
from kfspec.model import ground
from kfspec.model.rotations import matrix_quaternion, quaternion_matrix

_PAD = 0.001  # m, the radius of the patch on which an object is touched
_WALL = 0.01  # m, of a ring or a crate
_RING_PARTS = 16
_FRAME_GAP = 0.05  # m; what is fixed this near to a door or a drawer is taken for its frame
_MODEL_BIT = 1 << 30  # of the collision masks: lets the robot and a model meet
_FIRM_SOLREF = (0.005, 1)
_FIRM_SOLIMP = (0.99, 0.999)
_DEFAULT_SOLREF = (0.02, 1)
_DEFAULT_SOLIMP = (0.9, 0.95, 0.001, 0.5, 2)


class Bodies:
    """Adds objects to an editable scene.

    Attributes:
        names: Of the body of each object. A part of a model shares one of the model's.
    """

    def __init__(self, spec: mujoco.MjSpec, objects: Mapping[str, Object]):
        self._spec, self._objects = spec, objects
        self.names: dict[str, str] = {}
        self._sites: dict[str, str] = {}
        if any(described.model for described in objects.values()):
            for geom in filter(_is_solid, spec.geoms):
                geom.contype |= _MODEL_BIT
        for i, (name, described) in enumerate(objects.items()):
            if described.body is None:
                self.names[name] = f"kfspec-object-{i}"
                self._add(self.names[name], described)
                continue
            whole = self.names[str(described.part_of)]
            self.names[name] = part = f"{whole}/{described.body}"
            if (site := spec.site(part)) is not None:
                self._sites[name], self.names[name] = part, site.parent.name

    def frames(self, model: mujoco.MjModel) -> dict[str, Frame]:
        """Of each object, in the compiled scene."""
        frames = {}
        for name, body in self.names.items():
            p, R = np.zeros(3), np.eye(3)
            if name in self._sites:
                site = model.site(self._sites[name])
                p, R = site.pos.copy(), quaternion_matrix(site.quat)
            frames[name] = Frame(model.body(body).id, p, R)
        return frames

    def excuse_frames(self, robot: Sequence[int]) -> None:
        """Lets hinged and sliding shapes pass through the fixed ones that they are set in.

        A door's edge would catch on its wall, and a drawer on the box that stands for its chest.
        Call it when the scene is whole. `robot` has the ids of the robot's bodies.
        """
        jointed = [self.names[name] for name, o in self._objects.items() if o.joint]
        if not jointed:
            return
        model = self._spec.compile()
        data, welds = mujoco.MjData(model), model.body_weldid[model.geom_bodyid]
        mujoco.mj_kinematics(model, data)
        fixed = np.flatnonzero((welds == 0) & ~np.isin(model.geom_bodyid, robot))
        moving = np.flatnonzero(np.isin(welds, [model.body(name).id for name in jointed]))
        near = {
            tuple(model.body(body).name for body in model.geom_bodyid[[a, b]])
            for a, b in itertools.product(moving, fixed)
            if mujoco.mj_geomDistance(model, data, a, b, _FRAME_GAP, None) < _FRAME_GAP
        }
        for first, second in sorted(near):
            self._spec.add_exclude(bodyname1=first, bodyname2=second)

    def _add(self, name: str, described: Object) -> None:
        p, R = p_WB, R_WB = _placement(described)
        parent = self._spec.worldbody
        if described.part_of is not None:
            parent = self._spec.body(self.names[described.part_of])
            p_WP, R_WP = self._body_placement(described.part_of)
            p, R = R_WP.T @ (p_WB - p_WP), R_WP.T @ R_WB
        body = parent.add_body(name=name, pos=p, quat=matrix_quaternion(R))
        if described.is_free:
            joint = body.add_freejoint()
            joint.armature = joint.frictionloss = 0
        elif described.joint:
            _add_joint(body, described.joint, p_WB, R_WB, self._spec.compiler.degree)
        if described.model:
            _attach(self._spec, body, described.model.editable.copy())
        else:
            _add_shapes(body, described)

    def _body_placement(self, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Of an object's body in the world, while every opening is zero."""
        described = self._objects[name]
        if described.body is None:
            return _placement(described)
        whole = self._objects[str(described.part_of)]
        assert whole.model
        (p, R), model = _placement(whole), whole.model.editable.compile()
        data = mujoco.MjData(model)
        mujoco.mj_kinematics(model, data)
        body = data.body(self.names[name].partition("/")[2] or "world")
        return p + R @ body.xpos, R @ body.xmat.reshape(3, 3)


def _placement(described: Object) -> tuple[np.ndarray, np.ndarray]:
    quaternion = np.zeros(4)
    mujoco.mju_euler2Quat(quaternion, described.rpy, "XYZ")
    return described.position, quaternion_matrix(quaternion)


def _is_solid(geom: mujoco.MjsGeom) -> bool:
    return bool(geom.contype or geom.conaffinity)


def _has_contact_settings(geom: mujoco.MjsGeom) -> bool:
    settings = (geom.priority, geom.condim, *geom.solref, *geom.solimp)
    return settings != (0, 3, *_DEFAULT_SOLREF, *_DEFAULT_SOLIMP)


def _make_firm(geom: mujoco.MjsGeom, friction: float) -> None:
    # A pad, rather than a point, so that a squeezed box does not spin freely between two hands.
    geom.condim, geom.friction = 4, [friction, _PAD * friction, 1e-4]
    # With MuJoCo's default softness, a box creeps out of any grip and fingers sink into a handle.
    geom.priority, geom.solref, geom.solimp[:2] = 1, _FIRM_SOLREF, _FIRM_SOLIMP


def _attach(spec: mujoco.MjSpec, body: mujoco.MjsBody, model: mujoco.MjSpec) -> None:
    solids = list(filter(_is_solid, model.geoms))
    is_tuned = any(map(_has_contact_settings, solids))
    for geom in solids:
        geom.conaffinity |= _MODEL_BIT
        if not is_tuned:
            _make_firm(geom, geom.friction[0])
    # The scene's options hold. Where the model's differed, MuJoCo would print a warning.
    for option in (name for name in dir(spec.option) if not name.startswith("_")):
        setattr(model.option, option, getattr(spec.option, option))
    spec.attach(model, prefix=f"{body.name}/", frame=body.add_frame())


def _add_joint(
    body: mujoco.MjsBody, joint: ObjectJoint, p_WB: np.ndarray, R_WB: np.ndarray, degrees: bool
) -> None:
    """Every setting is given, since the robot's model has its own defaults and unit of angle."""
    unit = np.degrees(1) if degrees and joint.kind == "hinge" else 1
    firm = [*_FIRM_SOLIMP, *_DEFAULT_SOLIMP[2:]]
    body.add_joint(
        type=getattr(mujoco.mjtJoint, f"mjJNT_{joint.kind.upper()}"),
        pos=R_WB.T @ (joint.pivot - p_WB),
        axis=R_WB.T @ joint.axis,
        limited=joint.range is not None,
        range=np.zeros(2) if joint.range is None else unit * joint.range,
        stiffness=[joint.spring, 0, 0],
        springref=unit * joint.rest,
        damping=[joint.damping, 0, 0],
        frictionloss=joint.friction,
        springdamper=[0, 0],
        armature=0,
        ref=0,
        margin=0,
        # With MuJoCo's default softness, dry friction would let it creep, and its stops give.
        solref_limit=_FIRM_SOLREF,
        solimp_limit=firm,
        solref_friction=_FIRM_SOLREF,
        solimp_friction=firm,
    )


def _add_shapes(body: mujoco.MjsBody, described: Object) -> None:
    body.gravcomp = float(not described.gravity)
    shapes = _shapes(described)
    colour = (
        [0.55, 0.57, 0.6, 1]
        if described.fixed
        else [0.9, 0.45, 0.12, 1 - 0.5 * (described.shape == "crate")]
    )
    for shape in shapes:
        geom = ground.add_solid(body, **shape, mass=described.mass / len(shapes), rgba=colour)
        _make_firm(geom, described.friction)
        if described.padded:
            geom.solref[0], geom.solimp[:2] = 0.08, 0.5


def _shapes(described: Object) -> list[dict]:
    size, kinds = described.size, mujoco.mjtGeom
    if described.shape == "ring":
        angles = np.linspace(0, 2 * np.pi, _RING_PARTS + 1)
        corners = (size + _WALL) * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
        return [
            {"type": kinds.mjGEOM_CAPSULE, "size": [_WALL, 0, 0], "fromto": np.ravel(ends)}
            for ends in itertools.pairwise(corners)
        ]
    if described.shape == "crate":
        wall = min(_WALL, size.min() / 4)
        return [
            {
                "type": kinds.mjGEOM_BOX,
                "size": np.where(axis, wall, size),
                "pos": side * axis * (size - wall),
            }
            for axis in np.eye(3)
            for side in (1, -1)
        ]
    kind = getattr(kinds, f"mjGEOM_{str(described.shape).upper()}")
    return [{"type": kind, "size": np.resize(size, 3)}]
