"""The engines behind the feeder's federate, against published figures, pandapower and each other."""

from dataclasses import replace
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pandapower
import pytest

from gridtempo.federates.errors import RunError
from gridtempo.federates.feeder.bank import FeederBank
from gridtempo.federates.feeder.engine import VoltageBand
from gridtempo.federates.feeder.federate import Feeder, FeederConfig
from gridtempo.federates.feeder.fixed_point import FixedPointPowerFlow
from gridtempo.federates.feeder.measured import MeasuredBank
from gridtempo.federates.feeder.monitor import MonitoredBank
from gridtempo.federates.feeder.records import LOADING_SLACK, VOLTAGE_SLACK_PU
from gridtempo.federates.feeder.switched import SwitchedBank
from gridtempo.federates.kernels import as_pairs
from gridtempo.federates.messages import FeederHead, FeederState, Injections, Readings
from gridtempo.federates.network.balanced import BalancedNetwork
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.network.newton import FastPowerFlow
from gridtempo.federates.network.opf.switching import exchanges
from kernel_forms import compiled, plain

CIGRE = "create_cigre_network_mv"


def injections_of(grid, injection_mva, closed=None):
    """The message for injections (feeder, bus), and optionally topologies (feeder, line)."""
    injection_mva = np.atleast_2d(injection_mva)
    lines = 0 if closed is None else len(grid.normally_closed)
    injections = Injections.zeros(len(injection_mva), bus=grid.buses, line=lines)
    injections.p_mw[:] = injection_mva.real
    injections.q_mvar[:] = injection_mva.imag
    if closed is not None:
        injections.toggled[:] = np.array(closed) != grid.normally_closed
    return injections


def solved(grid, injection_mva, closed=None, reference=False):
    injections = injections_of(grid, injection_mva, closed)
    names = tuple(f"f{row}" for row in range(len(injections.matrix)))
    config = FeederConfig(grid, names, record_period=1, reference=reference, switching=closed is not None)
    return config.open_engine().solve(0, injections, np.ones(len(names), bool))


def random_topology(grid, seed, count):
    random = np.random.default_rng(seed)
    closed = grid.normally_closed
    for _ in range(count):
        closed = random.choice(list(exchanges(BalancedNetwork(grid), closed)))
    return closed


def with_head_rating(grid, rating_mva):
    return replace(grid, branch_limit_mva=np.where(np.arange(len(grid.branch_buses)) == 0, rating_mva, np.inf))


def assert_agrees_with_pandapower(state, grid, network):
    pandapower.runpp(network, numba=False, tolerance_mva=1e-9, calculate_voltage_angles=True)
    in_source = grid.source_buses >= 0
    expected = network.res_bus.loc[grid.source_buses[in_source]]
    expected_pu = expected.vm_pu * np.exp(1j * np.radians(expected.va_degree))
    voltage_pu = state.vm_pu[0] * np.exp(1j * state.va_rad[0])
    assert np.abs(voltage_pu[in_source] - expected_pu).max() < 1e-8
    assert state.head_mva[0].real == pytest.approx(network.res_ext_grid.p_mw.sum(), abs=1e-6)
    assert state.loss_mw[0] == pytest.approx(network.res_line.pl_mw.sum() + network.res_trafo.pl_mw.sum(), abs=1e-6)


def test_case33bw_gives_the_published_losses_and_lowest_voltage():
    grid = feeder_grid("case33bw")
    state = solved(grid, grid.nominal_mva)
    assert state.loss_mw[0] == pytest.approx(0.202677, abs=1e-6)
    assert state.head_mva[0].real == pytest.approx(3.715 + 0.202677, abs=1e-6)
    assert state.vm_pu.min() == pytest.approx(0.91309, abs=1e-5)
    assert grid.bus_names[state.vm_pu.argmin()] == 18


@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize("name", ["case33bw", CIGRE, "create_kerber_landnetz_freileitung_1", "mv_oberrhein", "case14"])
def test_power_flow_agrees_with_pandapower_at_random_loads(name, reference):
    grid = feeder_grid(name)
    network = load_network(name)
    factors = np.random.default_rng(1).uniform(0.5, 1.2, len(network.load))
    network.load["scaling"] *= factors
    injection_mva = np.zeros(grid.buses, complex)
    np.subtract.at(injection_mva, grid.load_bus, grid.load_mva * factors)
    assert_agrees_with_pandapower(solved(grid, injection_mva, reference=reference), grid, network)


@pytest.mark.slow
@pytest.mark.parametrize("reference", [False, True])
@pytest.mark.parametrize(("name", "count"), [("case33bw", 3), ("mv_oberrhein", 3), (CIGRE, 0)])
def test_a_switched_feeder_agrees_with_pandapower(name, count, reference):
    """CIGRE has switches on its ties alone, so it can only be meshed."""
    grid = feeder_grid(name)
    network = load_network(name)
    closed = random_topology(grid, 0, count) if count else np.ones_like(grid.normally_closed)
    tied = grid.source_lines[closed & ~grid.normally_closed]
    assert len(tied)
    network.line.loc[grid.source_lines[~closed & grid.normally_closed], "in_service"] = False
    network.line.loc[tied, "in_service"] = True
    network.switch.loc[(network.switch.et == "l") & network.switch.element.isin(tied), "closed"] = True
    network.load["scaling"] /= 2
    assert_agrees_with_pandapower(solved(grid, grid.nominal_mva / 2, [closed], reference), grid, network)


@pytest.mark.parametrize("name", ["case33bw", CIGRE])
def test_the_fixed_point_agrees_with_newton_whatever_the_bank(name):
    grid = feeder_grid(name)
    sizes = np.array([1e-7, 1e-5, 1e-4, 1e-3, 1e-2, 1])[:, None]
    injection_mva = grid.nominal_mva * (1 + sizes * np.random.default_rng(2).uniform(-1, 0, (6, grid.buses)))
    fixed_point = FixedPointPowerFlow(grid)

    def iterated(injection_mva):
        voltage_pu = np.tile(as_pairs(grid.voltage_pu), (len(injection_mva), 1, 1))
        unsolved = np.ones(len(injection_mva), bool)
        left = fixed_point.update(injection_mva.real, injection_mva.imag, np.ones(len(unsolved)), voltage_pu, unsolved)
        assert left == unsolved.sum()
        return voltage_pu @ [1, 1j], unsolved

    with compiled():
        together, unsolved = iterated(injection_mva)
    assert not unsolved[:3].any()
    assert (together[unsolved] == grid.voltage_pu).all()
    for row in np.flatnonzero(~unsolved):
        with plain():
            alone, _ = iterated(injection_mva[row : row + 1])
        assert (alone[0] == together[row]).all()
        assert alone[0] == pytest.approx(FastPowerFlow(grid).solve(injection_mva[row], grid.voltage_pu), abs=1e-9)
        power_mva = grid.base_mva * alone[0] * (grid.admittance @ alone[0]).conj() - grid.generation_mva
        assert np.abs(power_mva - injection_mva[row])[grid.load_buses].max() < 1e-9


def test_a_diverging_power_flow_names_its_feeder():
    grid = feeder_grid("case33bw")
    with pytest.raises(RunError, match="feeder f1 diverged"):
        solved(grid, np.outer([1, 20], grid.nominal_mva))


@pytest.mark.parametrize(("name", "message"), [("case33bw", "cut buses off"), (CIGRE, "no switch")])
def test_an_impossible_topology_is_refused(name, message):
    grid = feeder_grid(name)
    closed = grid.normally_closed.copy()
    closed[3] = False
    with pytest.raises(RunError, match=message):
        solved(grid, grid.nominal_mva, [closed])


def test_loading_counts_apparent_power():
    grid = with_head_rating(feeder_grid("case33bw"), 4.0)
    state = solved(grid, grid.nominal_mva, [grid.normally_closed])
    assert state.loading[0] == pytest.approx(abs(state.head_mva[0]) / 4.0)
    assert state.loading[0] > 1 + LOADING_SLACK


def test_the_feeder_runs_each_rows_topology_whatever_its_bank():
    grid = feeder_grid("case33bw")
    closed = [grid.normally_closed, random_topology(grid, 1, 2)]
    injections = injections_of(grid, [grid.nominal_mva] * 2, closed)
    state = FeederState.zeros(2, bus=grid.buses, line=len(grid.normally_closed))
    ports = SimpleNamespace(
        recorder=Mock(),
        ends_warm_up=lambda now: False,
        inputs={"injections": SimpleNamespace(value=injections.matrix, changed=np.ones(2, bool))},
        outputs={"state": SimpleNamespace(value=state.matrix), "head": SimpleNamespace(value=np.zeros((2, 4)))},
    )
    Feeder(FeederConfig(grid, ("a", "b"), record_period=1, reference=False, switching=True), ports).step(0)
    assert (state.toggled == injections.toggled).all()
    for vm_pu, topology in zip(state.vm_pu, closed, strict=True):
        assert (vm_pu == solved(grid.switched(topology), grid.nominal_mva).vm_pu[0]).all()


def test_a_monitor_of_our_own_signals_finds_our_own_state():
    grid = with_head_rating(feeder_grid("case33bw"), 4.0)
    closed = [grid.normally_closed, random_topology(grid, 1, 2)]
    injections = injections_of(grid, [grid.nominal_mva] * 2, closed)
    everyone = np.ones(2, bool)
    ours = SwitchedBank(grid, ["a", "b"]).solve(0, injections, everyone)
    state = FeederState.zeros(2, bus=grid.buses, line=len(grid.normally_closed))
    state.vm_pu[:] = ours.vm_pu
    state.va_rad[:] = ours.va_rad
    state.toggled[:] = injections.toggled
    head = FeederHead.zeros(2)
    head.p_mw[:] = ours.head_mva.real
    head.q_mvar[:] = ours.head_mva.imag
    monitored = MonitoredBank(grid, state, head).solve(0, injections, everyone)
    for found, expected in zip(monitored, ours, strict=True):
        assert found == pytest.approx(expected, abs=1e-7)


def test_measurements_replace_only_what_they_measure():
    grid = feeder_grid("case33bw")
    injections = injections_of(grid, [grid.nominal_mva] * 2)
    modelled = solved(grid, [grid.nominal_mva] * 2)
    head_p, vm_at_18 = 0, 2 + 17  # among the readings' values
    readings = Readings(np.zeros((1, 1 + 2 * (2 + 2 * grid.buses))))
    readings.live[:] = 1
    readings.known[0, [head_p, vm_at_18]] = 1
    readings.values[0, [head_p, vm_at_18]] = [4.0, 0.5]
    engine = MeasuredBank(FeederBank(grid, ["a", "b"]), {1: readings}, VoltageBand(grid.vm_limits_pu))
    state = engine.solve(0, injections, np.ones(2, bool))
    assert state.head_mva.tolist() == [modelled.head_mva[0], complex(4.0, modelled.head_mva[1].imag)]
    assert state.loss_mw[1] == pytest.approx(4.0 - 3.715)
    assert np.argwhere(state.vm_pu != modelled.vm_pu).tolist() == [[1, 17]]
    assert (state.voltage_excess_pu > VOLTAGE_SLACK_PU).tolist() == [False, True]


@pytest.mark.parametrize("name", ["case33bw", CIGRE, "case14"])
def test_the_kernels_give_the_same_digits_before_and_after_they_are_compiled(name):
    grid = with_head_rating(feeder_grid(name), 3.0)
    random = np.random.default_rng(5)
    injection_mva = grid.nominal_mva * random.uniform(0.999, 1.001, (2, grid.buses))
    change = random.normal(size=(2, 2 * grid.buses))

    def figures():
        state = solved(replace(grid), injection_mva)
        linearisation = BalancedNetwork(grid).linearisation(2)
        linearisation.update(state.vm_pu, state.va_rad)
        return [*state[:6], linearisation.limit_values, linearisation.delivery_factor_p, *linearisation.predict(change)]

    with plain():
        expected = figures()
    with compiled():
        assert all(map(np.array_equal, figures(), expected))
