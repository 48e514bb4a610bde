"""The page of a run that is still going."""

import math
import time
from typing import Any

from ...federates.run_warnings import messages_of
from ..report.facts import run_facts
from ..report.page import Page
from ..run import Run
from ..run_clock import clock_of
from .live_figures import SUMMARIES, LiveFigures
from .live_hardware import hardware_warnings
from .new_rows import NewRows
from .status import Status
from .totals import TableTotals

_QUIET_S = 10
_SECONDS_UP_TO_S = 300
_LONGEST_DELAY_S = 2.0  # of a row on its way to the disk, in real time


class LiveRun:
    """Reads a run's rows as they come. Neither its memory nor the work of an update grows with the run's length."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._clock = clock_of(run)
        self._new_rows = NewRows(run.folder, SUMMARIES)
        self._tables = {table: TableTotals(summary) for table, summary in SUMMARIES.items()}
        self._reached_s: float | None = None

    @property
    def is_behind(self) -> bool:
        """Whether rows are waiting to be read."""
        return self._new_rows.is_behind

    def advance(self, manifest: dict[str, Any]) -> bool:
        """Take the present manifest, and read on. Returns whether the page has changed."""
        earlier_warnings = self._run.warnings
        self._run = Run(self._run.folder, manifest)
        batches = self._new_rows.read()
        for table, batch in batches.items():
            self._tables[table].add(batch)
            self._reached_s = max(self._reached_s or 0.0, float(batch.rows["time_s"].to_numpy().max()))
        return bool(batches) or self._run.warnings != earlier_warnings

    def status(self) -> Status:
        """How far the run is."""
        if self._new_rows.has_ended:
            return Status("running", "Finishing: the run is writing its tables.", 1.0, self._reached_s)
        if self._reached_s is None:
            return Status("running", "Starting or warming up: there are no rows yet.", 0.0)
        share = self._reached_s / self._run.duration_s
        text = f"Running: {_part_of(self._reached_s, self._run.duration_s)} ({math.floor(100 * share)}%)."
        quiet_s = time.time() - self._new_rows.written_at_s
        if self.is_behind:
            text += " The run is further on, and this page is catching up."
        elif quiet_s > _QUIET_S:
            text += f" Its last rows came {quiet_s:,.0f} s ago."
        return Status("running", text, share, self._reached_s)

    def page(self) -> Page:
        """What has been read so far."""
        run = self._run
        reached_s = self._reached_s or 0.0
        real_time = run.scenario["real_time"]
        figures = LiveFigures(
            self._tables,
            span_s=_span_s(reached_s, run.duration_s),
            settled_s=reached_s - _LONGEST_DELAY_S * real_time["speed"] if real_time else 0.0,
        )
        return Page(
            title=run.name,
            description=run.scenario["description"],
            facts=run_facts(run),
            problems=[],
            warnings=[*hardware_warnings(self._tables["hardware"].by_label), *messages_of(run.warnings)],
            sections=figures.sections(),
            clock=self._clock,
        )


def _span_s(reached_s: float, duration_s: float) -> float:
    """The end of the time axes: the whole run, or the half, quarter and so on that the rows have not yet outgrown."""
    return duration_s / 2 ** math.floor(math.log2(duration_s / reached_s)) if 0 < reached_s < duration_s else duration_s


def _part_of(reached_s: float, duration_s: float) -> str:
    if duration_s <= _SECONDS_UP_TO_S:
        return f"{reached_s:.1f} of {duration_s:g} s"
    return f"{_as_time(reached_s)} of {_as_time(duration_s)}"


def _as_time(time_s: float) -> str:
    minutes, seconds = divmod(int(time_s), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
