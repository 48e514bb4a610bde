"""Plans the day-ahead market: what it expects, what really happens, and who hears its prices."""

from dataclasses import replace

import numpy as np

from ...federates.local_clock import furthest_reading
from ...federates.mechanisms.registry import design_of
from ...federates.messages import DayAheadPrices
from ...federates.messages.day_ahead import LONGEST_SCHEDULE_H
from ...federates.played_profiles import PlayedProfiles
from ...federates.profiles import Profile
from ...federates.runtime.wiring import FederateSpec, Port, Signal
from ...federates.timebase import DAY, HOUR, SECOND
from ...federates.transmission.commitment.units import Availability
from ...federates.transmission.day_ahead.config import HISTORY_LEAD_H, Actual, DayAheadConfig, Expected, Hours
from ...federates.transmission.day_ahead.smoothing import LoadShape, RenewableOutput, usual_step
from ..scenario.schema import Settings
from .expected_prices import expected_head_mw, expected_load_mw, head_terms_mw, retail_prices
from .grid_profiles import feeder_profiles, transmission_profiles
from .grids import planned_feeder, planned_transmission
from .groups import forecast_port
from .history import history_of, model_of
from .local_clock import clock_shift
from .names import guest_places
from .profiles import load_profile
from .units import (
    RenewablePlan,
    has_default_reserve,
    own_load_level,
    planned_units,
    renewable_plans,
    reserve_share,
    synthetic_error,
)
from .weather import time_of_day_at_start

_HOURS_PER_DAY = DAY // HOUR
_LOAD_ERROR_MEMORY_H = 6
_PRICES_WIDTH = DayAheadPrices.width(scheduled_hour=LONGEST_SCHEDULE_H)


def with_day_ahead(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The federates, with the day-ahead market in the transmission grid's if the scenario has one."""
    if settings.day_ahead is None:
        return specs
    (transmission,) = (spec for spec in specs if spec.role == "transmission")
    listeners = _listeners(settings, specs)
    signals = {name: Signal(f"{name}/day-ahead", len(weights)) for name, weights in listeners.items()}
    weights = np.concatenate([np.zeros((0, transmission.config.grid.buses)), *listeners.values()])

    planned = []
    for spec in specs:
        if spec is transmission:
            inputs = {} if model_of(settings) is None else {"forecast": forecast_port("forecaster")}
            outputs = {"day_ahead": Port(tuple(signals.values()), _PRICES_WIDTH, "population")} if signals else {}
            config = replace(spec.config, day_ahead=day_ahead_config(settings, weights))
            planned.append(replace(spec, inputs=spec.inputs | inputs, outputs=spec.outputs | outputs, config=config))
        elif spec.name in signals:
            prices = Port((signals[spec.name],), _PRICES_WIDTH, "transmission")
            planned.append(replace(spec, inputs=spec.inputs | {"day_ahead": prices}))
        else:
            planned.append(spec)
    return planned


def day_ahead_config(settings: Settings, listeners: np.ndarray) -> DayAheadConfig:
    """What the market is given. `listeners` is as in the result."""
    keys = settings.day_ahead
    assert keys is not None
    hours = scheduled_hours(settings)
    renewables = renewable_plans(settings)
    return DayAheadConfig(
        units=planned_units(settings),
        hours=hours,
        expected=_expected(settings, hours, renewables),
        actual=_actual(settings, renewables),
        period=settings.timing.wholesale,
        look_ahead_h=keys.look_ahead // HOUR,
        gap=keys.gap,
        time_limit_s=keys.time_limit / SECOND,
        floor_price=keys.floor_price,
        listeners=listeners,
    )


def longest_commitment_s(settings: Settings) -> float:
    """The wall time for which a run may stand still while a day is committed."""
    return 0.0 if settings.day_ahead is None else settings.day_ahead.time_limit / SECOND


def scheduled_hours(settings: Settings) -> Hours:
    """After the run's end the day before is expected again, so only a run of a day or more looks beyond it."""
    assert settings.day_ahead is not None
    clock = time_of_day_at_start(settings)
    start = -(clock % HOUR)
    in_run = (settings.duration - 1 - start) // HOUR + 1
    beyond = settings.day_ahead.look_ahead // HOUR if in_run >= _HOURS_PER_DAY else 0
    starts = start + np.arange(in_run + beyond) * HOUR
    # An hour that the clock repeats reads as the one before it ends, which keeps it in its day.
    readings = clock + np.asarray(furthest_reading(clock_shift(settings), starts))
    return Hours(start=start, readings=readings - readings[0] // DAY * DAY, in_run=in_run, end=settings.duration)


def edges_within_run(hours: Hours) -> np.ndarray:
    """The edges of the run's hours, in ticks. The first and the last may be cut short."""
    return np.clip(hours.start + np.arange(hours.in_run + 1) * HOUR, 0, hours.end)


def _expected(settings: Settings, hours: Hours, renewables: list[RenewablePlan]) -> Expected:
    keys = settings.day_ahead
    assert keys is not None
    _, feeder_bus = planned_transmission(settings)
    edges = edges_within_run(hours)
    hour = np.arange(len(hours.readings))
    known_hour = np.where(hour < hours.in_run, hour, hour - _HOURS_PER_DAY)

    def hourly(profiles: list[Profile]) -> np.ndarray:
        means = [profile.means(edges) for profile in profiles]
        return np.reshape(means, (len(profiles), hours.in_run)).T[known_hour]

    groups = settings.feeders.values()
    by_group_mw = np.column_stack([expected_head_mw(settings, group, edges) for group in groups])
    feeder_mw = np.repeat(by_group_mw, [group.count for group in groups], axis=1)
    own_load_mw = expected_load_mw(settings, edges)
    np.subtract.at(own_load_mw.T, feeder_bus, feeder_mw.T)
    error_share = keys.load_error if model_of(settings) is None else 0.0
    error = hourly([synthetic_error(settings, "load error", "system", error_share, _LOAD_ERROR_MEMORY_H)])
    most_mw = np.maximum(hourly([plant.forecast for plant in renewables]), 0.0)
    least_mw = np.clip(hourly([plant.least for plant in renewables]), 0.0, most_mw)
    return Expected(
        own_load_mw=own_load_mw.round(9)[known_hour] * error,  # rounding leaves no load where only feeders are
        feeder_mw=feeder_mw[known_hour] * error,
        reserve_share=hourly([reserve_share(settings)])[:, 0],
        reserve_is_capped=has_default_reserve(settings),
        availability=Availability(least_mw=least_mw, most_mw=most_mw),
        history_load=_history_load(settings, hours),
    )


def _history_load(settings: Settings, hours: Hours) -> np.ndarray | None:
    history = history_of(settings)
    if history is None:
        return None
    padded = np.pad(history.load, HISTORY_LEAD_H, constant_values=np.nan)
    return padded[history.first_hour :][: hours.in_run + 2 * HISTORY_LEAD_H]


def _actual(settings: Settings, renewables: list[RenewablePlan]) -> Actual:
    assert settings.day_ahead is not None
    smooths = settings.day_ahead.smooth_steps

    def shape(nominal_mw: np.ndarray, level: Profile, profiles: PlayedProfiles | None) -> LoadShape:
        window = usual_step(level.times, *([] if profiles is None else [profiles.times]))
        return LoadShape(nominal_mw, level, profiles, window=window * smooths)

    grid, feeder_bus = planned_transmission(settings)
    feeder_loads = []
    for group, buses in zip(settings.feeders.values(), _by_group(settings, feeder_bus), strict=True):
        nominal_mw = -np.real(planned_feeder(group, guest_places(settings, group)).nominal_mva)
        _, loss_mw = head_terms_mw(settings, group)
        level = load_profile(settings, group.load_profile)
        feeders_at_bus = np.bincount(buses, minlength=grid.buses)
        feeder_loads.append((shape(nominal_mw, level, feeder_profiles(settings, group)), feeders_at_bus))
        feeder_loads.append((shape(np.array([loss_mw]), Profile(level.times, level.values**2), None), feeders_at_bus))
    return Actual(
        own_load=shape(grid.load_mw, own_load_level(settings), transmission_profiles(settings)),
        feeder_loads=tuple(feeder_loads),
        renewables=tuple(
            RenewableOutput(plant.least, plant.actual, window=usual_step(plant.actual.times) * smooths)
            for plant in renewables
        ),
    )


def _listeners(settings: Settings, specs: list[FederateSpec]) -> dict[str, np.ndarray]:
    """By the name of each federate that hears the prices: the weight of each bus in each of its rows."""
    grid, feeder_bus = planned_transmission(settings)
    populations = [spec for spec in specs if spec.role == "population"]
    weights = {}
    for name, spec, buses in zip(settings.feeders, populations, _by_group(settings, feeder_bus), strict=True):
        has_own_price = design_of(settings.market_of(name)).fixed_energy_price() is not None
        if spec.config.participants.portfolio is not None and not has_own_price and not retail_prices(settings, name):
            weights[spec.name] = 1.0 * (buses[:, None] == np.arange(grid.buses))
    if settings.exchange is not None:
        weights["exchange"] = np.bincount(feeder_bus, minlength=grid.buses)[None] / len(feeder_bus)
    return {name: rows for name, rows in weights.items() if name not in settings.external}  # a stand-in plans alone


def _by_group(settings: Settings, by_feeder: np.ndarray) -> list[np.ndarray]:
    return np.split(by_feeder, np.cumsum([group.count for group in settings.feeders.values()])[:-1])
