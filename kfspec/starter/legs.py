"""Guesses a model's feet and knees from the pose that it is published in."""

from __future__ import annotations

import re
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec.model.mechanism import chain
from kfspec.model.shapes import outline, solid_geoms

_UP = np.array([0.0, 0, 1])
_LOW = 0.15  # of the robot's height: what ends within this of its bottom may be a foot
_FLAT = 0.004  # of its height: what is within this of the sole is part of it
_KNEE_BEND = 0.6  # rad


@dataclass(frozen=True)
class Sole:
    body: int
    p_BF: np.ndarray
    R_BF: np.ndarray
    length: float
    width: float
    is_measured: bool  # from collision shapes, rather than from the robot's height


def has_feet_by_name(model: mujoco.MjModel) -> bool:
    names = " ".join(
        [
            *(model.body(i).name for i in range(model.nbody)),
            *(model.joint(i).name for i in range(model.njnt)),
        ]
    )
    return len(re.findall("foot|ankle|toe|sole|calf|shin", names, re.IGNORECASE)) > 1


def find_soles(model: mujoco.MjModel, data: mujoco.MjData, root: int) -> list[Sole]:
    """Of the lowest links at the ends of limbs, from left to right."""
    parents = {
        model.body_weldid[model.body_parentid[b]]
        for b in np.flatnonzero(model.body_jntnum).tolist()
        if not _is_rod(model, b)
    }
    links = [
        b
        for b in range(root + 1, model.nbody)
        if model.body_rootid[b] == root and model.body_jntnum[b]
    ]
    bottoms = {
        b: _bottom(model, data, b) for b in links if b not in parents and not _is_rod(model, b)
    }
    if not bottoms:
        return []
    floor = min(bottoms.values())
    height = data.xipos[model.body_rootid == root, 2].max() - floor
    if data.subtree_com[root, 2] - floor <= 2 * _LOW * height:
        return []
    feet = [body for body, bottom in bottoms.items() if bottom < floor + _LOW * height]
    feet.sort(key=lambda body: (-round(data.xpos[body, 1], 2), -data.xpos[body, 0]))
    return [_sole(model, data, body, height) for body in feet]


def _is_rod(model: mujoco.MjModel, body: int) -> bool:
    return bool(model.jnt_type[model.body_jntadr[body]] == mujoco.mjtJoint.mjJNT_BALL)


def _bottom(model: mujoco.MjModel, data: mujoco.MjData, body: int) -> float:
    spheres = outline(model, data, body)
    origins = data.xpos[model.body_weldid == body, 2]
    return float(np.r_[spheres[:, 2] - spheres[:, 3], origins].min())


def _axes(up: np.ndarray) -> np.ndarray:
    left = np.cross(up, [1, 0, 0])
    left /= np.linalg.norm(left)
    return np.column_stack([np.cross(left, up), left, up])


def _sole(model: mujoco.MjModel, data: mujoco.MjData, body: int, height: float) -> Sole:
    R_WB, spheres = data.xmat[body].reshape(3, 3), outline(model, data, body)
    if not len(spheres):
        depth = max(data.xpos[body, 2] - _bottom(model, data, body), 0.05 * height)
        return Sole(body, R_WB.T @ (-depth * _UP), R_WB.T, 0.17 * height, 0.07 * height, False)
    # The foot may be tilted, so its shapes' own axes are tried for the largest flat face.
    ups = [_UP]
    for axis in (
        data.geom_xmat[solid_geoms(model, body)].reshape(-1, 3, 3).transpose(0, 2, 1).reshape(-1, 3)
    ):
        ups += [axis * np.sign(axis[2]), _UP - axis * axis[2]]
    faces = []
    for R_WF in (_axes(up / np.linalg.norm(up)) for up in ups if up[2] > 0.6):
        points = spheres[:, :3] @ R_WF - np.outer(spheres[:, 3], _UP)
        face = points[points[:, 2] < points[:, 2].min() + _FLAT * height]
        centre = np.r_[(face.min(axis=0) + face.max(axis=0))[:2] / 2, face[:, 2].min()]
        length, width = np.ptp(face[:, :2], axis=0)
        p_BF = R_WB.T @ (R_WF @ centre - data.xpos[body])
        score = length + width - 10 * np.ptp(face[:, 2])
        faces.append((round(score, 4), Sole(body, p_BF, R_WB.T @ R_WF, length, width, True)))
    return max(faces, key=lambda face: face[0])[1]


def bent_knee(model: mujoco.MjModel, data: mujoco.MjData, foot: int) -> dict[int, float]:
    """A straight leg cannot change its length, so it gets a bent knee to start with."""
    joints = [
        j
        for j in model.dof_jntid[chain(model, foot)]
        if model.jnt_type[j] == mujoco.mjtJoint.mjJNT_HINGE
    ]
    pitching = [int(j) for j in joints if abs(data.xaxis[j, 1]) > 0.8]
    if len(pitching) < 2:
        return {}
    hip = data.xanchor[pitching[0]]
    end = (
        data.xanchor[pitching[-1]]
        if len(pitching) > 2
        else np.r_[data.xpos[foot, :2], _bottom(model, data, foot)]
    )
    knee = min(pitching[1:], key=lambda j: abs(data.xanchor[j, 2] - (hip[2] + end[2]) / 2))
    thigh, shank = data.xanchor[knee] - hip, end - data.xanchor[knee]
    bend = np.arctan2(np.cross(thigh, shank) @ data.xaxis[knee], thigh @ shank)
    now = data.qpos[model.jnt_qposadr[knee]]
    if abs(bend) > 0.8 * _KNEE_BEND:
        return {knee: now}
    straight, way = now - bend, np.sign(data.xaxis[knee, 1])
    if model.jnt_limited[knee] and abs(lean := model.jnt_range[knee].mean() - straight) > 0.2:
        way = np.sign(lean)
    return {knee: straight + way * _KNEE_BEND}
