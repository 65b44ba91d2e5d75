"""An exported controller that estimates its base, as a C program calls it."""

import ctypes

import exporting as c
import gliding
import numpy as np
import pytest

import kfspec
from kfspec.cli.main import main

SCENARIO = "scenarios: {sags: {duration: 0.1 s, realistic: true}}\n"


@c.needs_cmake
def test_it_takes_encoders_and_an_imu_and_estimates_as_python_does(write, tmp_path):
    write(gliding.MODEL, "glider.xml")
    spec = write(gliding.SPEC + SCENARIO)
    project = c.export(spec, tmp_path / "project")
    exported = c.Exported(project, c.build_and_test(project, tmp_path / "build"), "spec")
    controller, motion = kfspec.compile(spec), gliding.trot(1.5, start=0.3)
    assert [joint.id for joint in exported.table("joints")] == list(range(1, 14))
    u = (ctypes.c_double * exported.nu)()
    for i in range(len(motion.time)):
        t, qpos, qvel, imu = readings = motion.readings(i)
        given = t, qpos[7:], qvel[6:]
        if i == 400:
            controller.correct([1, 2, 3], [0.6, 0, 0, 0.8], 0.1, 0.2)
            assert exported.correct([1, 2, 3], [0.6, 0, 0, 0.8], 0.1, 0.2) == c.OK
        if i < 740:
            controller.observe(*readings, motion.stands[i])
            stands = (ctypes.c_int * 4)(*motion.stands[i].tolist())
            assert exported.sense("observe", *given, imu, stands) == c.OK
        else:
            assert exported.sense("step_with_imu", *given, imu, u, exported.nu) == c.OK
            assert np.array(u) == pytest.approx(controller.step(*readings), rel=1e-5, abs=1e-5)
    qpos, qvel = controller.estimate
    result, base = exported.estimate()
    assert result == c.OK and base == pytest.approx(np.r_[qpos[:7], qvel[:6]], abs=1e-8)

    later, held = (t + 0.002, *given[1:]), np.array(u)
    for bad in ((None, imu[1]), (imu[0], imu[1] * np.nan), (imu[0] * 1e9, imu[1])):
        assert exported.sense("step_with_imu", *later, bad, u, exported.nu) == c.BAD_INPUT
        assert exported.sense("observe", *later, bad, None) == c.BAD_INPUT
    assert exported.step(*later)[0] == c.BAD_INPUT and np.array_equal(u, held)
    for fix in ((None, None, 1, 1), ([0, 0, np.nan], None, 1, 1), (None, [2, 0, 0, 0], 1, 1)):
        assert exported.correct(*fix) == c.BAD_INPUT
    assert np.array_equal(exported.estimate()[1], base)
    assert exported.call("reset") == c.OK
    assert exported.estimate()[1][:7] == pytest.approx(controller.initial_state()[0][:7])


def test_encoders_are_not_named_on_the_command_line(write, tmp_path, capsys):
    write(gliding.MODEL, "glider.xml")
    command = [
        "export",
        str(write(gliding.SPEC)),
        "-o",
        str(tmp_path / "out"),
        "--measure",
        "waist",
    ]
    assert main(command) == 2
    assert "the robot's `hardware`" in capsys.readouterr().err
