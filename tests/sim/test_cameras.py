"""Depth cameras in robot files, their images, and `terrain: perceived` in a scenario."""

import re

import exporting as c
import mujoco
import numpy as np
import pytest
from authoring import command
from support import ROOT
from surveying import Course, ground_in, stairs

import kfspec
from kfspec.cli.run import choose_run
from kfspec.perception.pipeline import Perception
from kfspec.report.log import Recorder
from kfspec.sim.cameras import degraded
from kfspec.sim.rendering import Renderer
from kfspec.verify import runner

WALKS = """
kfspec: 1
robot: {robot}
control: {{state: {state}, terrain: perceived}}
behaviors:
  gait: {{use: walk, velocity: [0.4 m/s, 0, 0]}}
scenarios:
  it:
    duration: {duration} s
    realistic: true
    terrain: [{{from: 1.2 m, step: 15 cm, hidden: true}}, {{to: -1 m, step: 30 cm}}]
    expect: [always: com.z > 0.6 m]
    {more}
"""


def walks(write, robot="digit", duration=0.5, more="", state="estimated"):
    return write(WALKS.format(robot=robot, duration=duration, more=more, state=state))


def simulate(path):
    spec = kfspec.load(path)
    simulation = runner.prepare(kfspec.compile(spec), choose_run(spec, None))
    recorder = Recorder(simulation)
    assert not runner.simulate(path, simulation, [recorder]).faults()
    return recorder.arrays()


def last_regions(log):
    return log["regions"][log["region_time"] == log["region_time"][-1]]


def test_an_image_is_what_mujoco_s_rays_hit():
    course = Course(stairs(0.5, 0.17, 0.28, 4, y=(-0.4, 1)), yaw=0.3)
    model, data = course.model, course.data
    data.qpos = course.pose(0)
    for joint, angle in (("left-hip-pitch", -0.9), ("right-shoulder-pitch", 0.9)):
        data.joint(joint).qpos += angle
    depth = Renderer(model, course.camera).depth(data)
    mujoco.mj_kinematics(model, data)
    base, pitch = data.body("base"), np.radians(70)
    R = base.xmat.reshape(3, 3)
    ahead, down = R @ [np.cos(pitch), 0, -np.sin(pitch)], R @ [-np.sin(pitch), 0, -np.cos(pitch)]
    origin, geom, wrong, bodies = base.xpos + R @ [0.18, 0, -0.06], np.zeros(1, np.int32), 0, set()
    for row, column in course.random.integers(depth.shape, size=(2000, 2)):
        ray = ahead + ((row - 91.5) * down - (column - 91.5) * R[:, 1]) * 3**0.5 / 92
        true = mujoco.mj_ray(model, data, origin, ray, None, True, base.id, geom)
        true = true if 0.25 < true < 2.9 else np.nan
        wrong += not np.isclose(depth[row, column], true, atol=1e-3, equal_nan=True)
        bodies.add(model.body(model.geom_bodyid[geom[0]]).name)
    assert wrong <= 2 and {"world", "left-shin"} <= bodies


def test_noise_grows_with_the_depth_and_pixels_drop_out():
    camera, random = Course([]).camera, np.random.default_rng(0)
    for depth, deviation in ((1, 0.0025), (2, 0.01)):
        image = degraded(np.full((100, 100), depth, np.float32), camera, random)
        assert np.nanstd(image) == pytest.approx(deviation, rel=0.05)
        assert np.isnan(image).mean() == pytest.approx(0.03, abs=0.006)


def test_frames_come_late_with_the_estimate_of_their_exposure(write, monkeypatch):
    poses, add = [], Perception.add_depth

    def noting(self, depth, qpos, **options):
        poses.append(qpos)
        return add(self, depth, qpos, **options)

    monkeypatch.setattr(Perception, "add_depth", noting)
    log = simulate(walks(write, duration=1.5))
    assert np.unique(log["region_time"])[:4] == pytest.approx([0, 0.16, 0.26, 0.36])
    bases = np.array(poses)[:, :7]
    assert np.array_equal(bases, log["estimated_qpos"][:1500:100, :7])
    assert np.abs(bases - log["qpos"][:1500:100, :7]).max() > 1e-4
    # The camera sees a patch that is `hidden`, and not one behind the robot. Nor does it keep legs.
    height, friction = ground_in(last_regions(log), [1.4, -1.2, *np.arange(-0.3, 1.1, 0.02)])
    assert height[0] == pytest.approx(0.15, abs=0.01) and np.isnan(height[1])
    assert np.abs(height[2:]).max() < 0.01 and (friction[2:] > 0).all()


def test_a_box_at_the_chest_is_not_ground_and_hides_no_stairs(write):
    box = "{shape: box, size: [0.2, 0.35, 0.2], position: [0.3, 0, 1.05], fixed: true}"
    log = simulate(walks(write, duration=0.2, state="measured", more=f"objects: {{box: {box}}}"))
    height, friction = ground_in(last_regions(log), [1.4, *np.arange(0, 1.1, 0.02)])
    assert height[0] == pytest.approx(0.15, abs=0.01)
    assert np.abs(height[1:]).max() < 0.01 and (friction > 0).all()


def test_a_second_camera_sees_behind(write):
    rear = "{body: torso, position: [-0.12 m, 0, 0], rpy: [0, 45 deg, 180 deg], rate: 6 Hz}"
    log = simulate(walks(write, robot=f"{{use: digit, cameras: {{rear: {rear}}}}}"))
    assert ground_in(last_regions(log), [-1.2, 1.4])[0] == pytest.approx([0.3, 0.15], abs=0.01)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("field_of_view: [90, 60]", "at most 150 deg"),
        ("resolution: [1e5, 90]", "whole numbers from 16 to 2048"),
        ("range: [3 m, 1 m]", "to a greater one"),
        ("latency: 60", "at most 1 s"),
        ("dropouts: 3", "at most 1"),
        ("body: chest", "chest"),
    ],
)
def test_a_camera_s_mistakes_are_reported(write, setting, words):
    with pytest.raises(kfspec.SpecError, match=words):
        kfspec.load(walks(write, robot=f"{{use: digit, cameras: {{pelvis: {{{setting}}}}}}}"))


def test_perceiving_needs_a_camera_and_a_gait_and_is_not_deployed(write, capsys):
    with pytest.raises(kfspec.SpecError, match="needs a depth camera"):
        kfspec.load(walks(write, robot="{use: digit, cameras: {pelvis: null}}"))
    stands = "kfspec: 1\nrobot: digit\ncontrol: {terrain: perceived}\nbehaviors: {it: {use: stand}}"
    with pytest.raises(kfspec.SpecError, match="needs a gait"):
        kfspec.load(write(stands))
    status, _, error = command(
        capsys, "deploy", str(walks(write, "cassie")), "--link", "cassie", "--sim"
    )
    assert status and "reads no camera" in error


def test_the_page_s_examples_run(write, monkeypatch, tmp_path, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/perception.md").read_text(encoding="utf-8")
    seeing, cameras = re.findall(r"```yaml\n(.*?)```", page, re.S)
    assert command(capsys, "test", str(write(seeing, "seeing.yaml")))[0] == 0
    assert command(capsys, "check", "--strict", str(write(cameras)))[0] == 0
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})


@pytest.mark.sweep
@c.needs_cmake
def test_an_export_replays_the_regions(write, tmp_path):
    project = c.export(walks(write, duration=2), tmp_path / "out", "--name", "it")
    recordings = [text for text in c.contents(project).values() if b"\nregions " in text]
    assert len(recordings) == 1 and b"terrain" not in recordings[0]
    c.build_and_test(project, tmp_path / "build")
