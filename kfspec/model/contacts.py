"""Contacts: where a link can bear on its surroundings, and what wrench it can carry there.

A wrench is a force and then a torque, in the contact's frame F, whose z points away from the
surface.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from kfspec.language.expressions.vocabulary import ContactShape, Frame

_USABLE_SOLE = 0.9  # a centre of pressure on the very edge starts to tip the foot


class Contact(ContactShape, Protocol):
    """All that the dynamics and the resolver know of a contact.

    A stage engages and releases it while the controller runs, and may scale its friction to
    that of the surface under it.
    """

    @property
    def held_axes(self) -> list[int]:
        """The k components of a wrench that it can carry. Motion along them is held at zero."""

    @property
    def wrench_scales(self) -> np.ndarray:
        """(6,) How large each component may be for each newton of normal force: 1 or m."""

    def wrench_cone(self) -> np.ndarray:
        """(rows, k) C with C w ≥ 0 for each wrench w that it can carry; C w is in newtons."""


@dataclass(frozen=True)
class Foot:
    """A rectangle, a line or a point on the ground: a contact that a gait may step with.

    Attributes:
        frame: At the centre of the sole, x forward and z up.
        length, width: Of the sole along x and y, in m. Either may be zero.
        friction: The coefficient to rely on.
    """

    name: str
    frame: Frame
    length: float
    width: float
    friction: float

    @property
    def corners(self) -> np.ndarray:
        """(4, 2 or 1; 3) Of the sole, in F, in m."""
        ends = ({-size / 2, size / 2} for size in (self.length, self.width))
        return np.array([(x, y, 0) for x, y in sorted(itertools.product(*ends))])

    @property
    def held_axes(self) -> list[int]:
        torques = (self.width > 0, self.length > 0, self.length + self.width > 0)
        return [axis for axis, is_held in enumerate((True, True, True, *torques)) if is_held]

    @property
    def wrench_scales(self) -> np.ndarray:
        x, y, mu = self.length / 2, self.width / 2, self.friction
        return np.array([mu, mu, 1, y, x, mu * (x + y)])

    def wrench_cone(self) -> np.ndarray:
        """That of a rectangle which neither slips nor tips (Caron, Pham and Nakamura, ICRA 2015),
        for a friction pyramid inside the cone."""
        x, y = _USABLE_SOLE * self.length / 2, _USABLE_SOLE * self.width / 2
        mu = self.friction / np.sqrt(2)
        rows = []
        for s in (1, -1):
            rows += [[s, 0, mu, 0, 0, 0], [0, s, mu, 0, 0, 0]]
            rows += [[0, 0, y, s, 0, 0]] * (y > 0) + [[0, 0, x, 0, s, 0]] * (x > 0)
        if x + y > 0:
            for s, a, b in itertools.product((1, -1), repeat=3):
                rows.append([a * y, b * x, mu * (x + y), s * a * mu, s * b * mu, s])
        cone = np.unique(np.array(rows)[:, self.held_axes], axis=0)
        return cone / cone[:, 2:3]
