"""The robot touching itself, on two balls whose gap and force have closed forms."""

import json
import re
from xml.etree import ElementTree

import pytest
from authoring import command
from machines import spec_file

# Two 1 kg balls of radius 0.1 m on one rail, 0.3 m apart. The robot weighs 19.62 N.
BALLS = """
<mujoco>
  <option timestep="0.0005"/>
  <default><joint type="slide" axis="1 0 0"/><geom size="0.1" mass="1"/></default>
  <worldbody>
    <body name="left" pos="-0.25 0 1"><joint name="a" damping="40"/><geom/></body>
    <body name="right" pos="0.25 0 1"><joint name="b" damping="40"/><geom/></body>
  </worldbody>
  <actuator><motor joint="a"/><motor joint="b"/></actuator>
</mujoco>
"""
JAWS = BALLS.replace('<motor joint="b"/>', "").replace(
    "<actuator>", '<equality><joint joint1="b" joint2="a" polycoef="0 -1"/></equality><actuator>'
)
EXCLUDED = '<contact><exclude body1="left" body2="right"/></contact><actuator>'


@pytest.fixture
def clap(write, capsys, monkeypatch, tmp_path):
    """Pushes the balls together. Returns the run's JSON, or with options what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(expect, *options, model=BALLS, force=20, more=""):
        text = f"""
        behaviors: {{limp: {{exert: joints(a), force: 0}}}}
        scenarios:
          clap:
            duration: 1 s
            events:
              - {{at: 0, push: left, force: [{force}, 0, 0]}}
              - {{at: 0, push: right, force: [-{force}, 0, 0]}}
            expect: {json.dumps(expect)}
            {more}
        """
        path = spec_file(write, model, text)
        status, out, err = command(capsys, "test", path, *(options or ("--format", "json")))
        assert status == 0, out + err
        return out if options else json.loads(out)["runs"][0]

    return run


@pytest.mark.parametrize("margin", [0, 0.01])
def test_the_gap_closes_as_the_links_touch(clap, margin):
    expect = [
        {"finally": "clearance(self) < 1", "before": 1e-4},
        {"always": f"abs(clearance(self) - {0.3 - 2 * margin} + joints(a) - joints(b)) < 1e-9"},
        {"eventually": "clearance(self) <= 0"},
        {"eventually": "touching(self)"},
    ]
    run = clap(expect, model=BALLS.replace('mass="1"', f'mass="1" margin="{margin}"'))
    start, _, closed, touched = run["expectations"]
    assert start["value"] == pytest.approx(0.3 - 2 * margin)
    assert 0 <= touched["time"] - closed["time"] < 0.0011
    assert run["warnings"] == []


@pytest.mark.parametrize(
    "model",
    [JAWS, BALLS.replace("<actuator>", EXCLUDED), BALLS.replace("0.25 0 1", "0.099 0 1")],
    ids=["jaws", "excluded", "touching at home"],
)
def test_links_that_are_meant_to_meet_do_not_count(clap, model):
    met = {"finally": "pos(right).x - pos(left).x < 0.2"}
    clap([met, {"never": "touching(self) or clearance(self) < 1"}], model=model)
    assert clap([met], model=model)["warnings"] == []


def test_an_object_called_self_keeps_its_meaning(clap):
    ball = "objects: {self: {shape: sphere, radius: 0.1, position: [-0.25, 0, 2], fixed: true}}"
    run = clap([{"always": "clearance(self) > 0"}, {"never": "touching(self)"}], more=ball)
    assert run["expectations"][0]["value"] == pytest.approx(0.8)
    assert len(run["warnings"]) == 1


@pytest.mark.parametrize(("force", "count"), [(3.3, 0), (4, 1)])
def test_a_contact_is_hard_from_a_fifth_of_the_weight(clap, force, count):
    near = BALLS.replace("0.25 0 1", "0.10001 0 1")
    warnings = clap([], model=near, force=force)["warnings"]
    # A critically damped contact overshoots a steady load by e⁻².
    peaks = [float(warning["message"].split()[-2]) for warning in warnings]
    assert peaks == pytest.approx([1.135 * force] * count, abs=0.1)


def test_a_hard_contact_is_a_warning_in_every_format(clap, tmp_path):
    (touch,) = clap([{"eventually": "touching(self)"}])["expectations"]
    (warning,) = clap([{"never": "touching(self)", "before": 0.1}])["warnings"]
    assert warning["kind"] == "self-contact"
    assert warning["place"] == {"file": "spec.yaml", "line": 6, "column": 3}
    assert warning["time"] == pytest.approx(touch["time"], abs=0.02)
    assert int(re.fullmatch(r"`right` hit `left` with (\d+) N", warning["message"])[1]) > 20

    text = f"at t = {warning['time']:.4g} s, {warning['message']}"
    out = clap([], "--junit", "out.xml", "--report", "out.html")
    assert out.startswith(f"PASS spec.yaml::clap\n  warning: spec.yaml:6:3: {text}\n")
    case = ElementTree.parse(tmp_path / "out.xml").find(".//testcase")
    assert [(e.tag, e.text) for e in case] == [("system-err", f"warning: spec.yaml:6:3: {text}")]
    assert "<code>right</code> hit <code>left</code> with" in (tmp_path / "out.html").read_text()
    annotation = f"::warning file=spec.yaml,line=6,col=3,title=clap::{text}\n"
    assert annotation in clap([], "--format", "github")
