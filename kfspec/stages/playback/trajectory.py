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

    time: np.ndarray
    qpos: np.ndarray
    com: np.ndarray
    com_velocity: np.ndarray
    angular_momentum: np.ndarray  # about the centre of mass
    angular_momentum_rate: np.ndarray
    soles: np.ndarray  # knots x feet x 3: their centres
    wrenches: np.ndarray  # knots x feet x 6: force, and torque about the centre of the sole
    contacts: np.ndarray  # intervals x feet
    actuator_forces: np.ndarray  # without those that the limbs' own inertia needs

    def to_bytes(self) -> bytes:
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
