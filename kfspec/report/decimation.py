"""Keeps a run of any length in a fixed amount of memory."""

from __future__ import annotations

import numpy as np

_SPANS = 1200  # at most; about one to a pixel of a wide plot


class Envelope:
    """The least and greatest value of several series in each span of ticks.

    When it is full, neighbouring spans merge, so no peak is ever lost.
    """

    def __init__(self, series: int):
        self._low, self._high = np.full((2, _SPANS, series), np.nan)
        self._ticks, self._span = 0, 1

    def take(self, values: np.ndarray) -> None:
        """`values` is ticks x series. What is not finite is left out."""
        ticks = self._ticks + np.arange(len(values))
        self._ticks += len(values)
        while self._ticks > _SPANS * self._span:
            self._span *= 2
            for kept, pick in ((self._low, np.fmin), (self._high, np.fmax)):
                kept[: _SPANS // 2] = pick(kept[::2], kept[1::2])
                kept[_SPANS // 2 :] = np.nan
        spans, starts = np.unique(ticks // self._span, return_index=True)
        values = np.where(np.isfinite(values), values, np.nan)
        for kept, pick in ((self._low, np.fmin), (self._high, np.fmax)):
            kept[spans] = pick(kept[spans], pick.reduceat(values, starts))

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Ticks, and series x values: a line through both extremes of each span."""
        first = np.arange(0, self._ticks, self._span)
        low, high = self._low[: len(first)].T, self._high[: len(first)].T
        if self._span == 1:
            return first, low
        last = np.minimum(first + self._span, self._ticks) - 1
        falling = np.gradient(low / 2 + high / 2, axis=1) < 0
        ends = np.stack([np.where(falling, high, low), np.where(falling, low, high)], axis=2)
        return np.column_stack([first, last]).ravel(), ends.reshape(len(low), 2 * len(first))


def peaks(values: np.ndarray) -> np.ndarray:
    """The indices to keep of one whole series: its ends, and the extremes of each span."""
    if len(values) <= 2 * _SPANS:
        return np.arange(len(values))
    kept = {0, len(values) - 1}
    for span in np.array_split(np.arange(len(values)), _SPANS):
        finite = span[np.isfinite(values[span])]
        found = finite if len(finite) else span[:1]
        kept |= {found[values[found].argmin()], found[values[found].argmax()]}
    return np.array(sorted(kept))


class Samples:
    """Every `stride`th row, and the latest. The stride doubles when there are too many."""

    def __init__(self, stride: int, most: int):
        self._stride, self._most, self._ticks = stride, most, 0
        self._kept: dict[int, np.ndarray] = {}
        self._latest: dict[int, np.ndarray] = {}

    def take(self, rows: np.ndarray) -> None:
        for i in range(-self._ticks % self._stride, len(rows), self._stride):
            self._kept[self._ticks + i] = rows[i].copy()
        self._ticks += len(rows)
        self._latest = {self._ticks - 1: rows[-1].copy()}
        while len(self._kept) >= self._most:
            self._stride *= 2
            self._kept = {tick: row for tick, row in self._kept.items() if tick % self._stride == 0}

    def by_tick(self) -> dict[int, np.ndarray]:
        return self._kept | self._latest
