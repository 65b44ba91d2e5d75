import casadi as ca
import mujoco
import numpy as np
import pytest
from support import ROOT, reference, shared

import kfspec
from kfspec.cli.main import main
from kfspec.language.expressions.gait import HORIZON
from kfspec.sim.scene import Scene
from kfspec.stages.gait import planner
from kfspec.stages.gait.state import OFFSETS, SIZES

WALKER = """
kfspec: 1
robot: {robot}
parameters: {{command: [0, 0, 0], go: true, choice: alip_mpc}}
behaviors:
  gait: {{use: walk, velocity: command, active: go, planner: choice}}
  stand: {{use: stand, active: not go}}
"""


class Loop:
    """A plain MuJoCo loop, as a user would write it."""

    def __init__(self, path):
        self.controller = kfspec.compile(path)
        self.model = self.controller.model
        self.data = mujoco.MjData(self.model)
        self.data.qpos, self.data.qvel = self.controller.initial_state()

    def run(self, seconds):
        data, substeps = self.data, round(1e-3 / self.model.opt.timestep)
        for _ in range(round(1000 * seconds)):
            data.ctrl = self.controller.step(data.time, data.qpos, data.qvel)
            yield
            mujoco.mj_step(self.model, data, substeps)

    def go(self, seconds):
        for _ in self.run(seconds):
            assert self.data.qpos[2] > 0.6

    def field(self, name):
        start = self.controller._program.stages[0].start + OFFSETS[name]
        return self.controller._signals[start : start + SIZES[name]].copy()


@pytest.fixture
def cassie(write):
    return Loop(write(WALKER.format(robot="cassie")))


@pytest.mark.parametrize("name", ["walk", "walk-cassie"])
def test_the_acceptance_walks_pass(name):
    assert main(["test", str(shared(f"acceptance/{name}.yaml"))]) == 0


def test_g1_walks_with_only_its_robot_changed(write):
    spec = f"""
        kfspec: 1
        include: {shared("acceptance/walk.yaml")}
        robot: {{use: {ROOT / "examples/g1/robot.yaml"}, model: {reference("unitree_g1/g1.xml")}}}
    """
    assert main(["test", str(write(spec))]) == 0


def test_a_gait_that_is_switched_off_finishes_its_steps_and_stands(cassie):
    cassie.controller.set("command", [0.6, 0, 0])
    cassie.go(2)
    cassie.controller.set("go", False)
    cassie.go(0.1)
    assert cassie.controller.status["gait.swing"].active
    cassie.go(3)
    status = cassie.controller.status
    assert status["stand.balance"].active and not status["gait"].active
    assert np.abs(cassie.data.qvel[:6]).max() < 0.05


def test_a_command_that_is_too_fast_is_reported(cassie):
    cassie.controller.set("command", [0.3, 0, 0])
    cassie.go(0.1)
    assert (
        cassie.controller.status["gait"].active and cassie.controller.status["gait.steps"].feasible
    )
    cassie.controller.set("command", [0, 3, 0])
    cassie.go(0.1)
    steps = cassie.controller.status["gait.steps"]
    assert not steps.feasible and steps.error == pytest.approx(3 - 0.5)


def test_the_legs_never_cross_when_shoved_sideways(cassie):
    cassie.controller.set("command", [0, 0.4, 0])
    feet = [cassie.model.body(name).id for name in ("left-foot", "right-foot")]
    gaps = []
    for _ in cassie.run(4):
        cassie.data.xfrc_applied[1, 1] = 80 * (2 < cassie.data.time < 2.1)
        gaps.append(np.subtract(*cassie.data.xpos[feet, 1]))
    assert min(gaps[1:]) > 0.05 and cassie.data.qpos[1] > 0.8


def test_standing_it_steps_when_shoved_and_comes_to_rest(cassie):
    for _ in cassie.run(4):
        cassie.data.xfrc_applied[1, 0] = 200 * (0.2 < cassie.data.time < 0.3)
    assert cassie.data.qpos[0] > 0.1 and cassie.controller.status["gait.stand.balance"].active


def test_c_and_numpy_walk_alike(cassie, write):
    oracle = kfspec.compile(write(WALKER.format(robot="cassie")), interpreted=True)
    ice = [[-9, -9, 9, 9, 0, 0, 0, 1], [0.05, -9, 9, 9, 0, 0, 0, 0.2]]
    for controller in (cassie.controller, oracle):
        controller.set("command", [1, 0, 0.2])
        controller.set("terrain", ice)
    stances, data = set(), cassie.data
    for _ in cassie.run(0.75):
        np.testing.assert_allclose(
            oracle.step(data.time, data.qpos, data.qvel), data.ctrl, atol=2e-2
        )
        stances.add(tuple(oracle._signals[oracle._layout["contacts"]]))
    assert stances == {(1, 1), (1, 0), (0, 1)}


@pytest.mark.parametrize(
    "patches", [[[0] * 7], [[1, 0, 0, 1, 0, 0, 0, 1]], [[0, 0, 1, 1, 0, 0, 0, 0]], 3]
)
def test_faulty_terrain_is_refused(cassie, patches):
    with pytest.raises(ValueError, match="terrain"):
        cassie.controller.set("terrain", patches)


def alip(cosh, sinh, rate):
    A = np.array([[cosh, sinh / rate], [rate * sinh, cosh]])
    return A, -A[:, 0], np.diag([1, 1 / rate**2])


def riccati(A, B, Q):
    """Equation 4.11, from the stable subspace of its symplectic matrix."""
    G, inverse = np.outer(B, B) / planner.STEP_COST, np.linalg.inv(A).T
    values, vectors = np.linalg.eig(
        np.block([[A + G @ inverse @ Q, -G @ inverse], [-inverse @ Q, inverse]])
    )
    stable = vectors[:, np.abs(values) < 1]
    return (stable[2:] @ np.linalg.inv(stable[:2])).real


def test_the_mpc_solves_the_thesis_problem(cassie):
    """Equation 4.6 written out in full, with slack, against the planner's projection."""
    cassie.controller.set("command", [1, 0, 0])
    for _ in cassie.run(1.5):
        cassie.data.xfrc_applied[1, 0] = 450 * (cassie.data.time > 1.3)
        if cassie.field("constrained")[0] and cassie.data.time > 1.3:
            break
    assert cassie.field("constrained")[0]
    A, B, Q = alip(*cassie.field("transition"))
    (stride, _), (longest, _), steps = cassie.field("stride"), cassie.field("max_step"), 4
    lean = min(0.7 / 2**0.5 * cassie.field("height")[0], 0.6 * longest)
    u, error, cost = ca.SX.sym("u", steps), ca.SX(cassie.field("error")[::2]), 0
    for j in range(steps):
        after = error[0] - u[j] - stride / 2
        error = A @ error + ca.DM(B) * u[j]
        cost += planner.STEP_COST * u[j] ** 2 + ca.bilin(
            Q if j < steps - 1 else riccati(A, B, Q), error, error
        )
        for value, most in ((stride + u[j], longest), (after, lean), (error[0] + stride / 2, lean)):
            cost += 1e4 * ca.fmax(ca.fabs(value) - most, 0) ** 2
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-10}}
    best = ca.nlpsol("mpc", "ipopt", {"x": u, "f": cost}, quiet)()["x"].full().ravel()
    gain, solution = cassie.field("gain"), cassie.field("solution")[:HORIZON]
    assert abs(solution[0]) > 1e-3 and not solution[steps:].any()
    assert gain @ [*cassie.field("error")[::2], solution[0]] == pytest.approx(best[0], abs=1e-4)


def test_the_one_step_planner_reaches_its_momentum_in_one_step(cassie):
    cassie.controller.set("choice", 0)
    cassie.controller.set("command", [0.5, 0, 0])
    cassie.go(1.2)
    A, B, _ = alip(*cassie.field("transition"))
    error = cassie.field("error")[::2]
    assert abs(error[1]) > 1e-3
    assert (A @ error + B * (cassie.field("gain")[:2] @ error))[1] == pytest.approx(0, abs=1e-12)


def test_a_part_of_the_gait_can_be_replaced_and_an_arm_task_added(write):
    spec = """
        kfspec: 1
        robot: digit
        behaviors:
          gait: {use: walk, velocity: [0.6, 0, 0]}
          gait.torso: {attract: rot(torso), to: "rpy(0, 10 deg, heading)", stiffness: 200}
          wave: {attract: "pos(right_hand, in=torso)", to: [0.3, -0.3, 0.5], max_speed: 1}
        scenarios:
          waving:
            duration: 3 s
            expect:
              - finally: abs(pitch(rot(torso)) - 10 deg) < 2 deg and com.x > 1 m
              - finally: distance(pos(right_hand, in=torso), [0.3, -0.3, 0.5]) < 2 cm
    """
    assert main(["test", str(write(spec))]) == 0


def test_terrain_is_solid_where_the_controller_is_told_it_is(write):
    spec = kfspec.load(
        write("""
        kfspec: 1
        robot: cassie
        scenarios:
          ground:
            duration: 1 s
            terrain:
              - {slope: 4 deg, direction: 90 deg}
              - {from: 1 m, slope: 10 deg}
              - {from: 2 m, slope: 0, step: 5 cm}
              - {from: [3 m, 1 m], to: [4 m, 2 m], friction: 0.3}
        """)
    )
    scene = Scene(spec._parts.robot, spec._parts.checked.scenarios[0].run({}))
    rise, hit = np.tan(np.radians(10)), np.zeros(1, np.int32)
    for x, y, z, friction in [
        (-3, 2, 2 * np.tan(np.radians(4)), 1),
        (1.5, 5, rise / 2, 1),
        (2.5, 1.5, rise + 0.05, 1),
        (3.5, 1.5, rise + 0.05, 0.3),
    ]:
        drop = mujoco.mj_ray(scene.model, scene.data, [x, y, 9], [0, 0, -1], None, True, -1, hit)
        assert 9 - drop == pytest.approx(z, abs=1e-6)
        assert scene.model.geom_friction[hit[0], 0] == friction


@pytest.mark.parametrize(
    ("behavior", "scenario", "code"),
    [
        ("planner: alip_mcp", "", "unknown-name"),
        ("planner: 7", "", "range"),
        ("horizon: 2.5", "", "range"),
        ("step_time: -1 s", "", "range"),
        ("", "terrain: {slope: 10}", "range"),
        ("", "terrain: {from: 2 m, to: 1 m}", "range"),
        ("", "terrain: {direction: 90 deg}", "missing-key"),
    ],
)
def test_mistakes_are_located(write, behavior, scenario, code):
    text = f"""
        kfspec: 1
        robot: cassie
        behaviors: {{gait: {{use: walk, velocity: [0, 0, 0], {behavior}}}}}
        scenarios: {{flat: {{duration: 1 s, {scenario}}}}}
    """
    with pytest.raises(kfspec.SpecError) as raised:
        kfspec.load(write(text))
    found = [(d.code, d.line) for d in raised.value.diagnostics if d.severity == "error"]
    assert found == [(code, 3 if behavior else 4)]


def test_it_crouches_and_rises_in_stride(write):
    spec = """
        kfspec: 1
        robot: digit
        parameters: {tall: 0.7 m}
        behaviors:
          gait: {use: walk, velocity: [0.6 m/s, 0, 0], height: tall}
        scenarios:
          ducks:
            duration: 5 s
            events: [{at: 2 s, set: {tall: 0.9 m}}, {at: 3.5 s, set: {tall: 0.65 m}}]
            expect:
              - eventually: com.z > 0.89 m and time > 2 s
              - finally: abs(com.z - tall) < 2 cm and com.x > 2 m
    """
    assert main(["test", str(write(spec))]) == 0
