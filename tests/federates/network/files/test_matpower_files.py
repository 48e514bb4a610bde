"""MATPOWER's .m and .mat cases, against the equations of its manual."""

import codecs
import re

import numpy as np
import pandapower
import pandas as pd
import pytest
import scipy.io
from grid_file_support import CASE, cleared, refusal, saved
from pandapower.converter.matpower import to_mpc

from gridtempo.federates.network.compiling.cache import feeder_grid, transmission_grid
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.network.files.matpower_text import read_m


def assert_obeys_matpowers_equations(path, case):
    """The branch model of MATPOWER's manual, written out, must balance at our voltages."""
    grid, base = feeder_grid(path), case["baseMVA"]
    at = {name: position for position, name in enumerate(grid.bus_names)}
    admittance, injection = np.zeros((grid.buses, grid.buses), complex), np.zeros(grid.buses, complex)
    for number, _, p, q, g, b in (row for row in case["bus"][:, :6] if row[1] != 4):
        injection[at[number]] -= p + 1j * q
        admittance[at[number], at[number]] += (g + 1j * b) / base
    for start, end, r, x, b, _, _, _, ratio, shift, status in case["branch"][:, :11]:
        if status and start in at and end in at:
            y, tap, ends = 1 / (r + 1j * x), (ratio or 1) * np.exp(1j * np.radians(shift)), [at[start], at[end]]
            block = [[(y + 0.5j * b) / abs(tap) ** 2, -y / tap.conjugate()], [-y / tap, y + 0.5j * b]]
            admittance[np.ix_(ends, ends)] += block
    for number, p, q, _, _, vm, _, _ in case["gen"][case["gen"][:, 7] > 0, :8]:
        injection[at[number]] += p + 1j * q
        assert at[number] in grid.load_buses or grid.set_vm_pu[at[number]] == pytest.approx(vm)
    assert grid.admittance.toarray() == pytest.approx(admittance, rel=1e-9, abs=1e-9)
    mismatch = base * grid.voltage_pu * (admittance @ grid.voltage_pu).conj() - injection
    assert np.abs(mismatch[grid.load_buses]).max() < 1e-6
    assert np.abs(mismatch[grid.voltage_controlled].real).max(initial=0) < 1e-6
    for bus in grid.voltage_controlled:
        generators = case["gen"][(case["gen"][:, 7] > 0) & (case["gen"][:, 0] == grid.bus_names[bus])]
        stated_mvar, high_mvar, low_mvar, set_pu = *generators[:, 2:5].sum(axis=0), generators[0, 5]
        output_mvar = mismatch[bus].imag + stated_mvar
        above_pu = abs(grid.voltage_pu[bus]) - set_pu
        assert low_mvar - 1e-6 <= output_mvar <= high_mvar + 1e-6
        assert abs(above_pu) < 1e-8 or output_mvar == pytest.approx(low_mvar if above_pu > 0 else high_mvar, abs=1e-6)


def test_a_mat_file_from_pandapower_keeps_its_iron_losses(tmp_path):
    network, path = load_network("create_kerber_dorfnetz"), str(tmp_path / "case.mat")
    pandapower.runpp(network, numba=False, calculate_voltage_angles=True)
    to_mpc(network, path, init="results", calculate_voltage_angles=True)
    assert scipy.io.loadmat(path, simplify_cells=True)["mpc"]["branch_g"].any()
    grid = feeder_grid(path)
    assert np.sort(np.abs(grid.voltage_pu)) == pytest.approx(np.sort(network.res_bus.vm_pu), abs=1e-8)
    loss_mw = network.res_line.pl_mw.sum() + network.res_trafo.pl_mw.sum()
    assert grid.branch_flows_mva(grid.voltage_pu[None]).sum().real == pytest.approx(loss_mw)


def test_every_public_case_keeps_matpowers_meaning(shared_data):
    paths = sorted((shared_data / "grids").rglob("*.m"))
    assert paths
    for path in paths:
        assert_obeys_matpowers_equations(str(path), read_m(path.read_text(encoding="utf-8"))[0])
        assert not cleared(transmission_grid(str(path))).shed_mw.any()


def test_rts_gmlc_has_the_dispatch_that_is_published_with_it(shared_data):
    result = cleared(transmission_grid(str(shared_data / "grids/rts-gmlc/RTS_GMLC.m")))
    assert result.cost_per_h == pytest.approx(225_806.07, abs=0.01)
    assert result.lmp == pytest.approx(34.01, abs=0.005)


def test_an_awkward_case_keeps_matpowers_meaning(tmp_path):
    path = saved(tmp_path, CASE)
    assert_obeys_matpowers_equations(path, read_m(CASE)[0])
    feeder, grid = feeder_grid(path), transmission_grid(path)
    assert feeder.bus_names == grid.bus_names == (70, 5, 900, 0)
    assert feeder.vm_limits_pu[0].tolist() == [0.92, 1.08]
    assert feeder.q_limits_mvar[feeder.voltage_controlled].tolist() == [[-20, 30]]
    assert grid.load_mw == pytest.approx([21, 0, 30, 25])
    assert grid.branch_mw_per_rad == pytest.approx(50 / np.array([0.08, 0.1 * 0.97, 0.2, -0.02 * 1.01]))
    assert np.degrees(grid.branch_shift_rad) == pytest.approx([0, 3, 0, 0])
    assert grid.branch_limit_mw == pytest.approx([90, 40, np.inf, np.inf])
    # At 30 $/MWh the piecewise unit stops at its corner of 20 MW, and the two small ones are full.
    assert cleared(grid).cost_per_h == pytest.approx(500 + (0.5 * 36 + 60) + 3 + (30 * 47 + 7))


def test_an_angle_limit_binds_the_dispatch(tmp_path):
    grid = transmission_grid(saved(tmp_path, CASE.replace("0  1 -360 360", "0  1 -360 1", 1)))
    assert cleared(grid).flow_mw[0] == pytest.approx(np.radians(1) * 50 / 0.08)


def test_kva_at_a_power_factor_is_converted():
    closing = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD] = idx_bus;
    mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
    pf = 0.8;
    mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(pf));
    mpc.bus(:, PD) = mpc.bus(:, PD) * pf;"""
    case, notes = read_m(CASE.replace("= 50;", "= 50/3;").replace("110 ", "110/sqrt(4) ") + closing)
    assert case["bus"][0, [2, 3, 9]] == pytest.approx([0.016, 0.012, 55])
    assert case["baseMVA"] == pytest.approx(50 / 3)
    assert len(notes) == 3


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("latin-1"),
        lambda text: re.sub(r"(?<=\d) +(?=\d)", ", ", text),
        lambda text: text.replace(";\n", " % it's [a note; ...\n"),
        lambda text: text.replace(" 1.1 ", " ... more\n 1.1 "),
        lambda text: text.replace("mpc", "s") + "end",
        lambda text: text.replace(" -360 360", ""),
        lambda text: text + "%{\nmpc.baseMVA = 1;\n%}\n",
    ],
)
def test_a_case_reads_the_same_however_it_was_saved(tmp_path, respell):
    plain, other = load_network(saved(tmp_path, CASE)), load_network(saved(tmp_path, respell(CASE), "other.M"))
    for table in ("bus", "line", "trafo", "load", "gen", "poly_cost"):
        pd.testing.assert_frame_equal(other[table], plain[table])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CASE + "disp('hello')", "line 34: the statement"),
        (CASE + "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);", "line 34: the statement"),
        (CASE + "mpc.bus(2, :) = [];", "line 34: the statement"),
        (CASE + "mpc.bus(0, 3) = 5;", "line 34: the statement"),
        (CASE + "mpc.bus(9e6, 9e6) = 5;", "line 34: the statement"),
        (CASE + "mpc.baseMVA = sqrt(-1);", "line 34: the statement"),
        (CASE + "mpc = loadcase('case9');", "line 34: the statement"),
        (CASE + "for k = 1:2\nmpc.bus(k, 3) = 0;\nend", "line 34: the statement"),
        (CASE + "if 0\nmpc.baseMVA = 1;", "has no `end`"),
        (CASE + "mpc.dcline = [5 70 1 10 9 0 0 1 1 0 20 -9 9 -9 9 0 0];", "row 1: carries power"),
        (CASE.replace("0.04  90", "0.04  -90"), "RATE_A = -90 is negative"),
        (CASE + "mpc.bus(:, 3) = mpc.bus(:, 3) / Unknown;", "line 34: the statement"),
        (CASE + "mpc.dcline = [5 70 1];", "DC lines"),
        (CASE[: CASE.index("900 10")], "line 11: a bracket is never closed"),
        (CASE.replace("1.08", "1,08"), "line 6: this row has 13 numbers"),
        (CASE.replace("1.08", "high"), "line 5: 'high' is not a number"),
        (CASE.replace("'2'", "'3'"), "version 3"),
        (CASE.replace("12  0 ", "13  0 "), "mpc.branch, row 6: F_BUS = 13 is not in mpc.bus"),
        (CASE.replace("12  4", "70  4"), "BUS_I = 70 is used twice"),
        (CASE.replace("5   3  0", "5   1  0"), "no reference bus"),
        (CASE.replace("12  4", "12  1").replace("0  1 -360 360;\n]", "0  0 -360 360;\n]"), "reaches bus 12,"),
        (CASE.replace("25  8", "25000  8000"), "diverges"),
        ("% only a comment", "has no mpc.baseMVA"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_wrong_case_is_refused_with_its_place(tmp_path, content, cause):
    assert cause in refusal(saved(tmp_path, content))


@pytest.mark.parametrize("change", [("4 0   0   1", "4 1   0   1"), ("40 1300", "40 600")])
def test_a_cubic_or_concave_cost_is_refused_by_the_dispatch_alone(tmp_path, change):
    path = saved(tmp_path, CASE.replace(*change))
    assert "of mpc.gen" in refusal(path, transmission_grid)
    assert feeder_grid(path).buses == 4


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_reads_as_its_m_file(tmp_path, compressed):
    scipy.io.savemat(tmp_path / "case.mat", {"mpc": read_m(CASE)[0]}, do_compression=compressed)
    binary, text = str(tmp_path / "case.mat"), saved(tmp_path, CASE)
    assert (feeder_grid(binary).voltage_pu == feeder_grid(text).voltage_pu).all()
    assert cleared(transmission_grid(binary)).cost_per_h == cleared(transmission_grid(text)).cost_per_h
    assert "cut short" in refusal(saved(tmp_path, (tmp_path / "case.mat").read_bytes()[:-40], "cut.mat"))
