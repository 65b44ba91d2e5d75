"""The straight sides of an area of the map, placed more finely than its cells."""

from __future__ import annotations

from collections.abc import Iterator

import cv2
import numpy as np

from kfspec.perception.elevation import CELL, CENTRES, SIZE
from kfspec.perception.planes import LEDGE, Cells, Surface
from kfspec.perception.polygons import Side

_STRAIGHT = 0.03  # m by which an outline may stray from a side
_PINHOLE = 9  # cells within the outline of a hole that is passed over
_SPECK = 20  # cells within the outline of an island that is left out
_FACE_SHARE = 0.04  # of the weight about a cell, that makes a face
_FACE_TRUST = 4  # times that of a point without a face
_AROUND = (5, 5)  # cells


def trace(
    cells: Cells, is_face: np.ndarray, surfaces: list[Surface], areas: list[np.ndarray]
) -> list[list[Side]]:
    """The sides of an area in each surface's window, whose pinholes and specks it takes out.

    Args:
        is_face: (SIZE, SIZE) The cells that hold the faces between surfaces.
    """
    owners, loops, is_own = [], [], []
    for owner, (surface, area) in enumerate(zip(surfaces, areas, strict=True)):
        rows, columns = surface.window
        for loop in _loops(area):
            j, i = loop.T
            owners.append(owner)
            loops.append((i + rows.start) * SIZE + j + columns.start)
            is_own.append(surface.mask[i, j])
    sides: list[list[Side]] = [[] for _ in surfaces]
    if loops:
        lengths = [len(loop) for loop in loops]
        owner_at = np.repeat(owners, lengths)
        planes = np.array([surface.plane for surface in surfaces], np.float32).T.take(owner_at, 1)
        points, weights = _edge_points(
            cells, is_face, np.concatenate(loops), np.concatenate(is_own), planes
        )
        order, firsts, nexts = _stretches(points, lengths)
        found = _fit(points, weights, order, firsts, nexts)
        for owner, side in zip(owner_at[firsts].tolist(), found, strict=True):
            sides[owner].append(side)
    return sides


def _loops(area: np.ndarray) -> Iterator[np.ndarray]:
    """The column and row (n, 2) of the cells around each island and each hole that counts."""
    area[0] = area[-1] = area[:, 0] = area[:, -1] = 0
    contours, tree = cv2.findContours(area, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    for i, contour in enumerate(contours):
        is_hole = bool(tree[0, i, 3] >= 0)
        if cv2.contourArea(contour) <= (_PINHOLE if is_hole else _SPECK):
            cv2.drawContours(area, [contour], 0, int(is_hole), -1)
        else:
            yield contour[:, 0]


def _edge_points(
    cells: Cells, is_face: np.ndarray, at: np.ndarray, is_own: np.ndarray, planes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where the edge is at each cell of some loops, and how far to trust that. It lies on the face
    below, if that has been seen, or else just past the outermost points on top.

    Args:
        at: (n,) The cells' flat indices.
        is_own, planes: (n,) Whether each was seen on its surface, and (3, n) that one's plane.
    """
    middles = CENTRES[at // SIZE] + 1j * CENTRES[at % SIZE]
    points = np.where(is_own, cells.x.take(at) + 1j * cells.y.take(at), middles)
    # On average the ground covers half of a cell on its edge, and ends this far past the mean.
    points[2:-2] -= 1j * CELL / 4 * np.sign(middles[4:] - middles[:-4])
    # The mean of the points about a cell that are on a flat face is itself on that face.
    on_faces = cells.weight * is_face
    layers = (
        cells.weight,
        on_faces,
        *(on_faces * layer for layer in (cells.x, cells.y, cells.bottom)),
    )
    weight, face_weight, *sums = (cv2.blur(layer, _AROUND).take(at) for layer in layers)
    x, y, z = np.divide(sums, np.maximum(face_weight, 1))
    top = planes[0] + planes[1] * x + planes[2] * y
    is_on_face = (face_weight > _FACE_SHARE * weight + 1) & (z < top - LEDGE)
    is_on_face &= np.abs(cells.z.take(at) - top) < LEDGE
    weights = np.sqrt(np.maximum(weight, 1)) * np.where(is_on_face, _FACE_TRUST, 1)
    return np.where(is_on_face, x + 1j * y, points).astype(np.complex64), weights


def _stretches(points: np.ndarray, lengths: list[int]) -> tuple[np.ndarray, list[int], list[int]]:
    """Breaks closed loops of points into stretches that are about straight.

    Returns the points' indices with each loop starting at a break, where among those each stretch
    starts, and where the next one in its loop does.
    """
    order, firsts, nexts, start = [], [], [], 0
    for length in lengths:
        loop = points[start : start + length]
        corners = cv2.approxPolyDP(loop.view(np.float32).reshape(-1, 2), _STRAIGHT, True)
        found = (loop == corners.view(np.complex64).reshape(-1, 1)).argmax(axis=1)
        breaks = sorted(set(found.tolist()))
        order += [np.arange(start + breaks[0], start + length), np.arange(start, start + breaks[0])]
        own = [start + place - breaks[0] for place in breaks]
        firsts += own
        nexts += [*own[1:], start]
        start += length
    return np.concatenate(order), firsts, nexts


def _fit(
    points: np.ndarray, weights: np.ndarray, order: np.ndarray, firsts: list[int], nexts: list[int]
) -> list[Side]:
    """The least-squares line through each of some `_stretches`."""
    points, weights = points[order].astype(complex), weights[order]
    starts, ends = points[firsts], points[nexts]
    side = np.repeat(np.arange(len(firsts)), np.diff([*firsts, len(points)]))
    along = np.exp(1j * np.angle(ends - starts))
    weights = weights / np.add.reduceat(weights, firsts)[side]
    means = np.add.reduceat(weights * points, firsts)
    local = (points - means[side]) / along[side]
    turn = np.add.reduceat(weights * local.real * local.imag, firsts)
    turn /= np.add.reduceat(weights * local.real**2, firsts) + CELL**2 / 4
    along *= np.exp(1j * np.arctan(turn))
    starts, ends = (means + along * ((end - means) / along).real for end in (starts, ends))
    return list(zip(starts.tolist(), ends.tolist(), strict=True))
