"""Reads an MJCF or URDF file through MuJoCo, and adapts it to the robot's description."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import Problem, Report, listed, located
from kfspec.language.source.document import Text
from kfspec.language.source.encoding import decode, place_name, unreadable
from kfspec.model import geometry, inertia, macros, urdf
from kfspec.model.packages import Packages

_FREE = mujoco.mjtJoint.mjJNT_FREE
_MIMIC_SOLREF = (0.005, 1)  # MuJoCo's default lets the finger of a gripper give way
_MIMIC_SOLIMP = (0.99, 0.999)


@dataclass(frozen=True)
class Options:
    """What a robot file says about reading a URDF."""

    meshes: bool = True
    packages: Mapping[str, Path] = field(default_factory=dict)
    arguments: Mapping[str, str] = field(default_factory=dict)  # of xacro


@dataclass(frozen=True)
class Imported:
    """An editable model, and what a URDF states that MuJoCo's model cannot hold."""

    spec: mujoco.MjSpec
    is_urdf: bool
    ratings: Mapping[str, urdf.Ratings] = field(default_factory=dict)
    visuals: Sequence[geometry.Shape] = ()


def read_model(name: Text, report: Report, options: Options) -> Imported:
    """Reads the file `name`. Raises `Problem`, and warns of what it repairs or leaves out."""
    path = name.as_path()
    try:
        if path.exists() and not path.is_file():
            raise Problem("file", f"`{place_name(path)}` is not a file", name.span)
        # Decoded here, so that any encoding works; the declaration would no longer be true.
        text = re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(path.read_bytes()))
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "it is not a text file"
        raise unreadable(path, reason, name.span) from None
    bare = re.sub(r"<!--.*?-->", "", text, flags=re.S)
    root, packages = re.search(r"<(robot|mujoco)[\s>]", bare), Packages(path, options.packages)
    if root is None:
        raise Problem("model", f"`{path.name}` is neither MJCF nor URDF", name.span)
    with located(name.span):
        if "<xacro:" in bare or (path.suffix.lower() == ".xacro" and "$" in bare):
            text = macros.expand(text, packages, options.arguments)
        if root[1] == "robot":
            return _read_urdf(text, packages, name, report, options.meshes)
    # MuJoCo resolves includes relative to a file, so only then does it read the file itself.
    from_file = "<include" in text or "<model" in text
    return Imported(_parse(None if from_file else text, path, name, report), False)


@contextlib.contextmanager
def catching_warnings(caught: list[str]) -> Iterator[None]:
    """MuJoCo would print them, and write a log file into the user's folder."""
    before = mujoco.get_mju_user_warning()
    mujoco.set_mju_user_warning(caught.append)
    try:
        yield
    finally:
        mujoco.set_mju_user_warning(before)


def _parse(text: str | None, path: Path, name: Text, report: Report) -> mujoco.MjSpec:
    caught: list[str] = []
    try:
        with catching_warnings(caught):
            spec = mujoco.MjSpec.from_string(text) if text else mujoco.MjSpec.from_file(str(path))
    except ValueError as error:
        raise _refusal(error, name) from None
    for warning in caught:
        report.warn("model", f"MuJoCo warns: {warning}", name.span)
    spec.modelfiledir = f"{path.parent}/"
    return spec


def compile_model(spec: mujoco.MjSpec, name: Text) -> mujoco.MjModel:
    """Raises `Problem`, at the place where the file is named, if MuJoCo refuses it."""
    try:
        return spec.compile()
    except ValueError as error:
        raise _refusal(error, name) from None


def _refusal(error: ValueError, name: Text) -> Problem:
    reason = "; ".join(str(error).removeprefix("Error: ").strip().splitlines())
    link = re.search(r"Element name '([^']+)'", reason)
    if link and "inertia" in reason:
        message = f"the link `{link[1]}` has an impossible mass or inertia"
        advice = "it needs a mass, and positive moments of which none exceeds the sum of the others"
        return Problem("model", message, name.span, advice)
    return Problem("model", f"MuJoCo cannot load `{name}`: {reason}", name.span)


def _read_urdf(text: str, packages: Packages, name: Text, report: Report, meshes: bool) -> Imported:
    path = packages.model
    robot = urdf.parse(text, path.name)
    for what in urdf.unknown_parts(robot):
        report.warn("unmodelled", f"neither the controller nor MuJoCo reads {what}", name.span)
    urdf.fill_defaults(robot)
    urdf.drop_placeholders(robot)
    urdf.hang_from_world(robot)
    if unlimited := urdf.reversed_limits(robot):
        message = f"`lower` is above `upper`, so there is no limit on {listed(unlimited, 3)}"
        report.warn("model", message, name.span, "swap them, or make the joint `continuous`")
    for message in inertia.repair(robot):
        report.warn("inertia", message, name.span, "that is the nearest possible; correct the file")
    dummies, massless = inertia.massless_links(robot)
    ratings, (solids, visuals) = urdf.take_ratings(robot), geometry.take_shapes(robot, packages)
    try:
        spec = _parse(ElementTree.tostring(robot, encoding="unicode"), path, name, report)
    except Problem as problem:
        try:
            _parse(text, path, name, Report())
        except Problem as own:  # it has the file's own line numbers
            if re.sub(r"\d", "", own.message) == re.sub(r"\d", "", problem.message):
                raise
        raise
    spec.compiler.fusestatic = False  # keeps tool frames nameable
    # A URDF's damping and light links are seldom chosen with an explicit integrator in mind.
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    geometry.add_meshes(spec, solids if meshes else [], name.span, report)
    if massless:
        message = f"there is no mass in or beyond the moving link {listed(massless, 3)}"
        advice = "each gets that of its collision shapes filled with water, or else 1 mg"
        report.warn("inertia", message, name.span, advice)
    inertia.weigh(spec, dummies, massless)
    for mimic in spec.equalities:
        mimic.solref, mimic.solimp[:2] = _MIMIC_SOLREF, _MIMIC_SOLIMP
    for joint in spec.joints:
        if joint.name in ratings and (effort := ratings[joint.name].effort):
            motor = spec.add_actuator(name=joint.name, target=joint.name)
            motor.trntype = mujoco.mjtTrn.mjTRN_JOINT
            if np.isfinite(effort):
                motor.ctrllimited, motor.ctrlrange = True, [-effort, effort]
    return Imported(spec, True, ratings, [v for v in visuals if meshes or v.kind != "mesh"])


def set_base(spec: mujoco.MjSpec, base: str, model: mujoco.MjModel) -> bool:
    """Frees or fixes the root of the robot. Returns whether that changed the model."""
    roots = [spec.bodies[root] for root in actuated_roots(model)]
    free = [joint for root in roots for joint in root.joints if joint.type == _FREE]
    if bool(free) == (base == "floating"):
        return False
    for key in list(spec.keys):
        spec.delete(key)
    for joint in free:
        spec.delete(joint)
    if base == "floating":
        if len(roots) != 1 or roots[0].joints:
            raise Problem("robot", "only a model with one jointless root link can be set floating")
        roots[0].add_freejoint()
    return True


def actuated_roots(model: mujoco.MjModel) -> list[int]:
    """The root bodies of the robot. Any other tree in the model is scenery."""
    joints = []
    for kind, (target, _) in zip(model.actuator_trntype, model.actuator_trnid, strict=True):
        if kind == mujoco.mjtTrn.mjTRN_TENDON:
            joints += [joint for joint, _ in tendon_joints(model, target)]
        elif int(kind) in (mujoco.mjtTrn.mjTRN_JOINT, mujoco.mjtTrn.mjTRN_JOINTINPARENT):
            joints.append(target)
    return sorted({int(model.body_rootid[model.jnt_bodyid[joint]]) for joint in joints})


def tendon_joints(model: mujoco.MjModel, tendon: int) -> list[tuple[int, float]]:
    """The joints and coefficients of a fixed tendon; nothing for a spatial one."""
    wraps = range(model.tendon_adr[tendon], model.tendon_adr[tendon] + model.tendon_num[tendon])
    fixed = [wrap for wrap in wraps if model.wrap_type[wrap] == mujoco.mjtWrap.mjWRAP_JOINT]
    return [(int(model.wrap_objid[wrap]), float(model.wrap_prm[wrap])) for wrap in fixed]


def simulates(model: mujoco.MjModel, effect: str) -> bool:
    """Whether the model leaves an effect on that a flag can switch off, such as `SPRING`."""
    return not model.opt.disableflags & getattr(mujoco.mjtDisableBit, f"mjDSBL_{effect}").value
