"""The hidden `supervise` command, which takes the place of `run` under `helics run`."""

import os
import signal
import threading
import time
from pathlib import Path

from ...federates.errors import InputError
from ...federates.run_warnings import messages_of
from . import terminal
from .run import run_and_show
from .scenario_arguments import ScenarioName, loaded_scenario
from .view import suggest_view

_PARENT_CHECK_S = 0.2


def supervise(scenario: ScenarioName) -> None:
    """A runner file's first entry: plan the run, watch its processes and fill ./results."""
    # Before the slow imports, so that the parent is known even if it is killed during them.
    threading.Thread(target=_end_with_parent, args=(os.getppid(),), daemon=True).start()
    from ...analysis.manifest import RUN_FILE
    from ..checks.warnings import warnings_before_run
    from ..launch.folders import claim_folder
    from ..launch.last_word import with_last_word
    from ..launch.running import Federation
    from ..launch.shipped_keys import restore_shipped_keys

    settings = loaded_scenario(scenario, assignments=None)
    runner_folder = Path.cwd()
    restore_shipped_keys(runner_folder, settings)
    known_warnings = warnings_before_run(settings)
    terminal.warn(messages_of(known_warnings))
    federation = Federation(settings, runner_folder)
    out = Path("results").resolve()
    if (out / RUN_FILE).exists():
        raise InputError(f"{out}: already holds results; move or delete that folder, and run again")
    folder = claim_folder(out, settings.name, RUN_FILE, overwrite=False)
    suggest_view(settings, folder)
    with with_last_word(folder):
        # Its output goes to a log, which has room for everything.
        run_and_show(federation, folder, title=settings.name, known_warnings=known_warnings, everything=True)


def _end_with_parent(parent_pid: int) -> None:
    """Interrupt this process once its parent is gone, since `helics run` leaves its processes when it is killed."""
    while os.getppid() == parent_pid:
        time.sleep(_PARENT_CHECK_S)
    os.kill(os.getpid(), signal.SIGTERM)
