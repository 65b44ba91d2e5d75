"""Cyclone DDS on loopback, through codegen/deploy/dds.c."""

from __future__ import annotations

import contextlib
import ctypes
import socket
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from kfspec.errors import UsageError
from kfspec.links import building
from kfspec.links.link import LOOPBACK, PATIENCE

LAST_DOMAIN = 232  # the last whose ports exist
_FREE_DOMAINS = range(50, 101)  # away from the usual ones, with ports below Linux's ephemeral ones
_FIRST_PORT = 7400
_PORTS_OF_A_DOMAIN = 250
_UNICAST = range(10, 30)  # of those: the first ten participants'


def _bound(port: int) -> socket.socket:
    held = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        held.bind((LOOPBACK, port))
    except OSError:
        held.close()
        raise
    return held


@contextlib.contextmanager
def free_domain() -> Iterator[int]:
    """One that nothing on this computer is in. Its last port is held, so no other run takes it."""
    for domain in _FREE_DOMAINS:
        first = _FIRST_PORT + _PORTS_OF_A_DOMAIN * domain
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(_bound(first + _PORTS_OF_A_DOMAIN - 1))
                for port in _UNICAST:
                    _bound(first + port).close()
            except OSError:
                continue
            yield domain
            return
    raise UsageError("no DDS domain is free; give one with --domain")


class Participant:
    """In `domain`, with the types of some IDL files. A process has one for each list of files."""

    def __init__(self, domain: int, files: Sequence[str | Path]):
        self._c = ctypes.CDLL(str(building.library(["dds.c", *files])))
        self._c.kf_dds_join.restype = ctypes.c_char_p
        if problem := self._c.kf_dds_join(None, domain):
            raise UsageError(problem.decode())

    def _described(self, type_name: str) -> object:
        return ctypes.byref(ctypes.c_char.in_dll(self._c, f"{type_name.replace('::', '_')}_desc"))

    def reader(self, type_name: str, topic: str) -> int:
        return self._c.kf_dds_reader(self._described(type_name), topic.encode())

    def writer(self, type_name: str, topic: str) -> int:
        return self._c.kf_dds_writer(self._described(type_name), topic.encode())

    def meet(self, entity: int) -> None:
        if not self._c.kf_dds_meets(entity, ctypes.c_double(PATIENCE)):
            raise TimeoutError("the loop was not found in DDS")

    def write(self, writer: int, message: bytes) -> None:
        """`message` is the type's C struct."""
        if self._c.dds_write(writer, message) < 0:
            raise OSError("Cyclone DDS cannot write a message")

    def take(self, reader: int, message: np.ndarray, patience: float) -> bool:
        """Whether one came into `message`, a C struct, within `patience` seconds."""
        place = ctypes.c_void_p(message.ctypes.data)
        return bool(self._c.kf_dds_take(reader, place, ctypes.c_double(patience)))

    def close(self) -> None:
        self._c.kf_dds_leave()
