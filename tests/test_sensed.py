"""Robots that are controlled from their own sensors, in MuJoCo."""

import json
import re

import mujoco
import numpy as np
import pytest
from support import ROOT, reference, shared

import kfspec
from kfspec.cli.main import main
from kfspec.cli.run import choose_run
from kfspec.loading import parts_of
from kfspec.verify import runner

PAGE = (ROOT / "docs/estimation.md").read_text(encoding="utf-8")
WALK = """
    kfspec: 1
    robot: {robot}
    control: {{state: estimated}}
    parameters: {{command: [0, 0, 0]}}
    behaviors:
      gait: {{use: walk, velocity: command}}
    scenarios:
      walk:
        duration: {duration} s
        realistic: true
        seed: {seed}
        events: [{{at: 1 s, set: {{command: {command}}}}}]
"""


def walk(write, **settings):
    return run(write(WALK.format(**settings)))


def run(path):
    """The controller, and (ticks, nq + nv) the estimates and the truth."""
    spec = kfspec.load(path)
    simulation = runner.prepare(kfspec.compile(spec), choose_run(spec, None))
    pairs = [
        (simulation.trace.filter(each.signals)["state"], np.c_[each.qpos, each.qvel])
        for each in simulation.stretches()
    ]
    assert simulation.ending is None
    return simulation.controller, *map(np.vstack, zip(*pairs, strict=True))


def largest_tilt_error(estimates, truth):
    """In rad, while the base is near upright."""
    return 2 * np.abs(estimates[:, 4:6] - truth[:, 4:6]).max()


def assert_accurate(controller, estimates, truth):
    errors, nq = estimates - truth, controller.model.nq
    distance = np.linalg.norm(np.diff(truth[::-700, :2], axis=0), axis=1).sum()
    assert np.sqrt((errors[1000:, nq : nq + 3] ** 2).sum(axis=1).mean()) < 0.02
    assert distance > 2 and np.linalg.norm(errors[-1, :3]) < 0.01 * distance


@pytest.fixture(scope="module")
def cassie(tmp_path_factory):
    def write(text):
        (path := tmp_path_factory.mktemp("cassie") / "walk.yaml").write_text(text)
        return path

    return walk(write, robot="cassie", duration=5, seed=4, command="[1, 0, 0.2]")


def test_cassie_walks_by_an_estimate_that_is_accurate(cassie):
    assert_accurate(*cassie)


def test_the_joints_without_an_encoder_follow_from_the_loops(cassie):
    controller, estimates, truth = cassie
    model = controller.model
    for name in ("right-foot-crank", "left-plantar-rod"):
        place = model.joint(name).qposadr[0]
        assert np.sqrt(np.mean((estimates - truth)[:, place] ** 2)) < 0.005
    data = mujoco.MjData(model)
    data.qpos, data.qvel = controller.estimate
    mujoco.mj_forward(model, data)
    loops = data.efc_type == mujoco.mjtConstraint.mjCNSTR_EQUALITY
    assert loops.sum() == 12 and np.abs(data.efc_pos[loops]).max() < 2e-4
    assert np.abs(data.efc_vel[loops]).max() < 0.01 < np.abs(data.qvel).max() / 50


def test_a_linkage_that_does_not_close_is_borne_for_a_moment(cassie):
    controller, imu = cassie[0], ([0, 0, 0], [0, 0, 9.81])
    controller.reset()
    qpos, qvel = controller.initial_state()
    broken = qpos.copy()
    for name, angle in {"left-knee": -0.6, "left-tarsus": 1.2}.items():  # beyond the rod's reach
        broken[controller.model.joint(name).qposadr] = angle
    with pytest.raises(ValueError, match="a linkage cannot be assembled"):
        controller.observe(0, broken, qvel, imu)
    controller.observe(0, qpos, qvel, imu)
    with pytest.raises(ValueError, match=r"assembled .* at t = 0.51 s"):
        for tick in range(1, 100):
            controller.observe(0.03 * tick, broken, qvel, imu)
    assert controller.observe(0.6, qpos, qvel, imu)[0][7:] == pytest.approx(qpos[7:], abs=2e-3)


def test_a_run_logs_the_estimate_and_blames_its_drift(write, tmp_path, capsys):
    """It starts on a platform, and takes that for the floor."""
    scenario = """
      raised:
        duration: 0.3 s
        terrain: {from: -1 m, step: 20 cm}
        expect: [finally: com.z < 1 m]
    """
    spec = WALK.format(robot="cassie", duration=1, seed=0, command="[0, 0, 0]").rstrip() + scenario
    options = "-k", "raised", "--log", str(tmp_path / "logs")
    assert main(["test", str(write(spec)), *options]) == 1
    assert "the estimated position drifted, by up to 20 cm" in capsys.readouterr().out
    log = np.load(next((tmp_path / "logs").glob("*.npz")))
    missed = log["qpos"][-1, :3] - log["estimated_qpos"][-1, :3]
    assert missed == pytest.approx([0, 0, 0.2], abs=0.005)
    assert log["estimated_qvel"][-1, :3] == pytest.approx(log["qvel"][-1, :3], abs=0.02)


def test_the_page_s_program_runs(write, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    write(re.search(r"```yaml\n(# sensed.yaml\n.*?)```", PAGE, re.S)[1], "sensed.yaml")
    names = {}
    for block in re.findall(r"```python\n(.*?)```", PAGE, re.S):
        exec(block, names)
    assert names["data"].qpos[0] > 0.5


@pytest.mark.parametrize("text", re.findall(r"```yaml\n(.*?)```", PAGE, re.S), ids=["walk", "pick"])
def test_the_page_s_specs_are_clean(write, text):
    assert main(["check", "--strict", str(write(text))]) == 0


@pytest.mark.sweep
@pytest.mark.parametrize("seed", [11, 12])
@pytest.mark.parametrize("command", ["[0.8, 0, 0]", "[0.5, 0.1, -0.4]"])
@pytest.mark.parametrize("robot", ["digit", "cassie", "g1"])
def test_the_estimate_of_a_walk_is_accurate(write, robot, command, seed):
    if robot == "g1":
        mounted = {"body": "torso_link", "position": [-0.04, 0, 0.2], "rpy": [0.3, 0.2, 1]}
        files = {"use": ROOT / "examples/g1/robot.yaml", "model": reference("unitree_g1/g1.xml")}
        robot = json.dumps(files | {"frames": {"imu": mounted}}, default=str)
    assert_accurate(*walk(write, robot=robot, duration=11, seed=seed, command=command))


def sensed(name):
    scenarios = parts_of(kfspec.load(name)).checked.scenarios
    real = {str(scenario.name): {"realistic": True} for scenario in scenarios}
    spec = {"kfspec": 1, "include": name, "control": {"state": "estimated"}, "scenarios": real}
    return json.dumps(spec)


@pytest.mark.sweep
@pytest.mark.parametrize(
    "name",
    [
        *(f"digit/{name}" for name in ("squat", "dodge", "terrain", "delivery", "hop", "jump")),
        *(f"cassie/{name}" for name in ("squat", "terrain", "hop")),
    ],
)
def test_a_shipped_spec_passes_on_its_own_sensors(write, name):
    assert main(["test", str(write(sensed(name)))]) == 0


@pytest.mark.parametrize("seed", [0, 1])
def test_feet_that_slide_in_a_sudden_duck_do_not_pass_for_a_tilt(write, seed):
    spec = json.loads(sensed("digit/dodge"))
    spec["scenarios"]["thrown"] = None
    spec["scenarios"]["driven"] |= {"duration": 0.2, "sweep": {"thrust": ["14 N"]}, "seed": seed}
    _, estimates, truth = run(write(json.dumps(spec)))
    assert largest_tilt_error(estimates, truth) < 0.025


@pytest.mark.parametrize("direction", [0, 90])
def test_it_walks_off_from_a_start_on_a_slope(write, direction):
    spec = WALK.format(robot="cassie", duration=1.2, seed=0, command="[0.5, 0, 0]")
    terrain = f"    terrain: {{slope: 18 deg, direction: {direction} deg}}"
    _, estimates, truth = run(write(f"{spec.replace('at: 1 s', 'at: 0 s')}    {terrain}"))
    assert largest_tilt_error(estimates, truth) < 0.04


@pytest.mark.sweep
def test_the_challenge_passes():
    assert main(["test", str(shared("challenges/sensed.yaml"))]) == 0


@pytest.mark.sweep
@pytest.mark.parametrize(("seen_from", "status"), [(", seen_from: head", 0), ("", 1)])
def test_drift_spoils_a_pick_only_if_the_object_is_given_in_the_world(write, seen_from, status):
    """It starts on a platform, which puts all of its world 12 cm too low."""
    spec = f"""
        kfspec: 1
        robot: digit
        control: {{state: estimated}}
        inputs:
          box: {{position: [0.45 m, 0, 0.9 m]{seen_from}}}
        plan:
          - {{use: pick, object: box, size: [0.2 m, 0.3 m, 0.15 m]}}
        scenarios:
          raised:
            duration: 8 s
            realistic: true
            terrain: {{from: -1 m, step: 12 cm}}
            objects:
              box: {{shape: box, size: [0.2, 0.3, 0.15], mass: 1 kg, position: [0.46, 0, 0.895]}}
              table: {{shape: box, size: [0.5, 0.6, 0.04], position: [0.6, 0, 0.8], fixed: true}}
            expect:
              - finally: plan_done and box.z > 1 m
    """
    assert main(["test", str(write(spec))]) == status
