"""A few capsules that together enclose the whole robot, to keep it clear of the world."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, replace

import mujoco
import numpy as np

from kfspec.model.capsules import Capsule, Cover, cover
from kfspec.model.mechanism import chain, rod_bodies
from kfspec.model.robot import Robot

_TOLERANCE = 0.02  # m, that a capsule may stand out from its shapes
_MOST_SPLITS = 20
_ROD_SWAY = 0.02  # m
_OFF_MIDDLE = 0.05  # m
_BARE_RADIUS = 0.03  # m, of the links of a model that has no collision shapes


@dataclass(frozen=True)
class Envelope:
    """The capsules of the links that can move.

    Attributes:
        is_leg: For each, whether it hangs from the first joint on the way to a foot.
        is_arm: And whether it is another link off the body's middle, which can be drawn in.
        legs: (4,) How far the legs reach from the centre of mass at home, in m: forward, back, left
            and right of the way that the feet point.
    """

    capsules: list[Capsule]
    is_leg: list[bool]
    is_arm: list[bool]
    legs: np.ndarray


def envelope(robot: Robot) -> Envelope:
    model, data = robot.model, mujoco.MjData(robot.model)
    data.qpos = robot.home
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    rods = rod_bodies(model, robot.mechanism, robot.actuators.B)
    capsules = [
        riding_on_parent(capsule, _ROD_SWAY, model, data) if capsule.body in rods else capsule
        for capsule in _capsules(robot)
    ]
    chains = [set(chain(model, foot.frame.body)) for foot in robot.feet]
    own = set[int]().union(*chains) - set(chain(model, robot.mechanism.bodies[0]))
    own -= set.intersection(*chains) if len(chains) > 1 else set()
    is_leg = [bool(own.intersection(chain(model, capsule.body))) for capsule in capsules]
    centre, sides = data.subtree_com[robot.mechanism.bodies[0]], _sides(robot, data)
    aside = (abs((data.xpos[capsule.body] - centre) @ sides[2]) for capsule in capsules)
    is_arm = [bool(y > _OFF_MIDDLE and not leg) for y, leg in zip(aside, is_leg, strict=True)]
    legs = np.zeros(4)
    for capsule in itertools.compress(capsules, is_leg):
        ends = data.xpos[capsule.body] + capsule.ends @ data.xmat[capsule.body].reshape(3, 3).T
        legs = np.maximum(legs, ((ends - centre) @ sides.T).max(axis=0) + capsule.radius)
    return Envelope(capsules, is_leg, is_arm, legs)


def riding_on_parent(
    rod: Capsule, sway: float, model: mujoco.MjModel, data: mujoco.MjData
) -> Capsule:
    """The controller has no pose for a rod, so its capsule stays on its parent as it is in `data`,
    and grows by `sway` (m)."""
    parent = int(model.body_parentid[rod.body])
    R_PR = data.xmat[parent].reshape(3, 3).T @ data.xmat[rod.body].reshape(3, 3)
    p_PR, box = model.body_pos[rod.body], rod.box @ R_PR.T
    box[0] += p_PR
    box[1:] *= 1 + sway / np.maximum(np.linalg.norm(box[1:], axis=1, keepdims=True), 1e-9)
    return Capsule(parent, rod.ends @ R_PR.T + p_PR, rod.radius + sway, box)


def _sides(robot: Robot, data: mujoco.MjData) -> np.ndarray:
    frames = [foot.frame for foot in robot.feet]
    headings = (data.xmat[frame.body].reshape(3, 3)[:2] @ frame.R_BF[:, 0] for frame in frames)
    x, y = sum(headings, np.zeros(2))
    return np.array([[x, y, 0], [-x, -y, 0], [-y, x, 0], [y, -x, 0]]) / max(np.hypot(x, y), 1e-9)


def _capsules(robot: Robot) -> list[Capsule]:
    """Splits the capsule that stands out furthest, until none does by much."""
    model = robot.model
    solid = (model.geom_contype | model.geom_conaffinity) != 0
    moving = [body for body in robot.mechanism.bodies if model.body_weldid[body]]
    geoms = {body: np.flatnonzero(solid & (model.geom_bodyid == body)).tolist() for body in moving}
    order = itertools.count()
    covers = [cover(model, body, own) for body, own in geoms.items() if own]
    heap = [(-one.slack, next(order), one) for one in covers]
    heapq.heapify(heap)
    for _ in range(_MOST_SPLITS):
        if not heap or -heap[0][0] < _TOLERANCE:
            break
        for part in min(heapq.heappop(heap)[2].splits, key=_worst_slack):
            heapq.heappush(heap, (-part.slack, next(order), part))
    capsules = [one.capsule for _, _, one in heap]
    if len(covers) <= len(robot.feet):
        capsules += _skeleton(model, moving)
    least = [replace(c, radius=max(c.radius, 1e-3)) for c in capsules]
    return sorted(least, key=lambda capsule: capsule.body)


def _worst_slack(covers: list[Cover]) -> float:
    return max(one.slack for one in covers)


def _skeleton(model: mujoco.MjModel, bodies: list[int]) -> list[Capsule]:
    """From each link's origin to its children's and to its centre of mass."""
    tips = [(int(model.body_parentid[body]), model.body_pos[body]) for body in bodies]
    tips += [(body, model.body_ipos[body]) for body in bodies]
    return [
        Capsule(body, np.array([np.zeros(3), tip]), _BARE_RADIUS, np.zeros((4, 3)))
        for body, tip in tips
        if body in bodies
    ]
