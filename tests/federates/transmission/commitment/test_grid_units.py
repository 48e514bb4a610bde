import copy
import json

import numpy as np
import pandapower
import pytest
import scipy.io

from commitment_cases import case, unit, units_of
from gridtempo.federates.errors import InputError
from gridtempo.federates.network.compiling.cache import transmission_grid
from gridtempo.federates.network.compiling.compiler import compile_transmission
from gridtempo.federates.network.files.matpower_text import read_m
from gridtempo.federates.packing import pack, unpack
from gridtempo.federates.transmission.commitment.grid_units import own_units, placed_units
from gridtempo.federates.transmission.commitment.solver import commit
from gridtempo.federates.transmission.dispatch import EconomicDispatch

# Synthetic. Each row of mpc.gen ends in RAMP_AGC, RAMP_10, RAMP_30, RAMP_Q and APF.
CASE = """mpc.version = '2'; mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 2 100 0 0 0 1 1 0 230 1 1.1 0.9];
mpc.branch = [1 2 0 0.1 0 0 0 0 0 0 1 -360 360];
mpc.gen = [
    1 0 0 9 -9 1 100 1 150 50 0 0 0 0 0 0  5 12 20 0 0;
    2 0 0 9 -9 1 100 1  80 10 0 0 0 0 0 0  2  2  2 0 0;
    2 0 0 9 -9 1 100 0  30  0 0 0 0 0 0 0  0  0  0 0 0];
mpc.gencost = [2 900 70 2 10 100 0 0 0 0; 1 40 0 3 10 400 50 1600 80 3100; 2 0 0 2 0 0 0 0 0 0];
"""
NAMES = "mpc.gen_name = {\n'coal' 'STEAM'; % a remark\n'Mac''s; gas' 'CT'\n\"wind\", 'WT';\n};"


def matpower_grid(folder, names=NAMES):
    path = folder / "two.m"
    path.write_text(CASE + names)
    return transmission_grid(str(path))


def named(*names):
    return units_of(case([1], {name: unit(0, 10, price=1) for name in names}))


@pytest.fixture(scope="module")
def network():
    network = pandapower.create_empty_network()
    pandapower.create_buses(network, 3, vn_kv=110, in_service=[True, True, False])
    pandapower.create_line(network, 0, 1, 10, "149-AL1/24-ST1A 110.0")
    pandapower.create_load(network, 1, p_mw=50)
    pandapower.create_ext_grid(network, 0, name="neighbour")
    pandapower.create_poly_cost(network, 0, "ext_grid", cp1_eur_per_mw=20, cp2_eur_per_mw2=0.1)
    pandapower.create_gen(network, 1, p_mw=0, name="gas", min_p_mw=10, max_p_mw=30)
    pandapower.create_poly_cost(network, 0, "gen", cp1_eur_per_mw=25, cp0_eur=50)
    pandapower.create_sgen(network, 1, p_mw=5, name="roofs")
    for name, bus in (("twin", 0), ("twin", 1), ("cut off", 2), ("spare", 1)):
        pandapower.create_gen(network, bus, p_mw=0, name=name, in_service=False)
    return network


@pytest.fixture(scope="module")
def grid(network):
    return compile_transmission(copy.deepcopy(network), "own.json")


def test_every_unit_of_the_benchmark_stands_at_the_bus_in_its_name(shared_data):
    rts = transmission_grid(str(shared_data / "grids/rts-gmlc/RTS_GMLC.m"))
    content = json.loads((shared_data / "commitment/2020-06-09.json").read_text())
    units = unpack(pack(placed_units(units_of(content), rts)))
    names = [*content["thermal_generators"], *content["renewable_generators"]]
    assert [rts.bus_names[bus] for bus in [*units.thermal_bus, *units.renewable_bus]] == [int(n[:3]) for n in names]
    assert len(names) > len(rts.generator_bus)  # so some are out of service
    assert units.notes == ()


@pytest.mark.parametrize("names", [NAMES, "mpc.gen_name = {'coal', 'Mac''s; gas', 'wind'}';"])
def test_matpower_names_match_in_service_or_not(tmp_path, names):
    units = placed_units(named("wind", "coal"), matpower_grid(tmp_path, names))
    assert units.thermal_bus.tolist() == [1, 0]
    assert units.notes == ("the grid's generators Mac's; gas are not in day.json, so they do not run",)


@pytest.mark.parametrize("cells", [[["a"], ["b"], ["c"]], [["a", "x"], ["b", "y"], ["c", "z"]]])
def test_a_mat_file_has_names_too(tmp_path, cells):
    fields, _ = read_m(CASE)
    scipy.io.savemat(tmp_path / "two.mat", {"mpc": fields | {"gen_name": np.array(cells, object)}})
    assert transmission_grid(str(tmp_path / "two.mat")).generator_list.names == ("a", "b", "c")


@pytest.mark.parametrize("names", ["", "mpc.gen_name = {'coal'; 'gas'};"])
def test_a_grid_without_a_name_for_each_generator_says_where_they_go(tmp_path, names):
    with pytest.raises(InputError, match=r"has no generator named coal; name its generators, in mpc\.gen_name"):
        placed_units(named("coal"), matpower_grid(tmp_path, names))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("spar", "own.json has no generator named spar; for spar, did you mean 'spare'?"),
        ("twin", "several generators are named twin"),
        ("cut off", "the bus of cut off is out of service"),
        ("roofs", "the output of roofs already counts as negative load"),
    ],
)
def test_a_name_that_cannot_be_placed_is_refused(grid, name, message):
    assert placed_units(named("neighbour", "gas", "spare"), grid).thermal_bus.tolist() == [0, 1, 1]
    with pytest.raises(InputError, match=r"^day\.json: ") as refusal:
        placed_units(named("gas", name), grid)
    assert message in str(refusal.value)


def test_matpowers_costs_of_switching_and_ramps_carry_over(tmp_path):
    coal, gas = own_units(matpower_grid(tmp_path)).thermal
    assert (coal.start_costs, coal.stop_cost, coal.ramp_up_mw_per_h, coal.must_run) == (((1, 900),), 70, 40, False)
    assert (gas.start_costs, gas.ramp_down_mw_per_h) == (((1, 40),), 120)
    assert np.array(gas.cost_curve) == pytest.approx(np.array([(10, 400), (50, 1600), (80, 3100)]))


def test_own_generators_begin_settled_at_the_first_hours_load(tmp_path):
    grid = matpower_grid(tmp_path)
    schedule = commit(own_units(grid), grid, np.outer([140, 100, 60, 20], [0, 1]), gap=0)
    assert schedule.output_mw == pytest.approx(np.array([[140, 0], [100, 0], [60, 0], [0, 20]]))
    assert schedule.start_cost == pytest.approx(np.array([[0, 0], [0, 0], [0, 0], [70, 40]]))


def test_an_external_grid_without_limits_is_always_on_and_can_import_or_export(grid):
    units = own_units(grid)
    assert [unit.must_run for unit in units.thermal] == [True, False]
    schedule = commit(units, grid, np.outer([-20, 45, 80, 5000], [0, 1]), gap=0)
    assert schedule.output_mw == pytest.approx(np.array([[-20, 0], [45, 0], [50, 30], [4970, 30]]))
    assert schedule.running_cost[:3, 0] == pytest.approx([-360, 1102.5, 1250], abs=0.2)


def test_segments_come_close_to_a_quadratic_cost_from_above():
    grid = transmission_grid("case9")
    exact = EconomicDispatch(grid, 1000).clear(grid.load_mw).cost_per_h
    most_error = (grid.cost_quadratic * (np.ptp(grid.generator_limits_mw, axis=1) / 10) ** 2 / 4).sum()
    assert exact < commit(own_units(grid), grid, grid.load_mw[None]).cost <= exact + most_error
