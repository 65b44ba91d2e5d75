"""Names whatever in a model bears on the robot's motion and is not in the controller's model.

The lists are of what is known to be modelled or harmless. So an attribute that a later MuJoCo adds
gets a warning until someone has thought about it.
"""

from __future__ import annotations

import collections
import contextlib
import functools
from collections.abc import Iterator
from typing import Any

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import listed
from kfspec.model.actuators import Actuators
from kfspec.model.importing import simulates, tendon_joints
from kfspec.model.mechanism import Mechanism, chain

_OF_ANY = "classname compiler frame group id info material name parent rgba signature userdata "
_KNOWN = {
    "option": "timestep gravity integrator disableflags enableflags disableactuator density "
    "viscosity wind magnetic cone impratio fricmix solmix jacobian solver iterations tolerance "
    "ls_iterations ls_tolerance noslip_iterations noslip_tolerance ccd_iterations ccd_tolerance "
    "sdf_iterations sdf_initpoints sleep_tolerance o_friction o_margin o_solimp o_solref",
    "body": "alt ialt bodies cameras frames geoms joints lights sites childclass explicitinertial "
    "fullinertia fuse gravcomp inertia ipos iquat mass mocap pos quat simple sleep plugin",
    "joint": "type pos axis ref align range limited margin armature damping stiffness springref "
    "springdamper frictionloss actfrclimited actfrcrange actgravcomp solimp_friction solimp_limit "
    "solref_friction solref_limit",
    "geom": "type pos quat alt fromto size meshname hfieldname fitscale mass density typeinertia "
    "contype conaffinity condim priority friction solref solimp solmix margin gap castshadow "
    "fluid_coefs fluid_ellipsoid plugin",
    "actuator": "type ctrlspec trntype target gear gaintype gainprm biastype biasprm dyntype "
    "dynprm actdim "
    "actearly actlimited actrange ctrllimited ctrlrange forcelimited forcerange inheritrange "
    "lengthrange armature damping delay nsample interp plugin",
    "tendon": "path width stiffness springlength damping armature frictionloss limited range "
    "margin actfrclimited actfrcrange solimp_friction solimp_limit solref_friction solref_limit",
    "equality": "type active objtype name1 name2 data solimp solref",
    "pair": "geomname1 geomname2 condim friction solref solreffriction solimp margin gap",
}
_KNOWN_LISTS = (
    "actuators bodies cameras equalities excludes frames geoms hfields joints keys lights "
    "materials meshes numerics pairs plugins sensors sites skins tendons texts textures tuples"
)
_HARMLESS_FLAGS = "OVERRIDE ENERGY FWDINV INVDISCRETE SPECULATIVE PRIMALNOSLIP"
_SOFT_EQUALITY = 0.05  # s, of the time constant beyond which a loop is no longer rigid


def unmodelled(
    spec: mujoco.MjSpec,
    model: mujoco.MjModel,
    mechanism: Mechanism,
    drives: Actuators,
    period: float,
) -> Iterator[tuple[str, str | None]]:
    """What the controller does not allow for, each with advice. `period` is its tick, in s."""
    if model.opt.density or model.opt.viscosity:
        yield "fluid forces", None
    for name, bit in mujoco.mjtEnableBit.__members__.items():
        flag = name.removeprefix("mjENBL_")
        if (
            flag != name
            and model.opt.enableflags & bit.value
            and flag not in _HARMLESS_FLAGS.split()
        ):
            yield f"the flag `{flag.lower()}`", None
    found = collections.defaultdict(list)
    for what, name, advice in (
        *_of_joints(model, mechanism),
        *_of_tendons(model, mechanism),
        *_of_actuators(model, drives, period),
        *_of_equalities(model, mechanism),
        *_unknown(spec, mechanism),
    ):
        found[what, advice].append(name)
    for (what, advice), names in found.items():
        yield f"{what} {listed(names, 3)}", advice


Finding = tuple[str, str, str | None]  # what, of which element, and advice


def _of_joints(model: mujoco.MjModel, mechanism: Mechanism) -> Iterator[Finding]:
    for joint in np.flatnonzero(model.jnt_type < mujoco.mjtJoint.mjJNT_SLIDE.value):
        body = model.jnt_bodyid[joint]
        name = model.joint(joint).name or model.body(body).name
        is_sprung = model.jnt_stiffness[joint] or model.jnt_stiffnesspoly[joint].any()
        if body in mechanism.bodies and is_sprung and simulates(model, "SPRING"):
            yield "the spring on the ball or free joint", name, None
        in_a_loop = any(body in (pin.a, pin.b) for pin in mechanism.pins)
        if body in mechanism.bodies and model.jnt_limited[joint] and not in_a_loop:
            yield "the range of the ball joint", name, "keep it with a `limit` on its rotation"
    for body in mechanism.bodies:
        if model.body_plugin[body] >= 0:
            yield "the plugin of the body", model.body(body).name, None
        if model.body_mocapid[body] >= 0:
            yield "any motion of the mocap body", model.body(body).name, None


def _of_tendons(model: mujoco.MjModel, mechanism: Mechanism) -> Iterator[Finding]:
    on_tendon = model.actuator_trntype == mujoco.mjtTrn.mjTRN_TENDON.value
    for i in range(model.ntendon):
        name, joints = model.tendon(i).name or str(i), tendon_joints(model, i)
        dofs = model.ten_J_colind[model.ten_J_rowadr[i] :][: model.ten_J_rownnz[i]]
        if not np.isin(model.dof_bodyid[dofs], mechanism.bodies).any():
            continue
        geared = model.actuator_armature[on_tendon & (model.actuator_trnid[:, 0] == i)]
        forces = (model.tendon_stiffness, model.tendon_stiffnesspoly)
        forces += (model.tendon_damping, model.tendon_dampingpoly)  # type: ignore[assignment]
        if not joints and any(array[i].any() for array in forces):
            yield "the spring or damper of the spatial tendon", name, None
        if model.tendon_armature[i] or (len(joints) > 1 and geared.any()):
            yield "the inertia of the tendon", name, None
        if model.tendon_frictionloss[i]:
            yield "the friction of the tendon", name, None
        if model.tendon_limited[i]:
            yield "the range of the tendon", name, "keep it with a `limit` on its length"


def _of_actuators(model: mujoco.MjModel, drives: Actuators, period: float) -> Iterator[Finding]:
    filters = model.actuator_dynprm[:, 0] * (model.actuator_dyntype != 0)
    for what, lags in (("filter's lag", filters), ("delay", model.actuator_delay)):
        for i in np.flatnonzero(lags > period):
            advice = f"behaviors may swing unless their damping is below {0.5 / lags[i]:.2g} /s"
            yield f"the {what} of {lags[i]:.3g} s in the actuator", drives.names[i], advice


def _of_equalities(model: mujoco.MjModel, mechanism: Mechanism) -> Iterator[Finding]:
    for i in np.flatnonzero(model.eq_active0):
        # A negative first number is a stiffness.
        time = model.eq_solref[i, 0]
        if (time if time > 0 else max(-time, 1e-9) ** -0.5) > _SOFT_EQUALITY:
            yield "the softness of the equality", model.eq(i).name or str(i), None
    for body in {body for pin in mechanism.pins for body in (pin.a, pin.b)} - {*mechanism.bodies}:
        if model.body_mocapid[model.body_rootid[body]] >= 0 and not chain(model, body):
            yield "any motion of the mocap body", model.body(body).name, None


@functools.cache
def _unknown_defaults() -> dict[str, dict[str, Any]]:
    blank = mujoco.MjSpec()
    body = blank.worldbody.add_body()
    fresh = {"option": blank.option, "body": body, "joint": body.add_joint()}
    fresh |= {"geom": body.add_geom(), "actuator": blank.add_actuator(), "pair": blank.add_pair()}
    fresh |= {"tendon": blank.add_tendon(), "equality": blank.add_equality()}
    return {
        kind: {
            name: np.array(getattr(element, name))
            for name in _properties(element) - {*(_OF_ANY + _KNOWN[kind]).split()}
        }
        for kind, element in fresh.items()
    }


def _properties(element: object) -> set[str]:
    members = vars(type(element)).items()
    return {name for name, member in members if isinstance(member, property) and name[0] != "_"}


def _unknown(spec: mujoco.MjSpec, mechanism: Mechanism) -> Iterator[Finding]:
    bodies = [body for i, body in enumerate(spec.bodies) if i in mechanism.bodies]
    elements = {"option": [spec.option], "body": bodies, "geom": spec.geoms, "pair": spec.pairs}
    elements |= {"joint": [joint for body in bodies for joint in body.joints]}
    elements |= {"actuator": spec.actuators, "tendon": spec.tendons, "equality": spec.equalities}
    for kind, defaults in _unknown_defaults().items():
        for name, default in sorted(defaults.items()):
            for i, element in enumerate(elements[kind]):
                if repr(np.asarray(getattr(element, name)).tolist()) != repr(default.tolist()):
                    yield f"`{name}` of the {kind}", getattr(element, "name", "") or str(i), None
    for name in sorted(_properties(spec) - {*_KNOWN_LISTS.split()}):
        with contextlib.suppress(ValueError):  # some can only be set
            members = getattr(spec, name)
            for i, member in enumerate(members if isinstance(members, list) else ()):
                yield f"the {name}", getattr(member, "name", "") or str(i), None
