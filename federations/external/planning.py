from collections.abc import Iterator

from ...federates.runtime.wiring import FederateSpec
from ..scenario.problems import Problem
from ..scenario.schema import Settings


def with_externals(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    return specs


def check_externals(settings: Settings) -> Iterator[Problem]:
    yield from ()
