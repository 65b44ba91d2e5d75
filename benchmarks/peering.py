"""Installs each peer into an environment of its own, and talks to it there."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

HERE = Path(__file__).resolve().parent
# Their versions of NumPy and Pinocchio exclude one another.
REQUIREMENTS = {
    "placo": ["placo==0.10.2", "numpy==2.3.*"],
    "tsid": [
        "tsid==1.7.1",
        "pin==3.4.0",
        "cmeel-urdfdom==4.0.1",
        "cmeel-tinyxml2==10.0.0",
        "numpy<2.4",
    ],
    "fabrics": ["fabrics==0.10.0"],
    "gtsam": ["gtsam==4.3.0"],
}


def install(name: str, folder: Path) -> Path:
    """The Python of the peer's environment."""
    environment, wanted = folder / name, "\n".join(REQUIREMENTS[name])
    python, record = environment / "bin" / "python", environment / "requirements.txt"
    if not (record.is_file() and record.read_text() == wanted):
        print(f"installing {name} into {environment}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        pip = [python, "-m", "pip", "install", "--quiet", *REQUIREMENTS[name]]
        subprocess.run(pip, check=True, stdout=sys.stderr)
        record.write_text(wanted)
    return python


class Peer:
    """A peer's process, which remembers each state that it is asked about."""

    def __init__(self, name: str, folder: Path, setup: dict):
        self.name = name
        command = [install(name, folder), "-B", HERE / "peers" / f"run_{name}.py"]
        settings = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=settings
        )
        self._ask(setup)

    def _ask(self, request: object):
        print(json.dumps(request, default=np.ndarray.tolist), file=self._process.stdin, flush=True)
        if not (reply := self._process.stdout.readline()):
            raise SystemExit(f"error: {self.name} ended with status {self._process.wait()}")
        return json.loads(reply)

    def command(self, *state: np.ndarray) -> np.ndarray:
        return np.array(self._ask(state))

    def replay(self) -> np.ndarray:
        """The seconds that each of those states takes, by the peer's own clock."""
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(self._process.pid, os.sched_getaffinity(0))
        return np.array(self._ask("time"))

    def close(self) -> None:
        self._process.communicate()
