"""The pairs of capsules that keep a robot's links from touching each other."""

from __future__ import annotations

import collections
import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec.model.capsules import Capsule, Cover, cover, segment_distances
from kfspec.model.mechanism import Mechanism, chain, rod_bodies, with_followers

_POSES = 400  # sampled, to see what can meet
_EXACT_POSES = 60  # of those, at which the shapes themselves are measured
_CLEAR_AT_HOME = 0.03  # m; links that are closer there are meant to be
_NEAR = 0.02  # m
_LOOSE = 0.1  # of the robot's size: a capsule that stands out further is split
_FINEST = 0.004  # of the robot's size: one that stands out less is not
_TOUCHING = 0.001  # of the robot's size
_SEAM = 0.01  # of the robot's size, between the housings of one joint
_SEAM_DOFS = 3
_MOST_SPLITS = 24  # for one pair of links
_UNLIMITED_SLIDE = 1.0  # of the robot's size, each way


@dataclass(frozen=True, eq=False)
class CapsulePair:
    """Two capsules on links that can meet. Together, the pairs of two links enclose both.

    Attributes:
        widest_margin: The largest gap, in m, that may be asked of them without driving the robot
            from its home pose. It is infinite unless they are close there, and negative if the
            capsules overlap there although the links do not.
        is_simulated: Whether MuJoCo collides them. If not, they are distant links that a model
            has masked, and which would still collide on the robot.
    """

    a: Capsule
    b: Capsule
    widest_margin: float
    is_simulated: bool


@dataclass(frozen=True, eq=False)
class _Link:
    """Those geoms of a body that collide with the same others."""

    body: int
    geoms: list[int]
    cover: Cover


def collision_pairs(
    model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray, home: np.ndarray
) -> list[CapsulePair]:
    """Every pair that can meet within the joints' ranges, however many there are.

    Left out are links that touch at `home` (nq,), and the jaws of a gripper, which are meant to.
    `B` (nv, nu) maps the actuators' forces to the joints.
    """
    links = _links(model, mechanism)
    if len(links) < 2:
        return []
    poses = _Poses(model, mechanism, home, links)
    driven, rods = set(np.flatnonzero(B.any(axis=1))), rod_bodies(model, mechanism, B)
    chains = {link.body: set(chain(model, link.body)) for link in links}
    pairs = []
    for a, b in itertools.combinations(links, 2):
        between = chains[a.body] ^ chains[b.body]
        if not between or _are_jaws(model, mechanism, B, chains[a.body], chains[b.body]):
            continue
        is_simulated = _collides(model, a.geoms[0], b.geoms[0])
        if not is_simulated and (len(between & driven) < 3 or {a.body, b.body} & rods):
            continue
        gaps = poses.gaps(a.cover.capsule, b.cover.capsule)
        if not _may_reach(gaps, _NEAR):
            continue
        real = np.inf
        if gaps[0] < _CLEAR_AT_HOME:
            real = poses.distance(a, b, 0)
            touches = real <= (_TOUCHING * poses.size if is_simulated else _CLEAR_AT_HOME)
            if touches or not poses.can_touch(a, b):
                continue
        refined = list(_refined(poses, a.cover, b.cover, real))
        # Capsules cannot follow the seam of a hip or a shoulder, and would only block it.
        is_seam = len(between) <= _SEAM_DOFS and real < _SEAM * poses.size
        if is_seam and any(gap < real / 2 for *_, gap in refined):
            continue
        for first, second, gap in refined:
            margin = np.inf if gap >= _CLEAR_AT_HOME else gap / 2 if gap > 0 else gap - real / 2
            if is_simulated or gap >= _CLEAR_AT_HOME:
                pairs.append(CapsulePair(first, second, float(margin), is_simulated))
    return pairs


def colliding_geoms(
    model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray, home: np.ndarray
) -> np.ndarray:
    """(pairs, 2) The robot's geoms that MuJoCo collides with each other.

    Left out are links that touch at `home`, and jaws, as in `collision_pairs`.
    """
    data = mujoco.MjData(model)
    data.qpos = home
    mujoco.mj_fwdPosition(model, data)
    links = model.body_weldid[model.geom_bodyid]
    resting = {frozenset(links[contact.geom]) for contact in data.contact if not contact.exclude}
    chains = {body: set(chain(model, body)) for body in mechanism.bodies}
    pairs: list[tuple[int, int]] = []
    for (a, own), (b, others) in itertools.combinations(_solids(model, mechanism), 2):
        if (
            frozenset(model.body_weldid[[a, b]]) not in resting
            and chains[a] != chains[b]
            and _collides(model, own[0], others[0])
            and not _are_jaws(model, mechanism, B, chains[a], chains[b])
        ):
            pairs += itertools.product(own, others)
    return np.array(pairs, int).reshape(-1, 2)


def contact_margins(model: mujoco.MjModel, pairs: np.ndarray) -> np.ndarray:
    """(pairs,) The gap, in m, at which MuJoCo lets each pair of geoms press on each other."""
    margins = model.geom_margin[pairs].sum(axis=1)
    for g, h, margin in zip(model.pair_geom1, model.pair_geom2, model.pair_margin, strict=True):
        margins[np.isin(pairs, (g, h)).all(axis=1)] = margin
    return margins


def _are_jaws(
    model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray, a: set[int], b: set[int]
) -> bool:
    """Whether the links that the dofs `a` and `b` move are geared together, under one motor."""
    coupled = {
        model.jnt_dofadr[joint]
        for coupling in mechanism.couplings
        for joint in (coupling.follower, coupling.leader)
        if joint >= 0
    }
    return bool(a - b and b - a and (a ^ b) & coupled and B[list(a ^ b)].any(axis=0).sum() <= 1)


def _links(model: mujoco.MjModel, mechanism: Mechanism) -> list[_Link]:
    solids = _solids(model, mechanism)
    return [_Link(body, geoms, cover(model, body, geoms)) for body, geoms in solids]


def _solids(model: mujoco.MjModel, mechanism: Mechanism) -> list[tuple[int, list[int]]]:
    """The body and the geoms of each `_Link`."""
    paired, groups = {*model.pair_geom1, *model.pair_geom2}, collections.defaultdict(list)
    for geom, body in enumerate(model.geom_bodyid.tolist()):
        masks = (model.geom_contype[geom], model.geom_conaffinity[geom])
        is_bounded = model.geom_type[geom] != mujoco.mjtGeom.mjGEOM_PLANE
        if body in mechanism.bodies and is_bounded and (any(masks) or geom in paired):
            groups[body, masks, geom if geom in paired else -1].append(geom)
    return [(body, geoms) for (body, *_), geoms in groups.items()]


def _collides(model: mujoco.MjModel, g: int, h: int) -> bool:
    """By the filters of MuJoCo's manual, under Computation, Collision detection."""
    if any({g, h} == {*pair} for pair in zip(model.pair_geom1, model.pair_geom2, strict=True)):
        return True
    a, b = sorted(model.geom_bodyid[[g, h]].tolist())
    welds = model.body_weldid[[a, b]]
    is_parent = welds.all() and (model.body_weldid[model.body_parentid[welds]] == welds[::-1]).any()
    if is_parent and not model.opt.disableflags & mujoco.mjtDisableBit.mjDSBL_FILTERPARENT.value:
        return False
    types, affinities = model.geom_contype[[g, h]], model.geom_conaffinity[[h, g]]
    return bool((types & affinities).any()) and (a << 16) + b not in model.exclude_signature


def _may_reach(gaps: np.ndarray, near: float) -> bool:
    """Samples miss the least gap, by more where their lowest tenth is spread wider."""
    tenth = np.partition(gaps, len(gaps) // 10)[len(gaps) // 10]
    return bool(2 * gaps.min() - tenth < near)


def _refined(
    poses: _Poses, a: Cover, b: Cover, real: float
) -> Iterator[tuple[Capsule, Capsule, float]]:
    """Splits capsules that are loose, or that hide the `real` gap at home. Yields theirs there."""
    enough = min(_CLEAR_AT_HOME, real / 4)

    def at_home(pair: tuple[Cover, Cover]) -> float:
        return float(poses.gaps(pair[0].capsule, pair[1].capsule, slice(1))[0])

    waiting, splits = [(a, b)], 0
    while waiting:
        waiting.remove(pair := min(waiting, key=at_home))
        a, b = pair
        gaps = poses.gaps(a.capsule, b.capsule)
        if not _may_reach(gaps, _NEAR):
            continue
        is_hidden = gaps[0] < enough
        allowed = (_FINEST if is_hidden else _LOOSE) * poses.size
        loose = [one for one in pair if one.slack > allowed or (is_hidden and one.is_compound)]
        if splits == _MOST_SPLITS or not loose:
            yield a.capsule, b.capsule, float(gaps[0])
            continue
        ways = [
            [(part, b) if one is a else (a, part) for part in parts]
            for one in [one for one in loose if one.is_compound] or loose
            for parts in one.splits
        ]
        if is_hidden:
            waiting += max(ways, key=lambda way: np.quantile([*map(at_home, way)], 0.1))
        else:
            waiting += min(ways, key=lambda way: sum(a.slack + b.slack for a, b in way))
        splits += 1


class _Poses:
    """The home pose, then seeded ones over the joints' whole ranges.

    The joints of a loop move independently, which can only add pairs.
    """

    def __init__(
        self, model: mujoco.MjModel, mechanism: Mechanism, home: np.ndarray, links: list[_Link]
    ):
        self.model, self.data = model, mujoco.MjData(model)
        data, random = self.data, np.random.default_rng(0)
        data.qpos = home
        mujoco.mj_kinematics(model, data)
        geoms = [geom for link in links for geom in link.geoms]
        centres, radii = data.geom_xpos[geoms], model.geom_rbound[geoms, None]
        self.size = float(((centres + radii).max(axis=0) - (centres - radii).min(axis=0)).max())
        qpos = np.tile(home, (_POSES, 1))
        for joint in np.unique(model.dof_jntid[list(mechanism.dofs)]):
            self._scatter(qpos[1:, model.jnt_qposadr[joint] :], joint, random)
        qpos[1:] = with_followers(model, mechanism, qpos[1:])
        self.qpos = qpos
        self.p, self.R = np.empty((model.nbody, _POSES, 3)), np.empty((model.nbody, _POSES, 9))
        for i, pose in enumerate(qpos):
            data.qpos = pose
            mujoco.mj_kinematics(model, data)
            self.p[:, i], self.R[:, i] = data.xpos, data.xmat
        self._ends: dict[Capsule, np.ndarray] = {}

    def _scatter(self, qpos: np.ndarray, joint: int, random: np.random.Generator) -> None:
        model, kinds, count = self.model, mujoco.mjtJoint, len(qpos)
        kind = kinds(model.jnt_type[joint])
        reach = _UNLIMITED_SLIDE * self.size if kind == kinds.mjJNT_SLIDE else np.pi
        low, high = model.jnt_range[joint] if model.jnt_limited[joint] else (-reach, reach)
        # Beyond both ends and clipped, since links often meet only with a joint at its limit.
        values = low + (high - low) * np.clip(random.uniform(-0.1, 1.1, count), 0, 1)
        if kind == kinds.mjJNT_BALL:
            axes = random.normal(size=(count, 3))
            axes *= (np.sin(values / 2) / np.linalg.norm(axes, axis=1))[:, None]
            qpos[:, :4] = np.column_stack([np.cos(values / 2), axes])
        elif kind != kinds.mjJNT_FREE:
            qpos[:, 0] = values

    def gaps(self, a: Capsule, b: Capsule, poses: slice = slice(None)) -> np.ndarray:
        for capsule in {a, b} - self._ends.keys():
            turned = (self.R[capsule.body].reshape(-1, 3) @ capsule.ends.T).reshape(-1, 3, 2)
            self._ends[capsule] = self.p[capsule.body][:, None] + turned.swapaxes(1, 2)
        return segment_distances(self._ends[a][poses], self._ends[b][poses]) - a.radius - b.radius

    def distance(self, a: _Link, b: _Link, pose: int) -> float:
        """Between the shapes themselves."""
        self.data.qpos = self.qpos[pose]
        mujoco.mj_kinematics(self.model, self.data)
        return min(
            mujoco.mj_geomDistance(self.model, self.data, g, h, self.size, None)
            for g, h in itertools.product(a.geoms, b.geoms)
        )

    def can_touch(self, a: _Link, b: _Link) -> bool:
        """Neighbours in a chain are often close in every pose, and touch in none."""
        nearest = np.argsort(self.gaps(a.cover.capsule, b.cover.capsule))[: _EXACT_POSES // 2]
        distances = []
        for pose in (*nearest, *range(_EXACT_POSES // 2)):
            distances.append(self.distance(a, b, pose))
            if distances[-1] <= 0:
                return True
        return _may_reach(np.array(distances), min(_NEAR, max(distances) / 4))
