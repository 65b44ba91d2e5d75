"""Keeps the terrain's edges that are barriers. Twin of kf_barriers.c."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from kfspec.runtime.reference.barriers import crossing
from kfspec.runtime.reference.terrain.ground import Terrain, from_body, to_body
from kfspec.runtime.reference.world.shapes import Record
from kfspec.symbolic.records import size_of, view
from kfspec.symbolic.terrain.tuning import ENDLESS
from kfspec.symbolic.world import records, tuning
from kfspec.symbolic.world.tuning import RUN_OUT

_UNDER = np.array([[-1, -1], [1, -1], [-1, 1], [1, 1], [0, 0]])  # of a shape's extent


def _point_on(piece: Record, distance: float) -> np.ndarray:
    return piece["start"] + distance * piece["along"]


def _locate(pieces: Record, point: np.ndarray) -> np.ndarray:
    return to_body(point, pieces["start"].T, pieces["along"].T).T


def _distance(pieces: Record, point: np.ndarray) -> np.ndarray:
    along, left = _locate(pieces, point)
    return np.hypot(along - np.clip(along, 0, pieces["length"]), left)


def _across(piece: Record) -> np.ndarray:
    return piece["along"][::-1] * [1, -1]


class _Tracer:
    def __init__(self, s: np.ndarray, at: Sequence[int]):
        self.terrain, self.solids = Terrain(s, at[4]), int(s[at[0]])
        (self.query,) = view(s, at[2], records.BARRIERS_QUERY)
        (self.own,), room = view(s, at[3], records.BARRIERS), self.solids + tuning.BARRIERS
        self.shapes = view(s, at[0] + 1, records.SHAPE, room)
        self.settings = view(s, at[3] + size_of(records.BARRIERS), records.SETTING, room)
        self.edge = self.own["edge"]

    @property
    def pieces(self) -> Record:
        return self.own["pieces"][: int(self.own["count"])]

    def _verdict(self, piece: Record, distance: float) -> int:
        point = _point_on(piece, distance)
        return crossing.cross(self.terrain, self.query, point, _across(piece))[0]

    def _next_index(self) -> int:
        self.own["index"] += 1
        return int(self.own["index"]) - 1

    def _add(self, piece: Record) -> bool:
        if self.own["count"] < tuning.BARRIERS:
            self.own["count"] += 1
            self.pieces[-1] = piece
            return True
        most, furthest = _distance(piece, self.query["here"]), None
        for i, distance in enumerate(_distance(self.pieces, self.query["here"])):
            if distance > most + 1e-6:
                most, furthest = distance, i
        if furthest is not None:
            self.pieces[furthest] = piece
        return False

    def review(self) -> bool:
        own = self.own
        if (index := int(own["index"])) >= own["count"]:
            return False
        piece = self.pieces[index]
        if piece["source"] == records.MET or (
            self._verdict(piece, piece["length"] / 2) >= crossing.UNKNOWN
        ):
            own["index"] += 1
        else:
            self.pieces[index] = self.pieces[-1]
            own["count"] -= 1
        return True

    def _take_edge(self) -> bool:
        corners, edge = self.terrain.corners, self.edge
        row, side = divmod(self._next_index(), corners.shape[1])
        if row >= len(corners):
            return False
        start, end = corners[row, [side, (side + 1) % corners.shape[1]]]
        length = math.dist(start, end)
        self.own["edge"] = start, (end - start) / max(length, 1e-9), 0, 0, 0, records.TOLD
        along, left = _locate(edge, self.query["here"])
        first = max(along - tuning.BARRIER_SIGHT, 0)
        if abs(left) < tuning.BARRIER_SIGHT:
            edge["length"] = min(along + tuning.BARRIER_SIGHT, length) - first
        edge["start"], self.own["is_growing"] = _point_on(edge, first), 0
        return True

    def _known_length(self) -> float:
        pieces = self.pieces[self.pieces["source"] != records.MET]
        (along, left), lengths = _locate(pieces, self.edge["start"]), pieces["length"]
        cosines = pieces["along"] @ self.edge["along"]
        is_same = (np.abs(left) <= tuning.EDGE_BLUR) & (np.abs(cosines) > tuning.COLLINEAR)
        is_same &= np.abs(2 * along - lengths) < lengths + 1e-6
        return np.where(cosines > 0, lengths - along, along)[is_same].max(initial=0)

    def _note_riser(self, length: float) -> None:
        ahead = np.array([math.cos(self.query["heading"]), math.sin(self.query["heading"])])
        along, left = _locate(self.edge, self.query["here"] + tuning.FLIGHT_LEAD * ahead)
        half, (x, y) = math.sqrt(max(tuning.FLIGHT_SIGHT**2 - left**2, 0)), self.edge["along"]
        chord = max(min(along + half, length) - max(along - half, 0), 0)
        self.own["risers"] += chord * np.array([y * y - x * x, -2 * x * y])

    def _least_distance(self, point: np.ndarray) -> float:
        return _distance(self.pieces, point).min(initial=tuning.FAR)

    def _is_new(self, piece: Record) -> bool:
        if not self.terrain.is_closed:
            return True
        end = _point_on(piece, piece["length"])
        if math.dist(end, self.query["here"]) < tuning.TRUSTED_SIGHT:
            piece["source"] = records.SEEN
        return self._least_distance(end) > tuning.SAME_BARRIER

    def trace(self) -> bool:
        own, edge = self.own, self.edge
        while edge["length"] < tuning.LEAST_PIECE:
            if not self._take_edge():
                return False
        length, verdict, is_wall = self._known_length(), crossing.FLUSH, [False, False]
        if length < tuning.LEAST_PIECE:
            where = self.terrain, self.query, edge["start"], _across(edge)
            length = crossing.next_change(*where, edge["length"])
            verdict, is_wall = crossing.cross(*where, length / 2)
        if verdict == crossing.RISER:
            self._note_riser(length)
        piece = edge.copy()
        piece["length"], piece["is_wall"] = length, is_wall
        if verdict != crossing.BLOCKED or not self._is_new(piece):
            own["is_growing"] = 0
        elif (
            own["is_growing"]
            and (last := self.pieces[-1])["source"] == piece["source"]
            and (last["is_wall"] == is_wall).all()
            and (piece["source"] == records.TOLD or last["length"] < tuning.SEEN_PIECE)
        ):
            last["length"] += length
        else:
            own["is_growing"] = self._add(piece)
        edge["start"], edge["length"] = _point_on(edge, length), edge["length"] - length
        return True

    def extend(self) -> bool:
        index, end = divmod(self._next_index(), 2)
        if index >= self.own["count"]:
            return False
        piece = self.pieces[index]
        tip, sign = end * piece["length"], 2 * end - 1
        piece["beyond"][end] = RUN_OUT * (
            piece["source"] != records.MET
            and math.dist(_point_on(piece, tip + sign * RUN_OUT / 2), self.query["before"])
            > RUN_OUT
            and self._verdict(piece, tip + sign * tuning.EDGE_SAMPLE) == crossing.RISER
            and self._verdict(piece, tip + sign * RUN_OUT) == crossing.FLUSH
        )
        return True

    def ground(self) -> bool:
        if (index := self._next_index()) >= self.solids:
            return False
        shape, query, floors, lowest = self.shapes[index], self.query, [], math.inf
        is_on_patch = self.terrain.under(query["here"])[2] > 0
        for point in shape["centre"][:2] + _UNDER * shape["extent"][:2]:
            z, _, friction, _ = self.terrain.under(point)
            if self.terrain.is_closed:
                floors += [z + query["floor_margin"]] * int(
                    friction > 0 and z <= shape["centre"][2]
                )
            elif friction > 0 or is_on_patch:
                floors.append(z + query["floor_margin"])
            else:
                lowest = query["floor_height"]
        self.settings[index] = (1, (min(lowest, *floors), max(floors)), 0) if floors else 0
        return True

    def _clear_share(self) -> float:
        goal, before, count = self.query["goal"], self.query["before"], tuning.RUN_UP_SAMPLES
        points = (before + (goal - before) * k / count for k in range(count + 1))
        first, *gaps = map(self._least_distance, points)
        near = (k for k, gap in enumerate(gaps) if gap < min(first, RUN_OUT) - 1e-6)
        return next(near, count) / count

    def publish(self) -> None:
        for i, piece in enumerate(self.pieces, self.solids):
            (c, s), half = piece["along"], (piece["length"] + piece["beyond"].sum()) / 2
            centre, R = (
                _point_on(piece, half - piece["beyond"][0]),
                [[c, -s, 0], [s, c, 0], [0, 0, 1]],
            )
            extent = abs(c) * half, abs(s) * half, ENDLESS
            self.shapes[i] = (*centre, 0), R, (half, 0, ENDLESS), 0, 0, 0, extent, 0
            self.settings[i] = 0, 0, piece["is_wall"]
        risers = self.own["risers"]
        angle, is_flight = math.atan2(*risers[::-1]) / 2, math.hypot(*risers) > tuning.LEAST_FLIGHT
        flight = is_flight * math.cos(angle), is_flight * math.sin(angle)
        self.own["found"] = 1, self.own["count"], self._clear_share(), flight

    def begin(self) -> None:
        kept = self.pieces[self.pieces["source"] != records.TOLD]
        self.own["count"] = len(kept)
        self.pieces[:] = kept
        self.own["phase"] = self.own["index"] = self.own["risers"] = self.edge["length"] = 0

    def note_halt(self) -> None:
        own, query = self.own, self.query
        own["halted"] = query["is_halted"] * (own["halted"] + query["pace"])
        if own["halted"] >= tuning.LONGEST_HALT:
            angle = query["heading"] + math.atan2(*query["way"][::-1])
            along = np.array([-math.sin(angle), math.cos(angle)])
            start = from_body(-RUN_OUT, -RUN_OUT, query["here"], along)
            self._add(np.array((start, along, 2 * RUN_OUT, 0, 0, records.MET), records.BARRIER))
            own["halted"] = own["is_growing"] = 0


def find_barriers(s: np.ndarray, at: Sequence[int]) -> None:
    tracer = _Tracer(s, at)
    own, query = tracer.own, tracer.query
    if query["forgets"]:
        own["count"] = own["halted"] = 0
    if query["is_fresh"]:
        own["found"]["is_ready"] = 0
        tracer.begin()
    tracer.note_halt()
    cost = tuning.CROSSING_WORK + len(tracer.terrain.planes) + own["count"] / 8
    phases = tracer.review, tracer.trace, tracer.extend, tracer.ground
    for _ in range(math.ceil(tuning.BARRIER_WORK * query["pace"] / cost)):
        if phases[int(own["phase"])]():
            continue
        own["index"], own["phase"] = 0, own["phase"] + 1
        if own["phase"] == len(phases):
            tracer.publish()
            tracer.begin()
            return
