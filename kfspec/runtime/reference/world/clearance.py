"""The gaps between the links and the world, as planes. Twin of kf_clearance.c."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from kfspec.runtime.reference.world.shapes import (
    Link,
    Record,
    World,
    box_around,
    is_beyond,
    separate,
    speed_of,
    support,
    unit,
)
from kfspec.symbolic.records import view
from kfspec.symbolic.world import records, tuning

_TURNS = ((1, 0), (-1, 0), (0, -1), (0.6, -0.8), (-0.6, -0.8), (0, 1))  # left and up


def _asked_about(s: np.ndarray, at: Sequence[int]) -> tuple[World, Record]:
    world, (query,) = World(s, at), view(s, at[2], records.CLEARANCE_QUERY)
    world.shapes = world.shapes[int(query["first"]) :][: int(query["count"])]
    return world, query


def _clear(planes: Record, gap: float | np.ndarray) -> None:
    planes["n"], planes["level"], planes["rate"], planes["gap"] = 0, -tuning.FAR, 0, gap
    planes["is_laid"] = 0


def _plane(shape: Record, link: Link, n: np.ndarray, gap: float) -> tuple:
    level = link.lowest(n) + link.radius - gap
    return link.own["own"]["ends"], n, level, n @ shape["velocity"], 0, gap, link.own["body"], 1


def least_gap(s: np.ndarray, at: Sequence[int]) -> None:
    (world, query), planes = _asked_about(s, at), view(s, at[3], records.PLANE)
    links, (plane,) = world.links(), planes
    _clear(planes, tuning.FAR)
    for shape in world.near(*box_around(links), tuning.FAR):
        for link in links:
            if link.stands_on(shape, query["floor_height"]):
                continue
            if is_beyond(shape, *link.box, plane["gap"]):
                continue
            gap, n, share = separate(shape, link)
            if gap < plane["gap"]:
                planes[0] = _plane(shape, link, n, gap)
                plane["ends"][0] += share * (plane["ends"][1] - plane["ends"][0])


def _miss(shape: Record, link: Link, way: np.ndarray) -> tuple[float, np.ndarray]:
    abreast = link.ends - np.outer((link.ends - shape["centre"]) @ way, way)
    n = separate(shape, link._replace(ends=abreast))[1]
    across = n - way * (n @ way)
    out = unit(across)
    return link.lowest(out) - support(shape, out) if math.hypot(
        *across
    ) >= 1e-6 else -tuning.FAR, out


def _choose_lane(
    links: Sequence[Link], shape: Record, way: np.ndarray, query: Record
) -> tuple[np.ndarray, set[int]]:
    """The way out, and the links that must take it."""
    left = np.array([-way[1], way[0], 0] if math.hypot(*way[:2]) >= 1e-6 else [0, 1, 0])
    left, least = unit(left), math.inf
    up, margin = np.cross(way, left), query["margin"]
    for across, rising in _TURNS:
        out, side = across * left + rising * up, across * up - rising * left
        edges = [(n, support(shape, n) + margin) for n in (side, -side)]
        inside = [link for link in links if all(link.lowest(n) < edge for n, edge in edges)]
        far = max([0, *(support(shape, out) + margin - link.lowest(out) for link in inside)])
        far *= tuning.RISING_COST if rising > 0 else 1
        far -= tuning.STEPPING_AHEAD * out[:2] @ query["stepping_aside"]
        if far < least - 1e-6:
            least, best = far, (out, {link.number for link in inside})
    return best


def _dodge(
    links: Sequence[Link], shape: Record, query: Record
) -> Iterator[tuple[Link, np.ndarray, float]]:
    way, slope = unit(shape["velocity"]), tuning.DODGING_SPEED / speed_of(shape)
    misses = [_miss(shape, link, way) for link in links]
    common, lane = np.zeros(3), set[int]()
    if any(gap < query["margin"] for gap, _ in misses):
        common, lane = _choose_lane(links, shape, way, query)
    for link, (_, out) in zip(links, misses, strict=True):
        gap, n, _ = separate(shape, link)
        if n @ way > slope:
            out = common if link.number in lane else out
            n = unit(slope * way + math.sqrt(1 - slope**2) * out)
            gap = link.lowest(n) - support(shape, n)
        yield link, n, gap


def gap_planes(s: np.ndarray, at: Sequence[int]) -> None:
    world, query = _asked_about(s, at)
    twists = s[world.table["body_at"].astype(int)[:, None] + np.arange(12, 18)].reshape(-1, 2, 3)
    spins, speeds = np.linalg.norm(twists, axis=2).T
    speeds = speeds + spins * np.linalg.norm(world.table["own"]["ends"], axis=2).max(axis=1)
    reaches = (
        query["margin"]
        + query["within"]
        + query["lookahead"] * (speeds + 1.1 * tuning.DODGING_SPEED)
    )
    links, reach = world.links(), reaches.max(initial=0)
    planes = view(s, at[3], records.PLANE, 2 * len(world.table)).reshape(-1, 2)
    centre, extent = box_around(links)
    _clear(planes, reaches[:, None])
    for shape in world.shapes:
        is_fast, v = speed_of(shape) > tuning.DODGING_SPEED, shape["velocity"]
        time = (
            np.clip((centre - shape["centre"]) @ v / (v @ v), 0, tuning.DODGING_TIME)
            if is_fast
            else 0
        )
        if is_beyond(shape, centre - time * v, extent, reach):
            continue
        if is_fast:
            found = list(_dodge(links, shape, query))
        else:
            near = (link for link in links if not is_beyond(shape, *link.box, reach))
            found = [(link, n, gap) for link in near for gap, n, _ in [separate(shape, link)]]
        for link, n, gap in found:
            pair = planes[link.number]
            if gap < pair[1]["gap"] and not link.stands_on(shape, query["floor_height"]):
                if is_nearest := gap < pair[0]["gap"]:
                    pair[1] = pair[0]
                pair[int(not is_nearest)] = _plane(shape, link, n, gap)
