"""Why a run failed, on small robots whose failures have closed forms."""

import json
import math
import re
import textwrap
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from authoring import command
from machines import ARM, CART, ON_A_STILT, STILT, spec_file

from kfspec.language.source.diagnostics import Source, Span
from kfspec.verify.episodes import Account, Episodes, Symptom

WEAK_CART = CART.replace('joint="rail"/>', 'joint="rail" ctrlrange="-4 4"/>')
# Its load only spins, so it slides and tips as one body.
STIFF_STILT = re.sub('<(joint name|motor joint)="[xy]"[^>]*>|type="slide"', "", STILT)
HOLD = "behaviors: {hold: {attract: joints(rail), to: goal}}\nparameters: {goal: 0}\n"
STILL = "behaviors: {rest: {use: posture}}\n"


@pytest.fixture
def fail(write, capsys, monkeypatch, tmp_path):
    """Tests a spec that fails. Returns the run's JSON, or with options what was printed."""
    monkeypatch.chdir(tmp_path)

    def run(robot, head, scenario, *options):
        write(STIFF_STILT, "stilt.xml")
        body = textwrap.indent(textwrap.dedent(scenario).strip(), "    ")
        path = spec_file(write, robot, f"{textwrap.dedent(head)}scenarios:\n  trial:\n{body}\n")
        status, out, err = command(capsys, "test", path, *(options or ("--format", "json")))
        assert status == 1 and "error[" not in err, out + err
        return out if options else json.loads(out)["runs"][0]

    return run


def causes(failure):
    return {cause["kind"]: cause for cause in failure["explanation"]["causes"]}


def written_at(remark):
    """The spec's text from a remark's place on."""
    place = remark["place"]
    lines = Path(place["file"]).read_text().splitlines()
    return lines[place["line"] - 1][place["column"] - 1 :]


def numbers(remark):
    return [float(n) for n in re.findall(r"(?<= )-?\d[\d.]*", remark["message"].split("`")[-1])]


def test_values_are_shown_as_written_and_kept_in_si(fail):
    shown = {
        "time * 1 Hz < 15 deg": "value 28.65 deg, bound 15 deg, margin -13.6 deg",
        "-15 deg > -time * 2 Hz + 1": "value 0 deg, bound -15 deg, margin -15 deg",
        "pos(cart).z < 2 * 1 cm": "value 100 cm, bound 2 cm, margin -98 cm",
        "pos(cart).z < most": "value 1000 mm, bound 5 mm, margin -995 mm",
        "time / 1 s < 5 %": "value 50 %, bound 5 %, margin -45 %",
        "pos(cart).z < 5 % * initial(pos(cart).z)": "value 1 m, bound 0.05 m, margin -0.95 m",
        "time / 1 s < sin(15 deg)": "value 0.5, bound 0.2588, margin -0.241",
        "pos(cart).z - 2 cm < 0.5": "value 0.98 m, bound 0.5 m, margin -0.48 m",
    }
    head = STILL + "parameters: {most: 5 mm}\n"
    scenario = f"duration: 0.5 s\nexpect: {json.dumps([{'finally': text} for text in shown])}"
    out = fail(CART, head, scenario, "--report", "out.html")
    assert re.findall(r"failed at t = 0.5 s: (.*)", out) == list(shown.values())
    assert "<td>28.65 deg</td><td>15 deg</td>" in Path("out.html").read_text()
    angle = fail(CART, head, scenario)["expectations"][0]
    assert (angle["value"], angle["unit"], angle["written_unit"]) == (0.5, "", "deg")
    assert angle["bound"] == pytest.approx(math.radians(15)) == 15 * angle["written_scale"]


def test_a_weak_motor_is_blamed_and_an_old_blip_is_not(fail):
    scenario = """
        duration: 4 s
        events:
          - {at: 0.2 s, push: cart, force: [6 N, 0, 0], for: 0.1 s}
          - {at: 3 s, set: {goal: 5}}
        expect: [{always: joints(rail) < 25 cm}]
    """
    (verdict,) = fail(WEAK_CART, HOLD, scenario)["expectations"]
    found = causes(verdict)
    assert list(found) == ["behavior", "saturated"]
    # 4 N take 2 kg over 25 cm in 0.5 s. What comes after that is no part of it.
    assert verdict["explanation"]["time"] == pytest.approx(3.5, abs=0.003)
    assert found["behavior"]["time"] == pytest.approx(3)
    assert found["behavior"]["message"] == (
        "`hold` was not feasible for 0.5 s: it asked for more than the motors can give"
    )
    assert written_at(found["behavior"]).startswith("hold: {attract")
    assert found["saturated"]["message"] == "the motor `rail` saturated at 4 N for 0.5 s"


def test_the_guard_that_holds_a_behavior_back_is_named(fail):
    head = """
        behaviors:
          go: {attract: joints(rail), to: 1 m}
          fence: {limit: joints(rail), upper: 0.2 m, priority: guard}
    """
    out = fail(
        CART, head, "duration: 1 s\nexpect: [{finally: joints(rail) > 0.9}]", "--report", "r"
    )
    assert "`go` was not feasible for 1 s: the guard `fence` held it back\n" in out
    page = Path("r").read_text()
    assert "The guard <code>fence</code> held <code>go</code> back for 1 s in all" in page
    assert "<b>First</b>" in page and "Held back by the guard" in page


def test_a_posture_and_an_unrelated_task_are_not_blamed(fail):
    head = """
        behaviors:
          reach: {attract: pos(tool), to: "initial(pos(tool)) + [0, 0.2, 0]", priority: 1}
          spin: {attract: joints(j7), to: 1}
          counter: {attract: joints(j7), to: -1}
          rest: {use: posture, priority: 3}
    """
    scenario = "duration: 1 s\nexpect: [{finally: pos(tool).x > 5}, {finally: joints(j7) > 0.9}]"
    unrelated, contested = fail(ARM, head, scenario)["expectations"]
    assert causes(unrelated) == {}
    assert [c["message"] for c in causes(contested).values()] == ["`spin` was not feasible for 1 s"]


def test_a_link_that_hits_an_object_is_named(fail):
    scenario = """
        duration: 1 s
        objects:
          wall: {shape: box, size: [0.2, 1, 1], position: [0.45, 0, 1], fixed: true}
        events: [{at: 0.1 s, set: {goal: 5}}]
        expect: [{finally: joints(rail) > 0.5}]
    """
    hit = causes(fail(WEAK_CART, HOLD, scenario)["expectations"][0])["hit"]
    assert hit["time"] == pytest.approx(0.1 + 0.5, abs=0.003)
    assert hit["message"].startswith("`cart` hit `wall` with ")
    assert written_at(hit).startswith("wall:")


def test_a_fall_starts_at_its_push_in_every_format(fail):
    head = STILL
    scenario = """
        duration: 3 s
        events:
          - {at: 0.1 s, push: load, force: [1 N, 0, 0], for: 0.1 s}
          - {at: 1 s, push: load, force: [0, 150 N, 0], for: 0.2 s}
        expect: [{never: fallen}]
    """
    run = fail(ON_A_STILT, head, scenario)
    push = run["explanation"]["causes"][0]
    assert (push["time"], run["explanation"]["step"]) == (1, None)
    assert push["message"] == "the scenario pushed `load` with 150 N for 0.2 s"

    out = fail(ON_A_STILT, head, scenario, "--junit", "out.xml")
    assert out.splitlines()[1:6] == [
        f"  spec.yaml:9:3: {run['fault']}",
        f"    first: at t = 1 s, {push['message']}",
        "      --> spec.yaml:13:25",
        "    13 |       - {at: 1 s, push: load, force: [0, 150 N, 0], for: 0.2 s}",
        "       |                         ^^^^",
    ]
    assert out.count("first: ") == 1  # and not again for `never: fallen`
    failure = ElementTree.parse("out.xml").find(".//failure")
    assert failure.get("message") == f"spec.yaml:9:3: {run['fault']}"
    assert push["message"] in failure.text
    assert f"%0Afirst: at t = 1 s, {push['message']}" in fail(
        ON_A_STILT, head, scenario, "--format", "github"
    )


def test_a_slip_is_measured_and_located_at_the_ice(fail):
    scenario = """
        duration: 1 s
        terrain: [{friction: 0.02}]
        events: [{at: 0.2 s, push: foot, force: [10 N, 0, 0]}]
        expect: [{always: pos(sole).x < 10 cm}]
    """
    found = causes(fail(ON_A_STILT, STILL, scenario)["expectations"][0])
    assert list(found)[:2] == ["push", "slip"]
    assert numbers(found["slip"]) == [pytest.approx(10, abs=0.3), 0.02]
    assert written_at(found["slip"]).startswith("friction: 0.02")


@pytest.mark.parametrize(
    ("push", "words"),
    # It weighs 118 N, half of which tips it from an edge.
    [("foot, force: [0, 0, 125 N]", "lifted for"), ("edge, force: [0, 0, 85 N]", "tipped onto")],
)
def test_a_foot_that_leaves_the_ground_is_named(fail, push, words):
    robot = ON_A_STILT.replace("frames: {", "frames: {edge: {body: foot, position: [0, 0.1, 0]}, ")
    scenario = f"""
        duration: 1 s
        events: [{{at: 0.2 s, push: {push}}}]
        expect: [{{always: pos(edge).z < 8 cm}}]
    """
    lift = causes(fail(robot, STILL, scenario)["expectations"][0])["lift"]
    assert lift["message"].startswith(f"`sole` {words}")
    assert 0.2 < lift["time"] < 0.6


def test_a_failed_step_gives_the_comparison_that_decided(fail):
    head = """
        inputs: {ball: [0, 0, 0]}
        behaviors: {rest: {use: posture}}
        plan:
          - {name: wait, until: elapsed > 0.1005 s}
          - name: watch
            until: time > 9 s
            fail_if: time > 5 s or distance(ball, initial(ball)) > 20.05 cm
    """
    scenario = """
        duration: 1 s
        delay: 50 ms
        objects:
          ball: {shape: sphere, radius: 0.1, position: [0, 2, 1],
                 velocity: [1, 0, 0], gravity: false}
        expect: [{finally: plan_done}]
    """
    run = fail(CART, head, scenario)
    why = run["explanation"]
    assert (why["step"], why["time"], why["causes"]) == ("watch", pytest.approx(0.302), [])
    (note,) = why["notes"]
    assert note["message"] == (
        "`fail_if` held: `distance(ball, initial(ball)) > 20.05 cm` "
        "had value 20.1 cm, bound 20.05 cm"
    )
    assert written_at(note).startswith("time > 5 s or")
    assert run["expectations"][0]["explanation"] == why


def test_a_failed_expectation_gives_the_step_of_its_moment(fail):
    head = STILL + "plan: [{name: a, until: time > 0.1005 s}, {name: b, until: time > 900 ms}]\n"
    scenario = "duration: 0.3 s\nexpect: [{always: time < 0.05}, {finally: plan_done}]"
    early, late = (verdict["explanation"] for verdict in fail(CART, head, scenario)["expectations"])
    assert (early["step"], late["step"]) == ("a", "b")
    assert [note["message"] for note in late["notes"]] == [
        "in the step `b`, since t = 0.101 s",
        "`until: time > 900 ms` did not hold: value 300 ms, bound 900 ms",
    ]


def test_a_timeout_gives_the_parts_of_until_that_did_not_hold(fail):
    head = """
        behaviors: {rest: {use: posture}}
        plan:
          - {name: try, until: false, timeout: 0.1 s, on_failure: outer}
          - name: outer
            timeout: 0.2 s
            steps:
              - name: inner
                until: elapsed > 1 ms and pos(cart).z < 3 cm and rate(joints(rail)) > 2 mm/s
    """
    why = fail(CART, head, "duration: 0.5 s")["explanation"]
    assert [note["message"] for note in why["notes"]] == [
        "`timeout: 0.2 s` ran out; the step began at t = 0.1 s",
        "`until` of `outer.inner` did not hold: `pos(cart).z < 3 cm` had value 100 cm, bound 3 cm",
        "`until` of `outer.inner` did not hold: `rate(joints(rail)) > 2 mm/s` "
        "had value 0 mm/s, bound 2 mm/s",
    ]
    assert [cause["message"] for cause in why["causes"]] == ["the step `try` timed out"]


def test_a_knocked_box_is_blamed_on_the_ball_at_the_line_of_pick(fail):
    head = """
        inputs: {box: [0.45 m, 0, 0.25 m]}
        plan: [{use: pick, object: box, width: 0.3 m, above: 18 cm}, {use: wait, duration: 1 s}]
    """
    scenario = """
        duration: 1.3 s
        objects:
          box: {shape: box, size: [0.3, 0.3, 0.5], position: [0.45, 0, 0.25]}
          ball: {shape: sphere, radius: 0.1, mass: 3, gravity: false,
                 position: [0.45, 3.25, 0.15], velocity: [0, -4, 0]}
    """
    why = fail("digit", head, scenario)["explanation"]
    assert why["step"].startswith("pick.")
    assert all(written_at(note).startswith("pick, object") for note in why["notes"])
    first = why["causes"][0]
    assert first["message"].startswith("`box` and `ball` collided")
    assert first["time"] == pytest.approx(3 / 4, abs=0.003)


class Blips:
    def account(self, episode):
        return Account(episode.subject, "", Span(Source(None)))


def test_a_chain_skips_habits_and_keeps_little_of_a_long_run():
    episodes, watch, time = Episodes(0.01), Blips(), np.arange(100_000) * 0.01

    def add(subject, size):
        for start in range(0, len(time), 500):
            episodes.take(watch, Symptom(subject, size), time, slice(start, start + 500))

    add("stride", np.arange(len(time)) % 40 > 30)
    add("old", (time > 990) & (time < 991))
    add("start", (time > 996) & (time < 997))
    add("sequel", time > 997.2)
    chain = episodes.leading_up_to(time[-1], frozenset())
    assert [account.kind for _, account in chain] == ["start", "sequel"]
    assert sum(map(len, episodes._kept.values())) < 20
