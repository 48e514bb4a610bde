"""The entry point: the list of commands, and how errors and signals end the program."""

import os
import signal
import sys
from types import FrameType
from typing import Annotated, NoReturn

import typer

from ...federates.errors import GridtempoError, InputError
from . import terminal
from .check import check
from .compare import compare
from .emulate import emulate
from .export import export
from .forecast import forecast
from .grid import grid
from .host import host
from .init import init
from .list_shipped import list_shipped
from .probe import probe
from .report import report
from .run import run
from .series import series
from .supervise import supervise
from .table import table
from .validate import validate
from .view import view

_EXIT_FAILED = 1
_EXIT_BAD_INPUT = 2

app = typer.Typer(
    help="Co-simulation of transactive energy, from hours down to milliseconds.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

# `--help` lists the commands in this order.
app.command()(run)
app.command()(compare)
app.command()(export)
app.command()(table)
app.command()(check)
app.command(name="list")(list_shipped)
app.command()(init)
app.command()(report)
app.command()(view)
app.command()(series)
app.command()(forecast)
app.command()(grid)
app.command()(validate)
app.command()(probe)
app.command()(emulate)
# Only runner files call these two.
app.command(hidden=True)(supervise)
app.command(hidden=True)(host)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib import metadata

        terminal.say(f"gridtempo {metadata.version('gridtempo')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Declares the options that come before any command."""


def main() -> None:
    """Run the command line. Our own errors end it with one message and an exit code, and without a traceback."""
    _treat_signals_as_ctrl_c()
    try:
        app(prog_name="gridtempo")
    except GridtempoError as error:
        terminal.fail(str(error))
        sys.exit(_EXIT_BAD_INPUT if isinstance(error, InputError) else _EXIT_FAILED)
    except OSError as error:
        terminal.fail(f"{error.filename or 'output'}: {error.strerror}; check the path and the free space")
        os._exit(_EXIT_FAILED)  # a normal exit would try the failed output again


def _treat_signals_as_ctrl_c() -> None:
    """Make a kill or a closed terminal end a run as Ctrl-C does, which stops its processes and keeps its results."""
    # SIGINT too: a shell starts background jobs with it ignored, and Python would then leave it so.
    signal.signal(signal.SIGINT, _interrupt)
    signal.signal(signal.SIGTERM, _interrupt)
    # nohup has SIGHUP ignored, and that must stay.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, _interrupt)


def _interrupt(number: int, frame: FrameType | None) -> NoReturn:
    raise KeyboardInterrupt
