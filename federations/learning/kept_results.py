"""The results folder of an episode that the user wants to keep."""

import os
import weakref
from pathlib import Path
from typing import Any

from ...analysis import open_run
from ...analysis.manifest import RUN_FILE
from ...federates.keys.problems import listed
from ...federates.run_warnings import RunWarning
from ..checks.warnings import warnings_before_run
from ..launch.control_messages import FederateReport
from ..launch.folders import claim_folder
from ..launch.members import RunStatistics
from ..launch.results_writer import ResultsWriter
from .messages import Recorded
from .planning import EpisodePlan


class KeptResults:
    """Writes what `gridtempo run` would, apart from the report, with a warning that names the controlled resources."""

    def __init__(self, plan: EpisodePlan, out: Path, overwrite: bool) -> None:
        labels = listed(resource.label for resource in plan.resources)
        by_agent = RunWarning(
            kind="learning-agent",
            message=f"a learning agent controlled {labels}, so the scenario alone gives other results",
        )
        self._folder = claim_folder(out, plan.settings.name, RUN_FILE, overwrite)
        self._statistics = RunStatistics()
        self._writer = ResultsWriter(
            self._folder,
            plan.settings,
            federates=[spec.name for spec in plan.specs],
            known_warnings=[by_agent, *warnings_before_run(plan.settings)],
        )
        self._writer.begin()
        self._owner_pid = os.getpid()
        dropped = KeyboardInterrupt("the environment was dropped")
        self._on_drop = weakref.finalize(self, _cut_short, self._writer, dropped, self._owner_pid)

    def take(self, recorded: Recorded) -> None:
        """Store what a federate has recorded."""
        if recorded.content["kind"] == "finished":
            self._statistics.add(recorded.federate, recorded.content)
        else:
            self._writer.take(FederateReport(recorded.federate, recorded.content))
            self._writer.flush_if_due()

    def complete(self) -> dict[str, Any]:
        """Finish the folder, and return the run's metrics."""
        self._writer.complete(self._statistics, report=False)
        self._on_drop.detach()
        self._writer.release_reserve()
        return open_run(self._folder).metrics

    def cut_short(self, cause: BaseException) -> None:
        """Keep the rows so far. The status is `interrupted` for a KeyboardInterrupt, and otherwise `failed`."""
        self._on_drop.detach()
        _cut_short(self._writer, cause, self._owner_pid)


def _cut_short(writer: ResultsWriter, cause: BaseException, owner_pid: int) -> None:
    if os.getpid() == owner_pid:  # a fork of the learner must leave the folder alone
        writer.mark_failed(cause)
        writer.save_partial_tables()
