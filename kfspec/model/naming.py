"""The frames, feet, groups and home angles of a robot's description, checked against its model."""

from collections.abc import Callable, Mapping

import mujoco
import numpy as np

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.functions import rpy
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.values import constant
from kfspec.language.expressions.vocabulary import Frame, Joint, look_up
from kfspec.language.sections.frames import FrameSection
from kfspec.language.sections.robot import RobotSection
from kfspec.language.source.diagnostics import AlreadyReported, Problem, Report, located
from kfspec.language.source.document import Items, Node, Text
from kfspec.model.contacts import Foot
from kfspec.model.mechanism import Mechanism
from kfspec.model.mobility import positioned_dofs
from kfspec.model.ratings import locking_followers
from kfspec.model.rotations import quaternion_matrix

_DEFAULT_FRICTION = 0.7
_FAR_OUTSIDE = 0.5  # rad or m beyond a limit, where a home is no longer a test of recovery
_JOINT_TYPES = (("free", 6), ("ball", 3), ("slide", 1), ("hinge", 1))


def read_frames(model: mujoco.MjModel, robot: RobotSection, report: Report) -> dict[str, Frame]:
    """The description's frames first, then the sites, then the bodies."""
    sites = {
        model.site(i).name: Frame(
            int(body), model.site_pos[i].copy(), quaternion_matrix(model.site_quat[i])
        )
        for i, body in enumerate(model.site_bodyid)
    }
    bodies = {model.body(i).name: Frame(i, np.zeros(3), np.eye(3)) for i in range(model.nbody)}
    frames: dict[str, Frame] = {}
    for name, section in robot.frames.items():
        with report.collecting(name.span):
            if section is not None:
                frames[str(name)] = read_frame(section, sites | bodies)
    for name_, frame in (*sites.items(), *bodies.items()):
        if name_:
            frames.setdefault(name_, frame)
    return frames


def read_frame(section: FrameSection, known: Mapping[str, Frame]) -> Frame:
    """Its `body` is one of the `known`."""
    with located(section.body.span):
        parent = look_up("body", section.body, {name: f for name, f in known.items() if name})
    p, R = np.zeros(3), np.eye(3)
    if section.position is not None:
        p = constants.vector(section.position, Scope(), units.LENGTH)
    given = [key for key in section.source if key in ("rpy", "quat_wxyz", "quat_xyzw")]
    if len(given) > 1:
        raise Problem("schema", f"`{given[0]}` gives the orientation already", given[1].span)
    if section.rpy is not None:
        angles = constants.vector(section.rpy, Scope(), units.PLAIN)
        R = rpy(*map(constant, angles)).numbers
    elif given:
        node = section.source[given[0]]
        quaternion = constants.vector(node, Scope(), units.PLAIN, size=4)
        if not quaternion.any():
            raise Problem("range", "a quaternion of zeros is no rotation", node.span)
        R = quaternion_matrix(
            np.roll(quaternion, given[0] == "quat_xyzw") / np.linalg.norm(quaternion)
        )
    return Frame(parent.body, parent.p_BF + parent.R_BF @ p, parent.R_BF @ R)


def read_feet(robot: RobotSection, frames: Mapping[str, Frame], report: Report) -> tuple[Foot, ...]:
    """In the description's order. A faulty one is reported and left out."""
    feet = []
    for name, section in robot.feet.items():
        with report.collecting(name.span):
            if section is None or (name in robot.frames and name not in frames):
                raise AlreadyReported
            length, width = (
                constants.number(node, Scope(), units.LENGTH, least=0)
                for node in (section.length, section.width)
            )
            friction = _DEFAULT_FRICTION
            if section.friction is not None:
                friction = constants.number(section.friction, Scope(), units.PLAIN, above=0)
            feet.append(Foot(str(name), look_up("frame", name, frames), length, width, friction))
    return tuple(feet)


def joint_of(model: mujoco.MjModel, i: int) -> Joint:
    """The model's joint with the id `i`."""
    (kind, count), dof = _JOINT_TYPES[model.jnt_type[i]], int(model.jnt_dofadr[i])
    limited = model.jnt_limited[i] and count == 1
    lower, upper = map(float, model.jnt_range[i]) if limited else (-np.inf, np.inf)
    dofs = tuple(range(dof, dof + count))
    return Joint(model.joint(i).name, kind, int(model.jnt_qposadr[i]), dofs, lower, upper)


def read_joints(
    model: mujoco.MjModel, mechanism: Mechanism, B: np.ndarray, robot: RobotSection, report: Report
) -> dict[str, tuple[Joint, ...]]:
    """The description's groups first, then the joints, then the built-in groups."""
    joints = [joint_of(model, i) for i in range(model.njnt)]
    single = [joint for joint in joints if joint.dofs[1:] == () and joint.dofs[0] in mechanism.dofs]
    known: dict[str, tuple[Joint, ...]] = {joint.name: (joint,) for joint in joints if joint.name}
    known.setdefault("actuated", tuple(joint for joint in single if B[joint.dofs[0]].any()))
    known.setdefault("limited", tuple(joint for joint in single if np.isfinite(joint.lower)))
    # A limit on any other joint could be kept only by shaking the rest of the robot.
    positioned = positioned_dofs(model, mechanism, B)
    positioned[model.jnt_dofadr[[c.follower for c in locking_followers(model, mechanism)]]] = False
    bounded = [joint for joint in single if np.isfinite(joint.lower) and positioned[joint.dofs[0]]]
    known.setdefault("limited_by_motors", tuple(bounded))
    for name, names in robot.groups.items():
        group = members(names, known, report)
        known = {str(name): group} | {k: v for k, v in known.items() if k != name}
    return known


def members(
    names: Node, known: Mapping[str, tuple[Joint, ...]], report: Report
) -> tuple[Joint, ...]:
    """The joints of a joint's or a group's name, or of a list of those, each once."""
    group: dict[Joint, None] = {}
    for name in names if isinstance(names, Items) else [names]:
        with report.collecting(name.span):
            group |= dict.fromkeys(_group(name, known))
    return tuple(group)


def _group(name: Node, known: Mapping[str, tuple[Joint, ...]]) -> tuple[Joint, ...]:
    if not isinstance(name, Text):
        raise Problem("schema", "expected the name of a joint or of an earlier group")
    return look_up("joint or group", name, known)


def read_home(
    robot: RobotSection, known: Mapping[str, tuple[Joint, ...]], report: Report
) -> dict[Joint, tuple[float, Node]]:
    """The position of each joint that `home` names, in rad or m, and where it is written."""

    def position(joint: Joint, node: Node) -> float:
        is_slide = joint.type == "slide"
        value = constants.number(node, Scope(), units.LENGTH if is_slide else units.PLAIN)
        if not joint.lower - 1e-6 <= value <= joint.upper + 1e-6:
            ends = f"{joint.lower:.4g} to {joint.upper:.4g}"
            message = f"`{joint.name}` starts outside its limits, {ends}"
            advice = "a bare number is in " + ("metres" if is_slide else "radians: write `deg`")
            if not joint.lower - _FAR_OUTSIDE < value < joint.upper + _FAR_OUTSIDE:
                raise Problem("home", message, node.span, advice)
            report.warn("home", message, node.span, advice)
        return value

    return _for_each_joint(robot.home, known, position, report)


def read_greatest(
    given_for: Mapping[Text, Node],
    known: Mapping[str, tuple[Joint, ...]],
    dimensions: tuple[units.Dimension, units.Dimension],
    report: Report,
) -> dict[str, float]:
    """`efforts` or `speeds` by joint, in SI units. `dimensions` are a hinge's and a slide's."""

    def greatest(joint: Joint, node: Node) -> float:
        return constants.number(node, Scope(), dimensions[joint.type == "slide"], above=0)

    found = _for_each_joint(given_for, known, greatest, report)
    return {joint.name: value for joint, (value, _) in found.items()}


def _for_each_joint(
    given_for: Mapping[Text, Node],
    known: Mapping[str, tuple[Joint, ...]],
    read: Callable[[Joint, Node], float],
    report: Report,
) -> dict[Joint, tuple[float, Node]]:
    """A group takes one value for all its joints, or a list."""
    wanted = {}
    for name, node in given_for.items():
        with report.collecting(name.span):
            group = _group(name, known)
            nodes = list(node) if isinstance(node, Items) else [node] * len(group)
            if len(nodes) != len(group):
                message = f"sizes differ: {len(nodes)} values for {len(group)} joints"
                raise Problem("size", message, node.span)
            for joint, given in zip(group, nodes, strict=True):
                if len(joint.dofs) > 1:
                    message = f"`{joint.name}` is a {joint.type} joint, which takes no single value"
                    raise Problem("type", message)
                wanted[joint] = (read(joint, given), given)
    return wanted
