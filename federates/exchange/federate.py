"""The exchange's federate: each hour, settles the last hour on the meters, and clears the next on the forecast."""

from dataclasses import dataclass

import numpy as np

from ..messages import DayAhead, DayAheadPrices, Reductions, SellerMeters, SellerOffers
from ..runtime.ports import Ports
from ..timebase import HOUR, SECOND
from .bidding import Sellers, buyer_curves
from .clearing import Cleared, Curves, clear
from .devices import DeviceSellers, DeviceSellerSettings
from .settlement import credited


@dataclass(frozen=True)
class ExchangeConfig:
    """What the exchange's federate is given.

    A load of the history, divided by `peak_load`, is the share of their nominal draw that the feeders' loads take.
    """

    buyer_names: tuple[str, ...]
    buyer_weights: np.ndarray
    seller_names: tuple[str, ...]
    sellers: Sellers
    curtailable: np.ndarray  # by seller, the share of its loads' draw that it can offer
    capacity_mw: np.ndarray  # by seller, a further limit on its offer, which may be infinite
    enrolled_mw: np.ndarray  # (feeder, seller): the nominal draw of the seller's loads
    nominal_mw: float  # the nominal draw of all the feeders' loads
    peak_load: float
    required_share: float  # of the forecast load, the most reduction that is bought
    rounds: int  # the most rounds in which sellers answer each other's offers
    baseline: str  # "forecast", "similar-days" or "exact"
    similar_days: np.ndarray  # that baseline, as a load of the history by hour of the run; empty for the others
    end: int  # of the run, in ticks
    devices: DeviceSellerSettings


@dataclass(frozen=True)
class _TradedHour:
    """An hour that has been cleared, and waits to be settled."""

    start: int
    forecast_mw: np.ndarray  # by seller, what its loads or devices were expected to draw without the exchange
    required_mw: float
    rounds: int  # that the sellers took to settle on their offers
    offers: Curves
    cleared: Cleared


class Exchange:
    """Trades reductions of load hour by hour, tells the populations to deliver them, and pays for what they did."""

    def __init__(self, config: ExchangeConfig, ports: Ports) -> None:
        sellers = len(config.seller_names)
        self._config = config
        self._forecast = DayAhead(ports.inputs["forecast"].value)
        self._day_ahead = DayAheadPrices(ports.inputs["day_ahead"].value) if "day_ahead" in ports.inputs else None
        self._meters = SellerMeters(ports.inputs["meters"].value, seller=sellers)
        self._reductions = Reductions(ports.outputs["reductions"].value, seller=sellers)
        offers = ports.inputs["offers"].value if "offers" in ports.inputs else np.zeros((0, 2 * sellers))
        self._devices = DeviceSellers(config.devices, SellerOffers(offers, seller=sellers))
        self._hours_table = ports.recorder.table("exchange", {})
        self._sales_table = ports.recorder.table("reductions", {"seller": config.seller_names})
        self._purchases_table = ports.recorder.table("purchases", {"buyer": config.buyer_names})

        self._seller_nominal_mw = config.enrolled_mw.sum(axis=0)
        self._intercepts = config.sellers.cost  # each hour's offers start from the last hour's
        self._unsettled: _TradedHour | None = None
        # By seller, from time zero to the last settlement.
        self._drawn_mwh = np.zeros(sellers)
        self._true_baseline_mwh = np.zeros(sellers)

    def step(self, now: int) -> int:
        """Settle the hour that ends now, and clear the one that begins."""
        self._settle(now)
        if now < self._config.end:
            self._unsettled = self._clear(now)
            self._publish_awards(self._unsettled.cleared.sold_mw)
        return now + HOUR

    def finish(self, end: int) -> None:
        """Settle the last hour, which may be only a part of one."""
        self._settle(end)

    def _clear(self, now: int) -> _TradedHour:
        config = self._config
        midnight, price, load = self._forecast.read()
        if self._day_ahead is not None:
            price = self._day_ahead.in_place_of(price, start=midnight * HOUR)
        hour = now // HOUR - midnight
        shares = np.maximum(load / config.peak_load, 0.0)
        required_mw = config.required_share * config.nominal_mw * shares[hour]

        self._intercepts, rounds = config.sellers.equilibrium_offers(self._intercepts, required_mw, config.rounds)
        curtailable_mw = config.curtailable * self._seller_nominal_mw * shares[hour] + self._devices.capacity_mw
        offers = config.sellers.curves(self._intercepts, capacity_mw=np.minimum(curtailable_mw, config.capacity_mw))
        bids = buyer_curves(price=price, load_mw=config.nominal_mw * shares, hour=hour, weights=config.buyer_weights)
        return _TradedHour(
            start=now,
            forecast_mw=self._seller_nominal_mw * shares[hour] + self._devices.forecast_mw,
            required_mw=required_mw,
            rounds=rounds,
            offers=offers,
            cleared=clear(demand=bids, supply=offers, required_mw=required_mw),
        )

    def _publish_awards(self, sold_mw: np.ndarray) -> None:
        """Split each seller's award over the feeders, by the nominal draw of its loads or its devices' offers."""
        has_loads = self._seller_nominal_mw > 0
        share_of_nominal = sold_mw / np.where(has_loads, self._seller_nominal_mw, 1.0)
        self._reductions.award_mw[:] = self._config.enrolled_mw * share_of_nominal
        self._reductions.award_mw[self._config.devices.feeders] += self._devices.split(sold_mw)

    def _settle(self, now: int) -> None:
        """Pay for the hour that was last cleared, if that is not done yet, and record it."""
        hour = self._unsettled
        if hour is None:
            return
        self._unsettled = None
        cleared = hour.cleared
        length_h = (now - hour.start) / HOUR

        metered_mw, true_baseline_mw = self._read_meters(now, length_h)
        baseline_mw = self._stated_baseline_mw(hour, true_baseline_mw)
        credited_mw = credited(awarded_mw=cleared.sold_mw, baseline_mw=baseline_mw, metered_mw=metered_mw)
        price = 0.0 if np.isnan(cleared.price) else cleared.price  # an hour without trade has none
        payment = price * credited_mw * length_h
        devices = self._config.devices
        self._devices.remember(hour.start // HOUR, metered_mw=metered_mw, sold_mw=cleared.sold_mw)
        cost = self._config.sellers.cost_per_h(true_baseline_mw - metered_mw) * length_h
        may_rebound = devices.has_devices & (cleared.sold_mw == 0)
        self._sales_table.add(
            hour.start,
            offer=hour.offers.first_price,
            capacity_mw=hour.offers.quantity_mw,
            awarded_mw=cleared.sold_mw,
            baseline_mw=baseline_mw,
            true_baseline_mw=true_baseline_mw,
            metered_mw=metered_mw,
            credited_mw=credited_mw,
            payment=payment,
            cost=np.where(devices.has_devices, 0.0, cost),  # what devices bear is in the `costs` table
            rebound_mw=np.where(may_rebound, metered_mw - true_baseline_mw, 0.0),
            passed_on=np.where(devices.has_devices, payment * (1 - devices.commission), 0.0),
        )

        traded_mw = cleared.sold_mw.sum()
        buyer_shares = cleared.bought_mw / traded_mw if traded_mw else np.zeros(len(cleared.bought_mw))
        self._purchases_table.add(
            hour.start,
            awarded_mw=cleared.bought_mw,
            credited_mw=buyer_shares * credited_mw.sum(),
            payment=-buyer_shares * payment.sum(),
        )

        figures = {
            "price": cleared.price,
            "required_mw": hour.required_mw,
            "traded_mw": traded_mw,
            "benefit": cleared.benefit * length_h,
            "rounds": hour.rounds,
            "length_h": length_h,
        }
        self._hours_table.add(hour.start, **{name: np.array([value], float) for name, value in figures.items()})

    def _read_meters(self, now: int, length_h: float) -> tuple[np.ndarray, np.ndarray]:
        """Each seller's mean draw in MW since the last settlement, and what it would have been without the exchange."""
        drawn_mwh, true_baseline_mwh = self._meters.energy_mwh(now / SECOND).sum(axis=0)
        metered_mw = (drawn_mwh - self._drawn_mwh) / length_h
        true_baseline_mw = (true_baseline_mwh - self._true_baseline_mwh) / length_h
        self._drawn_mwh = drawn_mwh
        self._true_baseline_mwh = true_baseline_mwh
        return metered_mw, true_baseline_mw

    def _stated_baseline_mw(self, hour: _TradedHour, true_baseline_mw: np.ndarray) -> np.ndarray:
        """What each seller is deemed to have drawn. The forecast stands in where no similar day is known."""
        config = self._config
        if config.baseline == "exact":
            return true_baseline_mw
        has_devices = config.devices.has_devices
        # Devices first look ahead during the first hour, so they have neither a forecast nor an offer for it.
        forecast_mw = np.where(has_devices & (hour.start == 0), true_baseline_mw, hour.forecast_mw)
        if config.baseline == "forecast":
            return forecast_mw
        number = hour.start // HOUR
        of_loads_mw = self._seller_nominal_mw * (config.similar_days[number] / config.peak_load)
        similar_mw = np.where(has_devices, self._devices.similar_days_mw(number), of_loads_mw)
        return np.where(np.isnan(similar_mw), forecast_mw, similar_mw)
