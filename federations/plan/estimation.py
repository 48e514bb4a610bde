from collections.abc import Iterator
from typing import Any

from ...federates.grids.model import FeederGrid
from ..scenario.problems import Problem
from ..scenario.schema import Settings


def estimation_settings(settings: Settings, name: str, grid: FeederGrid) -> Any:
    return None


def check_meters(settings: Settings, name: str, grid: FeederGrid) -> Iterator[Problem]:
    yield from ()
