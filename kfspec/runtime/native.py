"""A program running in its compiled library."""

import ctypes
import functools
from pathlib import Path

import numpy as np

from kfspec.symbolic.program import Program

_ALIGNMENT = 64


class NativeEngine:
    def __init__(self, program: Program, library: Path):
        self.library = loaded = ctypes.CDLL(str(library))
        loaded.kf_memory_size.restype = ctypes.c_size_t
        loaded.kf_lay_out.restype = ctypes.c_void_p
        loaded.kf_step.argtypes = [ctypes.c_void_p, ctypes.c_double]
        self._memory = np.zeros(loaded.kf_memory_size() + _ALIGNMENT, np.uint8)
        start = self._memory.ctypes.data
        self._core = ctypes.c_void_p(start + -start % _ALIGNMENT)
        offset = loaded.kf_lay_out(self._core) - start
        self.signals = self._memory[offset : offset + program.start.nbytes].view(np.float64)
        self.step = functools.partial(loaded.kf_step, self._core)

    @property
    def culprit(self) -> int:
        return self.library.kf_culprit(self._core)
