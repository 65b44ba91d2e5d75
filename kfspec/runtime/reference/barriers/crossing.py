"""Whether the gait can cross a point of the terrain. Twin of kf_crossing.c."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from kfspec.runtime.reference.terrain.ground import Span, Terrain, from_body, to_body
from kfspec.runtime.reference.world.shapes import Record
from kfspec.symbolic.terrain.tuning import ENDLESS, LEAST_LEDGE, WIDEST_CRACK
from kfspec.symbolic.world import tuning
from kfspec.symbolic.world.tuning import EDGE_BLUR

FLUSH, RISER, UNKNOWN, BLOCKED = range(4)


class _Stretch(NamedTuple):
    start: float
    end: float
    first_height: float
    last_height: float


def _is_firm(span: Span) -> bool:
    plane = span.plane
    return plane is not None and plane[3] > 0 and math.hypot(*plane[1:3]) <= tuning.STEEPEST_GROUND


def _is_near(span: Span) -> bool:
    return span.start < EDGE_BLUR and span.end > -EDGE_BLUR


def _stretches(profile: list[Span], shortest: float) -> list[_Stretch]:
    found: list[_Stretch] = []
    for span in filter(_is_firm, profile):
        new = _Stretch(span.start, span.end, span.height(span.start), span.height(span.end))
        if (
            found
            and new.start - found[-1].end <= WIDEST_CRACK
            and abs(new.first_height - found[-1].last_height) <= LEAST_LEDGE
        ):
            found[-1] = found[-1]._replace(end=new.end, last_height=new.last_height)
        else:
            found.append(new)
    return [one for one in found if one.end - one.start >= shortest]


def _highest(profile: list[Span], start: float, end: float) -> float:
    parts = ((span, max(span.start, start), min(span.end, end)) for span in profile)
    tops = (max(s.height(a), s.height(b)) for s, a, b in parts if s.plane is not None and a < b)
    return max(tops, default=-ENDLESS)


def _step_across(profile: list[Span], query: Record) -> int:
    stretches, verdict = _stretches(profile, tuning.LEAST_TREAD * query["sole"]), BLOCKED
    if any(one.start < -EDGE_BLUR and one.end > EDGE_BLUR for one in stretches):
        return FLUSH
    for a, b in itertools.combinations(stretches, 2):
        gap, rise = b.start - a.end, abs(b.first_height - a.last_height)
        if a.start < -EDGE_BLUR < EDGE_BLUR < b.end and gap <= tuning.WIDEST_GAP * query["height"]:
            crest = _highest(profile, a.end, b.start) - max(a.last_height, b.first_height)
            if max(rise, crest) <= query["most_rise"]:
                verdict = RISER if max(rise, gap) > tuning.LEAST_RISER * query["height"] else FLUSH
    return verdict


def _judge_seen(profile: list[Span], query: Record) -> int:
    def is_clutter(span: Span) -> bool:
        return not _is_firm(span) and span.end - span.start > tuning.WIDEST_GAP * query["height"]

    verdict = UNKNOWN if any(s.plane is None and _is_near(s) for s in profile) else FLUSH
    for last, span in itertools.pairwise(s for s in profile if s.plane is not None):
        z = last.height(last.end), span.height(span.start)
        most = query["most_rise"] + tuning.STEEPEST_STAIRS * (span.start - last.end)
        ends = (is_clutter(last) or z[0] - z[1] > most) and abs(last.end) < EDGE_BLUR
        starts = (is_clutter(span) or z[1] - z[0] > most) and abs(span.start) < EDGE_BLUR
        if ends or starts:
            if min(z) - query["most_rise"] < query["floor_height"] < max(z) + query["most_rise"]:
                return BLOCKED
            verdict = UNKNOWN
    return verdict


def _is_gap(terrain: Terrain, query: Record, point: np.ndarray, across: np.ndarray) -> bool:
    c, s = math.cos(tuning.SECOND_LOOK), math.sin(tuning.SECOND_LOOK)
    slanted = (from_body(c, side, np.zeros(2), across) for side in (-s, s))
    profiles = (terrain.profile(point, axes, 0, tuning.CROSSING_SIGHT) for axes in slanted)
    return any(_step_across(profile, query) == RISER for profile in profiles)


def next_change(
    terrain: Terrain, query: Record, point: np.ndarray, across: np.ndarray, most: float
) -> float:
    """How far to the left what `cross` finds may change, up to `most`."""
    if terrain.is_closed:
        return min(most, tuning.EDGE_SAMPLE)
    corners = to_body(terrain.corners, point, across)
    half = np.array([tuning.CROSSING_SIGHT, max(most, tuning.LEAST_PIECE)])
    is_near = ((corners.max(axis=1) >= -half) & (corners.min(axis=1) <= half)).all(axis=1)
    if terrain.planes[is_near, 1:3].any():
        most = min(most, tuning.EDGE_SAMPLE * max(math.dist(point, query["here"]) / 2, 1))
    y = corners[is_near, :, 1]
    return y[y > tuning.LEAST_PIECE].min(initial=min(most, ENDLESS))


def cross(
    terrain: Terrain, query: Record, point: np.ndarray, across: np.ndarray, left: float = 0
) -> tuple[int, list[bool]]:
    """The verdict, and whether it is a wall from each side."""
    profile = terrain.profile(point, across, left, tuning.CROSSING_SIGHT)
    verdict = _step_across(profile, query)
    if verdict == BLOCKED and terrain.is_closed:
        verdict = _judge_seen(profile, query)
        if verdict == BLOCKED and _is_gap(
            terrain, query, from_body(0, left, point, across), across
        ):
            verdict = FLUSH
    if verdict != BLOCKED:
        return verdict, [False, False]
    top = _highest(profile, -EDGE_BLUR, EDGE_BLUR)
    is_obstacle = any(s.plane is not None and s.plane[3] <= 0 and _is_near(s) for s in profile)
    sides = (_highest(profile, (x - 0.5) * EDGE_BLUR, (x + 0.5) * EDGE_BLUR) for x in (-2, 2))
    return verdict, [is_obstacle or top - z > tuning.LEAST_WALL * query["height"] for z in sides]
