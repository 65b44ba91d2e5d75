"""`kfspec run --watch` and `--view`."""

import os
import re
import shutil
import signal
import subprocess
import sys

import pytest
from authoring import ARM, ARM_MODEL, command

RUN = [sys.executable, "-m", "kfspec", "run"]
SPEC = ARM + "behaviors: {a: {attract: joints(actuated), to: 0.5, stiffness: 0, damping: 60}}"


@pytest.fixture
def spec(write):
    write(ARM_MODEL, "arm.xml")
    return write(SPEC)


@pytest.mark.skipif(sys.platform == "win32", reason="it sends Ctrl-C as a signal")
def test_watch_applies_a_saved_gain_and_survives_bad_saves(spec):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    options = ("--watch", "--duration", "60", "--resolver", "qp")
    with subprocess.Popen([*RUN, spec, *options], **pipes) as process:

        def wait_for(words):
            return next(line for line in process.stdout if words in line)

        def save(text):
            spec.with_suffix(".new").write_text(text)
            spec.with_suffix(".new").replace(spec)

        wait_for("watching")
        save(SPEC.replace("stiffness", "stifness"))
        wait_for("did you mean `stiffness`")
        save(SPEC.replace("to: 0.5", "to: sin(time / 1 s)"))
        wait_for("restart to apply")
        save(SPEC.replace("stiffness: 0", "stiffness: 900"))
        applied = now = float(re.search(r"t = ([\d.]+)", wait_for("applied"))[1])
        while now < applied + 0.5:  # each save tells the simulated time
            save(SPEC.replace("stiffness: 0", "stiffness: 900") + f"\n# {now}")
            now = float(re.search(r"t = ([\d.]+)", wait_for("applied"))[1])
        process.send_signal(signal.SIGINT)
        error = float(wait_for(" error ").split()[2])
        process.stdout.read()
    assert error < 0.01  # it starts 1 rad away, and without stiffness it would stay there
    assert process.returncode == 0


@pytest.mark.skipif(not shutil.which("xvfb-run"), reason="it needs a virtual display")
def test_view_runs_to_the_end(spec):
    words = ["xvfb-run", "-a", *RUN, spec, "--view", "--duration", "0.3"]
    environment = {key: value for key, value in os.environ.items() if key != "MUJOCO_GL"}
    done = subprocess.run(words, capture_output=True, text=True, timeout=120, env=environment)
    if "cannot open a window" in done.stderr:
        pytest.skip("there is no OpenGL")
    assert (done.returncode, "simulated 0.3 s" in done.stdout) == (0, True), done.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_view_without_a_display_says_what_to_use(spec, capsys, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    status, _, err = command(capsys, "run", spec, "--view")
    assert (status, "--report" in err) == (2, True)
