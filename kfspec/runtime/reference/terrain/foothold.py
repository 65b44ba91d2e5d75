"""The best place for one sole. Twin of kf_foothold.c."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from kfspec.runtime.reference.terrain.ground import Span, Terrain, from_body, to_body
from kfspec.symbolic.terrain import records, tuning

Record = Any  # one of `records`


@dataclass
class Request:
    """As `kf_request`."""

    stance: Record
    lift_off: Record
    low: tuple[float, float]
    high: tuple[float, float]
    aim: np.ndarray
    goal: np.ndarray
    before: Record = None
    commitment: float = 0
    spare: float = tuning.SPARE_ROOM
    lane: float = tuning.LANE


def foothold_at(p: Any, slope: Any, is_found: bool = True) -> Record:
    foothold = np.zeros(1, records.FOOTHOLD)[0]
    foothold["p"], foothold["slope"], foothold["is_found"] = p, slope, is_found
    return foothold


def _clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _is_firm(span: Span) -> bool:
    return span.plane is not None and span.plane[3] > 0


def _continuation(spans: list[Span], i: int) -> int | None:
    span, k = spans[i], i + 1
    if k < len(spans) and spans[k].plane is None:
        k += spans[k].end - spans[k].start < tuning.WIDEST_CRACK
    if k >= len(spans) or not _is_firm(spans[k]):
        return None
    ledge = spans[k].height(span.end) - span.height(span.end)
    return k if abs(ledge) < tuning.LEAST_LEDGE else None


class _Tread:
    """As `kf_tread`."""

    def __init__(self, spans: list[Span], first: int, last: int, query: Record):
        self.spans, half = spans[first : last + 1], query["sole"][0] / 2
        self.on, self.clear, self.shin = np.zeros((3, 2))
        for side, (sign, beyond) in enumerate([(-1, spans[:first]), (1, spans[last + 1 :])]):
            own = self.spans[-side]
            end = own.end if side else own.start
            starts = [(span, span.start if side else span.end) for span in beyond]
            rises = [
                span.height(start) - own.height(end)
                for span, start in starts
                if span.plane is not None and sign * (start - end) <= tuning.NEAR_RISER
            ]
            riser, far = max([0, *rises]), sign * tuning.ENDLESS
            shin = query["shin"][side] * min(riser, query["most_rise"])
            clear = end - sign * (half + tuning.RISER_CLEARANCE)
            self.on[side] = end - sign * half
            self.clear[side] = clear if riser > tuning.LEAST_LEDGE else far
            self.shin[side] = end - sign * shin if shin > half else far

    def under(self, x: float) -> Any:
        reaching = (span for span in self.spans if span.end >= x and span.plane is not None)
        return next(reaching, self.spans[-1])


def _treads(spans: list[Span], query: Record) -> list[_Tread]:
    treads, i = [], 0
    while i < len(spans):
        if _is_firm(spans[first := i]):
            while (k := _continuation(spans, i)) is not None:
                i = k
            treads.append(_Tread(spans, first, i, query))
        i += 1
    return treads


def _highest(spans: list[Span], start: float, end: float) -> float:
    cut = [(span, max(span.start, start), min(span.end, end)) for span in spans]
    tops = [max(s.height(a), s.height(b)) for s, a, b in cut if s.plane is not None and a < b]
    return max(tops, default=-tuning.ENDLESS)


def _ledge_between(a: Record, b: Record) -> float:
    step = b["p"] - a["p"]
    return step[2] - _clamp(step[2], *sorted(foothold["slope"] @ step[:2] for foothold in (a, b)))


class _Hunt:
    def __init__(self, query: Record, request: Request):
        self.query, self.request, self.least_cost = query, request, math.inf
        stance = request.stance
        self.half_width = query["sole"][1] / 2 + tuning.SIDE_CLEARANCE
        self.lift_off = to_body(request.lift_off["p"], stance["p"], query["axes"])[0]
        self.middle = _clamp(request.goal[1], request.low[1], request.high[1])
        x = _clamp(request.aim[0], request.low[0], request.high[0])
        p = from_body(x, self.middle, stance["p"], query["axes"])
        z = stance["p"][2] + stance["slope"] @ (p - stance["p"][:2])
        self.best = foothold_at([*p, z], stance["slope"], is_found=False)

    def _cost(self, foothold: Record, x: float, y: float) -> float:
        request, query = self.request, self.query
        cost = abs(request.goal[0] - x) + tuning.ASIDE_COST * abs(request.goal[1] - y)
        if request.before is not None and request.before["is_found"]:
            moved = abs(to_body(foothold["p"], request.before["p"], query["axes"])[0])
            rise = abs(_ledge_between(request.before, foothold))
            change = max(moved - tuning.SAME_SURFACE, 0) + max(rise - tuning.LEAST_LEDGE, 0)
            cost += request.commitment * change
        return cost

    def consider(self, a: _Tread, b: _Tread, y: float, profiles: list[list[Span]]) -> None:
        query, request, length = self.query, self.request, self.query["sole"][0]
        on = max(a.on[0], b.on[0]), min(a.on[1], b.on[1])
        least = max(a.clear[0], b.clear[0], on[0] - tuning.MOST_OVERHANG * length)
        most = min(a.clear[1], b.clear[1], on[1] + tuning.MOST_OVERHANG * length)
        if least > most:
            return
        shin = (a.shin + b.shin) / 2
        least = _clamp(min(shin[0], on[1] + tuning.SHIN_OVERHANG * length), least, most)
        most = _clamp(max(shin[1], on[0] - tuning.SHIN_OVERHANG * length), least, most)
        low, high = max(on[0], least), min(on[1], most)
        spare = min(request.spare, (high - low) / 2)
        squeezed = _clamp(sum(on) / 2, least, most)
        x = squeezed if spare < 0 else _clamp(request.aim[0], low + spare, high - spare)
        x = _clamp(x, request.low[0], request.high[0])
        if not (least <= x <= most if spare < 0 else low <= x <= high):
            return

        right, left, axes = a.under(x), b.under(x), query["axes"]
        across = right.plane[2] * axes[0] - right.plane[1] * axes[1]
        z = right.height(x), left.height(x)
        if abs(z[1] - z[0] - 2 * self.half_width * across) > tuning.LEAST_LEDGE:
            return
        p = [*from_body(x, y, request.stance["p"], axes), sum(z) / 2]
        foothold = foothold_at(p, (right.plane[1:3] + left.plane[1:3]) / 2)
        foothold["ledge"] = _ledge_between(request.stance, foothold)
        top = sum(_highest(spans, *sorted((self.lift_off, x))) for spans in profiles) / 2
        foothold["crest"] = max(top - max(request.lift_off["p"][2], p[2]), 0)
        climbs = foothold["ledge"], _ledge_between(request.lift_off, foothold), foothold["crest"]
        cost = self._cost(foothold, x, y) + tuning.OVERHANG_COST * max(on[0] - x, x - on[1], 0)
        if max(map(abs, climbs)) <= query["most_rise"] and cost < self.least_cost - 1e-9:
            foothold["is_tight"] = min(x - low, high - x) < tuning.TIGHT_ROOM
            foothold["has_shin_riser"] = min(x - shin[0], shin[1] - x) < tuning.SHIN_ROOM
            self.best, self.least_cost = foothold, cost


def _search(terrain: Terrain, query: Record, request: Request) -> Record:
    hunt = _Hunt(query, request)
    furthest = max(-request.low[0], request.high[0], abs(hunt.lift_off))
    half = furthest + query["sole"][0] + 2 * tuning.NEAR_RISER
    for lane in range(2 * tuning.MOST_LANES + 1):
        offset = request.lane * ((lane + 1) // 2)
        if tuning.ASIDE_COST * offset >= hunt.least_cost:
            break
        y = hunt.middle + (offset if lane % 2 else -offset)
        if request.low[1] <= y <= request.high[1]:
            sides = y - hunt.half_width, y + hunt.half_width
            profiles = [terrain.profile(request.stance["p"], query["axes"], s, half) for s in sides]
            for a, b in itertools.product(*(_treads(spans, query) for spans in profiles)):
                hunt.consider(a, b, y, profiles)
    return hunt.best


def find_foothold(terrain: Terrain, query: Record, request: Request) -> Record:
    if abs(query["way"][1]) <= abs(query["way"][0]):
        return _search(terrain, query, request)
    turned, low, high = query.copy(), request.low, request.high
    turned["axes"], turned["shin"] = query["axes"][::-1] * (-1, 1), 0
    turned["sole"] = max(query["sole"][1], tuning.LEAST_SOLE), query["sole"][0]
    aim, goal = (point[::-1] * (1, -1) for point in (request.aim, request.goal))
    low, high = (low[1], -high[0]), (high[1], -low[0])
    return _search(terrain, turned, replace(request, aim=aim, goal=goal, low=low, high=high))
