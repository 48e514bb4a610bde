"""Errors whose message is written for the user, and shown without a traceback."""

FAILED_START = "could not start"  # in the error of a process that gave up before its first step


class GridtempoError(Exception):
    """Base of every error that gridtempo raises on purpose."""


class InputError(GridtempoError):
    """A scenario, study, grid or folder cannot be used as given."""


class RunError(GridtempoError):
    """A run started and did not complete."""
