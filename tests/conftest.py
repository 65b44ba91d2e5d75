import os
import textwrap

import pytest
import skips

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_terminal_summary(terminalreporter):
    """Under xdist too, since the workers' reports all come to this process."""
    reports = terminalreporter.stats.get("skipped", ())
    if reasons := [report.longrepr[2].removeprefix("Skipped: ") for report in reports]:
        terminalreporter.section("what was skipped, and how to get it")
        for line in skips.summary(reasons):
            terminalreporter.line(line)


@pytest.fixture(scope="session", autouse=True)
def _cache(tmp_path_factory, worker_id):
    """One cache for all workers, apart from the user's own unless KFSPEC_CACHE names it."""
    folder = tmp_path_factory.getbasetemp()
    shared = folder if worker_id == "master" else folder.parent
    os.environ.setdefault("KFSPEC_CACHE", str(shared / "cache"))


@pytest.fixture
def write(tmp_path):
    """Writes a file into the test's folder, and returns its path."""

    def write_file(text, name="spec.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write_file
