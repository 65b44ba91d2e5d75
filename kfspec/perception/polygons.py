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
    shifted = [(start - seed, end - seed) for start, end in sides if start != end]
    made: list[tuple[complex, float]] = []
    for side in sorted(shifted, key=lambda side: abs(_nearest(*side))):
        if (part := _inside(*side, made)) is None:
            continue
        if not (point := _nearest(*part)):
            return []
        cuts = [(point / abs(point), abs(point))]
        outward = (side[1] - side[0]) / abs(side[1] - side[0]) * -1j
        if point in part and (offset := _dot(outward, point)) > _SLACK:
            cuts.append((outward, offset))
        options = [(_cut(polygon, *cut), *cut) for cut in cuts]
        is_second = len(cuts) > 1 and area(options[1][0]) > area(options[0][0])
        polygon, normal, offset = options[is_second]
        made.append((normal.conjugate(), offset - _SLACK))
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
    total, last = 0.0, polygon[-1] if polygon else 0j
    for corner in polygon:
        total += (last.conjugate() * corner).imag
        last = corner
    return total / 2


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


def _inside(start: complex, end: complex, cuts: list[tuple[complex, float]]) -> Side | None:
    """The part of a side that some cuts leave. Each is a normal's conjugate, and an offset."""
    for normal, offset in cuts:
        a, b = (normal * start).real - offset, (normal * end).real - offset
        if a >= 0 and b >= 0:
            return None
        if a > 0 or b > 0:
            crossing = start + a / (a - b) * (end - start)
            start, end = (start, crossing) if b > 0 else (crossing, end)
    return (start, end) if start != end else None


def _cut(polygon: list[complex], normal: complex, offset: float) -> list[complex]:
    """The part where normal · p ≤ offset."""
    kept, turn, start = [], normal.conjugate(), polygon[-1]
    a = (turn * start).real - offset
    for end in polygon:
        b = (turn * end).real - offset
        if a * b < 0:
            kept.append(start + a / (a - b) * (end - start))
        if b <= 0:
            kept.append(end)
        start, a = end, b
    return kept or [0j]
