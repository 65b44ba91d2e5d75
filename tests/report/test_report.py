import base64
import hashlib
import html
import json
import os
import pickle
import re
import shutil
import subprocess
import urllib.parse
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import mujoco
import numpy as np
import pytest
from recording import COLORS, ball_row, cart, where

from kfspec.report.decimation import Envelope, peaks
from kfspec.report.log import Recorder
from kfspec.report.page import Page, write_page
from kfspec.report.shapes import Looks, decimate
from kfspec.verify import runner
from kfspec.verify.verdicts import Place

MARKUP = "</script><!--<script><img src=x><b>\"'&amp;"


def simulate(folder, **settings):
    path, simulation = cart(folder, **settings)
    page, log = Page(simulation), Recorder(simulation)
    result = runner.simulate(path, simulation, [page, log])
    return result, pickle.loads(pickle.dumps(page.data())), log.arrays()


def written(folder, runs, notes=()):
    write_page(folder / "page.html", runs, notes)
    return (folder / "page.html").read_text(encoding="utf-8")


def with_markup(result):
    place = Place(MARKUP, 1, 1)
    verdicts = [replace(v, text=MARKUP, place=place, unit=MARKUP) for v in result.expectations]
    texts = {"spec": MARKUP, "scenario": MARKUP, "fault": MARKUP}
    return replace(result, **texts, place=place, expectations=verdicts)


def tags(text):
    found, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: found.append((tag, list(dict(attributes))))
    parser.feed(text)
    return found


def test_a_failure_has_its_place_time_value_and_margin(tmp_path):
    result, _, log = simulate(tmp_path)
    text = written(tmp_path, [(result, None)])
    row = re.findall(r"<td>(.*?)</td>", text)[:7]
    x, tick = log["qpos"][:, 0], np.argmax(log["qpos"][:, 0] >= 0.1)
    assert "failed" in row[0] and "pos(cart).x &lt; 10 cm" in row[1] and "cart.yaml:14:" in row[1]
    assert row[2] == f"first failed at {log['time'][tick]:.4g} s"
    numbers = [float(cell.removesuffix(" cm")) / 100 for cell in row[3:]]
    assert numbers == pytest.approx([x[tick], 0.1, 0.1 - x[tick], 0.1 - x.max()], rel=1e-3)


def test_failures_come_first_and_an_empty_report_claims_no_pass(tmp_path):
    failed, _, _ = simulate(tmp_path)
    passed = replace(failed, scenario="fine", expectations=failed.expectations[1:])
    text = written(tmp_path, [(passed, None), (failed, None)])
    assert re.findall("<h2>(.*?)</h2>", text) == ["drive", "fine"]
    assert ">1 failed<" in text and ">1 passed<" in text
    assert "passed<" not in written(tmp_path, [], ["nothing to test"])


def test_users_text_stays_text_and_nothing_is_fetched(tmp_path):
    result, page, _ = simulate(tmp_path)
    plain = written(tmp_path, [(replace(result, fault="fell"), page)], ["note"])
    result, page, _ = simulate(tmp_path, motor=html.escape(MARKUP))
    text = written(tmp_path, [(with_markup(result), page)], [MARKUP + "\udcff"])
    assert tags(text) == tags(plain)
    assert not any({"src", "href"} & set(attributes) for _, attributes in tags(text))
    assert not re.search(r"https?:|url\(|@import|webgl", plain, re.I)


def test_the_animation_has_the_simulated_poses(tmp_path):
    _, page, log = simulate(tmp_path)
    animation = page["animation"]
    assert animation["time"] == pytest.approx(log["time"][::2])
    assert animation["positions"][:, 0, 0] == pytest.approx(log["qpos"][::2, 0], abs=1e-6)
    assert animation["positions"][:, -1] == pytest.approx(log["object_position"][::2, 0], abs=1e-6)


def test_a_long_journey_stays_small_in_view_and_keeps_its_peaks(tmp_path):
    _, simulation = cart(tmp_path, duration=5)
    stretch = next(simulation.stretches())
    page, sizes = Page(simulation), []
    for i in range(600):  # as many ticks as five minutes at 1 kHz
        time, qpos, force = stretch.time + 5 * i, stretch.qpos.copy(), stretch.force.copy()
        qpos[:, 0], force[333, 1] = time, {17: 99, 400: -77}.get(i, 0)
        page.take(replace(stretch, time=time, qpos=qpos, force=force))
        if i in (149, 599):
            sizes.append(len(pickle.dumps((page._envelopes, page._animation._samples))))
    assert sizes[1] < 1.1 * sizes[0]
    data = page.data()
    toe = data["plots"][1]["series"][1]
    assert (toe["values"].max(), toe["values"].min()) == (99, -77)
    assert toe["time"][toe["values"].argmax()] == pytest.approx(17 * 5 + 3.33, abs=3000 / 600)
    animation = data["animation"]
    assert animation["time"][-1] == pytest.approx(2999.99)
    assert np.abs(animation["focus"][:, 0] - animation["time"]).max() < animation["radius"]
    result = runner.simulate(*cart(tmp_path))
    assert len(written(tmp_path, [(result, data)])) < 600_000


@pytest.mark.parametrize("ticks", [1, 1200, 1201, 9999])
def test_an_envelope_has_the_extremes_of_every_span(ticks):
    values, envelope = np.random.default_rng(ticks).normal(size=(ticks, 2)), Envelope(2)
    for start in range(0, ticks, 333):
        envelope.take(values[start : start + 333])
    at, lines = envelope.points()
    if len(at) == ticks:
        assert (lines == values.T).all()
        return
    assert (at[0], at[-1]) == (0, ticks - 1) and len(at) <= 2400
    for i in range(0, len(at), 2):
        span = values[at[i] : at[i + 1] + 1]
        assert ([span.min(axis=0), span.max(axis=0)] == np.sort(lines[:, i : i + 2]).T).all()


def test_a_long_comparison_keeps_its_peaks():
    values = np.zeros(100_000)
    values[[5, 6, 70_001]] = np.nan, 3, -2
    values[20_000:30_000] = np.nan
    kept = peaks(values)
    assert {0, 6, 70_001, 99_999} <= set(kept) and len(kept) <= 2402
    assert np.isnan(values[kept]).any()  # the gap is still one


def test_a_decimated_mesh_keeps_its_form():
    spec = mujoco.MjSpec()
    spec.add_mesh(name="ball").make_sphere(4)
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_MESH, meshname="ball")
    model = spec.compile()
    vertices, faces = decimate(model.mesh_vert, model.mesh_face, 500)
    assert 200 < len(faces) <= 500 < model.nmeshface
    assert np.linalg.norm(vertices, axis=1) == pytest.approx(1, abs=0.03)
    a, b, c = vertices[faces.T]
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert area == pytest.approx(4 * np.pi, rel=0.1)


def test_what_is_hidden_is_drawn_only_for_want_of_anything_else(tmp_path):
    def kinds(shapes):
        return [
            shape["kind"] for shape in Looks(cart(tmp_path, shapes, objects={})[1].scene).shapes()
        ]

    hidden = '<geom type="cylinder" size="1 1" group="3"/>'
    assert kinds(hidden + '<geom type="box" size="1 1 1"/>') == ["box", "capsule"]
    assert kinds(hidden) == ["cylinder", "capsule", "capsule"]
    bone = Looks(cart(tmp_path, "")[1].scene).bones[0]
    tip = np.empty(3)
    mujoco.mju_rotVecQuat(tip, np.array([0, 0, bone["size"][1]]), np.array(bone["quaternion"]))
    assert tip + bone["position"] == pytest.approx([0, 0.1, 0.3], abs=1e-4)  # the child's joint


def browse(path):
    """Opens a report in Chromium, with the probe allowed beside the page's own script."""
    probe = Path(__file__).with_name("report_probe.js").read_text(encoding="utf-8")
    digest = base64.b64encode(hashlib.sha256(probe.encode()).digest()).decode()
    text = path.read_text(encoding="utf-8").replace(
        "script-src", f"script-src 'sha256-{digest}'", 1
    )
    path.write_text(text.replace("</body>", f"<script>{probe}</script></body>"), encoding="utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync --dump-dom"
    flags += " --disable-background-networking --disable-component-update --window-size=950,550"
    flags += " --virtual-time-budget=5000"
    flags += " --no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={path.parent / 'profile'}"]
    done = subprocess.run([*command, path.as_uri()], capture_output=True, text=True, timeout=120)
    found = re.search(r"<body>SEEN ([\w+/=]+)", done.stdout)
    assert found, done.stderr
    seen = json.loads(urllib.parse.unquote(base64.b64decode(found[1])))
    for name, picture in seen["pictures"].items():
        pixels = np.frombuffer(base64.b64decode(picture["base64"]), np.uint8)
        seen[name] = pixels.reshape(picture["height"], picture["width"], 4)
    return seen


def odd_runs(folder):
    """A run that ends before its first tick, one that is not a number, and one without a page."""
    path, simulation = cart(folder, shapes="")
    untouched, spoilt = Page(simulation), Page(simulation)
    for stretch in cart(folder, shapes="")[1].stretches():
        spoilt.take(replace(stretch, qpos=stretch.qpos * np.nan, force=stretch.force + np.inf))
    simulation.stop("controller", "the controller failed")
    result = runner.simulate(path, simulation, [untouched])
    return [
        (result, untouched.data()),
        (replace(result, duration=0.4), spoilt.data()),
        (result, None),
    ]


def test_odd_runs_give_a_page(tmp_path):
    text = written(tmp_path, odd_runs(tmp_path))
    assert text.count("at t = 0 s, the controller failed") == 3
    blocks = re.findall(r'<script type="application/json">(.*?)</script>', text)
    assert [json.loads(block, parse_constant=pytest.fail)["duration"] for block in blocks] == [
        0,
        0.4,
    ]


@pytest.fixture(scope="module")
def browsed(tmp_path_factory):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    folder = tmp_path_factory.mktemp("browser")
    result, page, log = simulate(folder, motor=html.escape(MARKUP))
    page["timeline"] = [
        {"name": MARKUP, "start": 0, "end": 0.1, "ending": "timeout"},
        {"name": "rest", "start": np.float64(0.1), "end": None, "ending": None},
    ]
    series = {"name": "planned", "time": [0, 0.25, 0.4], "values": [1, 7, np.nan], "dashed": True}
    page["comparisons"] = [{"title": MARKUP, "unit": MARKUP, "series": [series]}]
    written(folder, [(with_markup(result), page), *odd_runs(folder)], [MARKUP])
    return browse(folder / "page.html"), result, log


def test_in_a_browser_every_run_opens_and_text_stays_text(browsed):
    seen, _, _ = browsed
    assert seen["errors"] == []
    assert seen["players"] == [1, 1, 1, 0]
    assert seen["injected"] == 0 and MARKUP in seen["text"]
    assert seen["titles"] == ["Task errors", "Joint torques", MARKUP]


def test_in_a_browser_every_shape_is_drawn_in_its_place(browsed):
    seen, _, _ = browsed
    places = {kind: np.array(where(seen["start"], color)) for kind, color in COLORS.items()}
    assert all(pixels.shape[1] > 50 for pixels in places.values())
    row, column = ({kind: pixels[i].mean() for kind, pixels in places.items()} for i in (0, 1))
    assert row["capsule"] < row["box"] < row["cylinder"]
    assert column["mesh"] < column["box"] < column["ellipsoid"]
    behind = {kind: where(seen["behind"], color)[1].mean() for kind, color in COLORS.items()}
    assert behind["mesh"] > behind["box"] > behind["ellipsoid"]


def test_in_a_browser_one_clock_drives_the_picture_and_the_plots(browsed):
    seen, result, log = browsed
    assert seen["opensAt"] == pytest.approx(result.expectations[0].time)
    assert ball_row(seen["later"]) < ball_row(seen["start"]) - 20
    assert seen["cursorMoved"] > 100
    assert float(seen["readings"]["move"]) == pytest.approx(log["error"][30, 0], rel=0.01)
    assert float(seen["readings"][MARKUP]) == pytest.approx(log["torque"][30, 0], rel=0.01)
    assert seen["readings"]["planned"] == "7"
    assert seen["steps"] == [[MARKUP, "0%", "25%", "false"], ["rest", "25%", "75%", "true"]]
    assert seen["afterPlaying"] == [pytest.approx(0.4), "Play"]


def test_in_a_browser_a_filter_picks_series(browsed):
    seen, _, _ = browsed
    assert seen["filtered"] == ["toe"] and seen["replotted"]
