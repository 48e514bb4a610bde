"""Warnings of a forecast that is not of the price which the feeders pay, or that knows too much."""

from collections.abc import Iterator

import numpy as np

from ...federates.resources.expected_prices import price_scale
from ...federates.run_warnings import RunWarning, of_kind
from ...federates.timebase import HOUR
from ..plan.first_price import expected_lmp
from ..plan.forecast_source import forecast_is_of_the_price, learns_from_market
from ..plan.grid_profiles import transmission_profiles
from ..plan.grids import planned_transmission
from ..plan.history import history_of, hours_of_run, model_of
from ..plan.market_past import first_needed_hour
from ..plan.outlook import plans_on_forecast
from ..plan.series_past import hours_before_run
from ..plan.units import follows_demand_of_units
from ..scenario.schema import Settings

_FAR = 0.15  # as a share of the simulated price
_HOURS_COMPARED = 11  # shares no factor with 24, so that a long run is sampled at different times of day


def forecast_warnings(settings: Settings) -> list[RunWarning]:
    """For settings on the federates' clock."""
    return [
        *of_kind("history-price", _history_far_from_market(settings)),
        *of_kind("forecast-level", _forecast_of_another_price(settings)),
        *of_kind("history", _doubtful_past(settings)),
    ]


def _history_far_from_market(settings: Settings) -> Iterator[str]:
    history = history_of(settings)
    has_stand_in = "forecaster" in settings.external or "transmission" in settings.external
    if history is None or model_of(settings) is None or forecast_is_of_the_price(settings) or has_stand_in:
        return
    _, feeder_bus = planned_transmission(settings)
    pairs = []
    for hour in np.unique(np.arange(_HOURS_COMPARED) * hours_of_run(settings) // _HOURS_COMPARED).tolist():
        lmp = expected_lmp(settings, hour * HOUR)
        if lmp is not None and np.isfinite(history.price[history.first_hour + hour]):
            pairs.append((history.price[history.first_hour + hour], lmp[feeder_bus].mean()))
    if not pairs:
        return
    in_history, simulated = np.mean(pairs, axis=0)
    if abs(in_history - simulated) > _FAR * price_scale(simulated):
        remedy = "set forecast.source: market"
        effect = "forecasts and the bids made from them are of another market"
        if settings.day_ahead is not None:
            effect = "the forecasts, which count in hours without a day-ahead price, are of another market"
        elif settings.transmission.prices is None:
            remedy += ", or replay the history's price with history.sets_price: true"
        yield (
            f"the history's price is about {in_history:.3g} $/MWh in this run, and the feeders will pay about "
            f"{simulated:.3g}, so {effect}; {remedy}"
        )


def _forecast_of_another_price(settings: Settings) -> Iterator[str]:
    if forecast_is_of_the_price(settings) or settings.day_ahead is not None:
        return
    if any(plans_on_forecast(settings, name) for name in settings.feeders):
        yield (
            "cars and batteries plan on a forecast of the history's price, which is not the wholesale price here, so "
            "they use only its shape and may lose money; set forecast.source: market or history.sets_price, or give "
            "them `strategy: rule`"
        )


def _doubtful_past(settings: Settings) -> Iterator[str]:
    history = history_of(settings)
    model = model_of(settings)
    if history is None or model is None or not learns_from_market(settings) or "forecaster" in settings.external:
        return
    replayed = settings.transmission.prices
    if replayed is None and "transmission" in settings.external:
        yield (
            "the forecaster's past comes from the dispatch of transmission.grid, and it learns the stand-in's prices "
            "only during the run; if they differ, add a warm_up of some days, or give history.file"
        )
    load_has_no_past = transmission_profiles(settings) is not None or follows_demand_of_units(settings)
    if replayed is None and load_has_no_past and model.kind != "perfect":
        yield (
            "the transmission grid's load comes from its own file, so the forecaster's past repeats the run's mean "
            "day; its price forecasts may be too good, and their intervals too narrow; to have it follow the "
            "history, write `history: {}` and transmission.play_profiles: false"
        )
    if replayed is not None and replayed.file and model.kind != "perfect":
        needed_hours = history.first_hour - first_needed_hour(history, model)
        own_hours = hours_before_run(settings, replayed, history)
        if own_hours < needed_hours:
            yield (
                f"transmission.prices has {own_hours} hours before the run, and the {model.kind} model needs "
                f"{needed_hours}, so its first day is repeated there and the first forecasts may be too good; "
                "set `start` to a later day of the file"
            )
