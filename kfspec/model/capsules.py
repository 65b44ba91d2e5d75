"""One capsule around each link, and the pairs of them that could collide."""

import itertools
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec.model.mechanism import Mechanism, chain, quaternion_matrix

_MOST_PAIRS = 48
_POSES = 300
_CLEAR_AT_HOME = 0.03  # m; links that are closer there are meant to be
_NEAR = 0.02  # m


@dataclass(frozen=True, eq=False)
class Capsule:
    body: int
    ends: np.ndarray  # 2 x 3, in the body's frame
    radius: float


def collision_pairs(
    model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray, home: np.ndarray
) -> list[tuple[Capsule, Capsule]]:
    """The pairs that meet most often over seeded random poses."""
    solid = np.flatnonzero(model.geom_contype | model.geom_conaffinity).tolist()
    capsules, driven = [], set(np.flatnonzero(B.any(axis=1)).tolist())
    rods = {body for pin in mechanism.pins for body in (pin.a, pin.b)} - {*model.body_parentid}
    for body in mechanism.bodies:
        on_ball = model.body_dofnum[body] == 3 and body in rods
        if not on_ball and (geoms := [g for g in solid if model.geom_bodyid[g] == body]):
            capsules.append(enclose(model, body, geoms))
    ends = _sample_ends(model, capsules, driven, home)
    scored = []
    for (i, a), (j, b) in itertools.combinations(enumerate(capsules), 2):
        if len(({*chain(model, a.body)} ^ {*chain(model, b.body)}) & driven) < 3:
            continue
        gaps = _distances(ends[:, i], ends[:, j]) - a.radius - b.radius
        if gaps[0] > _CLEAR_AT_HOME and gaps.min() < _NEAR:
            scored.append((-int((gaps < _NEAR).sum()), i, j))
    return [(capsules[i], capsules[j]) for _, i, j in sorted(scored)[:_MOST_PAIRS]]


def enclose(model: mujoco.MjModel, body: int, geoms: list[int]) -> Capsule:
    points = []
    for geom in geoms:
        R = quaternion_matrix(model.geom_quat[geom])
        centre, half = model.geom_aabb[geom, :3], model.geom_aabb[geom, 3:]
        extremes = np.vstack([np.diag(half), -np.diag(half)])
        if model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_BOX:
            extremes = half * np.array(list(itertools.product((1, -1), repeat=3)))
        points.append(model.geom_pos[geom] + (centre + extremes) @ R.T)
    cloud = np.vstack(points)
    middle = cloud.mean(axis=0)
    axis = np.linalg.svd(cloud - middle)[2][0]
    along = (cloud - middle) @ axis
    across = np.linalg.norm(cloud - middle - np.outer(along, axis), axis=1)
    radius = across.max()
    covered = np.sqrt(radius**2 - across**2)  # by the round caps
    reach = np.sort([(along + covered).min(), (along - covered).max()])
    return Capsule(body, middle + np.outer(reach, axis), float(radius))


def _sample_ends(
    model: mujoco.MjModel, capsules: list[Capsule], driven: set[int], home: np.ndarray
) -> np.ndarray:
    """The ends of each capsule in the world, at home and then in random poses."""
    data, random = mujoco.MjData(model), np.random.default_rng(0)
    joints = [j for j in model.dof_jntid[sorted(driven)] if model.jnt_type[j] >= 2]
    ranges = np.where(model.jnt_limited[joints, None], model.jnt_range[joints], [-np.pi, np.pi])
    bodies = [capsule.body for capsule in capsules]
    local = np.array([capsule.ends for capsule in capsules]).reshape(-1, 2, 3)
    data.qpos, places, ends = home, model.jnt_qposadr[joints], []
    for _ in range(_POSES):
        mujoco.mj_kinematics(model, data)
        R = data.xmat[bodies].reshape(-1, 3, 3)
        ends.append(data.xpos[bodies, None] + local @ R.transpose(0, 2, 1))
        # Collisions near home matter most, since the robot meets them first.
        data.qpos[places] = home[places] + random.uniform() * (
            random.uniform(*ranges.T) - home[places]
        )
    return np.array(ends)


def _distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Between segments, to the spacing of a few points on each: enough to choose pairs."""
    shares = np.linspace([1, 0], [0, 1], 8)
    offsets = (shares @ a)[:, :, None] - (shares @ b)[:, None]
    return np.sqrt((offsets**2).sum(axis=-1).min(axis=(1, 2)))
