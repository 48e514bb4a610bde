"""The split of each D-LMP into energy, loss, congestion and voltage."""

from dataclasses import replace

import numpy as np
import pytest
from random_market import KW, LIMITS, Case

from gridtempo.federates.feeder.bank import FeederBank
from gridtempo.federates.mechanisms.clearing import Observation
from gridtempo.federates.mechanisms.differential.clearing import DifferentialMarket, DifferentialRules
from gridtempo.federates.mechanisms.differential.fast_clearing import FastClearing
from gridtempo.federates.mechanisms.differential.messages import DifferentialBids
from gridtempo.federates.mechanisms.differential.order_book import OrderBook
from gridtempo.federates.mechanisms.differential.reduced_problem import MarketModel
from gridtempo.federates.mechanisms.differential.reference import ReferenceClearing
from gridtempo.federates.messages import MARKET_ACCOUNTS, FeederState, ParticipantIndex
from gridtempo.federates.network.balanced import BalancedNetwork
from gridtempo.federates.network.compiling.cache import feeder_grid

OPTIONS = {
    "plain": {},
    "cover": {"cover": True, "reactive_price": 0.7},
    "controlled-buses": {"name": "case14"},
    "relief": {"relief_price": 15.0},
}


def both_clearings(case):
    return case.fast.clear(case.book), case.reference.clear_at(case.book, case.vm, case.va)


@pytest.mark.parametrize("trading", [True, False])
@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("options", OPTIONS)
def test_parts_meet_their_definitions_and_agree_with_the_reference(options, limit, trading):
    case = Case(1, limit, **OPTIONS[options])
    if not trading:
        case.book = replace(case.book, price=case.book.price + 100 * case.book.side)
    n = case.grid.buses
    fast, reference = both_clearings(case)
    for clearing in (fast, reference):
        assert clearing.components.sum(axis=0) == pytest.approx(clearing.dlmp[:, :n], rel=1e-12, abs=1e-12)
    energy, loss = fast.components[:2]
    factor_p = case.linearisation.delivery_factor_p[:, :n]
    factor_q = case.linearisation.delivery_factor_q[:, :n]
    assert loss == pytest.approx(energy * (factor_p - 1) + case.reactive_price * factor_q, abs=1e-6)
    assert fast.components == pytest.approx(reference.components, abs=1e-3)


@pytest.mark.parametrize(
    ("limit", "present"),
    [
        ("none", [False, False]),
        ("line", [True, False]),
        ("angle", [True, False]),
        ("voltage", [False, True]),
        ("violated", [True, True]),
    ],
)
def test_a_part_is_there_only_with_its_cause(limit, present):
    for clearing in both_clearings(Case(0, limit)):
        energy, loss, *by_limits = clearing.components[:, 0]
        assert energy == pytest.approx(clearing.dlmp[0, 0])
        assert loss[0] == 0 and loss[1:].all()
        for part, expected in zip(by_limits, present, strict=True):
            assert np.abs(part).max() > 0.01 if expected else not part.any()


def test_the_voltage_of_a_generator_at_its_reactive_limit_is_priced():
    case = Case(0, "none", name="case39")
    limit = case.linearisation.network.limits.names.index("voltage at bus 37")
    change = case.change(case.fast.clear(case.book).award)[limit]
    headroom = case.book.headroom_down if change < 0 else case.book.headroom_up
    headroom[0, limit] = 0.4 * abs(change)
    for clearing in both_clearings(case):
        assert not clearing.components[2].any()
        assert np.abs(clearing.components[3]).max() > 1e-3


def test_the_loss_part_is_the_cost_of_the_power_flows_marginal_losses():
    case = Case(0, "line", reactive_price=0.7)
    step = 1e-3
    n = case.grid.buses
    bank = FeederBank(case.grid, [f"f{k}" for k in range(2 * n)], False)
    injection_mva = case.grid.nominal_mva + step * np.vstack([-np.eye(n), np.eye(n)])
    state = bank.solve_for(injection_mva.real.copy(), injection_mva.imag.copy(), np.ones(2 * n, bool))
    active, reactive = ((values[:n] - values[n:]) / (2 * step) for values in (state.loss_mw, state.head_mva.imag))
    energy, loss = case.fast.clear(case.book).components[:2, 0]
    assert loss == pytest.approx(energy * active + 0.7 * reactive, abs=1e-4)


@pytest.mark.parametrize("seller", [10, 14, 17])
@pytest.mark.parametrize("with_voltage", [False, True])
def test_an_open_split_takes_the_substations_price_as_energy(seller, with_voltage):
    """Nothing trades behind a full line, so any energy price from 5 to 20 fits the seller's 50."""
    case = Case(0, "none")
    grid = case.grid
    linearisation = case.linearisation
    accounts = ParticipantIndex(np.array([0, 0, seller]), np.zeros(3, bool), grid.buses)
    headroom_up = case.book.headroom_up.copy()
    headroom_down = case.book.headroom_down.copy()
    first_line_limit = 2 * (grid.buses - 1)  # after the voltages and the angles, and then one for each line
    headroom_up[0, first_line_limit + 8] = 0.0
    headroom_down[0, seller - 1] = 0.0 if with_voltage else 1.0
    book = OrderBook(
        side=np.array([[1.0, -1, 1]]),
        price=np.array([[20.0, 5, 50]]),
        quantity=np.full((1, 3), KW),
        is_physical=np.ones((1, 3), bool),
        headroom_up=headroom_up,
        headroom_down=headroom_down,
    )
    model = MarketModel(accounts, linearisation, unit_mw=KW)
    fast = FastClearing(model).clear(book)
    reference = ReferenceClearing(model).clear_at(book, case.vm, case.va)
    loss = 20 * (linearisation.delivery_factor_p[0, seller] - 1)
    by_limits = [0, 30 - loss] if with_voltage else [30 - loss, 0]
    for clearing in (fast, reference):
        assert clearing.components[:, 0, seller] == pytest.approx([20, loss, *by_limits], abs=1e-6)


@pytest.mark.parametrize("reference", [False, True])
def test_parts_are_empty_where_the_price_is(reference):
    """The feeders have a price, no bid on either side, and no state."""
    grid = feeder_grid("case33bw")
    bus = np.array([5, *[0] * MARKET_ACCOUNTS])
    accounts = ParticipantIndex(bus, reactive=np.array([False, False, True, False]), buses=grid.buses)
    state = FeederState.zeros(3, bus=grid.buses, line=0)
    state.vm_pu[:] = np.abs(grid.voltage_pu)
    state.va_rad[:] = np.angle(grid.voltage_pu)
    has_state = np.array([True, True, False])
    seen = Observation(state, wholesale_price=np.array([30, np.nan, 30]), has_state=has_state, new_state=has_state)
    no_bids = DifferentialBids.zeros(3, participant=1)
    market = DifferentialMarket(BalancedNetwork(grid), accounts, no_bids, DifferentialRules(reference=reference))
    outcome = market.clear(seen)
    assert outcome.components is not None
    assert outcome.components.shape == (4, 3, grid.buses)
    assert outcome.components[0, 0] == pytest.approx(30)
    assert (np.isnan(outcome.components) == np.isnan(outcome.dlmp[:, : grid.buses])).all()
    assert np.isnan(outcome.components[:, 1:]).all()
