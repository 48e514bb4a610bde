"""Each phase's D-LMP on the IEEE 13, against finite differences of OpenDSS with its taps held.

A D-LMP is the cost of drawing a little more at a place. The test draws it in OpenDSS, and moves the one marginal
trader until the binding limit is where it was. What that trader and the head's supply then cost is the price.
"""

from dataclasses import replace

import numpy as np
import pytest

from circuits import SHARED_FEEDERS
from gridtempo.federates.mechanisms.differential.fast_clearing import FastClearing
from gridtempo.federates.mechanisms.differential.order_book import BUY, SELL, OrderBook
from gridtempo.federates.mechanisms.differential.reduced_problem import MarketModel
from gridtempo.federates.messages import ParticipantIndex
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.opf import optimal_power_flow
from gridtempo.federates.network.opf.optimal_power_flow import GridPrices, Memory, OptimalPowerFlow, Orders
from gridtempo.federates.network.three_phase.circuit import Circuit
from gridtempo.federates.network.three_phase.network import ThreePhaseNetwork
from gridtempo.federates.network.three_phase.places import Places

PLACES = ["675.1", "675.2", "675.3", "675.1.2", "611.3", "646.2.3"]
BUYER = "675.1"
BID = 90.0
BID_MW = 0.06
SUPPLY = 40.0
STEP_MW = 2e-4
CAUSES = ["none", "rating", "voltage"]


class Feeder:
    """The feeder in OpenDSS, with a limit of the named kind that leaves the buyer half of its bid."""

    def __init__(self, path, cause, taps_pu=None):
        grid = Places(feeder_grid(path)).connecting(PLACES)
        unrated = np.full(len(grid.branch_limit_mw), np.inf)
        wide_pu = np.tile([0.5, 1.5], (grid.phases, 1))
        grid = replace(grid, branch_limit_mw=unrated, branch_limit_mva=unrated, vm_limits_pu=wide_pu)
        self.cause = cause
        self.network = ThreePhaseNetwork(grid)
        self.places = [Places(grid)[name] for name in PLACES]
        self.buyer = Places(grid)[BUYER]
        is_trunk = np.array(grid.branches.elements) == "line.632670"
        (self._branch,) = np.flatnonzero(is_trunk & (grid.phase_number[grid.branches.places[:, 0]] == 1))
        self._circuit = Circuit(self.network.equations, plays_sources=True)
        self._circuit._run("set controlmode=off")
        if taps_pu is not None:
            self._circuit.set_controls(np.full_like(grid.controls.base_setting, taps_pu))

        bound = self.measure(self.drawing(grid.nominal_mva, self.buyer, BID_MW / 2))[1]
        if cause == "rating":
            grid = replace(grid, branch_limit_mva=np.where(np.arange(len(unrated)) == self._branch, bound, np.inf))
        if cause == "voltage":
            wide_pu[self.buyer, 0] = bound
        self.network = ThreePhaseNetwork(grid)

    def drawing(self, injection_mva, place, mw):
        return injection_mva - mw * (np.arange(len(injection_mva)) == place)

    def state(self, injection_mva):
        self._circuit.inject(injection_mva)
        assert self._circuit.settle()
        return self.network.equations.packed(self._circuit.state())[0]

    def measure(self, injection_mva):
        """The head's power and the limited quantity, both as OpenDSS itself reports them."""
        self.state(injection_mva)
        circuit = self._circuit._circuit
        head_mw = -circuit.TotalPower[0] / 1e3
        if self.cause == "voltage":
            return np.array([head_mw, dict(zip(circuit.AllNodeNames, circuit.AllBusVmagPu, strict=True))[BUYER]])
        circuit.SetActiveElement("line.632670")
        by_end_kva = np.asarray(circuit.ActiveCktElement.Powers).view(complex).reshape(2, -1)
        return np.array([head_mw, np.abs(by_end_kva[:, 0]).max() / 1e3])

    def marginal_costs(self, injection_mva):
        """At each of the places, in $/MWh."""

        def slopes(place):
            more, less = (self.measure(self.drawing(injection_mva, place, mw)) for mw in (STEP_MW, -STEP_MW))
            return (more - less) / (2 * STEP_MW)

        head, limited = np.array([slopes(place) for place in self.places]).T
        buyer_head, buyer_limited = slopes(self.buyer)
        given_up = 0.0 if self.cause == "none" else limited / buyer_limited
        return SUPPLY * (head - given_up * buyer_head) + BID * given_up


@pytest.fixture(scope="module")
def path(shared_data):
    return str(shared_data / "grids/opendss" / SHARED_FEEDERS["13"])


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("cause", CAUSES)
def test_the_auctions_prices_are_the_cost_of_drawing_more(path, cause, is_large, monkeypatch):
    if is_large:
        monkeypatch.setattr(optimal_power_flow, "_MOST_SMALL_BUSES", 0)
    feeder = Feeder(path, cause, taps_pu=1.0375)  # not those of the base case
    fixed_mva = feeder.network.nominal_mva
    memory = Memory()
    memory.state_pu = feeder.state(fixed_mva)
    orders = Orders(np.array([feeder.buyer]), np.array([-BID_MW]), np.array([BID]))
    solution = OptimalPowerFlow(feeder.network).solve(fixed_mva, orders, GridPrices(SUPPLY, SUPPLY), memory=memory)

    assert solution.accepted_mw[0] == pytest.approx(-BID_MW if cause == "none" else -BID_MW / 2, abs=1e-5)
    expected = feeder.marginal_costs(feeder.drawing(fixed_mva, feeder.buyer, -solution.accepted_mw[0]))
    assert solution.dlmp_p[feeder.places] == pytest.approx(expected, abs=5e-3)
    assert np.ptp(expected[:3]) > (1 if cause == "none" else 40)
    assert solution.parts.congestion.any() == (cause == "rating")
    assert solution.parts.voltage.any() == (cause == "voltage")


@pytest.mark.parametrize("cause", CAUSES)
def test_the_differential_markets_prices_are_the_cost_of_drawing_more(path, cause):
    feeder = Feeder(path, cause)
    network = feeder.network
    linearisation = network.linearisation(1)
    linearisation.update_at(feeder.state(network.nominal_mva)[None])
    accounts = ParticipantIndex(np.array([feeder.buyer, network.reference_node]), np.zeros(2, bool), network.nodes)
    book = OrderBook(
        side=np.array([[BUY, SELL]]),
        price=np.array([[BID, SUPPLY]]),
        quantity=np.array([[BID_MW, 1.0]]),
        is_physical=np.ones((1, 2), bool),
        headroom_up=network.limits.high - linearisation.limit_values,
        headroom_down=linearisation.limit_values - network.limits.low,
    )
    clearing = FastClearing(MarketModel(accounts, linearisation, unit_mw=1e-3)).clear(book)

    assert clearing.binding_limits[0] == (cause != "none")
    # This market prices at the state before its trades.
    assert clearing.dlmp[0, feeder.places] == pytest.approx(feeder.marginal_costs(network.nominal_mva), abs=5e-3)


def test_summed_sensitivities_are_the_weighted_sum_of_the_single_ones(path):
    network = Feeder(path, "rating").network
    linearisation = network.linearisation(1)
    linearisation.update_at(network.nominal_voltage_pu[None])
    weights = np.random.default_rng(0).normal(size=(1, len(network.limits)))
    (rows,) = linearisation.sensitivities(weights != 0)
    assert linearisation.summed_sensitivities(weights) == pytest.approx(weights @ rows, abs=1e-9)
