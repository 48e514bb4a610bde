"""The state in which prosumers and devices start a run: that in which the day before would have left them."""

from dataclasses import replace

from ...federates.mechanisms.registry import design_of
from ...federates.resources.expected_prices import by_bus
from ...federates.resources.portfolio import PortfolioSettings
from ...federates.resources.price_outlook import OutlookSettings, PriceOutlook
from ...federates.timebase import DAY
from ..scenario.keys.markets import Market
from ..scenario.schema import Settings
from .expected_prices import day_ahead_price, usual_price


def start_charge_of(settings: Settings, name: str) -> str:
    """How the cars of the group `name` have charged before time zero: `at-once`, `evenly` or `by-price`."""
    if settings.start_charge == "own":
        return design_of(settings.market_of(name)).start_charge()
    return settings.start_charge


def in_steady_state(portfolio: PortfolioSettings, settings: Settings, name: str) -> PortfolioSettings:
    """The portfolio of the group `name`, started as `start_charge` says."""
    start_charge = start_charge_of(settings, name)
    if start_charge == "at-once":
        return portfolio
    if start_charge == "evenly":
        return replace(portfolio, fleets=tuple(fleet.after_charging_evenly() for fleet in portfolio.fleets))
    # No key of the market may reach these prices, or `by-price` would start two markets differently.
    groups = {group: keys.model_copy(update={"market": None}) for group, keys in settings.feeders.items()}
    without_market = settings.model_copy(update={"market": Market(kind="none"), "feeders": groups})
    price = day_ahead_price(without_market, name)
    usual = usual_price(without_market, name).at(0)
    first_day = OutlookSettings(imports=by_bus(price, settings.feeders[name].count), end=min(settings.duration, DAY))
    if settings.start_charge == "own" and portfolio.outlook is not None:
        # Cars that plan have done so on their own market's prices and limits. No forecast is out yet.
        first_day = replace(portfolio.outlook, end=first_day.end, follows_forecast=False)
    outlook = PriceOutlook(first_day)
    fleets = tuple(fleet.after_following(price, usual, portfolio.device_period, outlook) for fleet in portfolio.fleets)
    return replace(portfolio, fleets=fleets)
