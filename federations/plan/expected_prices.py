"""The wholesale price that can be expected before a run, which prosumers and devices plan on."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...federates.errors import RunError
from ...federates.keys.series import Series
from ...federates.mechanisms.registry import design_of
from ...federates.mechanisms.retail import RetailPrices
from ...federates.network.feeders import network_of
from ...federates.network.interface import Network
from ...federates.played_profiles import PlayedProfiles
from ...federates.profiles import Profile
from ...federates.resources.expected_prices import ExpectedPrice, PricesByBus
from ...federates.timebase import DAY, HOUR
from ..scenario.keys.feeders import FeederGroup
from ..scenario.schema import Settings
from .expected_dispatch import ExpectedDispatch
from .grid_profiles import feeder_profiles, transmission_profiles
from .grids import bus_positions, planned_feeder, planned_transmission
from .local_clock import clock_shift
from .names import guest_places
from .profiles import load_profile, play, replayed_price
from .units import own_load_level
from .weather import time_of_day_at_start


def hours_of(settings: Settings) -> np.ndarray:
    """The edges of the run's hours, in ticks. One lies at time zero, so the first and last may be shorter."""
    return np.union1d(np.arange(settings.time_zero % HOUR, settings.duration, HOUR), [0, settings.duration])


def expected_load_mw(settings: Settings, edges: np.ndarray) -> np.ndarray:
    """The mean load between the `edges`, (interval, transmission bus), without prosumers, devices or any response."""
    grid, feeder_bus = planned_transmission(settings)
    own_level = own_load_level(settings).means(edges)
    load_mw = np.outer(own_level, grid.load_mw)
    if (own_profiles := transmission_profiles(settings)) is not None:
        load_mw -= np.real(_departures_mva(own_profiles, edges))
    first_feeder = 0
    for group in settings.feeders.values():
        feeders_at_bus = np.bincount(feeder_bus[first_feeder : first_feeder + group.count], minlength=grid.buses)
        load_mw += np.outer(expected_head_mw(settings, group, edges), feeders_at_bus)
        first_feeder += group.count
    return load_mw


def day_ahead_price(settings: Settings, name: str) -> ExpectedPrice:
    """The price that the group `name` can expect, in $/MWh.

    A replayed price is known. Otherwise it comes from an hourly dispatch of the expected load, at each feeder's
    own bus.
    """
    replayed = replayed_price(settings)
    if replayed is not None:
        return replayed
    buses, bus_of_feeder = np.unique(buses_of_group(settings, name), return_inverse=True)
    profiles = _dispatched_prices(settings, buses)
    return profiles[0] if len(profiles) == 1 else PricesByBus(profiles, bus_of_feeder)


def mean_price_of_feeders(settings: Settings) -> Profile:
    """The dispatched price that can be expected, as a mean over all groups' feeders."""
    _, feeder_bus = planned_transmission(settings)
    buses, feeders = np.unique(feeder_bus, return_counts=True)
    profiles = _dispatched_prices(settings, buses)
    return Profile(profiles[0].times, np.average([profile.values for profile in profiles], axis=0, weights=feeders))


def buses_of_group(settings: Settings, name: str) -> np.ndarray:
    """By feeder of the group `name`: the position of its transmission bus."""
    grid, _ = planned_transmission(settings)
    group = settings.feeders[name]
    positions = bus_positions(grid)
    return np.resize([positions[bus] for bus in group.bus], group.count)


def _dispatched_prices(settings: Settings, buses: np.ndarray) -> tuple[Profile, ...]:
    """At each of these transmission buses, from an hourly dispatch of the expected load."""
    dispatch = ExpectedDispatch(settings)

    def price_at(load_mw: np.ndarray, hour: tuple[int, int]) -> np.ndarray:
        try:
            return dispatch.clear(load_mw, *hour).lmp[buses]
        except RunError:  # the run reports it, when it comes to that hour
            return np.zeros(len(buses))

    edges = hours_of(settings)
    prices = list(map(price_at, expected_load_mw(settings, edges), pairwise(edges.tolist())))
    return tuple(Profile(edges[:-1], at_bus) for at_bus in np.column_stack(prices))


def usual_price(settings: Settings, name: str) -> ExpectedPrice:
    """The price around which devices bid: at each hour the mean over the next day, or near the end over the last."""
    fixed_price = design_of(settings.market_of(name)).fixed_energy_price()
    if fixed_price is not None:
        return Profile.constant(fixed_price)
    retail = retail_prices(settings, name)
    price = day_ahead_price(settings, name) if retail is None else retail.imports
    if isinstance(price, PricesByBus):
        return replace(price, by_bus=tuple(_mean_over_next_day(settings, at_bus) for at_bus in price.by_bus))
    return _mean_over_next_day(settings, price)


def _mean_over_next_day(settings: Settings, price: Profile) -> Profile:
    end = settings.duration
    hours = hours_of(settings)[:-1]
    day_starts = np.clip(hours, 0, max(end - DAY, 0)).tolist()
    return Profile(hours, np.array([price.mean(start, min(start + DAY, end)) for start in day_starts]))


def retail_prices(settings: Settings, name: str) -> RetailPrices | None:
    """What the customers of the group `name` see and pay instead of the wholesale price, if their market says so."""
    return design_of(settings.market_of(name)).retail_prices(_PriceFacts(settings, name))


class _PriceFacts:
    """A `PriceView` of the group `name`."""

    def __init__(self, settings: Settings, name: str) -> None:
        self._settings = settings
        self._name = name
        self.duration = settings.duration
        self.warm_up = settings.time_zero

    def time_of_day_at_start(self) -> int:
        return time_of_day_at_start(self._settings)

    def clock_shift(self) -> Profile:
        return clock_shift(self._settings)

    def prices(self, series: Series) -> Profile:
        return play(self._settings, series, shares=False).profile

    def day_ahead_price(self) -> ExpectedPrice:
        return day_ahead_price(self._settings, self._name)


def head_terms_mw(settings: Settings, group: FeederGroup) -> tuple[float, float]:
    """One feeder's nominal load, which follows the level of its loads, and its losses, which follow the square."""
    feeder = planned_feeder(group, guest_places(settings, group))
    network = network_of(feeder)
    loss_mw = np.real(network.branch_flows_mva(network.nominal_voltage_pu[None]).sum())
    return -float(np.real(feeder.nominal_mva.sum())), float(loss_mw)


def expected_head_mw(settings: Settings, group: FeederGroup, edges: np.ndarray) -> np.ndarray:
    """One feeder's draw in each interval. Where all loads move together, losses grow with their square."""
    feeder = planned_feeder(group, guest_places(settings, group))
    level = load_profile(settings, group.load_profile).means(edges)
    network = network_of(feeder)
    _, nominal_loss_mw = head_terms_mw(settings, group)
    injection_mw = np.real(feeder.nominal_mva.sum() * level + feeder.generation_mva.sum())
    own_profiles = feeder_profiles(settings, group)
    if own_profiles is None:
        return nominal_loss_mw * level**2 - injection_mw
    by_bus_mva = np.outer(level, network.nominal_mva) + _departures_mva(own_profiles, edges)
    return _head_mw(network, by_bus_mva)


def _departures_mva(profiles: PlayedProfiles, edges: np.ndarray) -> np.ndarray:
    """(interval, bus)"""
    return np.array([profiles.departure_mva(start, stop) for start, stop in pairwise(edges.tolist())])


def _head_mw(network: Network, injection_mva: np.ndarray) -> np.ndarray:
    """By interval, from a power flow of the injections (interval, bus). One that diverges counts without losses."""
    power_flow = network.power_flow()
    head_mw = -np.real(injection_mva + network.generation_mva).sum(axis=1)
    for interval, by_bus in enumerate(injection_mva):
        voltage_pu = power_flow.solve(by_bus, network.nominal_voltage_pu.copy())
        if voltage_pu is not None:
            head_mw[interval] = np.real(network.head_mva(voltage_pu[None], by_bus[None])[0])
    return head_mw
