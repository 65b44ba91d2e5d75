"""The footholds of the next steps, and how far the feet can go on. Twin of kf_footing.c."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from kfspec.runtime.reference.terrain.foothold import Record, Request, find_foothold, foothold_at
from kfspec.runtime.reference.terrain.ground import Terrain, from_body, to_body
from kfspec.symbolic.records import view
from kfspec.symbolic.terrain import records, tuning


def _given(s: np.ndarray, at: Sequence[int], answer: np.dtype) -> tuple[Terrain, Record, Record]:
    return Terrain(s, at[0]), view(s, at[1], records.FOOTING_QUERY)[0], view(s, at[2], answer)[0]


def _stand(terrain: Terrain, query: Record) -> list[Record]:
    feet, z = [], query["floor_height"]
    for p in (query["stance"], query["lift_off"]):
        height, slope, _, is_seen = terrain.under(p)
        feet.append(foothold_at([*p, z := height if is_seen else z], slope))
    return feet


def _step(
    feet: Sequence[Record], sigma: float, reach: float, query: Record, goal: np.ndarray
) -> Request:
    low, high = sorted(-sigma * query["widths"])
    return Request(feet[0], feet[1], (-reach, low), (reach, high), goal, goal)


def plan_footholds(s: np.ndarray, at: Sequence[int]) -> None:
    terrain, query, footing = _given(s, at, records.FOOTING)
    feet, planned, shift = _stand(terrain, query), footing["planned"], int(query["steps_begun"] > 0)
    sigma, lead = query["sigma"], query["lead"]
    for j in range(len(planned)):
        step = query["stride"] - (0, sigma * query["width"])
        request = _step(feet, sigma, query["reach"], query, step + lead)
        if query["steps_begun"] < 2 and j + shift < len(planned):
            request.before = planned[j + shift]
        request.aim = step
        request.commitment = tuning.PLAN_COMMITMENT if j else query["commitment"]
        planned[j] = find_foothold(terrain, query, request)
        taken = to_body(planned[j]["p"], feet[0]["p"], query["axes"])
        behind = query["way"] @ (request.goal - taken)
        lead = query["way"] * np.clip(behind, -query["most_lead"], query["most_lead"])
        feet, sigma = [planned[j], feet[0]], -sigma
    if shift:
        footing["placed"] = planned[0]


def place_foot(s: np.ndarray, at: Sequence[int]) -> None:
    terrain, query, footing = _given(s, at, records.FOOTING)
    request = _step(_stand(terrain, query), query["sigma"], query["longest"], query, query["wish"])
    request.before, request.commitment = footing["placed"], query["commitment"]
    request.spare = tuning.LEAST_SPARE_ROOM
    footing["placed"] = find_foothold(terrain, query, request)


def _obstacle_beyond(terrain: Terrain, query: Record, last: Record) -> int:
    axes = from_body(query["way"][0], query["way"][1], np.zeros(2), query["axes"])
    for span in terrain.profile(last["p"], axes, 0, tuning.DROP_SIGHT):
        if span.plane is None or span.start < 0:
            continue
        rise = span.height(span.start) - last["p"][2] - last["slope"] @ axes * span.start
        if rise < -query["most_rise"]:
            return records.DROP
        if span.start < query["reach"] and (rise > query["most_rise"] or span.plane[3] <= 0):
            return records.DROP if rise < -tuning.LEAST_LEDGE else records.WALL
    return records.UNSEEN if terrain.is_closed else records.DROP


def probe_way(s: np.ndarray, at: Sequence[int]) -> None:
    terrain, query, probe = _given(s, at, records.PROBE)
    coming = probe["coming"]
    if probe["steps"] == 0:
        probe["feet"][0], probe["feet"][1] = _stand(terrain, query)
        probe["coming"], probe["stalls"], probe["sigma"] = (
            np.zeros((), records.WAY),
            0,
            query["sigma"],
        )
    stance, lift_off = probe["feet"].copy()
    goal = query["reach"] * query["way"] * (1, 0.5) - (0, probe["sigma"] * query["width"])
    request = _step((stance, lift_off), probe["sigma"], query["reach"], query, goal)
    request.lane = tuning.PROBE_LANE
    found = find_foothold(terrain, query, request)
    found = found if found["is_found"] else lift_off
    progress = to_body(found["p"], lift_off["p"], query["axes"]) @ query["way"]
    probe["stalls"] = probe["stalls"] + 1 if progress < tuning.LEAST_PROGRESS else 0
    is_tall = max(abs(found["ledge"]), found["crest"]) > query["tall_ledge"]
    if (is_tall or (found["is_tight"] and stance["is_tight"])) and not coming["has_ledge"]:
        coming["has_ledge"], coming["ledge"] = 1, stance["p"][:2]
    probe["feet"][0], probe["feet"][1] = found, stance
    probe["sigma"], probe["steps"] = -probe["sigma"], probe["steps"] + 1
    if probe["stalls"] >= 2:
        coming["end"] = (found["p"] + stance["p"])[:2] / 2
        coming["obstacle"] = min(_obstacle_beyond(terrain, query, foot) for foot in (found, stance))
    if probe["stalls"] >= 2 or probe["steps"] >= tuning.PROBE_STEPS:
        probe["way"], probe["steps"] = coming, 0
