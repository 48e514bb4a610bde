"""Plans the exchange, and which loads and devices each seller aggregates."""

from collections.abc import Collection, Sequence

import numpy as np

from ...federates.exchange.bidding import Sellers
from ...federates.exchange.devices import DeviceSellerSettings
from ...federates.exchange.federate import ExchangeConfig
from ...federates.exchange.settlement import similar_days
from ...federates.forecaster.calendar import SATURDAY
from ...federates.resources.curtailment import Enrolment
from ...federates.resources.enrolled_devices import EnrolledDevices
from ..scenario.keys.exchange import Buyer, Exchange, Seller
from ..scenario.schema import Settings
from .grids import planned_feeder
from .history import MarketHistory, history_of, hours_of_run
from .names import all_feeder_names, feeder_names

_NO_SELLER = -1


def party_names(parties: list[Buyer] | list[Seller]) -> tuple[str, ...]:
    """The names of the buyers or of the sellers. One without a name is called by its place, as in "seller-2"."""
    names = []
    for number, party in enumerate(parties, start=1):
        side = "buyer" if isinstance(party, Buyer) else "seller"
        names.append(party.name or f"{side}-{number}")
    return tuple(names)


def enrolment(settings: Settings, name: str) -> Enrolment | None:
    """Which seller aggregates each load of the feeder group `name`. None if there is no exchange.

    A feeder's loads are dealt in turn to the sellers that work there, and the next feeder goes on where it stopped.
    """
    if settings.exchange is None:
        return None
    group = settings.feeders[name]
    sellers = settings.exchange.sellers
    loads = len(planned_feeder(group).load_bus)
    seller_of_load = np.full((group.count, loads), _NO_SELLER)
    for row, feeder in enumerate(feeder_names(name, group)):
        present = [index for index, seller in enumerate(sellers) if works_on(seller, group=name, feeder=feeder)]
        present = [index for index in present if not sellers[index].devices]
        if present:
            turn = row * loads + np.arange(loads)
            seller_of_load[row] = np.array(present)[turn % len(present)]
    return Enrolment(seller_of_load, np.array([seller.curtailable for seller in sellers]))


def enrolled_devices(
    settings: Settings, name: str, resources: Sequence[str], resource_of_unit: np.ndarray
) -> EnrolledDevices | None:
    """Which seller aggregates each unit of the group `name`, whose prosumers and populations are the `resources`.

    None if no seller has any of them.
    """
    if settings.exchange is None:
        return None
    group = settings.feeders[name]
    sellers = settings.exchange.sellers
    seller_of_resource = np.full((group.count, len(resources)), _NO_SELLER)
    for index, seller in enumerate(sellers):
        has_feeder = [works_on(seller, group=name, feeder=feeder) for feeder in feeder_names(name, group)]
        has_resource = [resource in seller.devices and resource in group.devices for resource in resources]
        seller_of_resource[np.ix_(np.flatnonzero(has_feeder), np.flatnonzero(has_resource))] = index
    if (seller_of_resource == _NO_SELLER).all():
        return None
    return EnrolledDevices(seller=seller_of_resource[:, resource_of_unit], sellers=len(sellers))


def works_on(seller: Seller, group: str, feeder: str) -> bool:
    """A seller that names no feeders works on all."""
    return not seller.feeders or group in seller.feeders or feeder in seller.feeders


def exchange_config(settings: Settings, keys: Exchange, offering: Collection[str]) -> ExchangeConfig:
    """What the exchange's federate is given.

    `keys` is the scenario's `exchange`. `offering` names the feeders whose populations send offers for devices.
    """
    history = history_of(settings)
    assert history is not None  # an exchange brings the default history with it

    enrolled_mw = []
    nominal_mw = 0.0
    for name, group in settings.feeders.items():
        load_mw = np.maximum(np.real(planned_feeder(group).load_mva), 0.0)  # a negative load has nothing to reduce
        group_enrolment = enrolment(settings, name)
        assert group_enrolment is not None
        enrolled_mw.append(group_enrolment.by_seller(np.tile(load_mw, (group.count, 1))))
        nominal_mw += group.count * float(load_mw.sum())

    similar_days_load = np.zeros(0)
    if keys.baseline == "similar-days":
        similar_days_load = _similar_days_load(history, hours_of_run(settings))

    sellers = keys.sellers
    return ExchangeConfig(
        buyer_names=party_names(keys.buyers),
        buyer_weights=np.array([buyer.weight for buyer in keys.buyers]),
        seller_names=party_names(sellers),
        sellers=Sellers(
            slope=np.array([seller.slope for seller in sellers], float),
            cost=np.array([seller.cost for seller in sellers], float),
            willingness=np.array([seller.willingness for seller in sellers], float),
        ),
        curtailable=np.array([seller.curtailable for seller in sellers]),
        capacity_mw=np.array([np.inf if seller.capacity_mw is None else seller.capacity_mw for seller in sellers]),
        enrolled_mw=np.concatenate(enrolled_mw),
        nominal_mw=nominal_mw,
        peak_load=history.peak_load,
        required_share=keys.required,
        rounds=keys.rounds,
        baseline=keys.baseline,
        similar_days=similar_days_load,
        end=settings.duration,
        devices=_device_sellers(settings, sellers, history, offering),
    )


def _device_sellers(
    settings: Settings, sellers: list[Seller], history: MarketHistory, offering: Collection[str]
) -> DeviceSellerSettings:
    calendar = history.calendar
    hours = slice(history.first_hour, history.first_hour + hours_of_run(settings))
    return DeviceSellerSettings(
        has_devices=np.array([bool(seller.devices) for seller in sellers]),
        commission=np.array([seller.commission for seller in sellers]),
        feeders=np.flatnonzero([feeder in offering for feeder in all_feeder_names(settings)]),
        day=calendar.day_of_hour[hours],
        clock_hour=calendar.clock_hour[hours],
        is_working=_is_working_hour(history)[hours],
    )


def _is_working_hour(history: MarketHistory) -> np.ndarray:
    calendar = history.calendar
    is_working_day = (calendar.weekday < SATURDAY) & ~calendar.holiday
    return is_working_day[calendar.day_of_hour]


def _similar_days_load(history: MarketHistory, hours: int) -> np.ndarray:
    """The `similar-days` baseline for each hour of the run, in the history's unit of load."""
    calendar = history.calendar
    day = calendar.day_of_hour
    is_working_hour = _is_working_hour(history)
    baselines = [
        similar_days(history.load, day=day, clock_hour=calendar.clock_hour, working=is_working_hour, hour=hour)
        for hour in range(history.first_hour, history.first_hour + hours)
    ]
    return np.array(baselines)
