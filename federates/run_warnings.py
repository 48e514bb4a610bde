"""Warnings: what is valid, but may make a run's results mislead. docs/results.md lists the kinds from here.

To add one, give it a line in `WARNING_KINDS`, and yield a `RunWarning`:

- before the run, from a design's or a kind's `warnings`, or from `federations/checks/warnings.py`;
- after it, from `analysis/cautions.py`. If a metric above zero says it all, give that `Metric` a `caution` instead.
"""

from collections.abc import Iterable
from typing import TypedDict


class RunWarning(TypedDict):
    """An item of `warnings` in `run.json`. Programs may rely on the `kind`. The `message` is for people."""

    kind: str
    message: str


WARNING_KINDS = {
    "overload": "A branch was over its rating",
    "voltage-violation": "A voltage was beyond its limit",
    "load-shed": "The wholesale market could not serve all load",
    "shed-load-drawn": "Some of that load was still drawn, by those who [cannot be shed](shedding.md#who-is-not-shed)",
    "coarse-physics": "`timing.physics` is too long. Before the run: devices, clouds or events can come and go between "
    "two power flows. After it: `physics_gap_mwh` is over a tenth of the losses",
    "prices-out-of-step": "Replayed prices change between two wholesale clearings, so that energy is billed at an "
    "earlier price. The mean error is over 0.5% of the price",
    "no-effect": "Keys were written that do nothing in this scenario",
    "market": "The distribution market cannot do all that its keys or the grid ask of it",
    "optimum": "`market.kind: optimal` may not find the least social cost in this scenario",
    "resources": "Loads, prosumers or devices may not behave as their keys suggest",
    "coarse-devices": "A thermostat can overshoot its comfort band within one step of `timing.devices`",
    "timing": "A period is longer than the run, or overrides the regime, or the warm-up was rounded up",
    "series": "A series was bridged, rescaled, or repeated to fill the warm-up, or is no air temperature",
    "sunshine-at-night": "A file's [sun shines at night](weather.md#sunshine-at-night), so a time zone is likely wrong",
    "replay": "A [recording](external.md#the-stock-recorders-files) may end before the run does",
    "history": "The history of prices and loads lacks some hours, or the "
    "[market's past](forecasting.md#the-markets-past) is doubtful",
    "history-price": "The forecaster learns a [history's price](forecasting.md#what-is-forecast) that is over 15% from "
    "the simulated one",
    "forecast-level": "Stores [plan](planning.md#which-prices) on a forecast of another price than the one they pay",
    "supply": "The transmission grid is not expected to serve the load",
    "units": "`transmission.units` was not read wholly as it is written, or leaves out generators of the grid",
    "day-ahead-short": "A [day-ahead schedule](day-ahead.md#shortages) lacks energy or reserve, or spills output",
    "commitment-gap": "A day's commitment reached `day_ahead.time_limit` before `day_ahead.gap`",
    "commitment-differs": "Only in a comparison: the cases' day-ahead markets differ, so `system_cost` must rank them",
    "coupling": "With an [AC transmission flow](coupling.md#warnings): the mismatch at the boundary was large, a "
    "transmission voltage or the slack left its range, or a feeder's source is not as its grid has it",
    "energy-put-off": "Over a tenth of the energy that devices needed is [left until after the end](comparing.md)",
    "three-phase": "An [OpenDSS feeder](three-phase.md) is not wholly as its files have it, or starts beyond a limit",
    "guest": "A [guest](guests.md) left steps out, published between them, or was held to its rating, or its market "
    "cannot foresee it, or its [OpenADR](openadr.md) reports were missing, refused or not renewed",
    "frequency": "The [frequency](frequency.md) went beyond `trusted_hz`, where a linear model misleads, or the steps "
    "are too long for a fast reserve",
    "guest-energy": "Only in a comparison: a guest's energy differs between the cases, so `social_cost` cannot rank "
    "them",
    "hardware-exception": "A SunSpec device answered with a [Modbus exception](protocols.md#modbus-exceptions)",
    "partly-recorded": "`voltages` and `prices` hold only some buses of a [large feeder](#large-feeders)",
    "learning-agent": "A [learning agent](learning.md) controlled resources, so the scenario alone gives other results",
    "large-output": "The tables will be very large",
}
"""What each kind means, apart from the kinds that metrics declare. A kind keeps its name once it is released."""


def of_kind(kind: str, found: Iterable[RunWarning | str]) -> list[RunWarning]:
    """Give `kind` to each plain message. A warning that has a kind keeps it."""
    return [RunWarning(kind=kind, message=item) if isinstance(item, str) else item for item in found]


def distinct(warnings: Iterable[RunWarning]) -> list[RunWarning]:
    """The warnings in their order, each message once."""
    return list({warning["message"]: warning for warning in warnings}.values())


def messages_of(warnings: Iterable[RunWarning]) -> list[str]:
    """The text of each warning."""
    return [warning["message"] for warning in warnings]
