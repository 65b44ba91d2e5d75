"""A scenario's objects as MuJoCo's bodies."""

from __future__ import annotations

import itertools

import mujoco
import numpy as np

from kfspec.language.sections.runs import Object
from kfspec.model import ground

_PAD = 0.001  # m, the radius of the patch on which an object is touched
_WALL = 0.01  # m, of a ring or a crate
_RING_PARTS = 16


def add_object(spec: mujoco.MjSpec, name: str, described: Object) -> None:
    """Adds it to a scene, as a body of that name."""
    body = spec.worldbody.add_body(name=name, pos=described.position)
    mujoco.mju_euler2Quat(body.quat, described.rpy, "XYZ")
    body.gravcomp = float(not described.gravity)
    if not described.fixed:
        joint = body.add_freejoint()
        joint.armature = joint.frictionloss = 0
    shapes = _shapes(described)
    colour = (
        [0.55, 0.57, 0.6, 1]
        if described.fixed
        else [0.9, 0.45, 0.12, 1 - 0.5 * (described.shape == "crate")]
    )
    for shape in shapes:
        geom = ground.add_solid(body, **shape, mass=described.mass / len(shapes), rgba=colour)
        # A pad, rather than a point, so that a squeezed box does not spin freely between two hands.
        geom.condim, geom.friction = 4, [described.friction, _PAD * described.friction, 1e-4]
        # With MuJoCo's default softness, a held box would creep out of any grip.
        geom.priority, geom.solimp[:2] = 1, (0.99, 0.999)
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
    return [
        {
            "type": kinds.mjGEOM_SPHERE if described.shape == "sphere" else kinds.mjGEOM_BOX,
            "size": np.resize(size, 3),
        }
    ]
