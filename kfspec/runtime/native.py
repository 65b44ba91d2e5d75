"""A program running in its compiled library."""

import ctypes
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from kfspec.symbolic.program import Program

_ALIGNMENT = 64
# The parts of a step, in the order of KF_LAP_* in kf_core.h.
PARTS = ("robot", "plan and gait", "behaviors", "constraints", "levels", "QP", "commands")


class NativeEngine:
    def __init__(self, program: Program, library: Path):
        self.library = loaded = ctypes.CDLL(str(library))
        loaded.kf_memory_size.restype = ctypes.c_size_t
        loaded.kf_lay_out.restype = ctypes.c_void_p
        loaded.kf_step.argtypes = [ctypes.c_void_p, ctypes.c_double]
        self.size = loaded.kf_memory_size()
        self._memory = np.zeros(self.size + _ALIGNMENT, np.uint8)
        start = self._memory.ctypes.data
        self._core = ctypes.c_void_p(start + -start % _ALIGNMENT)
        offset = loaded.kf_lay_out(self._core) - start
        self.signals = self._memory[offset : offset + program.start.nbytes].view(np.float64)
        self.step = functools.partial(loaded.kf_step, self._core)

    def timed(self, seconds: np.ndarray) -> Callable[[float], int]:
        """A `step` that also adds the time of each of the `PARTS` to `seconds`."""
        timed_step = self.library.kf_timed_step
        timed_step.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_double]
        return functools.partial(timed_step, self._core, seconds.ctypes.data_as(ctypes.c_void_p))

    @property
    def culprit(self) -> int:
        return self.library.kf_culprit(self._core)
