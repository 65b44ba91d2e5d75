"""The `gripper` of a robot's description, measured on its model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import mujoco
import numpy as np

from kfspec.language.expressions import constants, units
from kfspec.language.expressions.scope import Scope
from kfspec.language.expressions.vocabulary import Frame, Gripper, Joint, look_up
from kfspec.language.sections.robot import GripperSection, RobotSection
from kfspec.language.source.diagnostics import AlreadyReported, Problem, Report, located
from kfspec.language.source.document import Items, Node
from kfspec.model import naming, shapes
from kfspec.model.actuators import Actuators
from kfspec.model.home import kinematic_copy, pose_of
from kfspec.model.mechanism import chain, jacobian
from kfspec.model.mobility import loop_rows

_STRONGEST = 1e4  # N, for a motor without a limit
_NEGLIGIBLE = 0.01  # of the fastest of the motions that it is compared with
_AXES = "turn the frame with `rpy`, so that z points out of the hand and the fingers close along y"


def read_gripper(
    robot: RobotSection,
    model: mujoco.MjModel,
    actuators: Actuators,
    home: np.ndarray,
    frames: Mapping[str, Frame],
    known: Mapping[str, tuple[Joint, ...]],
    report: Report,
) -> tuple[Gripper, dict[str, Frame]]:
    """The gripper, and the frames that it adds to the robot's. Raises `Problem`."""
    section = robot.gripper
    assert section
    with located(section.frame.span):
        frame = look_up("frame", section.frame, frames)
    joints = naming.members(section.joints, known, report)
    if report.failed:
        raise AlreadyReported
    opening = constants.number(section.opening, Scope(), units.LENGTH, above=0)
    closed, opened = (_positions(node, joints) for node in (section.closed, section.open))
    if (closed == opened).any():
        raise Problem(
            "range", "each joint must move between `closed` and `open`", section.open.span
        )
    rates = (opened - closed) / opening
    with located(section.joints.span):
        motion = _opening_motion(model, home, frame, joints, rates)
        gap = np.mean((home[[joint.qpos for joint in joints]] - closed) / rates)
        strengths = tuple(_strengths(actuators, motion, _moved(model, home, motion, -gap)))
        if not strengths:
            raise Problem("robot", "no actuator moves these joints", help="give one `efforts`")

    shut, data = (_posed(model, _moved(model, home, motion, to - gap)) for to in (0, opening))
    fingers = [body for body in range(model.nbody) if motion[chain(model, body)].any()]
    side = _moving_side(model, data, frame, fingers, motion, section)
    narrow, wide = (_outline(model, pose, frame, fingers) for pose in (shut, data))
    if np.abs(wide[:, 1]).sum() < np.abs(narrow[:, 1]).sum():
        raise Problem("robot", "`closed` and `open` are the wrong way round", section.open.span)
    tips, roots = ((sign * wide[:, 2] + wide[:, 3]).max() for sign in (1, -1))
    palm = _palm(model, data, frame, side * opening / 2, tips)
    if not -opening / 2 <= tips <= roots or palm < 0:
        message = "the frame is not between the fingertips"
        raise Problem("robot", message, section.frame.span, _AXES)
    with located(section.frame.span):
        reach, added = _arm(model, data, frame, frames.get("torso"))
    for name in robot.frames:
        if name in added and frames[name] is not added[name]:
            raise Problem("bad-name", f"`{name}` is a frame that the `gripper` adds", name.span)
    measures = (opening, side, min(palm, 2 * opening), tips, reach)
    return Gripper(frame, joints, closed, 1 / rates, *measures, strengths), added


def _positions(node: Node, joints: tuple[Joint, ...]) -> np.ndarray:
    """One value for all the joints, or a list."""
    nodes = list(node) if isinstance(node, Items) else [node] * len(joints)
    if len(nodes) != len(joints) or not joints:
        raise Problem(
            "size", f"sizes differ: {len(nodes)} values for {len(joints)} joints", node.span
        )
    positions = []
    for joint, given in zip(joints, nodes, strict=True):
        dimension = units.LENGTH if joint.type == "slide" else units.PLAIN
        positions.append(constants.number(given, Scope(), dimension))
        slack = _NEGLIGIBLE * (joint.upper - joint.lower)
        if not joint.lower - slack <= positions[-1] <= joint.upper + slack:
            message = f"`{joint.name}` moves from {joint.lower:.4g} to {joint.upper:.4g} only"
            raise Problem("range", message, given.span)
    return np.array(positions)


def _opening_motion(
    model: mujoco.MjModel,
    home: np.ndarray,
    frame: Frame,
    joints: tuple[Joint, ...],
    rates: np.ndarray,
) -> np.ndarray:
    """(nv,) Per metre of gap: the joints' own `rates`, and what gears and loops make of them."""
    hand = chain(model, frame.body)
    for joint in joints:
        if joint.dofs[0] in hand:
            advice = "fix the frame to the hand, and list only the fingers' joints"
            raise Problem("robot", f"`{joint.name}` moves the gripper's frame", help=advice)
        if len(joint.dofs) > 1 or not {*hand} <= {*chain(model, model.dof_bodyid[joint.dofs[0]])}:
            raise Problem("robot", f"`{joint.name}` is no finger of the hand that has the frame")
    loops = loop_rows(kinematic_copy(model), home)[0]
    rows = np.vstack([np.eye(model.nv)[[joint.dofs[0] for joint in joints]], loops])
    wanted = np.r_[rates, np.zeros(len(loops))]
    motion = np.linalg.lstsq(rows, wanted, rcond=1e-4)[0]
    if np.abs(rows @ motion - wanted).max() > 10 * _NEGLIGIBLE * np.abs(rates).max():
        message = "the model's gears do not let these joints move so from `closed` to `open`"
        raise Problem("robot", message, help="list only the joints that have motors")
    return np.where(np.abs(motion) > 1e-6 * np.abs(rates).min(), motion, 0)


def _moved(model: mujoco.MjModel, qpos: np.ndarray, motion: np.ndarray, by: float) -> np.ndarray:
    qpos = qpos.copy()
    mujoco.mj_integratePos(model, qpos, motion, by)
    return qpos


def _posed(model: mujoco.MjModel, qpos: np.ndarray) -> mujoco.MjData:
    data = mujoco.MjData(model)
    data.qpos = qpos
    mujoco.mj_kinematics(model, data)
    mujoco.mj_comPos(model, data)
    return data


def _strengths(
    actuators: Actuators, motion: np.ndarray, closed: np.ndarray
) -> Iterator[tuple[float, float, float]]:
    """Those of `Gripper`, by virtual work. `closed` is a `qpos`."""
    gears = motion @ actuators.B
    for i in np.flatnonzero(gears):
        most = min((-gears[i] * actuators.assured_range[i]).max(), _STRONGEST)
        constant, per_length, _ = actuators.bias[i]
        pulls = actuators.gain[i] * actuators.ctrl_range[i] + constant
        when_closed = (-gears[i] * (pulls + per_length * actuators.lengths[i] @ closed)).max()
        if per_length:
            yield most, min(when_closed, _STRONGEST), -per_length * gears[i] ** 2
        else:
            yield min(most, when_closed), 0.0, 0.0


def _moving_side(
    model: mujoco.MjModel,
    data: mujoco.MjData,
    frame: Frame,
    fingers: list[int],
    motion: np.ndarray,
    section: GripperSection,
) -> int:
    """`Gripper.side`. Raises `Problem` unless the fingers close along y."""
    p, R = pose_of(data, frame)
    speeds = np.array([jacobian(model, data, body, p)[3:] @ motion for body in fingers]) @ R
    if (axis := np.abs(speeds).sum(axis=0).argmax()) != 1:
        message = f"the fingers close along the frame's {'xyz'[axis]} axis"
        raise Problem("robot", message, section.frame.span, _AXES)
    across = speeds[:, 1] / np.abs(speeds[:, 1]).max()
    return int(across.max() > _NEGLIGIBLE) - int(across.min() < -_NEGLIGIBLE)


def _outline(
    model: mujoco.MjModel, data: mujoco.MjData, frame: Frame, fingers: list[int]
) -> np.ndarray:
    """(k, 4) As `shapes.outline`, in the frame. Without shapes, just its origin."""
    p, R = pose_of(data, frame)
    spheres = np.vstack([shapes.outline(model, data, body) for body in fingers])
    spheres[:, :3] = (spheres[:, :3] - p) @ R
    return spheres if len(spheres) else np.zeros((1, 4))


def _palm(
    model: mujoco.MjModel, data: mujoco.MjData, frame: Frame, centre: float, tips: float
) -> float:
    """How far it is behind the frame, at the y `centre`. Infinite if nothing is there."""
    p, R = pose_of(data, frame)
    # The ray starts beyond the fingertips, since the frame may be inside the palm by mistake.
    start, distances = p + R @ [0, centre, tips], []
    for geom in shapes.solid_geoms(model, frame.body):
        if model.geom_type[geom] == mujoco.mjtGeom.mjGEOM_MESH:
            distances.append(mujoco.mj_rayMesh(model, data, geom, start, -R[:, 2]))
        else:
            shape = (data.geom_xpos[geom], data.geom_xmat[geom], model.geom_size[geom])
            distances.append(mujoco.mju_rayGeom(*shape, start, -R[:, 2], model.geom_type[geom]))
    return min((d for d in distances if d >= 0), default=np.inf) - tips


def _arm(
    model: mujoco.MjModel, data: mujoco.MjData, frame: Frame, torso: Frame | None
) -> tuple[float, dict[str, Frame]]:
    """Its reach, and the gripper's frames. It begins at the torso, or else at the base."""
    trunk = chain(model, torso.body) if torso else []
    joints = model.dof_jntid[[dof for dof in chain(model, frame.body) if dof not in trunk]]
    joints = joints[model.jnt_type[joints] != mujoco.mjtJoint.mjJNT_FREE.value]
    if not len(joints):
        raise Problem("robot", "no arm carries the gripper")
    p, R = pose_of(data, frame)
    points = np.vstack([data.xanchor[joints], p])
    slides = joints[model.jnt_type[joints] == mujoco.mjtJoint.mjJNT_SLIDE.value]
    travel = np.where(model.jnt_limited[slides], np.ptp(model.jnt_range[slides], axis=1), 1)
    reach = np.linalg.norm(np.diff(points, axis=0), axis=1).sum() + travel.sum()
    ahead = pose_of(data, torso)[1][:, 0] if torso else p - points[0]
    level, yaw = np.zeros(9), np.arctan2(ahead[1], ahead[0])
    mujoco.mju_quat2Mat(level, np.array([np.cos(yaw / 2), 0, 0, np.sin(yaw / 2)]))
    base = int(model.body_parentid[model.jnt_bodyid[joints[0]]])
    R_BW = data.xmat[base].reshape(3, 3).T

    def on_base(p_WF: np.ndarray, R_WF: np.ndarray) -> Frame:
        return Frame(base, R_BW @ (p_WF - data.xpos[base]), R_BW @ R_WF)

    mount = on_base(points[0], level.reshape(3, 3))
    return float(reach), {"gripper": frame, "gripper_mount": mount, "gripper_home": on_base(p, R)}
