"""Follows the path that the search has found. Twin of kf_route.c."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from kfspec.runtime.reference.world.floor import Floor
from kfspec.runtime.reference.world.search import Search, measure_body
from kfspec.runtime.reference.world.shapes import Record, World
from kfspec.symbolic.records import offset_of, view
from kfspec.symbolic.world import records, tuning


class _Surveyor:
    def __init__(self, floor: Floor, query: Record, route: Record):
        self.floor, self.route, self.here, self.goal = floor, route, query["here"], query["goal"]
        self.needs, self.path, self.survey = route["needs"], route["path"], route["survey"]
        self.points = self.path["points"]

    def _length(self, first: float, last: float) -> float:
        steps = np.diff(self.points[int(first) : int(last) + 1], axis=0)
        return float(np.linalg.norm(steps, axis=1).sum())

    def begin(self) -> None:
        nearest, first = math.inf, 0
        for i in range(int(min(self.path["usable"], tuning.ROUTE_POINTS // 4))):
            if (distance := math.dist(self.points[i], self.here)) < nearest - 1e-6:
                nearest, first = distance, i
        gap, away = self.floor.nearest(self.here, room := self.needs["comfortable"])
        self.route["survey"] = first, first, first, room, 0, -1, self.route["gap_axes"], gap, away

    def _is_narrow(self, point: np.ndarray) -> bool:
        wide = 2 * self.needs["forwards"]
        near, n = self.floor.nearest(point, wide, is_for_body=True)
        return near + self.floor.nearest(point, wide, n, is_for_body=True)[0] < wide

    def _is_in_sight(self, start: np.ndarray, end: np.ndarray, radius: float) -> bool:
        length = max(math.dist(start, end), 1e-9)
        return self.floor.sweep(start, (end - start) / length, radius, length)[1] is None

    def keep_square(self, axis: np.ndarray) -> None:
        route, left = self.route, axis[::-1] * [-1, 1]
        along, aside = np.array([axis, left]) @ (route["aim"] - self.here)
        if abs(along) < tuning.GAP_AIM or abs(aside) <= tuning.MOST_SLANT * abs(along):
            return
        way = np.sign(along) * axis + math.copysign(tuning.MOST_SLANT, aside) * left
        aim = self.here + tuning.LEAST_AIM * way
        room = min(self.survey["gap"] * tuning.CORNER_SHARE, self.needs["forwards"])
        if self._is_in_sight(self.here, aim, room) and self._is_in_sight(
            aim, route["aim"], room / 2
        ):
            route["aim"] = aim

    def _centre_point(self, index: int) -> float:
        needs, survey, search, point = (
            self.needs,
            self.survey,
            self.route["search"],
            self.points[index],
        )
        near, n = self.floor.nearest(point, needs["comfortable"])
        if near >= needs["comfortable"]:
            return near
        far, m = self.floor.nearest(point, 2 * needs["comfortable"] - near, n)
        room = min(
            (near + far) / 2, search["end_gaps"][1] + math.dist(point, search["ends"][1]) / 2
        )
        shift = np.clip(room - near, 0, search["spacing"]) * (index < self.path["count"] - 1)
        point += shift * n
        survey["room"] = min(survey["room"], room)
        if (
            max((near + far) / 2, needs["sideways"]) < needs["forwards"]
            and survey["narrow"] < 0
            and (self.floor.world.settings is None or self._is_narrow(point))
        ):
            across, last = (n - m) / math.dist(n, m), int(self.path["count"]) - 1
            middle = point - shift * n + (far - near) / math.dist(n, m) * across
            onward = self.points[min(index + 2, last)] - self.points[max(index - 2, 0)]
            left = np.array([-across[1], across[0]])
            survey["narrow"] = index
            survey["gap_axes"] = middle, across, math.copysign(1, left @ onward) * left
        return near + shift

    def _end(self) -> None:
        route, path, survey = self.route, self.path, self.survey
        aim, last = int(survey["aim"]), path["count"] - 1
        route["in_sight"], route["status"] = self.points[aim], path["status"]
        route["aims_at_goal"] = aim == last and path["reaches_goal"]
        route["after_aim"] = self._length(aim, last) + (0 if path["reaches_goal"] else path["rest"])
        stop = path["usable"] - 1
        route["is_held"] = stop < last or path["status"] != records.FOUND
        route["until_held"] = self._length(aim, stop) - self._length(stop, aim)
        if (
            survey["narrow"] >= 0
            and self._length(survey["first"], survey["narrow"]) < tuning.TURNING_LEAD
        ):
            route["is_sideways"], route["gap_axes"] = 1, survey["gap_axes"]
        elif survey["gap"] >= min(self.needs["turning"], self.needs["comfortable"]):
            route["is_sideways"] = 0
        self.begin()

    def survey_point(self) -> None:
        path, survey, index = self.path, self.survey, int(self.survey["next"])
        survey["next"] += 1
        if index == path["count"] - 1 and path["reaches_goal"]:
            self.points[index] = self.goal
        room = min(self._centre_point(index), survey["room"])
        distance = math.dist(self.points[index], self.here)
        start = self.here + max(room - survey["gap"], 0) * survey["away"]
        if not survey["is_hidden"] and (
            distance < tuning.LEAST_AIM
            or self._is_in_sight(start, self.points[index], room * tuning.CORNER_SHARE)
        ):
            survey["aim"] = index
        else:
            survey["is_hidden"] = 1
        end = path["count" if distance < tuning.LEAST_AIM else "usable"]
        if survey["next"] >= end or (survey["is_hidden"] and distance > tuning.TURNING_LEAD):
            self._end()


def _thread_gap(query: Record, route: Record) -> None:
    middle, across, along = route["gap_axes"].item()
    side = -1 if np.array([np.cos(query["heading"]), np.sin(query["heading"])]) @ across < 0 else 1
    route["facing"] = math.atan2(*(side * across)[::-1])
    off_axis = across @ (middle - query["here"]) + side * route["needs"]["offset"]
    if abs(off_axis) < tuning.LEAST_AIM:
        route["aim"] = query["here"] + off_axis * across + tuning.GAP_AIM * along


def follow_route(s: np.ndarray, at: Sequence[int]) -> None:
    (query,) = view(s, at[2], records.ROUTE_QUERY)
    world = World(s, at, int(query["barriers"]) if query["has_terrain"] else None)
    (route,), is_new = view(s, at[3], records.ROUTE), False
    own, path = route["search"], route["path"]
    if query["is_fresh"]:
        s[at[3] :][: offset_of(records.ROUTE, "search")] = 0
        own["open"] = own["pause"] = own["doubts"] = 0
    if own["open"]:
        is_new = Search(world, route).advance(query["pace"])
    else:
        own["pause"] -= query["pace"]
        if own["pause"] <= 0 and query["is_ready"]:
            route["needs"] = measure_body(world, query)
            Search(world, route).begin(query)
    surveyor = _Surveyor(Floor(world, *route["needs"]["slab"].item()), query, route)
    if is_new:
        surveyor.begin()
    for _ in range(math.ceil(query["pace"]) if path["count"] else 0):
        surveyor.survey_point()
    if path["status"] == records.NO_ROOM:
        route["status"] = records.NO_ROOM
    has_path = path["count"] and route["status"] != records.SEARCHING
    if not has_path or route["aims_at_goal"]:
        route["in_sight"] = query["goal"]
    route["aim"] = route["in_sight"]
    to_aim = math.dist(query["here"], route["aim"])
    route["length"] = to_aim + route["after_aim"]
    free = max(to_aim + route["until_held"], 0) if route["is_held"] else route["length"]
    route["free"] = free if has_path else 0
    if route["is_sideways"]:
        _thread_gap(query, route)
    elif has_path and query["has_terrain"]:
        surveyor.keep_square(query["flight"])
