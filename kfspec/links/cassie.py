"""Cassie's end of its UDP protocol, with Agility's safety layer."""

from __future__ import annotations

import socket
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from kfspec.links.link import LOOPBACK, PATIENCE, Efforts, Reading, Route
from kfspec.model.wiring import Wiring

_MEDULLA = [("medullaCounter", "u1"), ("medullaCpuLoad", "<u2")]
_MOTION = [("position", "<f4"), ("velocity", "<f4")]
_OF_A_DRIVE = ("torque", "driveTemperature", "dcLinkVoltage", "torqueLimit", "gearRatio")
_DRIVE = [("statusWord", "<u2"), *_MOTION, *((name, "<f4") for name in _OF_A_DRIVE)]
_LEG = [("drive", _DRIVE, 5), ("joint", _MOTION, 3), *_MEDULLA, ("reedSwitchState", "?")]
_TARGET_PC = [
    ("etherCatStatus", "<i4", 6),
    ("etherCatNotifications", "<i4", 21),
    ("taskExecutionTime", "<f4"),
    ("overloadCounter", "<u4"),
    ("cpuTemperature", "<f4"),
]
_BATTERY = [
    ("dataGood", "?"),
    ("stateOfCharge", "<f4"),
    ("voltage", "<f4", 12),
    ("current", "<f4"),
    ("temperature", "<f4", 4),
]
_RADIO = [
    ("radioReceiverSignalGood", "?"),
    ("receiverMedullaSignalGood", "?"),
    ("channel", "<f4", 16),
]
_VECTOR_NAV = [
    ("dataGood", "?"),
    ("vpeStatus", "<u2"),
    ("pressure", "<f4"),
    ("temperature", "<f4"),
    ("magneticField", "<f4", 3),
    ("angularVelocity", "<f4", 3),
    ("linearAcceleration", "<f4", 3),
    ("orientation", "<f4", 4),
]
_PELVIS = [
    ("targetPc", _TARGET_PC),
    ("battery", _BATTERY),
    ("radio", _RADIO),
    ("vectorNav", _VECTOR_NAV),
    *_MEDULLA,
    ("bleederState", "?"),
    ("leftReedSwitchState", "?"),
    ("rightReedSwitchState", "?"),
    ("vtmTemperature", "<f4"),
]
_HEADER = [("count", "u1"), ("echo", "u1")]
_END = [("isCalibrated", "?"), ("messages", "<i2", 4)]
STATE = np.dtype([*_HEADER, ("pelvis", _PELVIS), ("leg", _LEG, 2), *_END])
COMMAND = np.dtype([*_HEADER, ("torque", "<f4", 10), ("telemetry", "<i2", 9)])

_DRIVES = 10
_SAFE_TORQUE_OFF = 8  # the radio's channel, which lets torque flow at 1
_FADING = 0.15  # rad beyond a range, where all torques have faded to zero
_PUSHING_BACK = 1000.0  # N m/rad; known only roughly, and for the hip's yaw
_LIMP_AFTER = 20  # states without a command


class Cassie:
    """It answers whoever has sent the last command."""

    SOURCES: ClassVar[Sequence[str]] = ("cassie.c",)

    def __init__(self, wiring: Wiring, domain: int | None):
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind((LOOPBACK, 0))
        self._socket.settimeout(PATIENCE)
        self.route = Route(LOOPBACK, self._socket.getsockname()[1], listen=0, domain=domain)
        self.channels = np.eye(len(wiring.protocol.channels))[_SAFE_TORQUE_OFF].copy()
        self._state, self._torque = np.zeros((), STATE), np.zeros(wiring.protocol.slots)
        pelvis = self._state["pelvis"]
        self._state["isCalibrated"] = pelvis["vectorNav"]["dataGood"] = True
        pelvis["radio"] = (True, True, self.channels)
        self._sums = np.zeros((len(wiring.ranges), wiring.protocol.slots))
        for row, safe in zip(self._sums, wiring.ranges, strict=True):
            row[[wiring.slots[joint] for joint in safe.joints if joint in wiring.slots]] = 1
        self._ends = np.reshape([(safe.lower, safe.upper) for safe in wiring.ranges], (-1, 2)).T
        self._unanswered = 0

    def meet(self) -> None:
        pass

    def pack(self, reading: Reading) -> np.ndarray:
        state, leg, pelvis = self._state, self._state["leg"], self._state["pelvis"]
        state["count"] = reading.clock % 256
        for name, values in (("position", reading.position), ("velocity", reading.velocity)):
            leg["drive"][name] = values[:_DRIVES].reshape(2, -1)
            leg["joint"][name] = values[_DRIVES:].reshape(2, -1)
        leg["drive"]["torque"] = reading.torque[:_DRIVES].reshape(2, -1)
        imu = pelvis["vectorNav"]
        imu["angularVelocity"], imu["linearAcceleration"] = reading.gyro, reading.accelerometer
        imu["orientation"], pelvis["radio"]["channel"] = reading.orientation, reading.channels
        self._unanswered += 1
        return state.copy()

    def send(self, state: bytes) -> None:
        self._socket.sendto(state, self._controller)

    def receive(self) -> np.ndarray:
        datagram, self._controller = self._socket.recvfrom(2 * COMMAND.itemsize)
        return np.frombuffer(datagram, COMMAND).reshape(())

    def obey(self, command: np.ndarray) -> None:
        self._state["echo"], self._torque[:_DRIVES] = command["count"], command["torque"]
        self._unanswered = 0

    def torques(self, position: np.ndarray) -> Efforts:
        is_on = self.channels[_SAFE_TORQUE_OFF] >= 1
        commanded = self._torque * (is_on and self._unanswered <= _LIMP_AFTER)
        sums = self._sums @ position
        beyond = sums - np.minimum(np.maximum(sums, self._ends[0]), self._ends[1])
        share = max(1 - np.abs(beyond).max(initial=0) / _FADING, 0)
        own = -_PUSHING_BACK * is_on * beyond @ self._sums
        return Efforts(share * commanded, own, np.zeros_like(own))

    def close(self) -> None:
        self._socket.close()
