"""Helpers that several test files share."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(name):
    """A file of third-party test data. The test is skipped where that data is absent."""
    if not SHARED.is_dir():
        pytest.skip("the reference data is not beside this checkout")
    return SHARED / name


def reference(name):
    return shared("reference-models") / name
