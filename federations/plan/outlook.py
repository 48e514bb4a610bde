"""Which prices a group's stores plan on, and what they allow for in its market."""

from dataclasses import replace

import numpy as np

from ...federates.mechanisms.registry import design_of
from ...federates.network.feeders import AnyFeeder, network_of
from ...federates.profiles import Profile
from ...federates.resources.expected_prices import by_bus
from ...federates.resources.portfolio import PortfolioSettings
from ...federates.resources.price_outlook import OutlookSettings
from ..scenario.schema import Settings
from .expected_prices import buses_of_group, day_ahead_price, mean_price_of_feeders, retail_prices
from .forecast_source import forecast_is_of_the_price, forecast_sites, learns_from_market
from .grid_profiles import usual_departure_mva
from .grids import planned_transmission
from .history import model_of
from .profiles import load_profile, replayed_price
from .resource_views import GroupResources
from .usual_loading import UsualLoading


def plans_on_forecast(settings: Settings, name: str) -> bool:
    """Whether the group `name` has stores that plan on the forecast. A tariff or a fixed price needs none."""
    if model_of(settings) is None or not _has_planners(settings, name):
        return False
    return design_of(settings.market_of(name)).fixed_energy_price() is None and retail_prices(settings, name) is None


def outlook_of(
    settings: Settings, name: str, portfolio: PortfolioSettings, *, grid: AnyFeeder, bus_of_unit: np.ndarray
) -> OutlookSettings | None:
    """The outlook of the group `name`, or None if nobody there plans. `bus_of_unit` holds positions in the grid."""
    if not _has_planners(settings, name):
        return prices_ahead(settings, name) if _schedules_on_forecast(settings, name) else None
    outlook = prices_ahead(settings, name)
    design = design_of(settings.market_of(name))
    if not design.has_prices:  # nobody holds a limit
        return outlook

    load_level = load_profile(settings, settings.feeders[name].load_profile).mean(0, settings.duration)
    network = network_of(grid).derated(design.keys.margin)
    departure_mva = usual_departure_mva(settings, settings.feeders[name])
    loading = UsualLoading(
        network, portfolio, node_of_unit=bus_of_unit, load_level=load_level, departure_mva=departure_mva
    )
    power_share = loading.power_share(design.shared_capacity_kw())
    outlook = replace(
        outlook,
        power_share=power_share,
        loss_factor=loading.loss_factor() if design.prices_losses else None,
        is_firm=outlook.is_firm and power_share == 1 and not design.prices_losses,
    )
    if not loading.stores_can_reverse_flow():  # all that they give replaces import, and earns its price
        return outlook
    fixed_price, spread = design.export_terms()
    exports = outlook.exports if fixed_price is None else Profile.constant(fixed_price)
    return replace(outlook, exports=exports, export_spread=spread)


def _has_planners(settings: Settings, name: str) -> bool:
    return design_of(settings.market_of(name)).resources_respond and bool(GroupResources(settings, name).planners())


def _schedules_on_forecast(settings: Settings, name: str) -> bool:
    """Whether the group's market has everyone make schedules, and the forecast is of the price that they pay."""
    makes_schedules = design_of(settings.market_of(name)).takes_schedules
    return makes_schedules and model_of(settings) is not None and forecast_is_of_the_price(settings)


def prices_ahead(settings: Settings, name: str) -> OutlookSettings:
    """The prices that anyone in the group `name` can expect, before allowing for its network."""
    feeders = settings.feeders[name].count
    end = settings.duration
    retail = retail_prices(settings, name)
    if retail is not None:
        return OutlookSettings(imports=by_bus(retail.imports, feeders), exports=retail.exports, end=end)
    fixed_price = design_of(settings.market_of(name)).fixed_energy_price()
    if fixed_price is not None:
        return OutlookSettings(imports=by_bus(Profile.constant(fixed_price), feeders), end=end)
    follows_forecast = model_of(settings) is not None
    return OutlookSettings(
        imports=by_bus(day_ahead_price(settings, name), feeders),
        end=end,
        follows_forecast=follows_forecast,
        rescales_forecast=not forecast_is_of_the_price(settings),
        is_firm=replayed_price(settings) is not None and not follows_forecast,
        forecast_rows=_forecast_rows(settings, name),
        forecast_mean=mean_price_of_feeders(settings) if _one_forecast_for_several_buses(settings) else None,
    )


def _forecast_rows(settings: Settings, name: str) -> np.ndarray | None:
    sites = forecast_sites(settings)
    return sites.searchsorted(np.unique(buses_of_group(settings, name))) if len(sites) else None


def _one_forecast_for_several_buses(settings: Settings) -> bool:
    """A stand-in for the forecaster has only the one signal."""
    _, feeder_bus = planned_transmission(settings)
    prices_can_differ = len(np.unique(feeder_bus)) > 1 and replayed_price(settings) is None
    return prices_can_differ and learns_from_market(settings) and "forecaster" in settings.external
