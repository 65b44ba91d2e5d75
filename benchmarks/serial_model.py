"""A MuJoCo model as a URDF without loops, which is all that the peers can read."""

from collections.abc import Mapping

import mujoco
import numpy as np

from kfspec.language.expressions.vocabulary import Frame
from kfspec.model.rotations import quaternion_matrix


def _text(numbers) -> str:
    return " ".join(repr(float(number)) for number in numbers)


def _origin(p: np.ndarray, R: np.ndarray) -> str:
    yaw = np.arctan2(R[1, 0], R[0, 0])
    c, s = np.cos(yaw), np.sin(yaw)
    rest = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]]) @ R  # this holds at a pitch of 90° too
    angles = np.arctan2(-rest[1, 2], rest[1, 1]), np.arctan2(-rest[2, 0], rest[0, 0]), yaw
    return f'<origin xyz="{_text(p)}" rpy="{_text(angles)}"/>'


def _link(model: mujoco.MjModel, body: int) -> str:
    x, y, z = model.body_inertia[body]
    return (
        f'<link name="{model.body(body).name}"><inertial>'
        f"{_origin(model.body_ipos[body], quaternion_matrix(model.body_iquat[body]))}"
        f'<mass value="{model.body_mass[body]}"/>'
        f'<inertia ixx="{x}" iyy="{y}" izz="{z}" ixy="0" ixz="0" iyz="0"/></inertial></link>'
    )


def _joint(name: str, kind: str, parent: str, child: str, details: str) -> str:
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{details}</joint>'


def urdf(
    model: mujoco.MjModel,
    qpos: np.ndarray,
    efforts: Mapping[str, float],
    frames: Mapping[str, Frame],
) -> str:
    """Of a floating robot with one joint a body. Those not in `efforts` are fixed at `qpos`."""
    data, parts = mujoco.MjData(model), []
    data.qpos = qpos
    mujoco.mj_kinematics(model, data)
    for body in range(1, model.nbody):
        above, joint = model.body_parentid[body], model.joint(model.body_jntadr[body])
        name, parent = model.body(body).name, model.body(above).name
        parts.append(_link(model, body))
        if above == 0:
            continue
        if joint.name in efforts:
            details = (
                f"{_origin(model.body_pos[body], quaternion_matrix(model.body_quat[body]))}"
                f'<axis xyz="{_text(joint.axis)}"/><limit lower="{joint.range[0]}" '
                f'upper="{joint.range[1]}" effort="{efforts[joint.name]}" velocity="100"/>'
            )
        else:
            R_PW = quaternion_matrix(data.xquat[above]).T
            details = _origin(
                R_PW @ (data.xpos[body] - data.xpos[above]),
                R_PW @ quaternion_matrix(data.xquat[body]),
            )
        kind = "revolute" if joint.name in efforts else "fixed"
        parts.append(_joint(f"{joint.name}_joint", kind, parent, name, details))
    for name, frame in frames.items():
        parent, details = model.body(frame.body).name, _origin(frame.p_BF, frame.R_BF)
        parts += [f'<link name="{name}"/>', _joint(f"{name}_joint", "fixed", parent, name, details)]
    return '<robot name="serial">\n' + "\n".join(parts) + "\n</robot>\n"
