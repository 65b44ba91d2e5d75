"""The shipped `digit/trace`, with other drawings."""

import numpy as np
import pytest

import kfspec
from kfspec.cli.main import main

TIMES = np.linspace(0, 2, 41)
TIPS = np.arange(4) * 4 * np.pi / 5
DRAWINGS = {
    "loops": (
        np.c_[TIMES + 7, 0.12 * np.sin(np.pi * TIMES), 0.2 * np.cos(1.5 * np.pi * TIMES)],
        "",
    ),
    "corners": (0.06 * np.c_[np.sin(TIPS), np.cos(TIPS)], "speed: 0.1, interpolation: linear"),
}


@pytest.mark.parametrize("name", ["corners", pytest.param("loops", marks=pytest.mark.sweep)])
def test_digit_traces_it_within_5_mm(write, tmp_path, name):
    rows, keys = DRAWINGS[name]
    np.savetxt(tmp_path / "mine.csv", rows)
    path = write(
        f"kfspec: 1\ninclude: digit/trace\ntables: {{drawing: {{file: mine.csv, {keys}}}}}"
    )
    assert not kfspec.load(path).warnings
    assert main(["test", str(path)]) == 0
