"""One `Operation` with `help` is all that a new function of the language takes."""

import json
import math
import subprocess
import sys

import numpy as np
from authoring import ARM, ARM_MODEL

# In a process of its own, since the table is read once, when the checker is imported.
PROGRAM = """
import json, math, sys
import casadi
from kfspec.language.expressions.operations import OPERATIONS, Operation

OPERATIONS["asinh"] = Operation(
    math.asinh, casadi.asinh, lambda sympy, x: sympy.asinh(x), help="The inverse of `sinh`."
)

import kfspec
from kfspec.loading import parts_of

found = []
for path in sys.argv[1:]:
    spec = kfspec.load(path)
    controller = kfspec.compile(spec)
    ctrl = controller.step(0.0, *controller.initial_state())
    found.append([parts_of(spec).checked.variables["k"].scalar.value, *ctrl])
print(json.dumps(found))
"""
SPEC = """
parameters:
  k: {k}
behaviors:
  spring:
    fabric: joints(shoulder)
    {law}
"""
CLOSED_FORM = "policy: -2 * k * log(x + sqrt(1 + x^2)) / sqrt(1 + x^2) - xdot"


def test_it_is_folded_compiled_and_differentiated(write):
    write(ARM_MODEL, "arm.xml")
    laws = {
        "new": ("asinh(2)", "potential: k * asinh(x)^2\n    damping: 1"),
        "closed": ("log(2 + sqrt(5))", CLOSED_FORM),
        "slack": ("0", CLOSED_FORM),
    }
    paths = [
        write(ARM + SPEC.format(k=k, law=law), f"{name}.yaml") for name, (k, law) in laws.items()
    ]
    done = subprocess.run([sys.executable, "-c", PROGRAM, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    new, closed, slack = np.array(json.loads(done.stdout))
    assert new[0] == math.asinh(2)
    np.testing.assert_allclose(new, closed, rtol=1e-9)
    assert np.abs(new - slack)[1:].max() > 1e-2  # the potential shows in the commands
