"""Self-collision: capsules enclose the links, and cover every contact that MuJoCo finds."""

import mujoco
import numpy as np
import pytest
from machines import spec_file

import kfspec
from kfspec.loading import parts_of
from kfspec.model.capsules import cover, segment_distances

SHAPES = {
    "box": 'type="box" size="0.1 0.07 0.01"',
    "cylinder": 'type="cylinder" size="0.08 0.02"',
    "ellipsoid": 'type="ellipsoid" size="0.03 0.1 0.05"',
    "capsule": 'type="capsule" size="0.03 0.08"',
    "mesh": 'type="mesh" mesh="wedge"',
}
WEDGE = """<asset><mesh name="wedge" scale="0.05 0.05 0.05"
  vertex="1 1 1  1 1 -1  1 -1 1  1 -1 -1  -1 1 1  -1 1 -1  -3 -1 1  -3 -1 -1"/></asset>"""


def robot_of(write, model):
    return parts_of(kfspec.load(spec_file(write, model, "behaviors: {p: {use: posture}}"))).robot


def snake(links, extra="", geom=""):
    bodies = "".join(
        f'<body name="b{i}" pos="0.25 0 0"><joint name="j{i}" axis="0 {i % 2} 1" range="-170 170"/>'
        f'<geom name="g{i}" {[*SHAPES.values()][i % 5]} pos="0.12 0 0" euler="10 70 0" {geom}/>'
        for i in range(links)
    )
    motors = "".join(f'<motor joint="j{i}"/>' for i in range(links))
    tree = f"<worldbody>{bodies}{'</body>' * links}</worldbody>"
    return f"<mujoco>{WEDGE}{tree}<actuator>{motors}</actuator>{extra}</mujoco>"


@pytest.mark.parametrize("shape", SHAPES)
def test_capsules_enclose_a_shape_however_they_are_split(shape):
    geom = f'<geom {SHAPES[shape]} pos="0.01 0.02 0" euler="20 30 40"/>'
    model = mujoco.MjModel.from_xml_string(f"<mujoco>{WEDGE}<worldbody>{geom}</worldbody></mujoco>")
    data, random = mujoco.MjData(model), np.random.default_rng(0)
    mujoco.mj_forward(model, data)
    surface = []
    for ray in random.normal(size=(500, 3)):
        start = data.geom_xpos[0] + ray / np.linalg.norm(ray)
        surface.append(start - ray * mujoco.mj_ray(model, data, start, -ray, None, True, -1, None))
    points, covers = np.repeat(np.array(surface)[:, None], 2, axis=1), [cover(model, 0, [0])]
    for depth in range(4):
        outside = [segment_distances(points, c.capsule.ends) - c.capsule.radius for c in covers]
        assert np.min(outside, axis=0).max() < 1e-6
        covers = [part for c in covers for part in c.splits[depth % 3]]


def test_every_contact_closes_a_gap_and_there_is_no_cap(write):
    robot = robot_of(write, snake(14))
    model, pairs, random = robot.model, robot.collision_pairs(), np.random.default_rng(5)
    assert len(pairs) > 60
    data, seen = mujoco.MjData(model), 0

    def gap(pair):
        a, b = (
            data.xpos[c.body] + c.ends @ data.xmat[c.body].reshape(3, 3).T for c in (pair.a, pair.b)
        )
        return segment_distances(a, b) - pair.a.radius - pair.b.radius

    for _ in range(300):
        data.qpos = random.uniform(*model.jnt_range.T)
        mujoco.mj_fwdPosition(model, data)
        for bodies in {frozenset(model.geom_bodyid[contact.geom]) for contact in data.contact}:
            seen += 1
            assert min(gap(p) for p in pairs if {p.a.body, p.b.body} == bodies) < 1e-6
    assert seen > 300


def test_pairs_follow_the_models_filters(write):
    def simulated(*arguments):
        pairs = robot_of(write, snake(4, *arguments)).collision_pairs()
        return {(pair.a.body - 1, pair.b.body - 1) for pair in pairs if pair.is_simulated}

    assert simulated() == {(0, 2), (0, 3), (1, 3)}
    assert simulated('<contact><exclude body1="b2" body2="b0"/></contact>') == {(0, 3), (1, 3)}
    masked = 'contype="0" conaffinity="0"'
    assert simulated('<contact><pair geom1="g1" geom2="g3"/></contact>', masked) == {(1, 3)}


def test_links_that_are_close_at_home_are_kept_apart_but_not_pushed(write):
    model = """<mujoco><worldbody><body><geom type="box" size="0.2 0.2 0.05"/>
      <body pos="0 0 0.08"><joint name="z" type="slide" range="-0.1 0.1"/><geom size="0.02"/></body>
      </body></worldbody><actuator><motor joint="z"/></actuator></mujoco>"""
    text = """
        inputs: {goal: 0 m}
        behaviors:
          apart: {use: self_collision, priority: 1}
          go: {attract: joints(z), to: goal}
    """
    controller = kfspec.compile(spec_file(write, model, text))
    data = mujoco.MjData(controller.model)
    for tick in range(1000):
        if tick == 300:
            assert abs(data.qpos[0]) < 1e-3
            controller.set("goal", -0.05)
        data.ctrl = controller.step(data.time, data.qpos, data.qvel)
        mujoco.mj_step(
            controller.model, data, round(controller.period / controller.model.opt.timestep)
        )
        assert data.ncon == 0
