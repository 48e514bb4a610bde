"""Plans the forecaster, and the signals by which it learns from the simulated market."""

from dataclasses import replace

from ...federates.forecaster.federate import ForecasterConfig
from ...federates.messages import ClearedHour, SitePrices
from ...federates.messages.exchange import LONGEST_DAY_H
from ...federates.runtime.wiring import FederateSpec, Port, Signal
from ...federates.timebase import HOUR
from ..scenario.schema import Settings
from .forecast_source import forecast_sites, learns_from_market
from .groups import forecast_port, spec_maker
from .history import history_of, model_of
from .market_past import market_past


def forecaster_federates(settings: Settings) -> list[FederateSpec]:
    """The forecaster, if the scenario has one, as a stand-in would play it. Every scenario with an exchange does."""
    history = history_of(settings)
    model = model_of(settings)
    if history is None or model is None:
        return []
    config = ForecasterConfig(
        price=history.price,
        load=history.load,
        calendar=history.calendar,
        first_hour=history.first_hour,
        model=model,
        end=settings.duration,
    )
    spec = spec_maker(settings)(
        name="forecaster",
        role="forecaster",
        steps=(HOUR,),
        inputs={},
        outputs={"forecast": forecast_port("exchange")},
        config=config,
    )
    return [spec]


def sites_port(settings: Settings, peer_role: str) -> Port:
    """Either end of the signal that has a forecast for each transmission bus with feeders."""
    signal = Signal("forecast-by-bus", len(forecast_sites(settings)))
    return Port((signal,), SitePrices.width(hour=LONGEST_DAY_H), peer_role, passive=True)


def with_market_learning(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The plan in which our own forecaster learns from the market, if it should.

    This comes after stand-ins and recorders are planned, so that they know nothing of its signals.
    """
    history = history_of(settings)
    model = model_of(settings)
    if history is None or model is None or not learns_from_market(settings) or "forecaster" in settings.external:
        return specs
    populations = [spec for spec in specs if spec.role == "population"]
    (forecaster,) = (spec for spec in specs if spec.role == "forecaster")
    (transmission,) = (spec for spec in specs if spec.role == "transmission")
    past = market_past(settings, history, model, [spec.config for spec in populations])
    forecaster = replace(forecaster, config=replace(forecaster.config, market=past))

    if transmission.external:
        prices = replace(transmission.outputs["price"], peer_role="transmission")
        steps = (HOUR, past.clearings.period)
        forecaster = replace(forecaster, steps=steps, inputs=forecaster.inputs | {"price": prices})
    else:
        sites = len(past.site_names)
        cleared = Port((Signal("cleared-hour", 1),), ClearedHour.width(site=sites), "transmission", passive=True)
        forecaster = replace(forecaster, inputs=forecaster.inputs | {"cleared": cleared})
        transmission = replace(
            transmission,
            outputs=transmission.outputs | {"cleared": replace(cleared, peer_role="forecaster")},
            config=replace(transmission.config, reported=past.clearings),
        )

    changed = [transmission]
    if len(forecast_sites(settings)):
        forecaster = replace(forecaster, outputs=forecaster.outputs | {"sites": sites_port(settings, "population")})
        by_site = {"sites": sites_port(settings, "forecaster")}
        changed += [replace(spec, inputs=spec.inputs | by_site) for spec in populations if "forecast" in spec.inputs]
    by_name = {spec.name: spec for spec in (forecaster, *changed)}
    return [by_name.get(spec.name, spec) for spec in specs]
