"""Whose price the forecaster forecasts: the simulated market's, or the history's."""

import numpy as np

from ..scenario.schema import Settings
from .grids import planned_transmission
from .history import history_keys, model_of


def learns_from_market(settings: Settings) -> bool:
    """Whether the forecaster learns from what clears. Where the history sets the price, it is that record already."""
    keys = history_keys(settings)
    if keys is None or model_of(settings) is None or keys.sets_price:
        return False
    if settings.forecast is not None and settings.forecast.source is not None:
        return settings.forecast.source == "market"
    return not (keys.file or keys.price.file)


def forecast_is_of_the_price(settings: Settings) -> bool:
    """Whether the price that is forecast is the one that the feeders pay."""
    return learns_from_market(settings) or (settings.history is not None and settings.history.sets_price)


def forecast_sites(settings: Settings) -> np.ndarray:
    """The positions of the transmission buses that get a forecast of their own. Empty where one serves all."""
    _, feeder_bus = planned_transmission(settings)
    sites = np.unique(feeder_bus)
    is_own_forecaster = learns_from_market(settings) and "forecaster" not in settings.external
    return sites if is_own_forecaster and len(sites) > 1 and settings.transmission.prices is None else sites[:0]
