"""Uses every public name, member and argument of the Python package. Run it in this folder."""

import tempfile
from pathlib import Path

import mujoco
import numpy as np

import kfspec
from kfspec import BuildError, Controller, Diagnostic, Spec, SpecError, compile, load


def raised(kind, function, *arguments):
    try:
        function(*arguments)
    except kind as error:
        return error
    raise AssertionError(f"no {kind.__name__}")


def load_text(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "mine.yaml"
        path.write_text(text)
        return load(path)


def loading():
    spec = load(path="specs/errand.yaml", resolver=None)
    assert isinstance(spec, Spec) and spec.path.samefile("specs/errand.yaml")
    assert all(isinstance(warning, Diagnostic) for warning in spec.warnings)
    assert load(Path("specs/reach.yaml"), resolver="qp").path.name == "reach.yaml"
    assert load("cassie/stand").path.name == "stand.yaml"
    assert issubclass(BuildError, Exception)

    error = raised(SpecError, load_text, "kfspec: 1\nrobot: cassie\nmaps: {a: pos(torsoo)}\n")
    found = next(found for found in error.diagnostics if found.severity == "error")
    assert isinstance(found, Diagnostic) and found.code == "unknown-name"
    assert "torsoo" in found.message and "torso" in found.help and found.message in str(found)
    assert (Path(found.file).name, found.line, found.column) == ("mine.yaml", 3, 15)
    return spec


def running(controller):
    model = controller.model
    assert isinstance(controller, Controller) and isinstance(model, mujoco.MjModel)
    assert controller.period == 0.002
    data = mujoco.MjData(model)
    home, rest = controller.initial_state()
    assert np.allclose(home, [0, -0.6, 1.1, 0.3]) and not rest.any()
    first = controller.step(t=0.0, qpos=home, qvel=rest)
    plan = controller.status.plan
    assert (plan.step, plan.done, plan.failed) == ("rise", False, None)

    data.qpos, data.ctrl = home, first
    mujoco.mj_forward(model, data)
    assert np.allclose(controller.acceleration, data.qacc, atol=1e-6)

    controller.set("gain", 200)
    controller.set(name="ball", value=[2, 0, 1], rate=[0, 0.1, 0])
    while data.time < 0.7:
        data.ctrl = controller.step(data.time, data.qpos, data.qvel)
        mujoco.mj_step(model, data, round(controller.period / model.opt.timestep))
    assert abs(data.qpos[0] - 0.1) < 1e-3

    status = controller.status
    assert {"dodge", "aim", "limits"} <= set(status) and "aim" in status and len(status) >= 3
    aim = status["aim"]
    assert aim.active and aim.feasible and aim.error < 1e-3 and not aim.conflicts
    assert aim.inertia.shape == (1, 1) and aim.inertia[0, 0] > 0
    plan = status.plan
    assert (plan.step, plan.done, plan.ended, plan.reason) == (None, True, "rest", "until")

    before = controller.evaluate("place", home, rest)
    after = controller.evaluate(name="place", qpos=data.qpos, qvel=data.qvel)
    assert abs(after.value[2] - before.value[2] - 0.05) < 5e-3
    assert after.jacobian.shape == (3, 4) and np.allclose(before.bias, [0, 0, 0])
    attitude = controller.evaluate("_attitude", home, rest)
    assert attitude.value.shape == (3, 3) and np.allclose(attitude.jacobian[:, 0], [0, 0, 1])

    raised(ValueError, controller.step, 1.0, home[:3], rest)
    raised(ValueError, controller.step, 1.0, home * np.nan, rest)
    raised(KeyError, controller.set, "nothing", 1)
    controller.set("divisor", 0)
    raised(FloatingPointError, controller.step, 1.0, home, rest)
    controller.reset()
    assert np.allclose(controller.step(0, list(home), list(rest)), first)
    return first


def walking():
    controller = kfspec.compile("cassie/walk", interpreted=True)
    controller.set("terrain", [[1, -1, 2, 1, 0, 0.1, 0, 0.8]])
    assert controller.step(0, *controller.initial_state()).shape == (10,)
    assert controller.status.plan is None and controller.status["gait.stand.balance"].active


spec = loading()
in_c, in_numpy = compile(spec), compile(spec=spec, interpreted=True)
assert in_c.compiled and not in_numpy.compiled
assert np.allclose(running(in_c), in_numpy.step(0, *in_numpy.initial_state()), atol=1e-6)
walking()
print("all is as it was")
