"""How commands become forces on the joints."""

from collections.abc import Mapping
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import Problem
from kfspec.model.importing import tendon_joints

_SERVO_BANDWIDTH = 60.0  # rad/s, of the servos that stand in for a model's motors


@dataclass(frozen=True, eq=False)
class Actuators:
    """Each gives the force u = gain·ctrl + bias·(1, length, speed), and the joints feel B u."""

    names: tuple[str, ...]
    B: np.ndarray  # nv x nu
    lengths: np.ndarray  # nu x nq
    gain: np.ndarray
    bias: np.ndarray  # nu x 3
    force_range: np.ndarray  # nu x 2
    ctrl_range: np.ndarray  # nu x 2

    def takes(self, i: int) -> str:
        return "position" if self.bias[i, 1] else "velocity" if self.bias[i, 2] else "torque"


def read_actuators(model: mujoco.MjModel) -> Actuators:
    if model.nactuator == 0:
        advice = "list the joints that have motors under `efforts`, with their greatest torques"
        raise Problem("model", "the model has no actuators", help=advice)
    B, lengths = np.zeros((model.nv, model.nu)), np.zeros((model.nu, model.nq))
    for i in range(model.nactuator):
        _require_supported(model, i)
        for joint, share in _driven_joints(model, i):
            dof, gear = model.jnt_dofadr[joint], model.actuator_gear[i] * share
            if model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_BALL:
                B[dof : dof + 3, i] = gear[:3]
            else:
                B[dof, i] = lengths[i, model.jnt_qposadr[joint]] = gear[0]
    gain = model.actuator_gainprm[:, 0].copy()
    bias = model.actuator_biasprm[:, :3] * (model.actuator_biastype != 0)[:, None]
    ctrl_range = _range(model.actuator_ctrlrange, model.actuator_ctrllimited)
    force_range = _range(model.actuator_forcerange, model.actuator_forcelimited)
    joint_range = _range(model.jnt_actfrcrange, model.jnt_actfrclimited)
    for i in range(model.nu):
        bounds = [force_range[i]]
        if not bias[i, 1:].any():
            bounds.append(np.sort(gain[i] * ctrl_range[i] + bias[i, 0]))
        for dof in np.flatnonzero(B[:, i]):
            bounds.append(np.sort(joint_range[model.dof_jntid[dof]] / B[dof, i]))
        force_range[i] = max(low for low, _ in bounds), min(high for _, high in bounds)
    names = tuple(_name(model, i) for i in range(model.nu))
    return Actuators(names, B, lengths, gain, bias, force_range, ctrl_range)


def _name(model: mujoco.MjModel, i: int) -> str:
    """One without a name has that of what it drives."""
    joints = sorted(joint for joint, _ in _driven_joints(model, i))
    driven = (model.joint(j).name or model.body(model.jnt_bodyid[j]).name for j in joints)
    return model.actuator(i).name or "+".join(driven) or str(i)


def _range(bounds: np.ndarray, limited: np.ndarray) -> np.ndarray:
    return np.where(limited[:, None], bounds, [-np.inf, np.inf])


def _driven_joints(model: mujoco.MjModel, i: int) -> list[tuple[int, float]]:
    kind, target = model.actuator_trntype[i], int(model.actuator_trnid[i, 0])
    if kind == mujoco.mjtTrn.mjTRN_TENDON:
        return tendon_joints(model, target)
    if kind == mujoco.mjtTrn.mjTRN_JOINT:
        usable = model.jnt_type[target] != mujoco.mjtJoint.mjJNT_FREE
    else:
        in_parent = kind == mujoco.mjtTrn.mjTRN_JOINTINPARENT
        usable = in_parent and model.jnt_type[target] >= mujoco.mjtJoint.mjJNT_SLIDE.value
    return [(target, 1.0)] if usable else []


def _require_supported(model: mujoco.MjModel, i: int) -> None:
    dynamics, joints = mujoco.mjtDyn, _driven_joints(model, i)
    lagging = (dynamics.mjDYN_NONE, dynamics.mjDYN_FILTER, dynamics.mjDYN_FILTEREXACT)
    on_ball = any(model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_BALL for joint, _ in joints)
    biases = [mujoco.mjtBias.mjBIAS_NONE, *[mujoco.mjtBias.mjBIAS_AFFINE] * (not on_ball)]
    if not (
        joints
        and model.actuator_gaintype[i] == mujoco.mjtGain.mjGAIN_FIXED
        and model.actuator_gainprm[i, 0] != 0
        and model.actuator_biastype[i] in [bias.value for bias in biases]
        and model.actuator_dyntype[i] in [kind.value for kind in lagging]
    ):
        message = f"the actuator `{_name(model, i)}` is of a kind kfspec cannot drive"
        advice = "motors, position servos and velocity servos on joints or fixed tendons work"
        raise Problem("model", message, help=advice)
    all_off = model.opt.disableflags & mujoco.mjtDisableBit.mjDSBL_ACTUATION.value
    if all_off or model.opt.disableactuator >> max(int(model.actuator_group[i]), 0) & 1:
        message = f"the model's `option` switches the actuator `{_name(model, i)}` off"
        raise Problem("model", message, help="switch it on, or take it out of the model")


def set_efforts(spec: mujoco.MjSpec, efforts: Mapping[str, float]) -> None:
    """Replaces the force limits of these joints, and gives a motor to those that have none."""
    direct = [motor for motor in spec.actuators if motor.trntype == mujoco.mjtTrn.mjTRN_JOINT]
    for name, effort in efforts.items():
        joint = spec.joint(name)
        joint.actfrclimited, joint.actfrcrange = True, [-effort, effort]
        motors = [motor for motor in direct if motor.target == name]
        if not motors:
            motors = [spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)]
            motors[0].set_to_motor()
            motors[0].gear[0] = 1
            motors[0].name = name if spec.actuator(name) is None else ""
        for motor in motors:
            force = effort / abs(motor.gear[0] or 1) / len(motors)
            motor.forcelimited, motor.forcerange = True, [-force, force]
            if motor.biastype == mujoco.mjtBias.mjBIAS_NONE:
                motor.ctrllimited = True
                motor.ctrlrange = motor.forcerange / abs(motor.gainprm[0] or 1)


def convert(spec: mujoco.MjSpec, model: mujoco.MjModel, output: str) -> None:
    """Makes every actuator take `output`, keeping its force limit."""
    actuators = read_actuators(model)
    for i, actuator in enumerate(spec.actuators):
        if actuators.takes(i) == output:
            continue
        dof = int(np.abs(actuators.B[:, i]).argmax())
        inertia = model.dof_M0[dof] / actuators.B[dof, i] ** 2
        kp, kv = inertia * _SERVO_BANDWIDTH**2, 2 * inertia * _SERVO_BANDWIDTH
        gain, *bias = {
            "torque": (1, 0, 0),
            "position": (kp, -kp, -kv),
            "velocity": (kv, 0, -kv),
        }[output]
        actuator.gainprm[0], actuator.biasprm[:3] = gain, [0, *bias]
        servo, limited = output != "torque", bool(np.isfinite(actuators.force_range[i]).all())
        actuator.biastype = mujoco.mjtBias.mjBIAS_AFFINE if servo else mujoco.mjtBias.mjBIAS_NONE
        actuator.inheritrange = 0
        actuator.forcelimited, actuator.ctrllimited = limited, limited and not servo
        actuator.forcerange = actuators.force_range[i] if limited else [0, 0]
        actuator.ctrlrange = actuator.forcerange if not servo else [0, 0]
        if servo:
            spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
