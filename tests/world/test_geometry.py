"""What the controller measures of the world, against MuJoCo and finite differences."""

import mujoco
import numpy as np
import pytest
import yaml
from rooms import scattered

import kfspec
from kfspec.language.expressions.gait import steering_signal
from kfspec.language.expressions.world import route_signal
from kfspec.loading import parts_of
from kfspec.runtime.trace import Trace
from kfspec.sim.scene import Scene

TALL = "-5 m, 5 m"


def load(write, shapes, **sections):
    spec = {"kfspec": 1, "robot": "digit", "world": shapes, **sections}
    spec.setdefault("behaviors", {"stand": {"use": "stand"}})
    spec["scenarios"] = {"still": {"duration": 1}}
    return kfspec.load(write(yaml.safe_dump(spec)))


def with_probe(spec, **probe):
    """MuJoCo's model of the scenario, with a geom to measure from, and the world's geoms."""
    parts = parts_of(spec)
    scene = Scene(parts.robot, parts.checked.scenarios[0].run({}))
    model, data = scene.model, scene.data
    shapes = np.flatnonzero(np.isin(model.geom_bodyid, list(scene.bodies.values())))
    editable = mujoco.MjSpec()
    editable.worldbody.add_body(mocap=True).add_geom(**probe)
    for geom in shapes:
        quaternion = np.zeros(4)
        mujoco.mju_mat2Quat(quaternion, data.geom_xmat[geom])
        body = editable.worldbody.add_body(pos=data.geom_xpos[geom], quat=quaternion)
        body.add_geom(type=model.geom_type[geom], size=model.geom_size[geom])
    model = editable.compile()
    data = mujoco.MjData(model)

    def distance(point):
        data.mocap_pos[0] = point
        mujoco.mj_kinematics(model, data)
        geoms = range(1, model.ngeom)
        return min(mujoco.mj_geomDistance(model, data, 0, geom, 10, None) for geom in geoms)

    return distance


def asker(spec, interpreted):
    """The error of the behavior `ask` is ten metres more than the answer."""
    controller = kfspec.compile(spec, interpreted=interpreted)

    def ask(point):
        controller.set("point", point)
        controller.step(0, *controller.initial_state())
        return controller.status["ask"].error - 10

    return ask


def asking(write, shapes, question):
    behaviors = {"ask": {"attract": "com.z", "to": f"measured(com.z) + 10 m + {question}"}}
    return load(write, shapes, behaviors=behaviors, parameters={"point": [0, 0, 0]})


@pytest.mark.parametrize("interpreted", [False, True])
def test_world_distance_is_mujocos(write, interpreted):
    spec = asking(write, scattered(1, 12), "world_distance(point)")
    ask, truth = asker(spec, interpreted), with_probe(spec, size=[1e-3, 0, 0])
    points = np.random.default_rng(0).uniform([-2.5, -2.5, 0], [2.5, 2.5, 2], (40, 3))
    assert [ask(p) for p in points] == pytest.approx([truth(p) + 1e-3 for p in points], abs=1e-4)


@pytest.mark.parametrize("interpreted", [False, True])
@pytest.mark.parametrize("tilted", [False, True])
def test_floor_clearance_is_the_gap_to_a_pole_or_less_for_a_tilted_shape(
    write, interpreted, tilted
):
    spec = asking(write, scattered(2, 8, tilted=tilted), f"floor_clearance(point.xy, {TALL})")
    ask = asker(spec, interpreted)
    truth = with_probe(spec, type=mujoco.mjtGeom.mjGEOM_CAPSULE, size=[1e-3, 5, 0])
    points = np.random.default_rng(0).uniform([-3, -3, 0], [3, 3, 0], (30, 3))
    found, true = np.array([(ask(p), truth(p) + 1e-3) for p in points if truth(p) > 0]).T
    assert (found <= true + 1e-3).all()
    assert found == pytest.approx(true, abs=0.3 if tilted else 1e-3)


@pytest.mark.parametrize("interpreted", [False, True])
def test_a_disc_goes_as_far_as_its_first_touch(write, interpreted):
    question = f"free_distance(point.xy, point.z / 1 m, 20 cm, {TALL})"
    spec = asking(write, scattered(3, 8, tilted=False), question)
    ask = asker(spec, interpreted)
    truth = with_probe(spec, type=mujoco.mjtGeom.mjGEOM_CAPSULE, size=[0.2, 5, 0])
    hits = 0
    for x, y, heading in np.random.default_rng(0).uniform(-3, 3, (25, 3)):
        free, way = ask([x, y, heading]), np.array([np.cos(heading), np.sin(heading), 0])
        gaps = [truth([x, y, 0] + way * travel) for travel in np.linspace(0, free, 40)]
        assert free < 1e-9 or min(gaps) > -1e-3
        assert free > 9.99 or gaps[-1] < 2e-3
        hits += 0.01 < free < 9.99
    assert hits >= 5


def test_only_shapes_between_the_two_heights_count(write):
    beam = {"beam": {"shape": "box", "size": [0.2, 3, 0.2], "position": [2, 0, 1.5]}}
    ask = asker(asking(write, beam, "floor_clearance([0, 0], point.x, point.y)"), False)
    assert [ask([0, 1.39, 0]), ask([0, 1.41, 0]), ask([1.61, 3, 0])] == pytest.approx([10, 1.9, 10])


@pytest.mark.parametrize("robot", ["digit", "cassie"])
def test_clearance_is_never_more_than_the_true_gap_and_has_its_slope(write, robot):
    shapes = scattered(4, 8, low=(0.7, -1, 0.3), high=(1.5, 1, 1.5))
    spec = load(write, shapes, robot=robot, maps={f"_{n}": f"clearance({n})" for n in shapes})
    parts, controller = parts_of(spec), kfspec.compile(spec, interpreted=True)
    scene = Scene(parts.robot, parts.checked.scenarios[0].run({}))
    model, (qpos, qvel) = scene.model, controller.initial_state()
    solid = (model.geom_contype | model.geom_conaffinity) != 0
    links = np.flatnonzero(solid & np.isin(model.geom_bodyid, parts.robot.mechanism.bodies))
    change = np.random.default_rng(0).normal(size=len(qvel))
    moved = qpos.copy()
    mujoco.mj_integratePos(controller.model, moved, change, 1e-6)
    for name in shapes:
        (geom,) = np.flatnonzero(model.geom_bodyid == scene.bodies[f"world.{name}"])
        true = min(mujoco.mj_geomDistance(model, scene.data, geom, g, 10, None) for g in links)
        found = controller.evaluate(f"_{name}", qpos, qvel)
        assert true - 0.05 < found.value[0] < true + 1e-4
        slope = (controller.evaluate(f"_{name}", moved, qvel).value - found.value) / 1e-6
        assert found.jacobian @ change == pytest.approx(slope, abs=0.05)


def test_a_new_number_moves_a_shape_without_compiling(write):
    wall = {"wall": {"shape": "box", "size": [0.2, 3, 2], "position": "[point.x, 0, 1 m]"}}
    ask = asker(asking(write, wall, "world_distance([0, 0, 1 m])"), False)
    assert [ask([x, 0, 0]) for x in (2, 2, 3, 0, -1)] == pytest.approx([1.9, 1.9, 2.9, -0.1, 0.9])


def test_c_and_numpy_agree_among_moving_shapes_with_a_load_and_a_route(write):
    shapes = scattered(5, 8, low=(0.6, -1.2, 0.3), high=(1.4, 1.2, 1.5))
    shapes["ball"] = {
        "shape": "sphere",
        "radius": 0.1,
        "position": "[-1.5 m + 2 m/s * time, 0, 1.3 m]",
    }
    load_ = {"holding": "pos(torso) + [0.3 m, 0, 0]", "size": [0.2, 0.5, 0.1], "frame": "torso"}
    behaviors = {"follow": {"use": "follow", "target": [3, 0.3, 0]}, "avoid": {"use": "avoid"}}
    spec = load(write, shapes, behaviors={**behaviors, "load": load_})
    compiled, twin = kfspec.compile(spec), kfspec.compile(spec, interpreted=True)
    data, traces = mujoco.MjData(compiled.model), [Trace(compiled), Trace(twin)]
    data.qpos = compiled.initial_state()[0]
    for tick in range(350):
        state = tick * compiled.period, data.qpos, data.qvel
        data.ctrl = compiled.step(*state)
        assert twin.step(*state) == pytest.approx(data.ctrl, abs=0.05)
        mujoco.mj_step(compiled.model, data, round(compiled.period / compiled.model.opt.timestep))
    for signal in (route_signal("length"), route_signal("aim", 1), steering_signal("change", 1)):
        in_c, in_numpy = (trace.series(trace.signals[None], signal)[0] for trace in traces)
        assert in_c == pytest.approx(in_numpy, abs=1e-6) and abs(in_c) > 0.01
