"""How commands become forces on the joints."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import mujoco
import numpy as np

from kfspec.language.source.diagnostics import Problem
from kfspec.model.importing import tendon_joints

_SERVO_BANDWIDTH = 60.0  # rad/s, of the servos that stand in for a model's motors


@dataclass(frozen=True, eq=False)
class SharedLimit:
    """`row` · u stays within `ends`: a limit of a joint or tendon on all that drives it.

    The gravity compensation of the dof `compensated`, if that is not -1, counts against it too.
    """

    row: np.ndarray  # (nu,)
    ends: np.ndarray  # (2,)
    compensated: int


@dataclass(frozen=True, eq=False)
class Actuators:
    """Each gives the force u = gain·ctrl + bias·(1, length, speed), and the joints feel B u.

    Attributes:
        B, lengths: (nv, nu), and (nu, nq) from qpos to the actuators' lengths.
        gain, bias: (nu,) and (nu, 3).
        force_range: (nu, 2) Of u, wherever the model limits it alone and in every state.
        ctrl_range: (nu, 2) For a servo, this limits u in a way that depends on the state.
        shared: The other limits on u.
    """

    names: tuple[str, ...]
    B: np.ndarray
    lengths: np.ndarray
    gain: np.ndarray
    bias: np.ndarray
    force_range: np.ndarray
    ctrl_range: np.ndarray
    shared: tuple[SharedLimit, ...]

    def takes(self, i: int) -> str:
        """What its command is: position, velocity or torque."""
        return "position" if self.bias[i, 1] else "velocity" if self.bias[i, 2] else "torque"

    @property
    def assured_range(self) -> np.ndarray:
        """(nu, 2) What each can give whatever the others do, with shared limits split evenly."""
        assured = self.force_range.copy()
        for limit in self.shared:
            for i in (sharing := np.flatnonzero(limit.row)):
                assured[i] = np.clip(assured[i], *np.sort(limit.ends / limit.row[i] / len(sharing)))
        return assured


def read_actuators(model: mujoco.MjModel) -> Actuators:
    """Raises `Problem` if the model has none, or one of a kind that cannot be driven."""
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
                B[dof, i] += gear[0]
                lengths[i, model.jnt_qposadr[joint]] += gear[0]
    gain = model.actuator_gainprm[:, 0].copy()
    bias = model.actuator_biasprm[:, :3] * (model.actuator_biastype != 0)[:, None]
    # A filter's state follows the command, so its range is one on the command too.
    filtered = _range(model.actuator_actrange, model.actuator_actlimited)
    ctrl_range = np.clip(
        _range(model.actuator_ctrlrange, model.actuator_ctrllimited), *np.hsplit(filtered, 2)
    )
    force_range = _range(model.actuator_forcerange, model.actuator_forcelimited)
    for i in np.flatnonzero(~bias[:, 1:].any(axis=1)).tolist():
        force_range[i] = np.clip(np.sort(gain[i] * ctrl_range[i] + bias[i, 0]), *force_range[i])
    shared = []
    for limit in _limits_on_sums(model, B):
        sharing = np.flatnonzero(limit.row)
        if len(sharing) == 1 and limit.compensated < 0:
            ends = np.sort(limit.ends / limit.row[sharing])
            force_range[sharing] = np.clip(force_range[sharing], *ends)
        elif len(sharing) or limit.compensated >= 0:
            shared.append(limit)
    names = tuple(_name(model, i) for i in range(model.nu))
    return Actuators(names, B, lengths, gain, bias, force_range, ctrl_range, tuple(shared))


def _limits_on_sums(model: mujoco.MjModel, B: np.ndarray) -> Iterator[SharedLimit]:
    for joint in np.flatnonzero(model.jnt_actfrclimited):
        dof = int(model.jnt_dofadr[joint])
        compensated = dof if model.jnt_actgravcomp[joint] else -1
        yield SharedLimit(B[dof], model.jnt_actfrcrange[joint].copy(), compensated)
    on_tendon = model.actuator_trntype == mujoco.mjtTrn.mjTRN_TENDON.value
    for tendon in np.flatnonzero(model.tendon_actfrclimited):
        row = 1.0 * (on_tendon & (model.actuator_trnid[:, 0] == tendon))
        yield SharedLimit(row, model.tendon_actfrcrange[tendon].copy(), -1)


def settle_commands(model: mujoco.MjModel, data: mujoco.MjData, ctrl: np.ndarray) -> None:
    """Fills the actuators' filters and delays as if `ctrl` (nu,) had always been the command."""
    held = np.clip(ctrl, *_range(model.actuator_ctrlrange, model.actuator_ctrllimited).T)
    held = np.clip(held, *_range(model.actuator_actrange, model.actuator_actlimited).T)
    for i in np.flatnonzero(model.actuator_actadr >= 0):
        data.act[model.actuator_actadr[i]] = held[i]
    for i in np.flatnonzero(samples := model.actuator_history[:, 0]):
        mujoco.mj_initCtrlHistory(model, data, i, None, np.full((samples[i], 1), ctrl[i]))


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
        and model.actuator_plugin[i] < 0
        and model.actuator_ctrlnum[i] == 1
        and model.actuator_gaintype[i] == mujoco.mjtGain.mjGAIN_FIXED
        and model.actuator_gainprm[i, 0] != 0
        and model.actuator_biastype[i] in [bias.value for bias in biases]
        and model.actuator_dyntype[i] in [kind.value for kind in lagging]
    ):
        kind = "a plugin, which" if model.actuator_plugin[i] >= 0 else "of a kind"
        message = f"the actuator `{_name(model, i)}` is {kind} kfspec cannot drive"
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
