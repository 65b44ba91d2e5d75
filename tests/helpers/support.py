"""Helpers that several test files share."""

from pathlib import Path

import pytest
from skips import NO_ACCEPTANCE_SPECS, NO_MODELS

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(name):
    """A file of third-party test data. The test is skipped where that data is absent."""
    if name.startswith("acceptance") and not (SHARED / "acceptance").is_dir():
        pytest.skip(NO_ACCEPTANCE_SPECS)
    if not (SHARED / "reference-models").is_dir():
        pytest.skip(NO_MODELS)
    return SHARED / name


def reference(name):
    return shared("reference-models") / name
