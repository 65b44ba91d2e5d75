"""The gains that a sampled controller can carry."""

import math
from collections.abc import Callable


def is_stable(stiffness: float, damping: float, period: float) -> bool:
    """Of ẍ = -k x - d ẋ, held over each tick and one tick late, as a real robot applies it.

    Jury's test on z³ - 2z² + (1 + d + k/2) z + k/2 - d, with k and d in ticks.
    """
    k, d = stiffness * period**2, damping * period
    if k == 0 or d >= 1 or k >= 1:
        return d < 1 and k < 1
    last = k / 2 - d
    return last**2 + 2 * last + d + k / 2 < 0


def highest(holds: Callable[[float], bool], unsafe: float) -> float:
    """The largest value below `unsafe` that holds, with a tenth to spare, to two figures."""
    safe = unsafe
    while not holds(safe) and safe > 1e-12:
        safe, unsafe = safe / 2, safe
    for _ in range(20):
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if holds(middle) else (safe, middle)
    step = 10.0 ** (math.floor(math.log10(0.9 * safe)) - 1)
    return math.floor(0.9 * safe / step) * step
