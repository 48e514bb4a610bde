"""Guests in plain `helics`: what they see when, what their power does, and what they pay."""

import functools
import shutil

import numpy as np
import pandapower
import pandapower.networks
import pytest
from guest_support import account, assert_balanced, guest, guest_warnings, readings, scenario_file

from gridtempo.analysis.report.registry import figures_by_section
from gridtempo.federations import run
from support import ROOT, free_ports

HOUR_S = 3600


@functools.cache
def by_pandapower(p_mw, q_mvar=0.0):
    """The head's MW and Mvar, and the complex voltage at bus 18, with this draw there."""
    network = pandapower.networks.case33bw()
    pandapower.create_load(network, bus=17, p_mw=p_mw, q_mvar=q_mvar)
    pandapower.runpp(network, tolerance_mva=1e-10, numba=False)
    vm_pu, va_degree = network.res_bus.loc[17, ["vm_pu", "va_degree"]]
    return *network.res_ext_grid.iloc[0], vm_pu * np.exp(1j * np.radians(va_degree))


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Three feeders in one bank, each with a guest, and a fourth guest that is a whole feeder."""
    folder = tmp_path_factory.mktemp("mixed")
    mapped = {
        "p": {"name": "site/load", "unit": "VA", "sign": -1},
        "voltage": {"name": "site/v", "unit": "V", "complex": True},
        "price": {"name": "site/rate", "unit": "$/kWh"},
    }
    guests = {
        "charger": guest({"p": "200 if t < 30 else 0"}),
        "odd": guest({"p": "10 * t", "q": "-20"}, feeder="main-2", period="6500ms", rated_kw=500),
        "site": guest({"p": "-2e5 - 1e5j"}, feeder="main-3", federate="Site Model", signals=mapped),
        "town": guest({"p": "t / 10", "publications": {0: {"unit": "MW"}}}, transmission_bus=5),
    }
    scenario = scenario_file(folder, guests, feeders={"main": {"count": 3}}, feeders_per_federate=3)
    with pytest.warns(UserWarning, match="rated_kw"):
        return run(scenario, out=folder / "out")


def test_200_kw_at_bus_18_gives_pandapowers_head_power_and_voltage(mixed):
    head_mw, head_mvar, voltage_pu = by_pandapower(0.2)
    head = mixed.table("feeders").set_index(["time_s", "feeder"]).loc[0, "main-1"]
    assert (head.p_mw, head.q_mvar) == pytest.approx((head_mw, head_mvar), abs=1e-8)
    assert readings(mixed, "charger").voltage[10] == pytest.approx(abs(voltage_pu), abs=1e-9)


def test_a_guest_sees_what_the_manuals_table_says(mixed):
    page = (ROOT / "docs/guests.md").read_text(encoding="utf-8")
    lines = page.partition("| Time (s) |")[2].partition("\n\n")[0].splitlines()[2:]
    table = np.array([[float(cell) for cell in line.strip("|").split("|")] for line in lines])
    time_s, voltage, price, drawn_kw, solved_voltage, wholesale = table.T
    read = readings(mixed, "charger").loc[time_s]
    assert len(time_s) == 6
    assert read.voltage.to_numpy() == pytest.approx(voltage, abs=5e-5)
    assert read.price.to_numpy() == pytest.approx(price)
    recorded = mixed.table("guests").query("name == 'charger'").set_index("time_s").loc[time_s]
    assert recorded.p_mw.to_numpy() == pytest.approx(drawn_kw / 1e3)
    assert recorded[["vm_pu", "price"]].to_numpy() == pytest.approx(read[["voltage", "price"]].to_numpy())
    solved = mixed.table("voltages").query("feeder == 'main-1' and bus == 18").set_index("time_s").vm_pu
    assert solved[time_s].to_numpy() == pytest.approx(solved_voltage, abs=5e-5)
    assert mixed.table("wholesale").query("bus == 7").set_index("time_s").lmp.asof(time_s).tolist() == list(wholesale)


def test_a_guest_reads_sensible_values_even_in_initializing_mode(mixed):
    for at in (-1, 0):
        first = readings(mixed, "charger").loc[at]
        assert (first.voltage, first.price) == pytest.approx((abs(by_pandapower(0)[2]), 30))


def test_a_guest_with_an_odd_period_is_metered_and_billed_exactly_and_held_to_its_rating(mixed):
    tenths = np.arange(600)
    drawn_mw = np.minimum(10 * (tenths // 65 * 6.5), 500) / 1e3
    price = np.array([30, 50, 20])[tenths // 200]
    row = account(mixed, "odd")
    assert (row.feeder, row.bus, row["class"]) == ("main-2", 18, "guest")
    assert row.energy_mwh == pytest.approx(drawn_mw.sum() / 10 / HOUR_S, rel=1e-12)
    assert row.energy_payment == pytest.approx(-drawn_mw @ price / 10 / HOUR_S, rel=1e-12)
    assert guest_warnings(mixed) == [
        "the guest odd was held to its rated_kw of 500 at 2 of its 10 steps, first at 52 s; it asked for up to 585"
    ]
    head_mw = mixed.table("feeders").query("feeder == 'main-2'").set_index("time_s").p_mw
    assert head_mw[[6, 7]].tolist() == pytest.approx([by_pandapower(mw, -0.02)[0] for mw in (0, 0.065)], abs=1e-8)
    assert_balanced(mixed)


def test_names_units_and_the_sign_are_mapped(mixed):
    _, _, voltage_pu = by_pandapower(0.2, 0.1)
    read = readings(mixed, "Site Model").loc[30]
    assert complex(read.voltage, read.imaginary) == pytest.approx(12_660 * voltage_pu)
    assert read.price == pytest.approx(0.05)


def test_a_guest_at_a_transmission_bus_is_a_whole_feeder(mixed):
    at_bus = mixed.table("wholesale").query("bus == 5")
    assert at_bus.load_mw.tolist() == pytest.approx([0, 2, 4, 6])
    assert set(readings(mixed, "town").voltage) == {1.0}
    bill = np.arange(6) @ [30, 30, 50, 50, 20, 20] * 10 / HOUR_S
    assert account(mixed, "town").energy_payment == pytest.approx(-bill)
    heads = mixed.table("totals").query("name == 'head_bill' and feeder != 'town'").value.sum()
    assert mixed.metrics["social_cost"] == pytest.approx(heads + bill)


def test_the_report_draws_each_guest(mixed):
    power, _, _ = figures_by_section(mixed)["Guests"]
    assert {trace["name"]: max(trace["y"]) for trace in power.data} == pytest.approx(
        {"charger": 200, "odd": 500, "site": 200, "town": 6000}
    )


def example(name, folder):
    shutil.copytree(ROOT / "examples", folder / "examples")
    script = folder / f"examples/{name}.py"
    assert "import gridtempo" not in script.read_text()
    assert len(script.read_text().splitlines()) <= 40
    return script.with_suffix(".yaml")


def test_the_charger_example_charges_as_much_as_its_meter_shows(tmp_path):
    result = run(example("charger", tmp_path), out=tmp_path / "out")
    assert "charged 50.000 kWh" in (result.folder / "logs/charger.log").read_text()
    assert account(result, "charger").energy_mwh == pytest.approx(0.05)
    drawn_mw = result.table("guests").set_index("time_s").p_mw
    assert drawn_mw[900] < drawn_mw[300] / 3
    assert result.warnings == []


def test_the_feeder_example_joins_with_its_own_setup_and_moves_the_price(tmp_path):
    scenario = example("outside_feeder", tmp_path)
    port = free_ports()
    script = scenario.with_suffix(".py")
    script.write_text(script.read_text().replace("23500", str(port)))
    result = run(scenario, {"port": port}, out=tmp_path / "out")
    at_bus = result.table("wholesale").query("bus == 5").set_index("time_s")
    rows = result.table("guests").set_index("time_s")
    assert rows.price[360] == at_bus.lmp[300]
    assert at_bus.load_mw[600] == pytest.approx(20 * (1 + 0.1 / 3) * (1 - at_bus.lmp[300] / 1e3))
    assert (rows.q_mvar / rows.p_mw).to_numpy() == pytest.approx(0.3)
    assert at_bus.lmp.loc[:1500].is_monotonic_increasing
    assert_balanced(result)
