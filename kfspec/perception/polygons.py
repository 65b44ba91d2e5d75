"""Convex polygons inside an outline. A point is a complex number, x + iy, in m."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

Side = tuple[complex, complex]  # its start and its end, with the inside to its left
_SLACK = 0.004  # m by which a polygon may pass a side
_NEAR = 0.2  # m


def inflate(seed: complex, bounds: list[complex], sides: Sequence[Side]) -> list[complex]:
    """The part of a convex polygon about a seed that no side enters, anticlockwise.

    As in IRIS (Deits and Tedrake, 2015), the nearest side that is left gives each cut. The cut
    runs along that side if this keeps more, and spares the largest circle about the seed.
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
        if point in part and made and (offset := _dot(outward, point)) > made[0][1]:
            cuts.append((outward, offset))
        options = [(_cut(polygon, *cut), *cut) for cut in cuts]
        is_second = len(cuts) > 1 and area(options[1][0]) > area(options[0][0])
        polygon, normal, offset = options[is_second]
        made.append((normal.conjugate(), offset - _SLACK))
    return [corner + seed for corner in polygon]


def with_corners(polygon: list[complex], most: int) -> list[complex]:
    """Without the corners whose loss costs the least, where area counts most near the origin."""
    polygon = [c for i, c in enumerate(polygon) if abs(c - polygon[i - 1]) > _SLACK / 4]

    def loss(i: int) -> float:
        before, after = polygon[i - 1], polygon[(i + 1) % len(polygon)]
        return area([before, polygon[i], after]) / (_NEAR + abs(_nearest(before, after))) ** 2

    while len(polygon) > most:
        del polygon[min(range(len(polygon)), key=loss)]
    return polygon


def anticlockwise(corners: Sequence[Sequence[float]]) -> list[complex]:
    """A polygon from the x and y of its corners, in either order."""
    polygon = [complex(x, y) for x, y in corners]
    return polygon if area(polygon) > 0 else polygon[::-1]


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
