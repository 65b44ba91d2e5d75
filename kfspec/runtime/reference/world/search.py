"""A* on a grid over the floor, a bounded piece in each tick. Twin of kf_search.c."""

from __future__ import annotations

import itertools
import math

import numpy as np

from kfspec.runtime.reference.world.floor import Floor, Footprint
from kfspec.runtime.reference.world.shapes import Record, World, box_around, is_beyond, speed_of
from kfspec.symbolic.world import records, tuning
from kfspec.symbolic.world.tuning import GRID

_START = -1
_WALL = -2


def measure_body(world: World, query: Record) -> tuple:
    """Its `NEEDS`."""
    links, cos, sin = world.links(), np.cos(query["heading"]), np.sin(query["heading"])
    inwards = np.array([[-cos, -sin, 0], [cos, sin, 0], [sin, -cos, 0], [-sin, cos, 0]])
    upper = [link for link in links if not link.own["is_leg"]]
    reach = query["legs"].copy()
    for link in upper:
        for i in range(2 * int(link.own["is_arm"]), 4):
            reach[i] = max(reach[i], inwards[i, :2] @ query["here"] - link.lowest(inwards[i]))
    depth, width = reach.reshape(2, 2).mean(axis=1)
    needs = query["margin"] + np.array([width + tuning.SWAY, depth + tuning.SURGE])
    comfortable = max(query["room"], needs[0] + tuning.COMFORT)
    centre, extent = box_around(links)
    heights = query["floor_height"], centre[2] + extent[2] + query["margin"]
    floor, nearest, spared = Floor(world, *heights), needs.min() / 2, -1
    for number, shape in zip(floor.numbers.tolist(), floor.shapes, strict=True):
        if shape["is_tracked"] and (gap := Footprint(shape).distance(query["goal"])[0]) < nearest:
            nearest, spared = gap, number
    slab = *heights, tuning.STILL_SPEED, spared
    return (
        *needs,
        needs.min(),
        needs.max() + tuning.SWAY,
        comfortable,
        (reach[1] - reach[0]) / 2,
        slab,
    )


class Search:
    """One tick's view of a `ROUTE`'s search."""

    def __init__(self, world: World, route: Record):
        self.world, self.needs, self.path = world, route["needs"], route["path"]
        self.own = own = route["search"]
        self.cells, self.heap = own["cells"], own["heap"]
        self.floor = Floor(world, *self.needs["slab"].item())

    def _measure(self, point: np.ndarray) -> tuple[list[float], list[float]]:
        """The two least distances to the fixed shapes, and to all."""
        reach = 2 * self.needs["comfortable"]
        near = [
            (one.distance(point)[0], one.shape["is_tracked"])
            for one in self.floor.near(point, reach)
        ]
        fixed = [distance for distance, is_tracked in near if not is_tracked]
        return sorted([*fixed, reach, reach])[:2], sorted([*(d for d, _ in near), reach, reach])[:2]

    def _room(self, gaps: list[float]) -> float:
        return min(sum(gaps) / 2, gaps[0] + 0.71 * self.own["spacing"])

    def _centre(self, cell: int) -> np.ndarray:
        return self.own["origin"] + self.own["spacing"] * np.array([cell % GRID, cell // GRID])

    def _cell_at(self, point: np.ndarray) -> int:
        place = (point - self.own["origin"]) / self.own["spacing"] + 0.5
        is_inside = (place >= 0).all() and (place < self.own["size"]).all()
        return int(place[0]) + GRID * int(place[1]) if is_inside else -1

    def _to_goal(self, cell: int) -> float:
        return math.dist(self._centre(cell), self.own["ends"][1])

    def _rank(self, cell: float) -> tuple[float, float]:
        return self.cells["key"][int(cell)], cell

    def _push(self, cell: int) -> None:
        place, heap = int(self.own["open"]), self.heap
        while place and self._rank(cell) < self._rank(heap[(place - 1) // 2]):
            heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
        heap[place] = cell
        self.own["open"] += 1

    def _pop(self) -> int:
        self.own["open"] -= 1
        first, count, place, heap = int(self.heap[0]), int(self.own["open"]), 0, self.heap
        while (child := 2 * place + 1) < count:
            child += int(
                child + 1 < count and self._rank(heap[child + 1]) < self._rank(heap[child])
            )
            if self._rank(heap[child]) >= self._rank(heap[count]):
                break
            heap[place], place = heap[child], child
        heap[place] = heap[count]
        return first

    def _lay_grid(self) -> None:
        own, widest = self.own, (GRID - 2) * tuning.COARSEST_CELL
        (start, goal), border = own["ends"], 2 * self.needs["comfortable"]
        is_near = ~is_beyond(self.floor.shapes, start, 0, widest)
        shapes, is_barrier = self.floor.shapes[is_near], self.floor.numbers >= self.world.solids
        centres, extents = shapes["centre"][:, :2], shapes["extent"][:, :2]
        ends = np.array([centres - extents, centres + extents])
        is_endless = is_barrier[is_near, None] & (np.abs(ends - start) > widest)
        ends = np.r_[own["ends"], np.where(is_endless, start, ends).reshape(-1, 2)]
        low, high = ends.min(axis=0) - border, ends.max(axis=0) + border
        middle = start + np.clip((goal - start) / 2, -widest / 4, widest / 4)
        low = np.maximum(low, np.minimum(middle - widest / 2, high - widest))
        high = np.minimum(high, low + widest)
        steps = np.ceil((high - low).max() / (GRID - 2) / tuning.CELL_STEP - 1e-6)
        own["spacing"] = spacing = max(steps * tuning.CELL_STEP, tuning.FINEST_CELL)
        own["origin"] = spacing * np.floor(low / spacing + 1e-6)
        own["size"] = np.minimum(np.ceil((high - own["origin"]) / spacing - 1e-6) + 1, GRID)

    def begin(self, query: Record) -> None:
        own, least = self.own, self.needs["least"]
        own["number"], own["open"], own["ends"] = (
            own["number"] + 1,
            0,
            (query["here"], query["goal"]),
        )
        self._lay_grid()
        cells = map(self._cell_at, self.path["points"][: int(self.path["count"])])
        self.cells["parent"][[cell for cell in cells if cell >= 0]] = _WALL - own["number"]
        (fixed, at_start), (at_goal, all_at_goal) = map(self._measure, own["ends"])
        own["has_room"] = at_goal[0] >= least / 2
        own["end_gaps"] = at_start[0], max(all_at_goal[0], least / 2)
        if not query["has_terrain"]:
            own["doubts"] = tuning.DOUBTS
        if not own["has_room"] and own["doubts"] >= tuning.DOUBTS:
            self.path["status"] = records.NO_ROOM
        own["closest"] = start = max(self._cell_at(query["here"]), 0)
        self.cells[start] = own["number"], fixed[0], _START, self._to_goal(start), 0
        self._push(start)

    def _is_at_spared(self, point: np.ndarray) -> bool:
        if (number := int(self.needs["slab"]["spared"])) < 0:
            return False
        shape = self.world.shapes[number]
        is_near = Footprint(shape).distance(point)[0] < self.needs["least"]
        return bool(is_near and speed_of(shape) <= tuning.STILL_SPEED)

    def _meet(self, cell: int, parent: int, step: float) -> None:
        own, needs, met, point = self.own, self.needs, self.cells[cell], self._centre(cell)
        fixed, gaps = self._measure(point)
        eased = own["end_gaps"] - own["spacing"] + np.linalg.norm(own["ends"] - point, axis=1) / 2
        least, room = min(needs["least"], *eased), self._room(gaps)
        if self._room(fixed) < least:
            met["mark"], met["parent"] = own["number"], _WALL
        elif fixed[0] + self.cells[parent]["gap"] > step:
            cost = 1 + tuning.NEAR_COST * max(1 - gaps[0] / needs["comfortable"], 0) ** 2
            cost += tuning.NARROW_COST * (room < needs["forwards"]) + tuning.TAKEN_COST * (
                room < least
            )
            if self.path["count"] and met["parent"] != _WALL - own["number"]:
                cost *= tuning.CHANGE_COST
            key = (
                self.cells[parent]["key"]
                - self._to_goal(parent)
                + step * cost
                + self._to_goal(cell)
            )
            self.cells[cell] = (
                own["number"],
                fixed[0],
                parent,
                np.floor(key * 1e6 + 0.37) / 1e6,
                room < least or self._is_at_spared(point),
            )
            self._push(cell)

    def _publish(self, last: int, status: int) -> bool:
        own, path, way = self.own, self.path, [last]
        own["open"], own["pause"] = 0, tuning.SEARCH_PAUSE
        own["doubts"] = 0 if status == records.FOUND and own["has_room"] else own["doubts"] + 1
        if 0 < own["doubts"] <= tuning.DOUBTS:
            return False
        while (parent := int(self.cells["parent"][way[-1]])) >= 0:
            way.append(parent)
        points = np.array([self._centre(cell) for cell in way[::-1]])
        path["count"] = count = min(len(way), tuning.ROUTE_POINTS)
        path["points"][:count] = points[:count]
        beyond = np.linalg.norm(np.diff(points[count - 1 :], axis=0), axis=1).sum()
        path["rest"] = self._to_goal(last) + beyond
        path["reaches_goal"] = count == len(way) and last == self._cell_at(own["ends"][1])
        taken = np.flatnonzero(self.cells["is_taken"][way[::-1]]).min(initial=GRID**2)
        path["usable"] = np.clip(
            taken - np.ceil(tuning.WAITING_ROOM / own["spacing"] - 1e-6), 1, count
        )
        path["status"] = status if own["has_room"] else records.NO_ROOM
        return True

    def advance(self, pace: float) -> bool:
        """Whether the route has a new path."""
        own, goal, work = self.own, self._cell_at(self.own["ends"][1]), 0
        columns, rows = map(int, own["size"])
        while work < tuning.SEARCH_WORK * pace:
            y, x = divmod(cell := self._pop(), GRID)
            is_at_edge = x in (0, columns - 1) or y in (0, rows - 1)
            is_nearer = self._to_goal(cell) < math.dist(*own["ends"])
            if cell == goal or (goal < 0 and is_at_edge and is_nearer):
                return self._publish(cell, records.FOUND)
            if self._to_goal(cell) < self._to_goal(int(own["closest"])) - 1e-6:
                own["closest"] = cell
            around = (range(max(k - 1, 0), min(k + 2, end)) for k, end in ((y, rows), (x, columns)))
            for j, i in itertools.product(*around):
                if self.cells["mark"][i + GRID * j] != own["number"]:
                    self._meet(i + GRID * j, cell, own["spacing"] * math.hypot(i - x, j - y))
                    work += tuning.CELL_WORK + len(self.world.shapes)
            if not own["open"]:
                return self._publish(int(own["closest"]), records.NO_WAY)
            work += tuning.CELL_WORK
        return False
