"""Whole specs on whole robots, and the product as it is installed."""

import json
import os
import re
import subprocess
import sys
import zipfile

import pytest
from support import ROOT, shared

from kfspec.cli.main import main


@pytest.mark.parametrize("name", ["squat", "squat-cassie", "arm"])
def test_the_acceptance_spec_passes(name, capsys):
    assert main(["test", str(shared(f"acceptance/{name}.yaml"))]) == 0, capsys.readouterr().out


@pytest.mark.parametrize("robot", ["digit", "cassie"])
def test_the_squat_example_is_within_3_mm(robot):
    words = [sys.executable, ROOT / "examples/squat_loop.py", ROOT / f"specs/{robot}/squat.yaml"]
    settings = {**os.environ, "PYTHONPATH": str(ROOT)}
    printed = subprocess.run(words, capture_output=True, text=True, check=True, env=settings).stdout
    assert 0 < float(re.fullmatch(r"height error: (\S+) mm RMS\n", printed)[1]) < 3


@pytest.mark.sweep
def test_digit_ducks_a_ball_driven_by_1_to_20_newtons(write, capsys):
    text = f"""
        kfspec: 1
        include: {json.dumps(str(ROOT / "specs/digit/dodge.yaml"))}
        scenarios:
          driven:
            sweep: {{thrust: {list(range(1, 21))}}}
            expect: [{{never: touching(ball)}}, {{always: clearance(ball) > 0}}]
    """
    main(["test", str(write(text)), "-k", "::driven", "--format", "json"])
    runs = json.loads(capsys.readouterr().out)["runs"]
    assert [run["passed"] for run in runs] == [True] * 20


def test_the_wheel_runs_a_shipped_spec_from_another_folder(tmp_path):
    pytest.importorskip("hatchling")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    site, elsewhere = tmp_path / "site packages", tmp_path / "là-bas"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    elsewhere.mkdir()
    script = (
        "import sys, kfspec; from kfspec.cli.main import main;"
        "print(kfspec.__file__); sys.exit(main(sys.argv[1:]))"
    )
    spec = site / "kfspec/_data/specs/cassie/stand.yaml"
    done = subprocess.run(
        [sys.executable, "-c", script, "test", spec, "-k", "still"],
        cwd=elsewhere,
        env={**os.environ, "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith(str(site))
    assert "1 passed" in done.stdout
