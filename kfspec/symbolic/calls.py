"""The work of a tick, as addresses in the signal buffer."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from kfspec.symbolic.kernels import Kernel


@dataclass(frozen=True, eq=False)
class Call:
    """A kernel, and where in the signal buffer its blocks are.

    Each term has a source: an entry of y; after those, a row of the centroidal Jacobians; after
    those six, a body; or -1 for a joint that the resolver does not move. `before` runs first, and
    looks up what the kernel reads of the world. `when` is the address of a signal that is zero
    while the call's rows are sure to be idle.
    """

    kernel: Kernel
    at: tuple[int, ...]
    sources: tuple[int, ...] = ()
    before: tuple[Update, ...] = ()
    when: int | None = None

    @functools.cached_property
    def gather(self) -> np.ndarray:
        blocks = zip(self.at, self.kernel.sizes, strict=True)
        return np.concatenate([np.arange(start, start + size) for start, size in blocks])


@dataclass(frozen=True)
class Store:
    """A call whose output goes into the signal buffer."""

    call: Call
    to: tuple[int, ...]


@dataclass(frozen=True)
class LeastDistance:
    """The x that minimises ‖x‖² plus the squares by which M x misses its bounds. All addresses."""

    rows: int
    size: int
    M: int
    lower: int
    upper: int
    x: int


@dataclass(frozen=True)
class Routine:
    """Work with loops, which no kernel can do.

    The name `world/steer` is `void kf_steer(double *s, const int *at)` in codegen/world/, and its
    twin `steer(s, at)` in runtime/reference/world/routines.py.
    """

    name: str
    at: tuple[int, ...]


@dataclass(frozen=True)
class Update:
    """A piece of a stage's work, done in ticks in which the signal at `when` is not zero."""

    when: int
    work: Store | LeastDistance | Routine
