"""Convex polygons inside an outline. A point is a complex number, x + iy, in m."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

Side = tuple[complex, complex]  # its start and its end, with the inside to its left
_SLACK = 0.004  # m by which a polygon may pass a side


def inflate(seed: complex, bounds: list[complex], sides: Sequence[Side]) -> list[complex]:
    """The part of a convex polygon about a seed that no side enters, anticlockwise.

    As in IRIS (Deits and Tedrake, 2015), the nearest side that is left gives each cut.
    """
    polygon = [corner - seed for corner in bounds]
    left = [(start - seed, end - seed) for start, end in sides if start != end]
    while left and polygon:
        nearest = [_nearest(*side) for side in left]
        index = min(range(len(left)), key=lambda i: abs(nearest[i]))
        (start, end), point = left.pop(index), nearest[index]
        if not point:
            return []
        cuts = [(point / abs(point), abs(point))]
        outward = (end - start) / abs(end - start) * -1j
        if point in (start, end) and (offset := _dot(outward, start)) > _SLACK:
            cuts.append((outward, offset))
        polygon, normal, offset = max(
            ((_cut(polygon, *cut), *cut) for cut in cuts), key=lambda option: area(option[0])
        )
        left = [part for side in left if (part := _inside(*side, normal, offset - _SLACK))]
    return [corner + seed for corner in polygon]


def with_corners(polygon: list[complex], most: int) -> list[complex]:
    """Without the corners whose loss costs the least area, and those that cost next to none."""
    polygon = list(polygon)
    while len(polygon) > 3:
        losses = [area([polygon[i - 2], polygon[i - 1], c]) for i, c in enumerate(polygon)]
        if len(polygon) <= most and min(losses) > _SLACK**2:
            break
        del polygon[losses.index(min(losses)) - 1]
    return polygon


def area(polygon: Sequence[complex]) -> float:
    """In m²; negative if it runs clockwise."""
    return sum((a.conjugate() * b).imag for a, b in _sides(polygon)) / 2


def distance(polygon: Sequence[complex]) -> float:
    """From the origin to a convex polygon that runs anticlockwise; 0 inside it."""
    sides = [(a, b) for a, b in _sides(polygon) if (a.conjugate() * b).imag < 0]
    return min((abs(_nearest(*side)) for side in sides), default=0.0)


def _sides(polygon: Sequence[complex]) -> itertools.pairwise[Side]:
    return itertools.pairwise([*polygon, *polygon[:1]])


def _dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def _nearest(start: complex, end: complex) -> complex:
    share = (start / (start - end)).real
    return start if share <= 0 else end if share >= 1 else start + share * (end - start)


def _inside(start: complex, end: complex, normal: complex, offset: float) -> Side | None:
    """The part of a side where normal · p < offset."""
    a, b = _dot(normal, start) - offset, _dot(normal, end) - offset
    if (a < 0) == (b < 0):
        return (start, end) if a < 0 else None
    crossing = start + a / (a - b) * (end - start)
    part = (start, crossing) if a < 0 else (crossing, end)
    return part if abs(part[1] - part[0]) > 1e-9 else None


def _cut(polygon: list[complex], normal: complex, offset: float) -> list[complex]:
    """The part where normal · p ≤ offset."""
    kept = []
    for start, end in _sides(polygon):
        a, b = _dot(normal, start) - offset, _dot(normal, end) - offset
        if a <= 0:
            kept.append(start)
        if a * b < 0:
            kept.append(start + a / (a - b) * (end - start))
    return kept
