"""Exports specs, builds the projects, and calls them as a C program would."""

import ctypes
import shutil
import subprocess

import numpy as np
import pytest

from kfspec.cli.main import main

needs_cmake = pytest.mark.skipif(not shutil.which("cmake"), reason="CMake is not installed")
OK, BAD_INPUT, BAD_BEHAVIOR, NO_SOLUTION, OPEN_LOOP, UNKNOWN_NAME, NOT_READY = range(7)


def run(*words, succeeds=True, **options):
    """Returns what the program printed."""
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert (done.returncode == 0) == succeeds, done.stdout + done.stderr
    return done.stdout + done.stderr


def export(spec, folder, *options):
    assert main(["export", str(spec), "-o", str(folder), *options]) == 0
    return folder


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def configure(project, folder, *settings, flags="", succeeds=True):
    """Unoptimised, unless the settings say otherwise. Any warning is an error."""
    settings = ("-DCMAKE_BUILD_TYPE=None", f"-DCMAKE_C_FLAGS=-Werror {flags}", *settings)
    return run("cmake", "-S", project, "-B", folder, *settings, succeeds=succeeds)


def build_and_test(project, folder, *settings, flags=""):
    configure(project, folder, *settings, flags=flags)
    run("cmake", "--build", folder)
    assert "steps match" in run("ctest", "--test-dir", folder, "--verbose")
    return folder


def _structure(**fields):
    return type("Structure", (ctypes.Structure,), {"_fields_": list(fields.items())})


_TEXT, _INT = ctypes.c_char_p, ctypes.c_int
_TABLES = {
    "joints": _structure(name=_TEXT, q=_INT, nq=_INT, v=_INT, nv=_INT, id=_INT),
    "actuators": _structure(name=_TEXT, takes=_INT),
    "parameters": _structure(name=_TEXT, size=_INT, rate_size=_INT),
    "behaviors": _structure(name=_TEXT),
}
_STATUS = _structure(error=ctypes.c_double, active=_INT, feasible=_INT)
_PROGRESS = _structure(step=_TEXT, failed=_TEXT, ended=_TEXT, reason=_TEXT, done=_INT)


def _pointer(numbers):
    return None if numbers is None else (ctypes.c_double * np.size(numbers))(*np.ravel(numbers))


class Exported:
    """The controller of a project that is built in `folder`."""

    def __init__(self, project, folder, name):
        self.name, library = name, folder / "whole.so"
        if not library.exists():
            source = folder / "size.c"
            size = f"int {name}_size = sizeof({name}_controller);"
            source.write_text(f'#include "{name}_controller.h"\n{size}\nvoid *use = {name}_step;')
            archives = folder / f"lib{name}_controller.a", project / "daqp/lib/libdaqpstat.a"
            run("cc", "-shared", f"-I{project}/include", source, *archives, "-lm", "-o", library)
        self.library = ctypes.CDLL(str(library))
        size = _INT.in_dll(self.library, f"{name}_size").value
        self.memory = (ctypes.c_double * (size // 8))()
        self.nu = len(self.table("actuators"))
        assert self.call("init") == OK

    def call(self, function, *arguments, returns=_INT):
        found = self.library[f"{self.name}_{function}"]
        found.restype = returns
        return found(self.memory, *arguments)

    def table(self, name):
        entries = ctypes.pointer(_TABLES[name].in_dll(self.library, f"{self.name}_{name}"))
        count = 0
        while entries[count].name is not None:
            count += 1
        return entries[:count]

    def set(self, name, value, rate=None):
        return self.call("set", name.encode(), _pointer(value), np.size(value), _pointer(rate))

    def set_terrain(self, patches):
        return self.call("set_terrain", _pointer(patches), len(patches))

    def set_regions(self, regions):
        return self.call("set_regions", _pointer(regions), len(regions))

    def step(self, t, q, v):
        u = _pointer([np.nan] * self.nu)
        state = (_pointer(q), np.size(q), _pointer(v), np.size(v))
        return self.call("step", ctypes.c_double(t), *state, u, self.nu), np.array(u)

    def sense(self, function, t, q, v, imu, *rest):
        """Calls `step_with_imu` or `observe`."""
        state = (_pointer(q), np.size(q), _pointer(v), np.size(v))
        return self.call(function, ctypes.c_double(t), *state, *map(_pointer, imu), *rest)

    def correct(self, position, quaternion, *errors):
        fix = _pointer(position), _pointer(quaternion)
        return self.call("correct", *fix, *map(ctypes.c_double, errors))

    def estimate(self):
        result = self.call("estimate", base := _pointer([np.nan] * 13))
        return result, np.array(base)

    def status(self, name):
        found = _STATUS()
        assert self.call("status", name.encode(), ctypes.byref(found)) == OK
        return found

    def progress(self):
        found = _PROGRESS()
        assert self.call("progress", ctypes.byref(found)) == OK
        return found
