"""A program running in its compiled library."""

import ctypes
import functools
from collections.abc import Callable
from pathlib import Path

import numpy as np

from kfspec.compiler.program import Program

_ALIGNMENT = 64
# The parts of a step, in the order of KF_LAP_* in kf_core.h.
PARTS = ("robot", "plan and gait", "behaviors", "constraints", "levels", "QP", "commands")
# What codegen/host/kf_python.c borrows from the interpreter.
_BORROWED = (
    *("PyObject_CheckBuffer", "PyObject_GetBuffer", "PyBuffer_Release"),
    *("PyList_Size", "PyList_GetItem", "PyFloat_AsDouble"),
    *("PyLong_AsLong", "PyLong_AsVoidPtr", "PyLong_FromLong"),
    *("PyErr_Occurred", "PyErr_Clear", "PyEval_SaveThread", "PyEval_RestoreThread"),
)


class NativeEngine:
    """One controller's memory in a loaded library.

    Attributes:
        signals: The signal buffer, as a view of that memory.
        step: Takes the time in s, runs a tick on the state in `signals`, and returns a `Fault`.
        observe: Likewise, for the estimator alone, if there is one.
        size: Of the memory, in bytes.
    """

    def __init__(self, program: Program, library: Path):
        self.library = loaded = ctypes.CDLL(str(library))
        loaded.kf_memory_size.restype = ctypes.c_size_t
        loaded.kf_lay_out.restype = ctypes.c_void_p
        self.size = loaded.kf_memory_size()
        self._memory = np.zeros(self.size + _ALIGNMENT, np.uint8)
        start = self._memory.ctypes.data
        self._core = ctypes.c_void_p(start + -start % _ALIGNMENT)
        offset = loaded.kf_lay_out(self._core) - start
        self.signals = self._memory[offset : offset + program.start.nbytes].view(np.float64)
        self.step = self._of_time("kf_estimated_step" if program.estimator else "kf_step")
        if program.estimator:
            self.observe = self._of_time("kf_observe")
        for name in _BORROWED:
            function = ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p)
            ctypes.c_void_p.in_dll(loaded, f"kf_{name}").value = function.value
        ctypes.c_void_p.in_dll(loaded, "kf_None").value = id(None)
        self.quick_step, self.quick_set = self._built_in("step"), self._built_in("set")

    def _of_time(self, name: str) -> Callable[[float], int]:
        function = getattr(self.library, name)
        function.argtypes = [ctypes.c_void_p, ctypes.c_double]
        return functools.partial(function, self._core)

    def _built_in(self, name: str) -> Callable[..., int]:
        """It points into this engine's memory, so it must not outlive the engine."""
        kinds = (ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
        create = ctypes.PYFUNCTYPE(*kinds)(("PyCFunction_NewEx", ctypes.pythonapi))
        method = ctypes.c_char.in_dll(self.library, f"kf_{name}_method")
        return create(ctypes.addressof(method), self._core.value, None)

    def timed(self, seconds: np.ndarray) -> Callable[[float], int]:
        """A `step` that also adds the time of each of the `PARTS` to `seconds`."""
        timed_step = self.library.kf_timed_step
        timed_step.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_double]
        return functools.partial(timed_step, self._core, seconds.ctypes.data_as(ctypes.c_void_p))

    @property
    def culprit(self) -> int:
        return self.library.kf_culprit(self._core)
