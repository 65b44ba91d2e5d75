"""Bounds on a gait's velocity. Twin of kf_steering.c."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kfspec.runtime.reference.world.floor import Floor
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
from kfspec.symbolic.records import size_of, view
from kfspec.symbolic.world import records, tuning

_NO_BOUND = ((0, 0), 0, 0, 0)


def _approach_speed(gap: float) -> float:
    if gap < 0:
        return max(gap / tuning.GAIT_LAG, -tuning.RETREAT_SPEED)
    lost = tuning.GAIT_BRAKING * tuning.GAIT_LAG
    return math.sqrt(2 * tuning.GAIT_BRAKING * gap + lost**2) - lost


def _look_ahead(
    shape: Record, link: Link, v: np.ndarray, margin: float, gap: float, n: np.ndarray
) -> tuple[float, np.ndarray]:
    time, then = 0.0, gap
    for _ in range(tuning.LOOKAHEAD_ROUNDS):
        closing = -n @ v
        if closing < 1e-3 or then < 1e-3 or (time := time + then / closing) > tuning.STEERING_TIME:
            break
        then, m, _ = separate(shape, link._replace(ends=link.ends + time * v))
        then, part = then - margin, closing / (closing + max(m @ v, 0))
        n = n + part * (m - n)
        gap = part * then - n @ v * time
    return gap, n


def _slack(bounds: Record, asked: np.ndarray) -> np.ndarray:
    return bounds["n"] @ asked[:2] + bounds["lever"] * asked[2] - bounds["least"]


def _bound_link(
    world: World, link: Link, query: Record, asked: np.ndarray, sectors: Record
) -> None:
    (centre, extent), margin = link.box, query["margin"]
    fastest = math.hypot(*asked[:2]) + tuning.STEERING_SLACK
    reach = margin + fastest * (tuning.GAIT_LAG + fastest / (2 * tuning.GAIT_BRAKING))
    for shape in world.near(centre[:2], extent[:2], reach):
        above = abs(shape["centre"][2] - centre[2]) - shape["extent"][2] - extent[2]
        if above > margin or link.stands_on(shape, query["floor_height"]):
            continue
        (gap, n, share), speed = separate(shape, link), speed_of(shape)
        own = shape["velocity"][:2]
        own = own * (speed <= tuning.DODGING_SPEED or n[:2] @ own < 0)
        x, y = np.array([1 - share, share]) @ link.ends[:, :2] - query["here"]
        v = np.r_[asked[:2] + asked[2] * np.array([-y, x]) - own, 0]
        gap, n = _look_ahead(shape, link, v, margin, gap - margin, n)
        if (level := math.hypot(*n[:2])) < tuning.LEAST_LEVEL:
            continue
        n = n[:2] / level
        gap = gap / level + tuning.DRIFT_TIME * min(n @ query["drift"], 0)
        least = n @ own - _approach_speed(gap)
        if not query["is_stepping"] and speed < tuning.STILL_SPEED:
            least = min(least, 0)
        bound = np.array((n, x * n[1] - y * n[0], least, tuning.BOUND_WEIGHT), records.SPEED_BOUND)
        turns = np.nan_to_num(math.atan2(n[1], n[0])) / tuning.TURN + 1
        kept = sectors[sector := int(turns * tuning.SECTORS + 0.5) % tuning.SECTORS]
        if not kept["weight"] or _slack(bound, asked) < _slack(kept, asked):
            sectors[sector] = bound


class _Threat(NamedTuple):
    time: float
    number: int  # of the shape
    way: np.ndarray
    aside: np.ndarray


def _threat(
    links: Sequence[Link], shape: Record, number: int, asked: np.ndarray, margin: float
) -> _Threat:
    relative = np.r_[asked[:2] - shape["velocity"][:2], 0]
    way, speed = unit(relative), math.hypot(*relative)
    sides = np.outer([1, -1], [-way[1], way[0], 0])
    soonest, aside = math.inf, np.zeros(2)
    for link in links if speed >= tuning.STILL_SPEED else ():
        (centre, extent), time = link.box, max(link.lowest(-way) - support(shape, -way), 0) / speed
        above = shape["centre"][2] - centre[2] + np.array([0, time * shape["velocity"][2]])
        overlap = shape["extent"][2] + extent[2] + margin
        if (
            above.min() > overlap
            or above.max() < -overlap
            or link.lowest(way) > support(shape, way)
        ):
            continue
        needed = [support(shape, side) + margin - link.lowest(side) for side in sides]
        aside = np.maximum(aside, needed)
        soonest = min(soonest, time if min(needed) > 0 else math.inf)
    return _Threat(soonest, number, way[:2], aside)


def _step_aside(
    floor: Floor,
    threat: _Threat,
    is_still: bool,
    here: np.ndarray,
    asked: np.ndarray,
    width: float,
    last_side: np.ndarray,
) -> tuple:
    speed, bound = math.hypot(*asked), _NO_BOUND
    least_cost = tuning.WIDEST_SWERVE if is_still else math.inf
    for out, aside in zip(
        np.outer([1, -1], [-threat.way[1], threat.way[0]]), threat.aside, strict=True
    ):
        _, hit = floor.sweep(here, out, width / 2, aside + width / 2)
        if hit in (None, threat.number):
            onward = is_still * (speed * threat.time + 2 * width)
            _, hit = floor.sweep(here + aside * out, threat.way, width, onward)
        haste = max(out @ asked, 0) / max(speed, tuning.STILL_SPEED)
        cost = aside + tuning.HASTE_COST * haste + tuning.FAR * (hit not in (None, threat.number))
        cost -= tuning.WAVERING_COST * out @ last_side
        if cost < least_cost - 1e-6:
            pace = aside / max(threat.time - tuning.GAIT_LAG, tuning.LEAST_DODGE_TIME)
            pace = min(pace, speed) if is_still else pace
            least_cost, bound = cost, (out, 0, out @ asked + pace, tuning.DODGE_WEIGHT)  # type: ignore[assignment]
    return bound


def _bound_threats(world: World, query: Record, asked: np.ndarray, bounds: Record) -> None:
    links, here, margin = world.links(), query["here"], query["margin"] + tuning.PASSING_ROOM
    (centre, extent), speed = box_around(links), math.hypot(*asked[:2])
    floor = Floor(world, query["floor_height"], centre[2] + extent[2], tuning.STILL_SPEED)
    in_the_way, threats = None, []
    if not query["has_route"] and speed > tuning.STILL_SPEED:
        reach = max(speed * tuning.THREAT_TIME, tuning.WIDEST_SWERVE)
        _, in_the_way = floor.sweep(here, asked[:2] / speed, extent[:2].max(), reach)
    for number, shape in enumerate(world.shapes):
        own, offset = speed_of(shape), (shape["centre"] - centre)[:2]
        if number != in_the_way and (
            own <= tuning.STILL_SPEED
            or is_beyond(shape, centre[:2], extent[:2], margin + (own + speed) * tuning.THREAT_TIME)
            or offset @ shape["velocity"][:2] > tuning.LEAVING * own * math.hypot(*offset)
        ):
            continue
        threat = _threat(links, shape, number, asked, margin)
        if threat.time <= (tuning.FAR if number == in_the_way else tuning.THREAT_TIME):
            threats.append(threat)
    last_side = bounds[0]["n"].copy()
    bounds[:] = _NO_BOUND
    for i, threat in enumerate(sorted(threats, key=lambda threat: threat.time)[: tuning.THREATS]):
        is_still = speed_of(world.shapes[threat.number]) <= tuning.STILL_SPEED
        bounds[i] = _step_aside(
            floor, threat, is_still, here, asked[:2], extent[:2].min(), last_side
        )


def steer(s: np.ndarray, at: Sequence[int]) -> None:
    world, (query,) = World(s, at), view(s, at[2], records.STEERING_QUERY)
    (own,), body = view(s, at[3], records.STEERING), query["asked"]
    cos, sin = np.cos(query["heading"]), np.sin(query["heading"])
    R = np.array([[cos, -sin], [sin, cos]])
    asked, bounds = np.r_[R @ body[:2], body[2]], own["bounds"]
    if query["is_fresh"]:
        s[at[3] :][: size_of(records.STEERING)] = 0
    for _ in range(int(query["links_per_tick"])):
        number = int(own["next_link"])
        own["next_link"] += 1
        if number == len(world.table):
            bounds[: tuning.SECTORS], own["coming"][:], own["next_link"] = (
                own["coming"],
                _NO_BOUND,
                0,
            )
            _bound_threats(world, query, asked, bounds[tuning.SECTORS :])
            break
        if (link := world.link(number)).radius > 0:
            _bound_link(world, link, query, asked, own["coming"])
    rows = np.c_[bounds["n"] @ R, bounds["lever"] / tuning.TURNING_LEVER]
    own["M"] = np.r_[bounds["weight"][:, None] * rows, tuning.BOUND_WEIGHT * np.eye(3)]
    (forward, backward, sideways), turn = query["most"], tuning.TURNING_LEVER * body[2]
    lowest = np.array([-backward - body[0], -sideways - body[1], min(-turn, 0)])
    highest = np.array([forward - body[0], sideways - body[1], max(-turn, 0)])
    least = np.where(bounds["weight"], -bounds["weight"] * _slack(bounds, asked), -tuning.FAR)
    own["lower"] = np.r_[least, tuning.BOUND_WEIGHT * lowest]
    own["upper"] = np.r_[np.full(len(bounds), tuning.NO_BOUND), tuning.BOUND_WEIGHT * highest]
