"""What Python has of a link: the robot's side of it, for a simulated robot to stand behind."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from kfspec.model.wiring import Wiring

LOOPBACK = "127.0.0.1"
PATIENCE = 60.0  # s for a packet that is known to have been sent


@dataclass(frozen=True)
class Route:
    """Where the robot is, as `kf_route` has it. Without an `interface`, DDS stays on loopback."""

    address: str | None = None
    port: int | None = None
    listen: int | None = None
    interface: str | None = None
    domain: int | None = None

    def arguments(self) -> list[str]:
        given = {key: value for key, value in vars(self).items() if value is not None}
        return [word for key, value in given.items() for word in (f"--{key}", str(value))]


class Reading(NamedTuple):
    """What a robot senses, as `kf_state` has it: by slot, in SI units."""

    clock: int
    position: np.ndarray
    velocity: np.ndarray
    torque: np.ndarray
    gyro: np.ndarray
    accelerometer: np.ndarray
    orientation: np.ndarray
    channels: np.ndarray


class Efforts(NamedTuple):
    """What a robot's drives give, by slot: `commanded` + `own` - `damping` velocity."""

    commanded: np.ndarray  # which comes after the hardware's delay
    own: np.ndarray
    damping: np.ndarray


class RobotEnd(Protocol):
    """A robot's end of a link, on loopback. Packets are NumPy records with the maker's names.

    Attributes:
        SOURCES: The link's files in codegen/deploy.
        route: By which the loop reaches it.
        channels: Of a gamepad that is on, and that nobody touches.
    """

    SOURCES: ClassVar[Sequence[str]]
    route: Route
    channels: np.ndarray

    def __init__(self, wiring: Wiring, domain: int | None): ...

    def meet(self) -> None:
        """Returns once packets can reach a loop that has started."""

    def pack(self, reading: Reading) -> np.ndarray: ...

    def send(self, state: bytes) -> None: ...

    def receive(self) -> np.ndarray:
        """The next command, which is known to have been sent."""

    def obey(self, command: np.ndarray) -> None: ...

    def torques(self, position: np.ndarray) -> Efforts:
        """At these positions, by slot."""

    def close(self) -> None: ...
