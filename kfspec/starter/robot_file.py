"""Drafts a robot file for a model."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field
from pathlib import Path

import mujoco
import numpy as np

from kfspec.errors import UsageError
from kfspec.language.sections.robot import bundled_robots
from kfspec.language.source.diagnostics import Report, Source, Span, SpecError
from kfspec.language.source.document import Text, read_document
from kfspec.model import importing
from kfspec.model.actuators import read_actuators
from kfspec.model.home import seed_pose
from kfspec.model.mechanism import analyse, chain
from kfspec.starter import legs

_TOOL = re.compile(r"tcp|tool|attachment|end_?effector|(^|_)ee($|_)|flange|tip", re.IGNORECASE)
_LEAST_LEG, _AMPLE_LEG = 0.035, 0.4  # efforts, over the robot's weight times its height


def quoted(text: str) -> str:
    """As a YAML scalar."""
    return (
        text
        if re.fullmatch(r"[A-Za-z_.][\w./-]*", text) and text != "null"
        else json.dumps(text, ensure_ascii=False)
    )


def numbers(array: np.ndarray, digits: int = 4) -> str:
    return f"[{', '.join(f'{number + 0:g}' for number in np.round(array, digits))}]"


@dataclass
class Draft:
    settings: dict[str, str] = field(default_factory=dict)
    sections: dict[str, dict[str, str]] = field(default_factory=dict)
    guesses: list[str] = field(default_factory=list)  # for the user to verify

    def text(self) -> str:
        lines = [f"# {guess}" for guess in self.guesses]
        lines += ["kfspec: 1", *(f"{key}: {value}" for key, value in self.settings.items())]
        for key, entries in self.sections.items():
            if entries:
                lines += ["", f"{key}:", *(f"  {quoted(k)}: {v}" for k, v in entries.items())]
        return "\n".join(lines) + "\n"


def draft_robot(file: Path, written_as: str, base: str | None) -> Draft:
    report, name = Report(), Text.at(file.name, Span(Source(file)))
    with report.checking(file):
        spec, is_urdf = importing.read_model(name, report)
        draft = Draft({"model": quoted(written_as)})
        if any(found.code == "mesh-dropped" for found in report.diagnostics):
            draft.settings["meshes"] = "false"
            draft.guesses.append("Some meshes cannot be read, so all are left out.")
            spec, _ = importing.read_model(name, report, meshes=False)
        published = model = importing.compile_model(spec, name)
        if bundled := _bundled_like(model):
            draft.settings = {"use": bundled, **draft.settings, **({"base": base} if base else {})}
            if base != "fixed":
                return draft
            del draft.settings["use"]
        read_actuators(model)
        root = importing.actuated_roots(model)[0]
        is_free = model.body_dofnum[root] == 6
        base = base or (
            "floating" if is_free or (is_urdf and legs.has_feet_by_name(model)) else "fixed"
        )
        draft.settings["base"] = base
        if importing.set_base(spec, base, model):
            model = importing.compile_model(spec, name)
        data = mujoco.MjData(model)
        data.qpos = seed_pose(model, published)
        mujoco.mj_forward(model, data)
        feet = (
            _draft_legs(model, data, draft)
            if base == "floating"
            else _draft_arm(model, data, draft)
        )
        if is_urdf:
            _draft_efforts(model, data, feet, draft)
        return draft
    raise SpecError(found for found in report.diagnostics if found.severity == "error")


def _bundled_like(model: mujoco.MjModel) -> str | None:
    """The bundled robot with the same joints and motors, whose frames and gains then fit."""

    def parts(model: mujoco.MjModel) -> tuple[set[str], int]:
        driven = model.actuator_trnid[model.actuator_trntype == mujoco.mjtTrn.mjTRN_JOINT.value, 0]
        return {model.joint(joint).name for joint in driven}, model.neq

    for name, path in bundled_robots().items():
        own = read_document(path, Report()).find("model")
        assert isinstance(own, Text)
        if parts(mujoco.MjModel.from_xml_path(str(own.as_path()))) == parts(model):
            return name
    return None


def _frame(model: mujoco.MjModel, body: int, p: np.ndarray, R: np.ndarray) -> str:
    if not model.body(body).name:
        raise UsageError(
            "name the model's root, feet and last link, so that frames can refer to them"
        )
    fields = [f"body: {quoted(model.body(body).name)}"]
    fields += [f"position: {numbers(p)}"] * bool(np.round(p, 4).any())
    if not np.allclose(R, np.eye(3), atol=1e-4):
        quaternion = np.zeros(4)
        mujoco.mju_mat2Quat(quaternion, R.ravel())
        fields.append(f"quat_wxyz: {numbers(quaternion, 5)}")
    return f"{{{', '.join(fields)}}}"


def _draft_legs(model: mujoco.MjModel, data: mujoco.MjData, draft: Draft) -> list[int]:
    root = importing.actuated_roots(model)[0]
    soles = legs.find_soles(model, data, root)
    if not soles:
        raise UsageError("no feet were found below the robot; if it has none, add `--base fixed`")
    sides = {2: ["left_foot", "right_foot"]}.get(len(soles))
    names = sides or [f"foot{i + 1}" for i in range(len(soles))]
    frames = {"torso": _frame(model, root, np.zeros(3), data.xmat[root].reshape(3, 3).T)}
    feet, home = {}, {}
    for name, sole in zip(names, soles, strict=True):
        frames[name] = _frame(model, sole.body, sole.p_BF, sole.R_BF)
        feet[name] = f"{{length: {round(sole.length, 3):g} m, width: {round(sole.width, 3):g} m}}"
        for knee, angle in legs.bent_knee(model, data, sole.body).items():
            if model.joint(knee).name:
                home[model.joint(knee).name] = f"{round(angle, 2):g} rad"
    draft.sections |= {"frames": frames, "feet": feet, "home": home}
    draft.guesses.append("The torso is taken to be the root link, and the feet the lowest ones.")
    if not all(sole.is_measured for sole in soles):
        draft.guesses.append(
            "The feet have no collision shapes: measure their soles, which are guessed."
        )
    return [sole.body for sole in soles]


def _draft_arm(model: mujoco.MjModel, data: mujoco.MjData, draft: Draft) -> list[int]:
    B = read_actuators(model).B
    moving = [body for body in analyse(model, B).bodies if chain(model, body)]
    moving = [body for body in moving if B[chain(model, body)].any(axis=1).all()] or moving
    named = [(model.body(b).name, b) for b in moving]
    named += [(model.site(i).name, int(b)) for i, b in enumerate(model.site_bodyid) if b in moving]
    if tools := [(len(chain(model, b)), name, b) for name, b in named if _TOOL.search(name)]:
        _, name, last = max(tools)
        tool = f"{{body: {quoted(name)}}}"
        draft.guesses.append("The tool is chosen by its name.")
    else:
        last = max(moving, key=lambda body: (len(chain(model, body)), body))
        tool = _frame(model, last, model.body_ipos[last], np.eye(3))
        draft.guesses.append("The tool is taken to be at the end of the longest chain of joints.")
    is_posed = model.nkey or (model.eq_type != mujoco.mjtEq.mjEQ_JOINT.value).any()
    home = {} if is_posed else _bent_arm(model, data, last)
    draft.sections |= {"frames": {"tool": tool}, "home": home}
    return []


def _bent_arm(model: mujoco.MjModel, data: mujoco.MjData, last: int) -> dict[str, str]:
    """A model's zero pose is often stretched out, or at its limits."""
    home, previous = {}, np.zeros(3)
    for joint in model.dof_jntid[chain(model, last)]:
        if not model.joint(joint).name or model.jnt_type[joint] < 2 or joint in _followers(model):
            continue
        low, high = model.jnt_range[joint] if model.jnt_limited[joint] else (-2, 2)
        value, axis = (low + high) / 2, data.xaxis[joint]
        if model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_HINGE:
            is_elbow = abs(axis[2]) < 0.5 or abs(axis @ previous) > 0.9
            if is_elbow and abs(value) < 0.1:
                value += min(0.4, (high - low) / 4)
            previous = axis
        home[model.joint(joint).name] = f"{round(value, 3) + 0:g}"
    return home


def _draft_efforts(
    model: mujoco.MjModel, data: mujoco.MjData, feet: list[int], draft: Draft
) -> None:
    """For joints that could not even hold the robot up: URDFs often give a motor's own torque."""
    actuators, gravity = read_actuators(model), np.linalg.norm(model.opt.gravity)
    standing_on = {dof: foot for foot in feet for dof in chain(model, foot)}
    root, efforts = importing.actuated_roots(model)[0], {}
    for joint in np.flatnonzero(model.jnt_type == mujoco.mjtJoint.mjJNT_HINGE.value):
        dof, body = model.jnt_dofadr[joint], model.jnt_bodyid[joint]
        most = actuators.force_range[actuators.B[dof] != 0, 1].sum()
        if dof in standing_on:
            height = data.subtree_com[root, 2] - data.xpos[standing_on[dof], 2]
            moment = gravity * model.body_subtreemass[root] * height
            least, ample = _LEAST_LEG * moment, _AMPLE_LEG * moment
        else:
            arm = np.cross(data.subtree_com[body] - data.xanchor[joint], data.xaxis[joint])
            moment = gravity * model.body_subtreemass[body] * np.linalg.norm(arm)
            least, ample = moment * (most > 0), 3 * moment
        if most < least and joint not in _followers(model):
            efforts[model.joint(joint).name] = f"{float(f'{ample:.2g}'):g} N m"
    if efforts:
        draft.sections["efforts"] = efforts
        draft.guesses.append(
            "Some efforts are too low to carry the robot: replace the guessed `efforts`."
        )


def _followers(model: mujoco.MjModel) -> np.ndarray:
    return model.eq_obj1id[model.eq_type == mujoco.mjtEq.mjEQ_JOINT.value]
