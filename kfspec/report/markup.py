"""The report's HTML. Users' text gets in by two ways only: `escape`, and `_json`."""

from __future__ import annotations

import base64
import collections
import hashlib
import json
import math
import re
from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from kfspec.report.decimation import peaks
from kfspec.verify.verdicts import Explanation, Place, Result, Verdict

_ASSETS = Path(__file__).with_name("assets")
_SCRIPTS = ("shapes.js", "raster.js", "footing.js", "viewport.js", "plot.js", "player.js")
_OUTCOMES = ("failed", "undecided", "passed", "done")  # in the order shown
_HEADINGS = ("", "Expectation", "Time", "Value", "Bound", "Margin", "Worst margin")


def document(runs: Sequence[tuple[Result, dict[str, Any] | None]], notes: Sequence[str]) -> str:
    runs = sorted(runs, key=lambda run: _OUTCOMES.index(_outcome(run[0])))
    specs = {result.spec for result, _ in runs}
    title = escape(
        specs.pop() if len(specs) == 1 else f"{len(specs)} specs" if specs else "No runs"
    )
    counts = collections.Counter(_outcome(result) for result, _ in runs)
    totals = [f'<span class="badge {name}">{n} {name}</span>' for name, n in counts.items()]
    if notes:
        noun = "note" if len(notes) == 1 else "notes"
        totals.append(f'<span class="badge undecided">{len(notes)} {noun}</span>')
    style = (_ASSETS / "report.css").read_text(encoding="utf-8")
    script = "\n".join((_ASSETS / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    models: dict[str, int] = {}  # runs of one scene share its shapes
    lines = [
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title} · kfspec report</title>\n<style>\n{style}</style>\n</head>\n<body>",
        f"<header><div><p>kfspec report</p><h1>{title}</h1></div>{''.join(totals)}</header>",
        "<main>",
        *(f'<pre class="note">{escape(note)}</pre>' for note in notes),
        *(_run(result, page, models, is_open=i == 0) for i, (result, page) in enumerate(runs)),
        "</main>",
        f'<script type="application/json" id="models">[{",".join(models)}]</script>',
        f"<script>{script}</script>\n</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _outcome(result: Result) -> str:
    if result.faults():
        return "failed"
    return "undecided" if not result.passed else "passed" if result.expectations else "done"


def _run(result: Result, page: dict[str, Any] | None, models: dict[str, int], is_open: bool) -> str:
    outcome, verdicts = _outcome(result), result.expectations
    held = sum(verdict.outcome == "passed" for verdict in verdicts)
    facts = f"{held} of {len(verdicts)} held" if verdicts else "no expectations"
    how = "recorded" if page and page.get("is_real") else "simulated"
    parts = [
        f'<details class="run"{" open" * is_open}><summary>',
        f'<span class="badge {outcome}">{outcome}</span><h2>{escape(result.scenario)}</h2>',
        _place(result.place),
        *['<span class="badge undecided">warning</span>'] * bool(result.warnings),
        f'<span class="facts">{facts} · {result.duration:.4g} s {how}</span></summary>',
    ]
    (of_fault, *of_verdicts), can_seek = result.explanations(), page is not None
    if result.fault:
        parts.append(f'<p class="fault">{escape(result.fault)}</p>{_why(of_fault, can_seek)}')
    for warning in result.warnings:
        text = f"warning: at {_moment(warning.time, can_seek)}, {_prose(warning.message)}"
        parts.append(f'<p class="warning">{text} {_place(warning.place)}</p>')
    if verdicts:
        headings = "".join(f"<th>{heading}</th>" for heading in _HEADINGS)
        rows = "\n".join(
            _row(verdict, why, can_seek) for verdict, why in zip(verdicts, of_verdicts, strict=True)
        )
        parts.append(f'<div class="verdicts"><table><tr>{headings}</tr>\n{rows}</table></div>')
    if page is not None:
        parts += map(_held, page["held"])
        data = _json(_for_the_script(result, page, models))
        parts.append(f'<script type="application/json">{data}</script>')
    return "\n".join([*parts, "</details>"])


def _place(place: Place | str) -> str:
    return f'<span class="place">{escape(str(place))}</span>'


def _moment(time: float, can_seek: bool) -> str:
    if can_seek:
        return f'<button data-time="{time}" title="Show this moment">{time:.4g} s</button>'
    return f"{time:.4g} s"


def _prose(message: str) -> str:
    """What stands in backticks is code."""
    return re.sub("`([^`]*)`", r"<code>\1</code>", escape(message))


def _why(why: Explanation | None, can_seek: bool) -> str:
    if not why or not (why.notes or why.causes):
        return ""
    items = [f"<li>{_prose(note.message)} {_place(note.place)}</li>" for note in why.notes]
    for i, cause in enumerate(why.causes):
        opening = f"<b>{'Then' if i else 'First'}</b>, at {_moment(cause.time, can_seek)}"
        line = escape("\n".join(cause.excerpt))
        excerpt = f"<pre>{line}</pre>" if line and not i else ""
        items.append(f"<li>{opening}, {_prose(cause.message)} {_place(cause.place)}{excerpt}</li>")
    return f'<ul class="why">{"".join(items)}</ul>'


def _held(entry: dict[str, Any]) -> str:
    text = _prose(f"The guard `{entry['guard']}` held `{entry['behavior']}` back")
    when = f"for {entry['seconds']:.3g} s in all, first at {_moment(entry['start'], True)}"
    return f'<p class="held">{text} {when} {_place(entry["place"])}</p>'


def _row(verdict: Verdict, why: Explanation | None, can_seek: bool) -> str:
    if verdict.time is None:
        when = escape(verdict.detail())
    elif verdict.outcome == "passed" and verdict.detail() == "held":
        when = "held"
    else:
        when = _moment(verdict.time, can_seek)
        if verdict.outcome == "failed":
            never_held = verdict.text.startswith("eventually")
            when = f"{'never held; nearest at' if never_held else 'first failed at'} {when}"
    numbers = (verdict.value, verdict.bound, verdict.margin, verdict.worst)
    cells = [
        f'<span class="badge {verdict.outcome}">{verdict.outcome}</span>',
        f"<code>{escape(verdict.text)}</code> {_place(verdict.place)}",
        when,
        *("" if n is None else escape(verdict.shown(n)) for n in numbers),
    ]
    row = f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
    if explained := _why(why, can_seek):
        row += (
            f'<tr class="explained"><td></td><td colspan="{len(cells) - 1}">{explained}</td></tr>'
        )
    return row


def _for_the_script(result: Result, page: dict[str, Any], models: dict[str, int]) -> dict[str, Any]:
    animation = page["animation"]
    model = models.setdefault(_json(animation["model"]), len(models))
    failures = [verdict.time for verdict in result.expectations if verdict.outcome == "failed"]
    failures += [result.duration] if result.fault else []
    clocks: dict[bytes, int] = {}  # most series share their times

    def decimated(series: dict[str, Any]) -> dict[str, Any]:
        time, values = (np.asarray(series[key], float) for key in ("time", "values"))
        kept = peaks(values)
        with np.errstate(over="ignore"):
            time, values = time[kept].astype("<f4"), values[kept].astype("<f4")
        return series | {"time": clocks.setdefault(time.tobytes(), len(clocks)), "values": values}

    plots = [
        plot | {"series": [decimated(series) for series in plot["series"]]}
        for plot in (*page["plots"], *page["comparisons"])
    ]
    return {
        "duration": result.duration,
        "failures": [time for time in failures if time is not None],
        "animation": animation | {"model": model},
        "timeline": page["timeline"],
        "plots": plots,
        "clocks": [np.frombuffer(clock, "<f4") for clock in clocks],
    }


def _json(data: Any) -> str:
    """Without a `<`, nothing in it can end the script element or open a comment."""
    return json.dumps(_plain(data), separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "base64": base64.b64encode(value.tobytes()).decode()}
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
