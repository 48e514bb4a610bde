"""Stores that start below their reserve, and feeders of one group at different transmission buses."""

import numpy as np
import pytest

from gridtempo.federates.resources.portfolio import Portfolio
from gridtempo.federates.timebase import HOUR, MINUTE
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.plan.expected_prices import day_ahead_price
from gridtempo.federations.plan.grids import planned_feeder
from gridtempo.federations.plan.portfolio import planned_portfolio

STEP = 5 * MINUTE
BELOW_RESERVE = {"count": 20, "capacity_kwh": 20, "rated_kw": 10, "soc_start": [0.1, 0.8], "soc_min": 0.6}
CARS = {"kind": "car", "discharge_kw": 10, "arrival": "15:00", "departure": "03:00"}
TWO_BUSES = {
    "duration": "20min",
    "timing": {"cycle": "1min", "wholesale": "5min", "physics": "5min", "devices": "1min"},
    "transmission": {"grid": "case5", "replace_load": False},
    "weather": {"temperature": {"values": [3]}},
    "feeders.main.count": 2,
    "feeders.main.limits": {},
    "feeders.main.devices": {
        "heating": {"kind": "heat-pump", "count": 10, "buses": [2]},
        "batteries": {"kind": "battery", "count": 2, "buses": [2]},
        "panels": {"kind": "pv", "count": 2, "buses": [2]},
    },
}


def portfolio_of(settings):
    return Portfolio(planned_portfolio(settings, "main", planned_feeder(settings.feeders["main"])).settings)


@pytest.mark.parametrize("kind", [CARS, {"kind": "battery"}], ids=["car", "battery"])
def test_a_store_gives_nothing_below_its_reserve(kind):
    changes = {"feeders.main.devices": {"stores": BELOW_RESERVE | kind}, "duration": "12h", "timing.devices": "5min"}
    portfolio = portfolio_of(load_settings("mixed-devices", changes))
    stores = portfolio.fleets[0]
    first = stores.state()
    plan = portfolio.virtual_battery(0, HOUR, last=False)
    assert ((plan.low_mw < 0) == (first >= 0.6)).all()
    assert plan.floor_mwh[first >= 0.6] == pytest.approx(0.012)

    has_given = np.zeros(first.shape, bool)
    for now in range(0, 12 * HOUR - STEP, STEP):
        charges = now // (2 * HOUR) % 2
        portfolio.step(now, lambda able, charges=charges: able.high_mw if charges else able.low_mw)
        if now == 0:
            assert (portfolio.draw_mw <= 0).all()  # nor is it made to charge up to it
        portfolio.advance(now + STEP)
        gives = portfolio.draw_mw < 0
        assert (stores.state()[gives] >= 0.6 - 1e-9).all()
        has_given |= gives
    assert has_given.all()


@pytest.mark.parametrize("strategy", ["plan", "rule"])
def test_each_feeder_expects_and_bids_around_the_price_at_its_own_bus(strategy):
    def at_buses(buses):
        changes = {"feeders.main.bus": buses, "feeders.main.devices.batteries.strategy": strategy}
        settings = load_settings("mixed-devices", TWO_BUSES | changes)
        portfolio = portfolio_of(settings)
        twins = Portfolio(portfolio.settings.twins(3)).flexibility(0, STEP)
        bids = portfolio.flexibility(0, STEP).bid
        if strategy == "rule":  # twins have no market, and so make no plans
            assert twins.bid[4:, 10:] == pytest.approx(bids[:, 10:])
        return day_ahead_price(settings, "main").mean(0, STEP), bids

    prices, bids = at_buses([4, 3])
    assert prices.ravel() == pytest.approx([39.94, 30], abs=0.01)  # the PJM five-bus case's published prices
    assert at_buses([3, 4])[0] == pytest.approx(prices[::-1])
    assert bids[0] == pytest.approx(at_buses([4])[1][0])
    assert bids[1] == pytest.approx(at_buses([3])[1][1])


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["auction", "matcher", "negotiation"])
def test_a_feeder_does_the_same_whatever_bus_its_neighbour_is_at(simulate, kind):
    def second_feeder(buses):
        changes = TWO_BUSES | {"feeders.main.bus": buses, "market.kind": kind, "market.auction.switching": False}
        return simulate("mixed-devices", changes).table("resources").query("feeder == 'main-2'").p_mw.to_numpy()

    assert second_feeder([4, 3]) == pytest.approx(second_feeder([3]), abs=1e-6)
