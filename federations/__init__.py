"""Load, run, compare and export scenarios, or make one an environment for a learning agent.

A `scenario` or `study` is a path or a shipped name. `overrides` maps dotted keys to values, as `--set` does.
"""

from ..federates.errors import GridtempoError, InputError, RunError
from .api import Scenario, compare, export, load, make_env, run

__all__ = ["GridtempoError", "InputError", "RunError", "Scenario", "compare", "export", "load", "make_env", "run"]
