"""From a map to convex regions: ground to stand on, and obstacles."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from kfspec.language.expressions.gait import CORNERS, REGIONS
from kfspec.perception import obstacles, outlines, polygons
from kfspec.perception.elevation import CELL, CENTRES, SIZE, ElevationMap
from kfspec.perception.masks import closed, grown, square
from kfspec.perception.planes import LEDGE, Cells, Surface, find_surfaces

_RISER = 0.08  # m; ground that is this much higher hides a strip at its foot
_SHADOW_SLACK = 0.06  # m by which such a strip may be wider than its shadow
_OVERLAP = 2  # cells by which ground runs on under what covers it
_LEAST_RADIUS = 2.5  # cells, of the circle in a region
_CLOSE = 0.8  # m from the robot, beyond which that radius grows with the distance
_THIN = 3  # cells, half the width of a ridge
_RIDGES = 1.2  # m from the robot, beyond which ground may only look thin
_AMPLE_RADIUS = 15  # cells
_NEARNESS = 5.0  # cells of radius that a seed gives for being 1 m nearer to the robot
_MOST_PIECES = 8  # regions of one surface
_LEAST_AREA = 0.006  # m²

_CRACK = square(3)
_HOLE = square(5)  # closes the holes between a camera's points
_STRIP = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (11, 11))  # closes what a riser hides
_LOOKS = np.arange(0.03, 0.25, 0.04, dtype=np.float32)[:, None]  # m towards the camera
_DISTANCES = np.hypot(CENTRES[:, None], CENTRES)  # m
_LEAST_RADII = _LEAST_RADIUS * np.maximum(_DISTANCES / _CLOSE, 1)
_BONUSES = _NEARNESS * (SIZE * CELL - _DISTANCES)


def find_regions(elevation: ElevationMap, friction: float) -> np.ndarray:
    """(n, 20) In the world, as `Controller.set` takes them. Of too many, the nearest are kept."""
    cells = Cells.of(elevation)
    surfaces, labels = find_surfaces(cells), np.full((SIZE, SIZE), -1, np.int8)
    for label, surface in enumerate(surfaces):
        np.copyto(labels[surface.window], label, where=surface.mask)
    is_ground = labels >= 0
    is_obstacle = obstacles.find_obstacles(cells, is_ground)
    labels[is_obstacle] = len(surfaces)
    areas = [_area(cells, s, labels[s.window], i).view(np.uint8) for i, s in enumerate(surfaces)]
    traced = outlines.trace(cells, (labels < 0) & ~cells.is_flat, surfaces, areas)
    found, is_thin = [], is_ground & (_DISTANCES < _RIDGES)
    for surface, area, sides in zip(surfaces, areas, traced, strict=True):
        radii = cv2.distanceTransform(area, cv2.DIST_L2, 3)
        found += [((*surface.plane, friction), piece) for piece in _cover(surface, radii, sides)]
        is_thin[surface.window] &= ~(surface.mask & grown(radii > _THIN, 2 * _THIN))
    if (is_ridge := obstacles.find_ridges(cells, is_ground, is_thin)).any():
        is_ground &= ~is_ridge
        is_obstacle = obstacles.find_obstacles(cells, is_ground)
    boxes = obstacles.rectangles(cells, is_obstacle, is_ground)
    found += [((top, 0, 0, 0), corners) for top, corners in boxes]
    if len(found) > REGIONS:
        nearest = sorted(range(len(found)), key=lambda i: polygons.distance(found[i][1]))
        found = [found[i] for i in sorted(nearest[:REGIONS])]
    rows = np.zeros((len(found), 4 + 2 * CORNERS))
    for row, (plane, polygon) in zip(rows, found, strict=True):
        row[:4], row[4:].view(complex)[:] = plane, polygon + polygon[-1:] * (CORNERS - len(polygon))
    rows[:, 0] += elevation.origin[2] - rows[:, 1:3] @ elevation.origin[:2]
    rows[:, 4:] += np.tile(elevation.origin[:2], CORNERS)
    return rows


def _area(cells: Cells, surface: Surface, labels: np.ndarray, label: int) -> np.ndarray:
    """A surface's own cells, and those that it is taken to run on through.

    Args:
        labels: Of the cells in its window: the last region that each will be in, or -1.
    """
    window, own = surface.window, surface.mask
    above, is_seen = cells.above(surface.plane, window), cells.weight[window] > 0
    allowed = LEDGE + 2 * cells.error[window]
    is_lower = is_seen & (above < -allowed)
    tops = (above + cells.top[window] - cells.z[window]) * is_seen
    level = own | ((labels >= 0) & (np.abs(above) < allowed) & grown(own, len(_HOLE)))
    # What is lower shows that the ground ends there, so nothing is filled in beside it.
    is_inland, is_above = ~grown(is_lower, len(_HOLE) - 1), tops > allowed
    filled = closed(level, _CRACK) | (closed(level, _HOLE) & is_inland)
    faces = (
        closed(own | is_above, _HOLE) & grown(own, len(_HOLE) - 1) & grown(is_above, len(_HOLE) - 1)
    )
    filled |= faces & (is_inland | is_seen)
    is_free = ~is_lower & (labels < 0)
    if (is_higher := tops > _RISER).any():
        strips = closed(own | is_higher, _STRIP) & is_free & ~filled & grown(own, len(_STRIP))
        if (in_gaps := is_lower & grown(strips & ~is_seen, 1)).any():
            strips &= ~closed(is_higher | in_gaps, _STRIP)
        filled |= _shadowed(cells, surface, strips)
    is_bump = cells.is_flat[window] & (above > allowed)
    area = own | (filled & is_free & closed(~is_bump, _CRACK))
    # It runs on under what covers it, so that the edge is the upper one's, with no crack.
    is_covered = (labels > label) & ~is_lower
    is_covered |= closed(is_covered, _CRACK) & ~is_seen
    return area | (grown(area, _OVERLAP) & is_covered)


def _shadowed(cells: Cells, surface: Surface, tried: np.ndarray) -> np.ndarray:
    """Those of some cells in which higher ground would hide the surface from the camera."""
    i, j = np.divmod(np.flatnonzero(tried), tried.shape[1])
    x, y = CENTRES[surface.window[0]][i], CENTRES[surface.window[1]][j]
    height, along_x, along_y = surface.plane.tolist()
    points = np.array([x, y, height + along_x * x + along_y * y])
    rays = cells.viewpoint[:, None] - points
    rays /= np.maximum(np.hypot(rays[0], rays[1]), CELL)
    passed = (points[:2, None] + _LOOKS * rays[:2, None]) / CELL + SIZE / 2
    rows, columns = np.clip(passed, 0, SIZE - 1).astype(np.intp)
    rises = cells.top.take(rows * SIZE + columns) - points[2]
    hides = (rises > _RISER) & (rises > (_LOOKS - _SHADOW_SLACK) * rays[2])
    is_hidden = np.zeros_like(tried)
    is_hidden[i, j] = (hides & (cells.weight.take(rows * SIZE + columns) > 0)).any(axis=0)
    return is_hidden


def _cover(
    surface: Surface, radii: np.ndarray, sides: list[polygons.Side]
) -> Iterator[list[complex]]:
    """Convex polygons that cover an area, from near the robot outwards. They may overlap.

    Args:
        radii: How far each cell of the surface's window lies inside that area, in cells.
    """
    if not sides:
        return
    window = surface.window
    scores = np.minimum(radii, _AMPLE_RADIUS) + _BONUSES[window]
    scores *= (radii >= _LEAST_RADII[window]) & surface.mask
    first = complex(CENTRES[window[0].start], CENTRES[window[1].start])
    centre, size, angle = cv2.minAreaRect(
        np.array(sides, np.complex64).view(np.float32).reshape(-1, 2)
    )
    bounds = cv2.boxPoints((centre, (size[0] + CELL, size[1] + CELL), angle)).tolist()
    for _ in range(_MOST_PIECES):
        i, j = divmod(int(scores.argmax()), scores.shape[1])
        if scores[i, j] <= 0:
            return
        cv2.circle(scores, (j, i), int(_LEAST_RADIUS), 0, -1)
        polygon = polygons.inflate(
            first + CELL * complex(i, j), polygons.anticlockwise(bounds), sides
        )
        polygon = polygons.with_corners(polygon, CORNERS)
        if polygons.area(polygon) > _LEAST_AREA:
            pixels = [(corner - first) / CELL for corner in polygon]
            outline = np.array([(round(p.imag), round(p.real)) for p in pixels], np.int32)
            cv2.fillConvexPoly(scores, outline, 0)
            cv2.polylines(scores, [outline], True, 0, 2)
            yield polygon
