"""Units, and dimensions as exponents of metre, kilogram and second."""

import functools
import math
import re
from typing import TypeAlias

from kfspec.language.source.diagnostics import Problem, listed

# None is the dimension of a bare number, which fits any other.
Dimension: TypeAlias = tuple[float, float, float] | None

PLAIN = (0.0, 0.0, 0.0)
LENGTH = (1.0, 0.0, 0.0)
MASS = (0.0, 1.0, 0.0)
TIME = (0.0, 0.0, 1.0)
FREQUENCY = (0.0, 0.0, -1.0)
SPEED = (1.0, 0.0, -1.0)
ACCELERATION = (1.0, 0.0, -2.0)
FORCE = (1.0, 1.0, -2.0)
TORQUE = (2.0, 1.0, -2.0)
ANGULAR_MOMENTUM = (2.0, 1.0, -1.0)

UNITS = {
    "m": (1.0, LENGTH),
    "km": (1e3, LENGTH),
    "cm": (1e-2, LENGTH),
    "mm": (1e-3, LENGTH),
    "um": (1e-6, LENGTH),
    "kg": (1.0, MASS),
    "g": (1e-3, MASS),
    "s": (1.0, TIME),
    "ms": (1e-3, TIME),
    "us": (1e-6, TIME),
    "min": (60.0, TIME),
    "h": (3600.0, TIME),
    "Hz": (1.0, FREQUENCY),
    "kHz": (1e3, FREQUENCY),
    "rad": (1.0, PLAIN),
    "mrad": (1e-3, PLAIN),
    "deg": (math.pi / 180, PLAIN),
    "°": (math.pi / 180, PLAIN),
    "%": (1e-2, PLAIN),
    "N": (1.0, FORCE),
    "kN": (1e3, FORCE),
    "Nm": (1.0, TORQUE),
    "J": (1.0, TORQUE),
    "W": (1.0, (2.0, 1.0, -3.0)),
}
_SPELT_OUT = {
    **{"met": "m", "centim": "cm", "millim": "mm", "kilog": "kg", "gram": "g", "newton": "N"},
    **{"sec": "s", "millis": "ms", "msec": "ms", "min": "min", "hertz": "Hz"},
    **{"deg": "deg", "rad": "rad"},
}
_LOWERED = str.maketrans("⁻¹²³", "-123")
_NAMES = {
    PLAIN: "an angle or a plain number",
    LENGTH: "a length (m)",
    MASS: "a mass (kg)",
    TIME: "a time (s)",
    FREQUENCY: "a rate (1/s)",
    SPEED: "a speed (m/s)",
    FORCE: "a force (N)",
    TORQUE: "a torque (N m)",
}


def parse_unit(text: str) -> tuple[float, Dimension]:
    """The SI factor and dimension of a unit such as `kg m^2/s`."""
    factor, dimension = 1.0, PLAIN
    text = re.sub("⁻?[¹²³]", lambda raised: f"^{raised[0].translate(_LOWERED)}", text)
    text = re.sub("^1/", "/", text)
    for operator, name, exponent in re.findall(r"(/?)([^\s*/^]+)(?:\^(-?\d))?", text):
        if name not in UNITS:
            raise Problem("unknown-unit", f"unknown unit `{name}`", help=_advice(name))
        times = int(exponent or 1) * (-1 if operator else 1)
        factor *= UNITS[name][0] ** times
        dimension = product(dimension, power(UNITS[name][1], times)) or PLAIN
    return factor, dimension


def _advice(name: str) -> str:
    """Only another spelling of the same unit is suggested: `in` is near `min`, and no time."""
    meant = [unit for unit in UNITS if unit.lower() == name.lower() and name != "nm"]
    meant += [unit for start, unit in _SPELT_OUT.items() if name.lower().startswith(start)]
    if meant:
        return f"did you mean `{meant[0]}`?"
    return f"to multiply, write `* {name}`; the units are {listed(UNITS, 30)}"


@functools.lru_cache(maxsize=1024)
def product(a: Dimension, b: Dimension) -> Dimension:
    """The dimension of a product. With a bare number it is unknown, and so None."""
    if a is None or b is None:
        return None
    return (round(a[0] + b[0], 9), round(a[1] + b[1], 9), round(a[2] + b[2], 9))


def power(a: Dimension, exponent: float) -> Dimension:
    """The dimension of a power."""
    return product(PLAIN, a and (a[0] * exponent, a[1] * exponent, a[2] * exponent))


def per_second(a: Dimension) -> Dimension:
    """The dimension of a time derivative."""
    return product(a, FREQUENCY)


def common(a: Dimension, b: Dimension) -> Dimension:
    """The dimension of a sum or comparison."""
    if a is not None and b is not None and a != b:
        raise Problem("dimension", f"dimensions differ: {describe(a)} and {describe(b)}")
    return b if a is None else a


def require(found: Dimension, wanted: Dimension) -> None:
    """Raises `Problem` if they differ. None fits any."""
    if found is not None and wanted is not None and found != wanted:
        message = f"wrong dimension: expected {describe(wanted)}, found {describe(found)}"
        is_gain = wanted in (FREQUENCY, per_second(FREQUENCY)) and found[1:] == (1, wanted[2])
        advice = "gains are accelerations per unit of error, so no mass enters them"
        raise Problem("dimension", message, help=advice if is_gain else None)


def symbol(dimension: Dimension) -> str:
    """The SI unit, such as `N m`; empty for a plain number."""
    if dimension is None or dimension == PLAIN:
        return ""
    if dimension in _NAMES:
        return _NAMES[dimension].partition("(")[2][:-1]
    parts = zip(("m", "kg", "s"), dimension, strict=True)
    return " ".join(name if n == 1 else f"{name}^{n:g}" for name, n in parts if n)


def describe(dimension: tuple[float, float, float]) -> str:
    return _NAMES.get(dimension) or f"a quantity in {symbol(dimension)}"
