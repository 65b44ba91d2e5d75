"""Why tests are skipped, and what makes them run."""

import re
import textwrap
from collections import Counter

NO_MODELS = "the third-party models are absent"
NO_ACCEPTANCE_SPECS = "the acceptance specs are absent"
NO_OPENGL = "there is no OpenGL"

_MODELS = """\
Put these in ../shared/reference-models, beside the checkout, each without its meshes and textures:
  digit/         github.com/adubredu/KinodynamicFabrics.jl at cf77ae1b52f5, under src/model:
                 obj/digit-v3.xml; primitives/digit-v3.xml as digit-v3-primitives.xml;
                 obj/digit_model.urdf unchanged, and as digit_model_repaired.urdf with no geometry
                 and both elbows' izz set to 0.009437
  cassie/        MuJoCo Menagerie's agility_cassie/cassie.xml, as copied in
                 github.com/humanoid-purdue/prairie-drl at 32aca6c9514c
  unitree_g1/    github.com/kevinzakka/mink at cf1a302ff31b: examples/unitree_g1/g1.xml
  kuka_iiwa_14/  the same: examples/kuka_iiwa_14/iiwa14.xml
  franka_panda/  example-robot-data 6.0.0 on PyPI:
                 robots/panda_description/urdf/panda_collision.urdf, as panda.urdf"""

# A pattern in the reason that a test gives, the cause that it stands for, and the remedy.
_CAUSES = (
    (NO_MODELS, NO_MODELS, _MODELS),
    (
        NO_ACCEPTANCE_SPECS,
        NO_ACCEPTANCE_SPECS,
        "They belong in ../shared/acceptance, need the third-party models, and are not published.\n"
        "tests/test_other_robots.py has the same kinds of check.",
    ),
    ("chromium", "Chromium is not installed", "apt install chromium"),
    (NO_OPENGL, NO_OPENGL, "apt install libosmesa6 (videos) libgl1 libgl1-mesa-dri (the viewer)"),
    ("virtual display", "there is no virtual display", "apt install xvfb xauth"),
    ("CMake", "CMake is not installed", "apt install cmake make"),
    ("clang is not", "clang is not installed", "apt install clang"),
    ("Cyclone", "Cyclone DDS is not installed", "apt install cyclonedds-dev cyclonedds-tools"),
    ("gcc is not", "gcc is not installed", "apt install gcc"),
    ("could not import", "a Python package is not installed", 'pip install -e ".[dev]"'),
)


def _cause(reason):
    for pattern, cause, remedy in _CAUSES:
        if re.search(pattern, reason):
            return cause, remedy
    return reason, ""


def summary(reasons):
    """Lines that count the reasons by cause, the commonest first, each with its remedy."""
    lines = []
    for (cause, remedy), count in Counter(map(_cause, reasons)).most_common():
        lines += [f"{count} skipped: {cause}", *textwrap.indent(remedy, "    ").splitlines()]
    return lines
