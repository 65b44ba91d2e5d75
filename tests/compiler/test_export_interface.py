"""The exported C interface on small robots, against the controller that runs in NumPy."""

import ctypes
import os
import shutil
import sys

import exporting as c
import machines
import mujoco
import numpy as np
import pytest
from exporting import Exported, run

import kfspec
from kfspec.cli.main import main

pytestmark = c.needs_cmake

AWKWARD = 'é"*/ ??/ %s @NQ@ kfx ${x}\\'
SERVOS = f"""<position name='{AWKWARD}' joint="j1" kp="900" kv="60"/>
  <position joint="j2" kp="900" kv="60" gear="2"/><velocity joint="j3" kv="40"/>"""
ARM = machines.ARM.replace('<motor ctrlrange="-150 150"/>', "").replace(
    '<motor joint="j1"/><motor joint="j2"/><motor joint="j3"/>', SERVOS
)
ARM_SPEC = """
kfspec: 1
robot: {model: arm.xml}
parameters: {divisor: 1, aiming: true, height: 0.7}
inputs: {target: [0.5, 0.2, 0.6], facing: "rpy(0, 2.4, 0)"}
behaviors:
  reach: {attract: pos(tool), to: target / divisor}
  aim: {attract: rot(tool), to: facing, active: aiming}
  rest: {use: posture, priority: 3}
plan:
  - {use: wait, duration: 4 ms}
  - name: süß
    behaviors:
      lift: {attract: pos(elbow).z, to: height}
    until: pos(elbow).z > 5
    timeout: 5 ms
scenarios:
  moving:
    duration: 0.3 s
    objects:
      target: {shape: sphere, radius: 0.01, mass: 1, position: [0.5, 0.2, 0.6], velocity: [0, 1, 1]}
    events:
      - {at: 0.1 s, set: {divisor: 1.2, aiming: false}}
"""
# The crank cannot pass about ±1.2 rad, where coupler and rocker are stretched out.
FOUR_BAR = """
<mujoco>
  <default><geom type="capsule" size="0.01" contype="0" conaffinity="0"/></default>
  <worldbody>
    <body name="crank"><joint name="crank" axis="0 1 0"/><geom fromto="0 0 0 0 0 0.3"/>
      <body name="coupler" pos="0 0 0.3"><joint name="elbow" axis="0 1 0"/>
        <geom fromto="0 0 0 0.4 0 -0.1"/></body>
    </body>
    <body name="rocker" pos="0.4 0 0"><joint name="rocker" axis="0 1 0"/>
      <geom fromto="0 0 0 0 0 0.2"/></body>
  </worldbody>
  <equality><connect body1="coupler" body2="rocker" anchor="0.4 0 -0.1"/></equality>
  <actuator><motor joint="crank"/></actuator>
</mujoco>
"""
FOUR_BAR_SPEC = """
kfspec: 1
robot: {model: bars.xml}
parameters: {fenced: false}
behaviors:
  swing: {attract: joints(rocker), to: 0.3}
  fence: {limit: joints(rocker), upper: 0.01, priority: guard, active: fenced}
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Its name needs quoting."""
    folder = tmp_path_factory.mktemp("export") / "é & co"
    folder.mkdir()
    texts = {"arm.xml": ARM, "arm.yaml": ARM_SPEC, "bars.xml": FOUR_BAR, "2.yaml": FOUR_BAR_SPEC}
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def arm_project(folder):
    project = c.export(folder / "arm.yaml", folder / "arm")
    return project, c.build_and_test(project, folder / "arm-build", "-DCMAKE_BUILD_TYPE=Release")


@pytest.fixture(scope="module")
def bars_project(folder):
    project = c.export(folder / "2.yaml", folder / "bars", "--name", "bars", "--steps", "200")
    return project, c.build_and_test(project, folder / "bars-build")


@pytest.fixture
def arm(arm_project):
    return Exported(*arm_project, "arm")


@pytest.fixture
def oracle(folder):
    return kfspec.compile(folder / "arm.yaml", interpreted=True)


def test_tables_keep_the_users_text(arm):
    actuators = [(entry.name.decode(), entry.takes) for entry in arm.table("actuators")]
    assert actuators[:4] == [(AWKWARD, 1), ("j2", 1), ("j3", 2), ("j4", 0)]
    assert [(j.name, j.q, j.v) for j in arm.table("joints")][-1] == (b"j7", 6, 6)
    assert {p.name: (p.size, p.rate_size) for p in arm.table("parameters")} == {
        **dict.fromkeys((b"aiming", b"divisor", b"height"), (1, 0)),
        b"facing": (9, 3),
        b"target": (3, 3),
    }


def test_commands_status_and_plan_are_pythons(arm, oracle):
    random, seen = np.random.default_rng(0), set()
    names = [entry.name.decode() for entry in arm.table("behaviors")]
    assert set(names) == set(oracle.status)
    for tick in range(14):
        facing, turn = np.zeros(9), random.normal(size=4)
        mujoco.mju_quat2Mat(facing, turn / np.linalg.norm(turn))
        for change in (
            ("facing", facing.reshape(3, 3), random.normal(size=3)),
            ("target", random.uniform(0.3, 0.6, 3), random.normal(size=3) if tick % 2 else None),
            ("aiming", 7 * (tick < 12)),
        ):
            oracle.set(*change)
            assert arm.set(*change) == c.OK
        state = machines.random_state(oracle, random, 0.1)
        result, u = arm.step(tick / 1000, *state)
        assert result == c.OK
        assert u == pytest.approx(oracle.step(tick / 1000, *state), rel=1e-6, abs=1e-6)
        for name in names:
            found, wanted = arm.status(name), oracle.status[name]
            assert (found.active, found.feasible) == (wanted.active, wanted.feasible)
            assert found.error == pytest.approx(wanted.error)
        found, wanted = arm.progress(), oracle.status.plan
        for field in ("step", "failed", "ended", "reason"):
            assert (getattr(found, field) or b"").decode() == (getattr(wanted, field) or "")
        assert found.done == wanted.done
        seen.add((wanted.step, wanted.failed))
    assert {("süß", None), (None, "süß")} < seen


def test_refused_settings_and_a_reset_leave_it_as_exported(arm, oracle):
    state = oracle.initial_state()
    expected = pytest.approx(oracle.step(0, *state), rel=1e-6)
    assert arm.set("tagret", [0, 0, 0]) == arm.set_terrain([]) == c.UNKNOWN_NAME
    for change in (
        ("target", [1, 2]),
        ("target", [0, 0, np.nan]),
        ("target", [0, 0, 1], [0, np.inf, 0]),
        ("divisor", 2, 1),
        ("facing", 2 * np.eye(3)),
        ("facing", -np.eye(3)),
    ):
        assert arm.set(*change) == c.BAD_INPUT
    assert arm.step(0, *state)[1] == expected
    arm.set("divisor", 3)
    assert arm.step(1, *state)[1] != expected
    assert arm.call("reset") == c.OK
    assert arm.step(0, *state)[1] == expected


def test_a_failed_step_gives_the_safe_command_and_changes_nothing(arm, oracle):
    q, v = oracle.initial_state()
    broken = np.r_[np.nan, q[1:] + 0.1]
    result, u = arm.step(0, broken, v)
    assert result == c.BAD_INPUT
    assert u == pytest.approx([q[0], 2 * (q[1] + 0.1), 0, 0, 0, 0, 0])

    good = arm.step(0, q, v)[1]
    assert good[2:].all()
    faults = [(0, broken, v), (0, q, v + np.inf), (np.nan, q, v), (0, q[1:], v), (0, q, None)]
    for fault in 4 * faults:
        result, u = arm.step(*fault)
        assert (result, list(u)) == (c.BAD_INPUT, list(good))
    arm.set("divisor", 0)
    result, u = arm.step(0.001, q, v)
    assert (result, list(u)) == (c.BAD_BEHAVIOR, [*good[:2], 0, 0, 0, 0, 0])
    assert arm.call("culprit", returns=ctypes.c_char_p) == b"reach"

    arm.set("divisor", 1)
    oracle.step(0, q, v)
    assert arm.step(0.001, q, v)[1] == pytest.approx(oracle.step(0.001, q, v), rel=1e-6)
    assert arm.call("culprit", returns=ctypes.c_char_p) is None


def test_a_copied_controller_is_not_ready(arm, oracle):
    arm.memory = type(arm.memory).from_buffer_copy(arm.memory)
    result, u = arm.step(0, *oracle.initial_state())
    assert result == arm.set("divisor", 2) == arm.call("reset") == c.NOT_READY
    assert not u[2:].any()


def assembled(crank):
    """The four-bar's joints, where two circles meet."""
    elbow, pivot = 0.3j * np.exp(-1j * crank), 0.4
    apart, coupler = abs(pivot - elbow), 0.4 - 0.1j
    opening = np.arccos((abs(coupler) ** 2 + apart**2 - 0.2**2) / (2 * abs(coupler) * apart))
    pin = elbow + (pivot - elbow) / apart * abs(coupler) * np.exp(1j * opening)
    bend = np.angle(coupler * np.exp(-1j * crank) / (pin - elbow))
    return np.array([crank, bend, np.angle(0.2j / (pin - pivot))])


def test_the_loop_is_closed_on_its_own_branch_or_reported_open(folder, bars_project):
    bars, oracle = (
        Exported(*bars_project, "bars"),
        kfspec.compile(folder / "2.yaml", interpreted=True),
    )
    assert [joint.name for joint in bars.table("joints")] == [b"crank"]
    for crank in (0.8, 0.81, -0.4, 0.2 + 4 * np.pi, 0.0):
        qvel = 2 * machines.derivative(lambda dq, crank=crank: assembled(crank + dq), 1e-4)
        result, u = bars.step(0, [crank], [2])
        assert result == c.OK
        assert u == pytest.approx(oracle.step(0, assembled(crank), qvel), rel=1e-6)
        result, held = bars.step(0, [-1.5], [0])
        assert (result, held) == (c.OPEN_LOOP, u)


def test_the_guard_that_holds_a_behavior_is_pythons(folder, bars_project):
    bars = Exported(*bars_project, "bars")
    oracle = kfspec.compile(folder / "2.yaml", interpreted=True)
    oracle.set("fenced", True)
    assert bars.set("fenced", 1) == c.OK

    def held_by(name):
        found = bars.call("held_by", name.encode(), returns=ctypes.c_char_p)
        return found and found.decode()

    for crank in (0.0, -0.01):
        result, u = bars.step(0, [crank], [0])
        assert result == c.OK
        assert u == pytest.approx(oracle.step(0, assembled(crank), np.zeros(3)), rel=1e-6)
        assert held_by("swing") == oracle.status["swing"].held_by == "fence"
        assert held_by("fence") is held_by("swnig") is None
        assert bars.call("fallbacks", returns=ctypes.c_long) == oracle.status.fallbacks == 0
    assert bars.call("reset") == bars.step(0, [0], [0])[0] == c.OK
    assert held_by("swing") is None


@pytest.mark.sweep
def test_failed_qps_are_counted_as_in_python(write, tmp_path):
    text = """
        behaviors:
          bend: {limit: joints(j4), lower: 0.8, upper: 1.6, within: 0.2, priority: guard}
          floor: {limit: pos(tool).z, lower: 0.3, within: 0.2, priority: guard}
          dig: {attract: pos(tool), to: [0.2, 0.5, -0.5], stiffness: 400, priority: 1}
          rest: {use: posture, priority: 3}
    """
    spec = machines.spec_file(write, machines.ARM, text)
    project = c.export(spec, tmp_path / "weak", "--name", "weak", "--steps", "20")
    weak = Exported(project, c.build_and_test(project, tmp_path / "build"), "weak")
    controller, random = kfspec.compile(spec), np.random.default_rng(0)
    for _ in range(200):
        state = 1e-3 * random.normal(size=7), 100 * random.normal(size=7)
        controller.step(0, *state)
        result, u = weak.step(0, *state)
        assert result == c.OK and np.abs(u).max() <= 150
    # Whether such a QP fails can turn on round-off, and the two are built with different flags.
    found = weak.call("fallbacks", returns=ctypes.c_long)
    assert found > 10 and found == pytest.approx(controller.status.fallbacks, rel=0.2)
    assert weak.call("reset") == c.OK
    assert weak.call("fallbacks", returns=ctypes.c_long) == 0


def test_two_controllers_link_into_one_program_in_cpp(arm_project, bars_project, write):
    source = write(
        """
        #include "arm_controller.h"
        #include "bars_controller.h"
        static arm_controller arm;
        static bars_controller bars;
        int main() {
          double v[ARM_NV] = {}, u[ARM_NU];
          return arm_init(&arm) || bars_init(&bars) ||
                 arm_step(&arm, 0, arm_home, ARM_NQ, v, ARM_NV, u, ARM_NU) ||
                 bars_step(&bars, 0, bars_home, BARS_NQ, v, BARS_NV, u, BARS_NU);
        }
        """,
        "both.cpp",
    )
    words = ["-std=c++11", "-Wall", "-Wextra", "-pedantic", "-Werror", source]
    for (project, built), name in ((arm_project, "arm"), (bars_project, "bars")):
        words += [f"-I{project}/include", built / f"lib{name}_controller.a"]
    run("c++", *words, project / "daqp/lib/libdaqpstat.a", "-o", source.with_suffix(""))
    run(source.with_suffix(""))


@pytest.mark.parametrize(("flags", "level"), [("", "-O2"), ("-O1", "-O1")])
def test_it_is_optimised_inside_a_project_without_a_build_type(bars_project, write, flags, level):
    lines = f'project(app C)\nadd_subdirectory("{bars_project[0]}" bars)'
    app = write(f"cmake_minimum_required(VERSION 3.16)\n{lines}", "CMakeLists.txt").parent
    settings = ("-DCMAKE_EXPORT_COMPILE_COMMANDS=ON", f"-DCMAKE_C_FLAGS={flags}")
    run("cmake", "-S", app, "-B", app / "build", *settings)
    words = (app / "build/compile_commands.json").read_text().split()
    assert {word for word in words if word.startswith("-O")} == {level}


def test_the_library_has_prefixed_names_no_variables_and_no_allocation(bars_project):
    listing = run("nm", "--format=sysv", bars_project[1] / "libbars_controller.a")
    symbols = [[cell.strip() for cell in line.split("|")] for line in listing.splitlines()]
    symbols = [(row[0], row[2], row[-1]) for row in symbols if len(row) == 7]
    public = [name for name, kind, _ in symbols if kind.isupper() and kind != "U"]
    assert "bars_step" in public
    assert [name for name in public if not name.startswith("bars_")] == []
    constant = (".text", ".rodata", ".data.rel.ro", "*UND*")
    assert [name for name, _, section in symbols if not section.startswith(constant)] == []
    assert not {"malloc", "calloc", "realloc", "free"} & {name for name, _, _ in symbols}


def test_the_replay_notices_another_command_or_a_cut(bars_project, write):
    project, built = bars_project
    lines = (project / "test/recording.txt").read_text().splitlines()
    assert lines[-1] == "end 200"
    state, command = lines[-2].rsplit(" ", 1)
    changed = write("\n".join([*lines[:-2], f"{state} {float(command) + 1e-3}", lines[-1]]), "a")
    assert "commands differ" in run(built / "bars_replay", changed, succeeds=False)
    cut = write("\n".join(lines[:-1]), "b")
    assert "damaged" in run(built / "bars_replay", cut, succeeds=False)


def test_the_bytes_depend_on_the_spec_alone(folder, arm_project, tmp_path):
    for name in ("arm.xml", "arm.yaml"):
        shutil.copy(folder / name, tmp_path)
    others = {"PYTHONHASHSEED": "7", "KFSPEC_CACHE": str(tmp_path / "cache")}
    others |= {"CC": shutil.which("clang") or "cc", "PYTHONPATH": os.pathsep.join(sys.path)}
    words = (sys.executable, "-m", "kfspec", "export", "arm.yaml", "-o", "again")
    run(*words, cwd=tmp_path, env=os.environ | others)
    again, first = c.contents(tmp_path / "again"), c.contents(arm_project[0])
    assert [name for name in again | first if again.get(name) != first.get(name)] == []
    assert b"MIT License" in again["daqp/LICENSE"]


def test_another_daqp_or_unsafe_flags_are_refused(bars_project, tmp_path):
    project, built = bars_project[0], tmp_path / "build"
    other = shutil.copytree(project / "daqp", tmp_path / "daqp")
    types = other / "include/daqp/types.h"

    def configure(succeeds=False):
        printed = c.configure(project, built, f"-DDAQP_DIR={other}", succeeds=succeeds)
        return " ".join(printed.split())

    types.write_text("// Comments do not matter.\n" + types.read_text())
    configure(succeeds=True)
    types.write_text(types.read_text().replace("int n_active;", "int n_active, more;"))
    assert "differ from those of 0.6.0" in configure()
    (other / "lib/libdaqpstat.a").write_text("for another processor")
    assert "does not link" in configure()
    types.unlink()
    assert "There is no DAQP" in configure()
    words = ("cc", "-E", f"-I{project}/include", f"-I{project}/daqp/include", "-o", tmp_path / "i")
    for flag in ("-ffast-math", "-DSOFT_WEIGHTS", "-DDAQP_SINGLE_PRECISION"):
        assert "#error" in run(*words, flag, project / "src/controller.c", succeeds=False)


def test_wrong_usage_writes_nothing(folder, tmp_path, capsys, monkeypatch):
    words = ["export", str(folder / "2.yaml"), "-o", str(tmp_path / "out")]
    for option in (["--name", "kf"], ["--name", "a-b"], ["--steps", "0"], ["-o", ""]):
        with pytest.raises(SystemExit, match="2"):
            main([*words, *option])
    assert main([*words, "--measure", "rokcer"]) == 2
    assert "`rocker`" in capsys.readouterr().err
    assert main([*words, "--scenario", "none"]) == 2
    monkeypatch.setenv("CC", "no-such-compiler")
    assert main(words) == 1
    assert "needs a C compiler" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
