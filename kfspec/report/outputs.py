"""The log and the page of a run in a batch."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from kfspec.report.log import Recorder
from kfspec.report.page import Page
from kfspec.sim.simulation import Simulation, Stretch
from kfspec.verify.verdicts import Result


class Outputs:
    """A batch's `Observer`. It writes the log to `log`, and gives back `Page.data()`."""

    def __init__(self, simulation: Simulation, log: Path | None, wants_page: bool):
        self._log, self._recorder = log, Recorder(simulation) if log else None
        self._page = Page(simulation) if wants_page else None

    def take(self, stretch: Stretch) -> None:
        if self._recorder:
            self._recorder.take(stretch)
        if self._page:
            self._page.take(stretch)

    def finish(self, result: Result) -> dict[str, Any] | None:
        if self._recorder and self._log:
            self._recorder.save(self._log, result.scenario)
        return self._page.data() if self._page else None
