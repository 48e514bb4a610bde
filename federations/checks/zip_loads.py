"""What a feeder group with voltage-dependent loads cannot do."""

from collections.abc import Iterator

from ...federates.keys.problems import Problem
from ...federates.network.feeders import AnyFeeder
from ...federates.network.model import FeederGrid
from ..plan.grids import planned_zip_shares
from ..plan.names import group_of
from ..scenario.schema import Settings


def check_zip_loads(settings: Settings, name: str, grid: AnyFeeder) -> Iterator[Problem]:
    """Refuse what models the loads of the group `name` at constant power. `grid` is as it was read."""
    group = settings.feeders[name]
    at = ("feeders", name)
    if not isinstance(grid, FeederGrid):
        if group.zip_loads is not None:
            yield Problem((*at, "zip_loads"), "is for balanced grids; give each load its `model` in the OpenDSS file")
        return
    if planned_zip_shares(group, grid) is None:
        return
    clash = f"the loads of feeders.{name} follow the voltage; remove it, or write `zip_loads: {{}}` for constant power"
    for entry, keys in settings.hardware.items():
        if keys.device is None and group_of(keys.feeder) == name:
            yield Problem(("hardware", entry), f"a simulator for the whole feeder is sent set powers, but {clash}")
