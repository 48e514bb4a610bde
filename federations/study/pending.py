"""The runs that a comparison still lacks, and running them on this machine."""

import os
import shutil
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

from ...federates.errors import InputError, RunError
from ...federates.run_warnings import RunWarning
from ..launch.running import Federation
from ..launch.stand_ins import needs_scenario_port
from ..scenario.schema import Settings

TICK_S = 0.1


@dataclass(eq=False)
class PendingRun:
    """One run that is to fill `folder`. Whoever runs it keeps `share_done` and `failure` up to date."""

    folder: Path
    settings: Settings
    known_warnings: Sequence[RunWarning]
    share_done: float = 0.0
    failure: str | None = None

    def run_here(self, stop: threading.Event) -> None:
        """Run it on this machine. Setting `stop` interrupts it as Ctrl-C would."""
        try:
            self.empty_folder()
            federation = Federation(self.settings)
            federation.run(self.folder, progress=self._note_progress, stop=stop, known_warnings=self.known_warnings)
        except (RunError, InputError, OSError) as error:
            self.failure = str(error)
        self.share_done = 1.0

    def empty_folder(self) -> None:
        """Make the folder, without what an earlier attempt left incomplete."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)

    def _note_progress(self, share: float) -> None:
        self.share_done = share


Runner = Callable[[Sequence[PendingRun], int | None, Callable[[], None]], None]
"""Takes the runs, how many may go at once, and a function to call every `TICK_S` until all have ended."""


def run_on_this_machine(runs: Sequence[PendingRun], parallel: int | None, on_tick: Callable[[], None]) -> None:
    """The usual `Runner`. By default it does one run for each core. Runs that need a known port take turns."""
    if any(run.settings.serves_openadr or needs_scenario_port(run.settings) for run in runs):
        parallel = 1
    stop = threading.Event()
    # Threads are enough, since each only watches the processes of its run.
    pool = ThreadPoolExecutor(parallel or _usable_cores())
    try:
        futures = [pool.submit(run.run_here, stop) for run in runs]
        while wait(futures, timeout=TICK_S).not_done:
            on_tick()
        for future in futures:
            future.result()  # raises any error that `run_here` did not expect
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
