"""The AC power flow on a dispatch, against pandapower's."""

from dataclasses import replace

import numpy as np
import pandapower
import pytest

from gridtempo.federates.errors import RunError
from gridtempo.federates.network.compiling.cache import ac_transmission, transmission_grid
from gridtempo.federates.network.compiling.generators import dispatched_generators
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.transmission.coupling.ac_flow import AcFlow, Generation, served_mva
from gridtempo.federates.transmission.dispatch import EconomicDispatch


class Case:
    """A grid, solved on its own dispatch at a level of its load."""

    def __init__(self, source, shares_slack=False):
        self.source = source
        self.grid = transmission_grid(source)
        self.model = ac_transmission(source)
        units = self.model.generators.of(self.grid.generator_list.dispatched >= 0)
        self.flow = AcFlow(self.model.network, units, self.grid.branch_limit_mw, shares_slack)

    def solve(self, level, off=()):
        self.level = level
        self.is_on = ~np.isin(np.arange(len(self.grid.generator_bus)), off)
        running = replace(self.grid, generator_limits_mw=self.grid.generator_limits_mw * self.is_on[:, None])
        self.output_mw = EconomicDispatch(running, 1e4).clear(level * self.grid.load_mw).output_mw
        self.generation = Generation(self.output_mw, self.grid.generator_limits_mw, self.is_on)
        return self.flow.solve(level * self.model.load_mva, self.generation)

    def in_pandapower(self):
        network = load_network(self.source)
        network.load["scaling"] *= self.level
        units = dispatched_generators(network, self.source)
        for unit, output_mw, is_on in zip(units, self.output_mw, self.is_on, strict=True):
            kind, index = unit.element
            network[kind].loc[index, ["p_mw", "in_service"]] = [output_mw, is_on]
        return network

    def assert_equals(self, state, network, **options):
        pandapower.runpp(network, numba=False, enforce_q_lims=True, tolerance_mva=1e-8, **options)
        assert np.abs(state.voltage_pu) == pytest.approx(
            network.res_bus.vm_pu[self.model.network.source_buses], abs=1e-7
        )
        branches = (network.res_line, network.res_trafo, network.res_impedance)
        assert state.loss_mw == pytest.approx(sum(table.pl_mw.sum() for table in branches), abs=1e-5)


def test_generators_reach_their_limits_and_leave_them_again():
    case = Case("case14")
    at_limit = []
    for level in (1.0, 1.5, 1.0):
        state = case.solve(level)
        network = case.in_pandapower()
        case.assert_equals(state, network)
        assert state.slack_mw == pytest.approx(network.res_ext_grid.p_mw.sum() - case.output_mw[0], abs=1e-5)
        assert state.slack_mw == pytest.approx(state.loss_mw, abs=1e-5)
        at_limit.append(state.buses_at_limit)
    assert at_limit[0] == at_limit[2] < at_limit[1]


def test_a_generator_that_is_off_holds_no_voltage():
    case = Case("case9")
    state = case.solve(1.0, off=[2])
    case.assert_equals(state, case.in_pandapower())


def test_the_largest_generator_stands_in_for_a_reference_that_is_off():
    case = Case("case9")
    state = case.solve(1.0, off=[0])
    network = case.in_pandapower()
    network.gen.loc[network.gen.max_p_mw.idxmax(), "slack"] = True
    case.assert_equals(state, network)


def test_a_shared_slack_is_pandapowers_distributed_one():
    case = Case("case9", shares_slack=True)
    state = case.solve(1.5)
    network = case.in_pandapower()
    headroom_mw = case.grid.generator_limits_mw[:, 1] - case.output_mw
    network.ext_grid["slack_weight"] = headroom_mw[0]
    network.gen["slack_weight"] = headroom_mw[1:]
    # pandapower's external grid has no set power, so its dispatch is given as a static generator.
    pandapower.create_sgen(network, network.ext_grid.bus[0], p_mw=case.output_mw[0])
    case.assert_equals(state, network, distributed_slack=True, lightsim2grid=False)
    assert state.slack_mw == pytest.approx(state.loss_mw, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["pglib/pglib_opf_case30_ieee.m", "rts-gmlc/RTS_GMLC.m"])
def test_published_cases_agree_with_pandapower(shared_data, file):
    case = Case(str(shared_data / "grids" / file))
    state = case.solve(1.0)
    assert state.buses_at_limit
    case.assert_equals(state, case.in_pandapower())


@pytest.mark.slow
def test_a_generator_leaves_a_limit_at_which_pandapower_keeps_it():
    """pandapower ends with a generator at its lowest Q, though its voltage is below the set point."""
    case = Case("case24_ieee_rts")
    state = case.solve(1.0)
    network = case.in_pandapower()
    pandapower.runpp(network, numba=False, enforce_q_lims=True)
    is_stuck = (network.res_gen.q_mvar == network.gen.min_q_mvar) & (network.res_gen.vm_pu < network.gen.vm_pu - 1e-4)
    assert is_stuck.sum() == 1
    network.gen.loc[is_stuck, "min_q_mvar"] = -1e3
    case.assert_equals(state, network)
    assert network.res_gen.q_mvar[is_stuck].item() > 0  # its real lowest Q


def test_a_collapse_names_the_weakest_bus():
    case = Case("case9")
    case.solve(1.0)
    load_mva = case.model.load_mva.copy()
    load_mva[case.grid.bus_names.index(5)] += 600j
    with pytest.raises(RunError, match=r"collapses at bus 5, which is down to 0\.[45]\d+ pu"):
        case.flow.solve(load_mva, case.generation)


def test_shedding_keeps_the_power_factor_and_takes_only_the_grids_own_load():
    served = served_mva(np.array([10 + 4j, 10 + 4j, 0, -5]), shed_mw=np.array([5.0, 30.0, 2.0, 0.0]))
    assert served.tolist() == [5 + 2j, 0, 0, -5]
