"""The robot's quantities, written in terms of the signals that its kernel provides."""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from kfspec.language.expressions import scalars, units, values
from kfspec.language.expressions.scalars import Depends, Scalar, literal, signal
from kfspec.language.expressions.values import Value, numeric
from kfspec.language.expressions.vocabulary import Frame, Joint, Vocabulary, levelled
from kfspec.language.source.diagnostics import Problem

_ANY_MARGIN = 1e3  # m
_LEAST_NORMAL_FORCE = 1e-3  # N; keeps the ZMP finite in flight


def _signals(key: tuple, size: int, dimension: units.Dimension, depends: Depends) -> np.ndarray:
    return np.array([signal((*key, i), dimension, depends) for i in range(size)])


def _literals(array: np.ndarray, dimension: units.Dimension) -> np.ndarray:
    return np.array([literal(entry, dimension) for entry in array.flat]).reshape(array.shape)


@functools.lru_cache(maxsize=256)
def _pose(frame: Frame) -> tuple[np.ndarray, np.ndarray]:
    p_WB = _signals(("position", frame.body), 3, units.LENGTH, Depends.POSITION)
    R_WB = _signals(("rotation", frame.body), 9, units.PLAIN, Depends.POSITION).reshape(3, 3)
    p_WF = p_WB + R_WB @ _literals(frame.p_BF, units.LENGTH) if frame.p_BF.any() else p_WB
    turned = not np.array_equal(frame.R_BF, np.eye(3))
    return p_WF, R_WB @ _literals(frame.R_BF, units.PLAIN) if turned else R_WB


def position(frame: Frame) -> Value:
    """(3,) p_WF, in m."""
    return numeric(_pose(frame)[0])


def rotation(frame: Frame) -> Value:
    """(3, 3) R_WF."""
    return Value("rotation", _pose(frame)[1])


def _dimension(joint: Joint) -> units.Dimension:
    if len(joint.dofs) > 1:
        message = f"`{joint.name}` is a {joint.type} joint, which has no single position"
        raise Problem("type", message, help="use `pos` and `rot` of its body")
    return units.LENGTH if joint.type == "slide" else units.PLAIN


def joint_positions(joints: Sequence[Joint]) -> Value:
    return numeric([signal(("qpos", j.qpos), _dimension(j), Depends.POSITION) for j in joints])


def joint_numbers(joints: Sequence[Joint], numbers: Sequence[float]) -> Value:
    for joint, number in zip(joints, numbers, strict=True):
        if math.isinf(number):
            advice = "the group `limited` holds the joints that have"
            raise Problem("type", f"the joint `{joint.name}` has no limits", help=advice)
    return numeric([scalars.number(n, _dimension(j)) for j, n in zip(joints, numbers, strict=True)])


def com() -> Value:
    """(3,) The centre of mass in the world, in m."""
    return numeric(_signals(("com",), 3, units.LENGTH, Depends.POSITION))


def com_velocity() -> Value:
    """(3,) In world axes, in m/s."""
    return com().each(scalars.rate)


def mass() -> Scalar:
    """Of the whole robot, in kg."""
    return signal(("mass", 0), units.MASS, Depends.SETTING)


def angular_momentum(about: Value | None = None) -> Value:
    """(3,) In world axes, in kg m²/s, about a point of the world or else the centre of mass."""
    moving = Depends.POSITION | Depends.VELOCITY
    momentum = _signals(("momentum",), 3, units.ANGULAR_MOMENTUM, moving)
    if about is None:
        return numeric(momentum)
    arm = com().array - about.point()
    return numeric(momentum + values.cross(arm, com_velocity().array) * mass())


def contact(index: int) -> Scalar:
    """1 while that one of the robot's contacts is engaged, or else 0."""
    return signal(("contact", index), None, Depends.SETTING)


def _contacts(robot: Vocabulary, what: str) -> range:
    if not robot.contacts:
        message = f"`{what}` needs feet, and this robot declares none"
        raise Problem("robot", message, help="list them under `feet` in the robot's file")
    return range(len(robot.contacts))


@functools.lru_cache(maxsize=16)
def support(robot: Vocabulary) -> Value:
    """(3,) The centre of the engaged contacts. They count as still, however they tremble."""
    contacts = _contacts(robot, "support")
    on = _signals(("contact",), len(contacts), units.PLAIN, Depends.SETTING)
    centres = np.array([_pose(patch.frame)[0] for patch in robot.contacts])
    centre = numeric(on @ centres / scalars.alike("max", on.sum(), 1e-9))
    return centre.each(lambda entry: scalars.apply("hold", entry, dimension=units.LENGTH))


def nearest_support(robot: Vocabulary, point: Value, share: Value) -> Value:
    """The nearest x and y in the box around the soles in contact, along their mean heading.

    The box is scaled by `share` about `support`.
    """
    contacts, centre = _contacts(robot, "nearest_support"), support(robot).array[:2]
    if point.array.shape != (2,):
        raise Problem("size", f"expected a 2-vector, found {point}", help="take `.xy`")
    on = _signals(("contact",), len(contacts), units.PLAIN, Depends.SETTING)
    poses = [_pose(patch.frame) for patch in robot.contacts]
    heading = on @ np.array([R[:2, 0] for _, R in poses])
    forward = heading / scalars.alike("max", values.norm(numeric(heading)).scalar, 1e-9)
    nearest, scale = centre, share.expect("scalar").scalar
    units.require(scale.dimension, units.PLAIN)
    for axis in (forward, np.array([-forward[1], forward[0]])):
        low = high = literal(0, units.LENGTH)
        for patch, (p, R), is_on in zip(robot.contacts, poses, on, strict=True):
            along, across = (scalars.apply("abs", axis @ R[:2, i]) for i in (0, 1))
            length, width = np.ptp(patch.corners[:, :2], axis=0).tolist()
            half = (along * length + across * width) * 0.5
            middle = axis @ (p[:2] - centre)
            low = scalars.alike("min", low, (middle - half) * is_on)
            high = scalars.alike("max", high, (middle + half) * is_on)
        offset = scalars.alike("max", axis @ (point.array - centre), low * scale)
        nearest = nearest + axis * scalars.alike("min", offset, high * scale)
    return numeric(nearest)


def support_margins(robot: Vocabulary, point: Value, share: Value) -> Value:
    """How far a point (x, y) is inside each side of the engaged contacts' hull, in m.

    The hull is scaled by `share` about `support`. Its sides face forward, back, left and right, and
    both ways across the line between each two contacts. They count as still.
    """
    _contacts(robot, "support_margins")
    if point.array.shape != (2,):
        raise Problem("size", f"expected a 2-vector, found {point}", help="take `.xy`")
    units.require(share.expect("scalar").scalar.dimension, units.PLAIN)
    offset, sides = point.array - support(robot).array[:2], _support_sides(robot)
    return numeric([reach * share.scalar - normal @ offset for normal, reach in sides])


@functools.lru_cache(maxsize=16)
def _support_sides(robot: Vocabulary) -> list[tuple[np.ndarray, Scalar]]:
    """The outward normal of each, and its distance from `support`."""

    def still(entry: Scalar) -> Scalar:
        return scalars.apply("hold", entry, dimension=entry.dimension)

    def unit(vector: np.ndarray) -> np.ndarray:
        return vector / scalars.alike("max", values.norm(numeric(vector)).scalar, 1e-9)

    on = _signals(("contact",), len(robot.contacts), units.PLAIN, Depends.SETTING)
    poses, centre = [_pose(c.frame) for c in robot.contacts], support(robot).array[:2]
    forward = unit(on @ np.array([R[:2, 0] for _, R in poses]))
    lines = [forward, *(unit((a[0] - b[0])[:2]) for a, b in itertools.combinations(poses, 2))]
    sides = []
    for axis in (forward, *(np.array([-line[1], line[0]]) for line in lines)):
        low = high = literal(0, units.LENGTH)
        for patch, (p, R), is_on in zip(robot.contacts, poses, on, strict=True):
            extents = (np.ptp(patch.corners[:, :2], axis=0) / 2).tolist()
            half = sum(scalars.apply("abs", axis @ R[:2, i]) * extents[i] for i in (0, 1))
            middle = axis @ (p[:2] - centre)
            low = scalars.alike("min", low, (middle - half) * is_on)
            high = scalars.alike("max", high, (middle + half) * is_on)
        normal = np.array([still(entry) for entry in axis])
        sides += [(normal, still(high)), (-normal, still(-low))]
    return sides


def sole_size(robot: Vocabulary) -> Value:
    """The least length and width among the soles, in m."""
    _contacts(robot, "sole_size")
    sizes = np.min([np.ptp(c.corners[:, :2], axis=0) for c in robot.contacts], axis=0)
    return numeric([scalars.number(size, units.LENGTH) for size in sizes])


def _wrench(robot: Vocabulary, patch: int) -> tuple[np.ndarray, np.ndarray]:
    """The surface's force and torque on a contact, at its centre, in world axes."""
    R_WF = _pose(robot.contacts[patch].frame)[1]
    if robot.rolls(robot.contacts[patch]):
        R_WF = np.array(
            levelled(R_WF[:, 0], lambda a: scalars.apply("sqrt", a, dimension=units.PLAIN))
        )
    dimensions = 3 * [units.FORCE] + 3 * [units.TORQUE]
    local = [signal(("wrench", 6 * patch + i), d, Depends.FORCE) for i, d in enumerate(dimensions)]
    return R_WF @ np.array(local[:3]), R_WF @ np.array(local[3:])


def force(robot: Vocabulary, patch: int) -> Value:
    """(3,) On that one of the robot's contacts, in world axes, in N."""
    return numeric(_wrench(robot, patch)[0])


def zmp(robot: Vocabulary) -> Value:
    """Where the ground's wrench has no tipping moment, on the level plane through `support`."""
    contacts, centre = _contacts(robot, "zmp"), support(robot).array
    forces, moments = [], []
    for patch in contacts:
        f, torque = _wrench(robot, patch)
        forces.append(f)
        moments.append(torque + values.cross(_pose(robot.contacts[patch].frame)[0] - centre, f))
    moment = np.sum(moments, axis=0)
    normal = scalars.alike("max", np.sum(forces, axis=0)[2], _LEAST_NORMAL_FORCE)
    return numeric(centre + np.array([-moment[1], moment[0], literal(0, units.TORQUE)]) / normal)


def self_clearance(robot: Vocabulary) -> Value:
    pairs = len(robot.collision_margins())
    return numeric(_signals(("clearance",), pairs, units.LENGTH, Depends.POSITION))


def least_gap(robot: Vocabulary, to: str) -> Value:
    """Between the capsules around the links (`self`), or from those to the `ground`, in m.

    It is one signal, so that checking a spec need not find the pairs.
    """
    if to == "ground":
        _contacts(robot, "clearance(ground)")
    return numeric(signal(("least_gap", to), units.LENGTH, Depends.POSITION))


def widest_self_margin(robot: Vocabulary) -> Value:
    """For each gap of `self_clearance`, the most that it can be held to at home, in m."""
    margins = np.minimum(robot.collision_margins(), _ANY_MARGIN)
    return numeric([scalars.number(margin, units.LENGTH) for margin in margins])


def gravity(robot: Vocabulary) -> Value:
    """The size of the model's gravity, in m/s²."""
    return numeric(scalars.number(robot.gravity, units.ACCELERATION))


def home_height(robot: Vocabulary) -> Value:
    """Of the centre of mass over the soles."""
    _contacts(robot, "home_height")
    return numeric(signal(("home_height",), units.LENGTH, Depends.SETTING))


def elapsed() -> Value:
    now = time().scalar
    return numeric(now - scalars.initial(now))


def time() -> Value:
    """As given to `step`, in s."""
    return numeric(signal(("time", 0), units.TIME, Depends.TIME))
