"""docs/functions.md is generated from the entries of the language."""

import runpy

from support import ROOT


def test_the_page_is_current():
    script = runpy.run_path(str(ROOT / "docs" / "make_functions.py"))
    assert script["PAGE"].read_text(encoding="utf-8") == script["page"](), "run `make docs`"
