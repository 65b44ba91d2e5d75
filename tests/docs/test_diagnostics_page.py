"""docs/diagnostics.md agrees with the source."""

import re

import pytest
from authoring import ARM_MODEL, DIGIT, command, diagnostics
from humanoid import humanoid_urdf
from support import ROOT

from kfspec.language.source import limits

PAGE = (ROOT / "docs/diagnostics.md").read_text(encoding="utf-8")
SECTIONS = re.findall(r"### `([\w-]+)`\n\n(Error|Warning)\..*?```yaml\n(.*?)```", PAGE, re.S)


def test_the_page_has_every_code_and_no_other():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("kfspec/**/*.py"))
    codes = re.findall(r'(?:\bProblem|\bFatal|\.warn)\(\s*"([a-z-]+)"', source)
    codes += re.findall(r'"(unknown-key|unknown-name|quote)"', source)
    assert sorted(code for code, _, _ in SECTIONS) == sorted(set(codes))


@pytest.mark.parametrize(("code", "severity", "text"), SECTIONS, ids=[s[0] for s in SECTIONS])
def test_each_example_gives_its_code(write, capsys, code, severity, text):
    urdf, mesh = humanoid_urdf(50, 1.6), '<mesh filename="package://a/b.dae" '
    write(urdf.replace('izz="', 'izz="-', 1), "impossible_inertia.urdf")
    write(urdf.replace("<box ", mesh, 1), "absent_meshes.urdf")
    write(
        ARM_MODEL.replace("<worldbody>", '<option density="1000"/><worldbody>'), "under_water.xml"
    )
    write(re.sub("<motor.*/>", "", ARM_MODEL), "no_motors.xml")
    write(ARM_MODEL, "arm.xml")
    start = "" if "kfspec:" in text else "kfspec: 1\n" if text.startswith("robot") else DIGIT
    found = diagnostics(path := write(start + text))
    if code == "infeasible":
        assert not found
        status, _, printed = command(capsys, "solve", path)
        assert (status, re.findall(r"^error\[(.*?)\]", printed, re.M)) == (1, [code])
        return
    assert [(d.code, d.severity) for d in found] == [(code, severity.lower())]


def test_the_page_states_every_limit():
    stated = [int(number.replace(",", "")) for number in re.findall(r"\| ([\d,]+) \|", PAGE)]
    assert stated == [value for name, value in vars(limits).items() if name.isupper()]
