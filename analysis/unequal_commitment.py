"""Whether the runs that a comparison ranks by social cost had the same day-ahead market."""

from collections.abc import Iterator, Sequence

from ..federates.run_warnings import RunWarning
from .run import Run


def unequal_commitment(runs: Sequence[Run]) -> Iterator[RunWarning]:
    """A warning if the runs, which have one seed, committed their units by other rules or on other forecasts."""
    markets = [(run.scenario.get("day_ahead"), run.scenario["forecast"]) for run in runs]
    if any(keys is not None for keys, _ in markets) and any(market != markets[0] for market in markets):
        message = (
            "the cases commit their units differently. social_cost takes the price as given, so it falls when too many "
            "units run and depress the price; rank the cases that have a day-ahead market by system_cost"
        )
        yield RunWarning(kind="commitment-differs", message=message)
