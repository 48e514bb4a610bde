"""The `view` command."""

import contextlib
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...federates.threads import use_one_thread
from . import terminal
from .scenario_arguments import ResultsFolder

if TYPE_CHECKING:
    from ..scenario.schema import Settings

_NICENESS = 10  # a tenth of a busy core. At the very lowest priority the page would freeze during a comparison
_PORT_HELP = "The port on 127.0.0.1. Default: a free one."


def view(
    folder: ResultsFolder,
    port: Annotated[int | None, typer.Option(min=1, max=65535, metavar="N", help=_PORT_HELP)] = None,
) -> None:
    """Show the report in a browser, and follow a run while it goes. It only reads."""
    # Being stopped is this command's normal end.
    with contextlib.suppress(KeyboardInterrupt):
        _give_way()  # before the slow imports
        from ...analysis.view.follower import Follower
        from ...analysis.view.server import serving
        from ..launch.export import RUNNER_FILE

        if (folder / RUNNER_FILE).exists():
            folder /= "results"
        follower = Follower(folder)
        with serving(lambda: follower.snapshot, port or 0) as address:
            if follower.is_waiting:
                terminal.remark(f"{folder} holds no results yet. The page waits for them.")
            terminal.say(f"Showing {folder} at {address} until Ctrl-C.")
            sys.stdout.flush()  # a program that started us may be waiting to read the port
            follower.follow()


def suggest_view(settings: "Settings", folder: Path) -> None:
    """Tell the user how to follow a run in real time."""
    if settings.real_time is not None:
        terminal.remark(f"To follow it in a browser, in another terminal: {terminal.command('view', folder.resolve())}")


def _give_way() -> None:
    """Leave the cores to the run."""
    use_one_thread()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
