"""Spans of time in which something was amiss, and those that lead up to a failure."""

from __future__ import annotations

import collections
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from kfspec.language.source.diagnostics import Span
from kfspec.sim.simulation import Stretch
from kfspec.verify.topics import Topics

_PAUSE = 0.1  # s; a shorter one does not end an episode
_KEPT = 16  # episodes of each symptom
_LEAD = 0.5  # s, the most from the end of a cause to a failure
_LINK = 0.3  # s, the most from the end of a cause to the start of another
_LONG_AGO = 2.0  # s; what the robot lived through until then did it no harm
_HABIT = 3  # episodes, after which another like them is routine
_ALIKE = 1.5  # times their size


class Symptom(NamedTuple):
    """Something amiss, over the ticks of one stretch."""

    subject: Any  # which hashes, such as a motor
    size: np.ndarray  # (ticks,) zero or false while all is well
    label: np.ndarray | None = None  # (ticks,) whole numbers, which its episodes count


@dataclass
class Episode:
    """Of one symptom, from its first tick to its last, in s."""

    watch: Watch
    subject: Any
    start: float
    end: float
    seconds: float = 0.0  # without its pauses
    peak: float = 0.0
    integral: float = 0.0  # of its size over time
    labels: collections.Counter[int] = field(default_factory=collections.Counter)


class Account(NamedTuple):
    """An episode in words. Of those of one `kind`, an explanation shows one."""

    kind: str
    message: str
    span: Span
    rank: tuple[float, ...] = (0,)  # the lowest of its kind is shown, and of those the first
    lingers: float = 0.0  # s after its end, for which it may still be the cause
    can_be_habit: bool = True
    only_about: Topics | None = None  # it is routine, unless it lasts until a failure about these


class Watch(Protocol):
    """Looks for one family of symptoms."""

    def symptoms(self, stretch: Stretch) -> Iterator[Symptom]:
        """It sees every stretch, in order."""

    def account(self, episode: Episode) -> Account | None:
        """None for what is routine."""


class Episodes:
    """The latest episodes of each symptom, in bounded memory."""

    def __init__(self, period: float):
        self._period = period
        self._kept: dict[tuple[Watch, Hashable], collections.deque[Episode]] = {}

    def take(self, watch: Watch, symptom: Symptom, time: np.ndarray, ticks: slice) -> None:
        """Adds these `ticks` of a stretch, which must follow those before."""
        present = np.flatnonzero(symptom.size[ticks]) + ticks.start
        if not present.size:
            return
        kept = self._kept.setdefault((watch, symptom.subject), collections.deque(maxlen=_KEPT))
        for run in np.split(present, np.flatnonzero(np.diff(time[present]) > _PAUSE) + 1):
            start, sizes = time.item(run[0]), symptom.size[run]
            if not kept or start - kept[-1].end > _PAUSE:
                kept.append(Episode(watch, symptom.subject, start, start))
            episode = kept[-1]
            episode.end, episode.peak = time.item(run[-1]), max(episode.peak, float(sizes.max()))
            episode.seconds += len(run) * self._period
            episode.integral += float(sizes.sum()) * self._period
            if symptom.label is not None:
                episode.labels.update(symptom.label[run].tolist())

    def leading_up_to(self, time: float, topics: Topics) -> list[tuple[Episode, Account]]:
        """Those that last until near a failure, then those that ran into their starts, and so on.

        Args:
            topics: What the condition that failed is about.
        """
        chain, waiting = [], []
        for episode, account in self._notable(lambda episode: episode.end < time - _LONG_AGO):
            if account.only_about is None:
                waiting.append((episode, account))
            elif account.only_about & topics and episode.end >= time - _LEAD:
                chain.append((episode, account))
        onsets = [(time, _LEAD)]
        while onsets:
            (onset, reach), others = onsets.pop(), []
            for episode, account in waiting:
                if episode.start <= onset <= episode.end + max(reach, account.lingers):
                    chain.append((episode, account))
                    onsets += [(episode.start, _LINK)] * (account.kind != "push")  # it has no cause
                else:
                    others.append((episode, account))
            waiting = others
        return sorted(chain, key=lambda found: found[0].start)

    def _notable(self, is_old: Callable[[Episode], bool]) -> Iterator[tuple[Episode, Account]]:
        """Without habits, such as a toe's motor that saturates in every stride."""
        for kept in self._kept.values():
            old = sorted(episode.integral for episode in kept if is_old(episode))
            usual = _ALIKE * old[-_HABIT] if len(old) >= _HABIT else 0.0
            for episode in kept:
                account = episode.watch.account(episode)
                if account and not (account.can_be_habit and episode.integral <= usual):
                    yield episode, account
