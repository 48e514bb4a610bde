"""Feeders whose substation follows the transmission grid, against pandapower and OpenDSS at that voltage."""

from dataclasses import replace

import numpy as np
import pandapower
import pytest

from circuits import BASES, REGULATOR, TRUNK, PlainOpenDss, written
from gridtempo.federates.feeder.federate import FeederConfig
from gridtempo.federates.messages import Injections
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.compiling.compiler import compile_feeder
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.network.feeders import network_of
from gridtempo.federates.timebase import SECOND

HEADS_PU = np.array([0.97, 1.04])


def solved_at_heads(grid, **options):
    """The state after a large move of the heads, and then a small one."""
    config = FeederConfig(replace(grid, head_moves=True), ("a", "b"), record_period=1, **options)
    injections = Injections.zeros(2, bus=grid.buses, line=config.lengths["line"])
    injections.power[:] = np.append(grid.nominal_mva.real, grid.nominal_mva.imag)
    engine = config.open_engine()
    for step, vm_pu in enumerate([HEADS_PU + 1e-5, HEADS_PU]):
        engine.hold_heads(vm_pu)
        state = engine.solve(step * SECOND, injections, np.ones(2, bool))
    return state


@pytest.mark.parametrize("options", [{}, {"reference": True}, {"switching": True}], ids=str)
def test_a_balanced_feeder_equals_pandapower_at_that_voltage(options, tmp_path):
    network = load_network("create_cigre_network_mv")  # its own source is at 1.03 pu
    pandapower.create_shunt(network, network.ext_grid.bus[0], q_mvar=-2.0, p_mw=0.1)
    pandapower.to_json(network, str(tmp_path / "grid.json"))
    grid = compile_feeder(network, str(tmp_path / "grid.json"))
    state = solved_at_heads(grid, **{"reference": False} | options)
    is_own = grid.source_buses >= 0
    for feeder, vm_pu in enumerate(HEADS_PU):
        network.ext_grid["vm_pu"] = vm_pu
        pandapower.runpp(network, numba=False, tolerance_mva=1e-9)
        assert state.vm_pu[feeder, is_own] == pytest.approx(network.res_bus.vm_pu[grid.source_buses[is_own]], abs=1e-8)
        head = network.res_ext_grid.iloc[0]
        assert state.head_mva[feeder] == pytest.approx(complex(head.p_mw, head.q_mvar), abs=1e-6)


def test_a_three_phase_feeder_and_its_network_equal_opendss_at_that_voltage(tmp_path):
    path = written(tmp_path, TRUNK.replace("pu=1.0", "pu=1.02") + BASES)
    grid = feeder_grid(path)
    state = solved_at_heads(grid, reference=False)
    network = network_of(replace(grid, head_moves=True))
    for feeder, vm_pu in enumerate(HEADS_PU):
        plain = PlainOpenDss(path, f"Edit Vsource.source pu={vm_pu}").solve()
        expected_pu = [plain.vm_pu[name] for name in grid.bus_names[: grid.phases]]
        assert state.vm_pu[feeder, : grid.phases] == pytest.approx(expected_pu, abs=1e-7)
        assert state.head_mva[feeder] == pytest.approx(plain.head_mva, abs=1e-6)

        published = np.append(state.vm_pu[feeder] * np.exp(1j * state.va_rad[feeder]), state.internal[feeder])
        for start_pu in (published, network.with_head_at(network.nominal_voltage_pu, vm_pu)):
            predicted_pu = network.power_flow().solve(grid.nominal_mva, start_pu)
            assert np.abs(predicted_pu[: grid.phases]) == pytest.approx(expected_pu, abs=1e-7)
            head_mva = network.head_mva(predicted_pu[None], grid.nominal_mva[None])[0]
            assert head_mva == pytest.approx(plain.head_mva, abs=1e-6)


def test_a_planner_foresees_the_taps_that_answer_a_low_source(tmp_path):
    path = written(tmp_path, TRUNK + REGULATOR + BASES)
    grid = replace(feeder_grid(path), head_moves=True)
    network = network_of(grid)
    settled_pu = network.settled_power_flow().solve(
        grid.nominal_mva, network.with_head_at(network.nominal_voltage_pu, 0.96)
    )
    plain = PlainOpenDss(path).solve().run("Edit Vsource.source pu=0.96").solve()
    expected_pu = [plain.vm_pu[name] for name in grid.bus_names[: grid.phases]]
    assert np.abs(settled_pu[: grid.phases]) == pytest.approx(expected_pu, abs=1e-7)
