"""The summary of skipped tests."""

import os
import shutil
import sys

from exporting import run
from support import ROOT

SKIPPING = """
    import pytest
    from support import reference, shared

    @pytest.mark.parametrize("model", ["a.xml", "b.xml", "c.xml"])
    def test_model(model):
        reference(model)

    def test_spec():
        shared("acceptance/a.yaml")

    @pytest.mark.skipif(True, reason="CMake is not installed")
    def test_build():
        pass

    def test_other():
        pytest.skip("it is raining")
"""


def test_the_summary_counts_each_cause_and_gives_its_remedy(write, tmp_path):
    tests = write(SKIPPING, "clone/tests/test_some.py").parent
    write("import pytest\npytest.importorskip('no_such_package')", "clone/tests/test_whole.py")
    shutil.copytree(ROOT / "tests/helpers", tests / "helpers")
    shutil.copy(ROOT / "tests/conftest.py", tests)
    settings = {**os.environ, "PYTHONPATH": str(tests / "helpers")}
    words = (sys.executable, "-m", "pytest", "-n", 2, "--basetemp", tmp_path / "scratch")
    printed = run(*words, cwd=tests, env=settings)
    assert "3 skipped: the third-party models are absent\n    Put these in ../shared" in printed
    assert "1 skipped: the acceptance specs are absent\n" in printed
    assert "1 skipped: CMake is not installed\n    apt install cmake" in printed
    assert "1 skipped: a Python package is not installed\n    pip install" in printed
    assert "1 skipped: it is raining\n" in printed
