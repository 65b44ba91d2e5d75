"""A solved motion, and its file."""

from __future__ import annotations

import io
import zipfile
from dataclasses import dataclass, fields

import numpy as np

VERSION = 1


@dataclass(frozen=True, eq=False)
class Trajectory:
    """One row for each knot, in SI units and world axes. Wrenches are linear between knots."""

    time: np.ndarray  # (knots,) s
    qpos: np.ndarray  # (knots, nq)
    com: np.ndarray  # (knots, 3) m
    com_velocity: np.ndarray  # (knots, 3) m/s
    angular_momentum: np.ndarray  # (knots, 3) kg m²/s, about the centre of mass
    angular_momentum_rate: np.ndarray  # (knots, 3) N m
    soles: np.ndarray  # (knots, feet, 3) m: their centres
    wrenches: np.ndarray  # (knots, feet, 6) force, and torque about the centre of the sole
    contacts: np.ndarray  # (knots - 1, feet) whether each stands in each interval
    actuator_forces: np.ndarray  # (knots, nu) without those that the limbs' own inertia needs

    def to_bytes(self) -> bytes:
        """A NumPy `.npz` file of its fields and `version`."""
        file = io.BytesIO()
        np.savez(file, version=VERSION, **vars(self))
        return file.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> Trajectory | None:
        """None unless it is a whole file of this version."""
        try:
            with np.load(io.BytesIO(content)) as file:
                if file["version"] == VERSION:
                    return cls(*(file[field.name] for field in fields(cls)))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            pass
        return None
