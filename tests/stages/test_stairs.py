"""The gait on broken ground that it is told of, judged by MuJoCo's contacts and poses."""

import numpy as np
import pytest
import yaml
from authoring import command
from support import ROOT, reference

import kfspec
from kfspec.loading import parts_of
from kfspec.verify.runner import prepare, simulate

long = pytest.mark.sweep


class Walk:
    """A run, with the corners of each sole that bore weight, and all else that met the ground."""

    def __init__(self, write, terrain, duration, velocity=(0.4, 0, 0), robot="digit"):
        scenario = {"duration": duration, "terrain": terrain}
        behaviors = {"gait": {"use": "walk", "velocity": list(velocity)}}
        text = {"kfspec": 1, "robot": robot, "behaviors": behaviors, "scenarios": {"it": scenario}}
        spec = kfspec.load(write(yaml.safe_dump(text)))
        self.controller = kfspec.compile(spec)
        simulation = prepare(self.controller, parts_of(spec).checked.scenarios[0].run({}))
        self._scene, self.soles, self.struck = simulation.scene, [], set()
        step = self.controller.step
        self.controller.step = lambda *state, **more: (self._look(), step(*state, **more))[1]
        simulate(spec.path, simulation, [])
        assert simulation.fell_at is None
        self.com, self.soles = self._scene.data.subtree_com[1], np.array(self.soles)

    def _look(self):
        model, data = self._scene.model, self._scene.data
        if round(1000 * data.time) % 10:
            return
        feet = {foot.frame.body: foot for foot in self._scene.robot.feet}
        ground, touching = model.body("kfspec-terrain").id, set()
        for bodies, frame in zip(
            model.geom_bodyid[data.contact.geom], data.contact.frame, strict=True
        ):
            if ground in bodies:
                body = bodies.sum() - ground
                is_sole = body in feet and abs(frame[2]) > 0.9
                touching.add(body) if is_sole else self.struck.add(model.body(body).name)
        if len(touching) == 1:
            foot, R = feet[body := touching.pop()], data.xmat[body].reshape(3, 3)
            own = foot.frame.p_BF + foot.corners @ foot.frame.R_BF.T
            self.soles.append(data.xpos[body] + own @ R.T)

    def overhang(self, edges, axis=0):
        """The most by which a sole has reached across one of these."""
        low, high = (f(self.soles[..., axis], axis=1)[:, None] for f in (np.min, np.max))
        return np.minimum(edges - low, high - edges).max()


@pytest.mark.parametrize(
    ("robot", "rise", "run", "overhang"),
    [
        ("digit", 0.17, 0.28, 0),
        ("digit", -0.15, 0.3, 0),
        pytest.param("digit", -0.17, 0.28, 0.035, marks=long),
        pytest.param("cassie", 0.15, 0.27, 0, marks=long),
        pytest.param("cassie", -0.15, 0.3, 0, marks=long),
    ],
)
def test_soles_are_on_the_treads_and_nothing_else_touches(write, robot, rise, run, overhang):
    walk = Walk(write, {"from": 0.5, "steps": 3, "rise": rise, "run": run}, 6, robot=robot)
    assert walk.com[0] > 0.7 + 2 * run and abs(walk.com[1]) < 0.15
    assert walk.overhang(0.5 + run * np.arange(3)) < overhang
    assert not walk.struck


@long
@pytest.mark.parametrize("rise", [0.15, -0.15])
@pytest.mark.parametrize(("direction", "velocity"), [(90, (0, 0.25, 0)), (180, (-0.3, 0, 0))])
def test_it_takes_stairs_sideways_and_backwards(write, rise, direction, velocity):
    first, axis = (0.5, 1) if direction == 90 else (-0.5, 0)
    flight = {"from": first, "steps": 3, "rise": rise, "run": 0.3, "direction": f"{direction} deg"}
    walk = Walk(write, flight, 10, velocity)
    assert abs(walk.com[axis]) > 1.4 and walk.com[2] == pytest.approx(0.92 + 3 * rise, abs=0.03)


@long
@pytest.mark.parametrize("rise", [0.12, -0.12])
def test_a_humanoid_that_is_not_bundled_takes_them(write, rise):
    files = {"use": ROOT / "examples/g1/robot.yaml", "model": reference("unitree_g1/g1.xml")}
    robot = {key: str(path) for key, path in files.items()}
    walk = Walk(write, {"from": 0.5, "steps": 3, "rise": rise, "run": 0.3}, 7, (0.3, 0, 0), robot)
    assert walk.com[0] > 1.5 and walk.overhang(0.5 + 0.3 * np.arange(3)) < 0


@long
@pytest.mark.parametrize("robot", ["digit", "cassie"])
def test_it_finds_staggered_stones(write, robot):
    stones = {"from": 0.6, "stones": 4, "size": [0.32, 0.6], "gap": 0.15, "stagger": 0.06}
    walk = Walk(write, stones, 11, robot=robot)
    assert walk.com[0] > 2.8 and walk.soles[..., 2].min() > -0.02 and not walk.struck


@pytest.mark.parametrize(
    ("ground", "speed", "reason"),
    [
        ({"from": 0.9, "step": 0.4}, 0.5, "a wall ahead"),
        pytest.param({"from": 3, "step": -0.6}, 1.8, "a drop ahead", marks=long),
        pytest.param({"from": 0.9, "to": 1.6, "step": -1}, 0.5, "a drop ahead", marks=long),
        pytest.param({"from": 0.9, "to": 0.93, "step": 0.4}, 0.5, "a wall ahead", marks=long),
    ],
)
def test_it_halts_before_what_it_cannot_take_and_says_why(write, ground, speed, reason):
    walk = Walk(write, ground, 3 + 2.5 * speed, (speed, 0, 0))
    status = walk.controller.status
    assert 0.15 < ground["from"] - walk.com[0] < 0.6 and not walk.struck
    assert status["gait"].reason == status["gait.steps"].reason == reason
    assert status["gait.stand.balance"].active and status["gait.height"].reason is None


def test_a_failure_names_the_halt(write, capsys):
    spec = """
        kfspec: 1
        robot: digit
        behaviors: {gait: {use: walk, velocity: [0.4, 0, 0]}}
        scenarios:
          it: {duration: 1.5 s, terrain: {from: 0.15, step: -1}, expect: [{finally: com.x > 1 m}]}
    """
    assert "the gait halted for a drop ahead" in command(capsys, "test", write(spec))[1]


@long
@pytest.mark.parametrize("robot", ["digit", "cassie"])
def test_twelve_steps_up_and_down_in_38_of_40_seeds(write, capsys, robot):
    scenarios = {"stones": None, "drop": None, "up_and_down": {"sweep": {"seed": [*range(40)]}}}
    spec = {"kfspec": 1, "include": f"{robot}/stairs", "scenarios": scenarios}
    out = command(capsys, "test", write(yaml.safe_dump(spec)))[1]
    assert out.count("PASS ") >= 38, out
