"""Volt-var and volt-watt curves, against pandapower with a root finder, an integrator, and OpenDSS's own control."""

import json

import numpy as np
import pandapower
import pytest
import scipy.integrate
import scipy.optimize

from circuits import BASES, REGULATOR, TRUNK, PlainOpenDss, written
from gridtempo.federates.errors import InputError
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.network.feeders import network_of
from gridtempo.federates.population.inverters.on_feeder import FeederInverters, topologies
from gridtempo.federates.population.inverters.settings import InverterSettings
from gridtempo.federates.resources.inverters import Inverters
from gridtempo.federates.resources.kinds.inverter_keys import Inverter
from gridtempo.federates.timebase import MILLISECOND, MINUTE, SECOND
from gridtempo.federations import load, run
from support import assert_same_tables

BOTH = {"volt_var": {}, "volt_watt": {}}
STEEP = {
    "volt_var": {"points": [[0.979, 0.44], [0.98, 0], [1.02, 0], [1.021, -0.44]]},
    "volt_watt": {"points": [[1.05, 1], [1.051, 0]]},
}
PANELS = "feeders.main.devices.panels"


def volt_var(vm_pu):
    return np.interp(vm_pu, [0.92, 0.98, 1.02, 1.08], [0.44, 0, 0, -0.44])


def volt_watt(vm_pu):
    return np.interp(vm_pu, [1.06, 1.1], [1, 0])


def inverters_of(keys, rated_mw):
    each = np.arange(len(rated_mw))
    rules = (Inverter(**keys).rules(),)
    return Inverters(rules, 0 * each, each, each, np.array([rated_mw], float), each, each)


class Driven:
    """Inverters on the 33-bus feeder, without a federation."""

    def __init__(self, keys, buses, rated_mw):
        self.network = network_of(feeder_grid("case33bw"))
        self.buses = np.array(buses)
        inverters = inverters_of(keys, rated_mw)
        settings = InverterSettings(inverters, self.network, self.buses, (SECOND,), SECOND, 0, False)
        self.feeder = FeederInverters(settings, 0, "f", topologies(settings))

    def step(self, wanted_mw, span=5 * MINUTE, level=0.3):
        injection_mva = level * self.network.nominal_mva
        injection_mva[self.buses] += wanted_mw
        self.feeder.step(np.array(wanted_mw, float), injection_mva, b"", span)
        return self.feeder.output

    def voltages(self, p_mw, q_mvar, level=0.3):
        injection_mva = level * self.network.nominal_mva
        injection_mva[self.buses] += p_mw + 1j * q_mvar
        return self.network.power_flow().solve(injection_mva, self.network.nominal_voltage_pu.copy())


@pytest.mark.parametrize(
    ("keys", "vm_pu", "wanted_mw", "expected"),
    [
        (BOTH, 1.0, 1.0, (1.0, 0.0)),
        (BOTH, 1.05, 0.5, (0.5, -0.22)),
        (BOTH, 1.05, 1.0, (np.sqrt(1 - 0.22**2), -0.22)),
        (BOTH, 1.09, 1.0, (0.25, -0.44)),
        (BOTH, 1.2, -1.0, (-np.sqrt(1 - 0.44**2), -0.44)),  # volt-watt does not hinder charging
        (BOTH, 0.9, 0.0, (0.0, 0.44)),
        (BOTH | {"priority": "active"}, 1.05, 0.99, (0.99, -np.sqrt(1 - 0.99**2))),
        (BOTH | {"kva_per_kw": 1.1}, 1.05, 1.0, (1.0, -0.242)),
        ({"volt_var": {"category": "A"}}, 0.96, 0.5, (0.5, 0.1)),
        ({"volt_var": {}, "kva_per_kw": 0.8}, 1.0, 1.0, (0.8, 0.0)),
    ],
)
def test_the_default_points_and_the_rating(keys, vm_pu, wanted_mw, expected):
    inverters = inverters_of(keys, [1.0])
    shares = inverters.shares_after(np.zeros((2, 1)), np.array([vm_pu]), np.inf)
    assert np.ravel(inverters.output(0, np.array([wanted_mw]), shares)) == pytest.approx(expected)


@pytest.mark.parametrize(("category", "curve", "seconds"), [("A", 0, 10), ("B", 0, 5), ("B", 1, 10)])
def test_nine_tenths_of_a_change_take_the_response_time(category, curve, seconds):
    inverters = inverters_of({"volt_var": {"category": category}, "volt_watt": {}}, [1.0])
    shares = before = np.array([[0.0], [1.0]])
    for _ in range(10 * seconds):
        shares = inverters.shares_after(shares, np.array([1.09]), 100 * MILLISECOND)
    final = inverters.shares_after(before, np.array([1.09]), np.inf)
    assert (shares - before)[curve] == pytest.approx(0.9 * (final - before)[curve])


def test_the_settled_state_is_the_root_that_pandapower_has():
    buses = [13, 17, 32]
    rated_mw = np.array([1.0, 1.2, 2.0])
    network = load_network("case33bw")
    network.load["scaling"] = 0.3
    pandapower.create_sgens(network, buses, p_mw=0.0)

    def gap_pu(vm_pu):
        network.sgen["q_mvar"] = rated_mw * volt_var(vm_pu)
        network.sgen["p_mw"] = rated_mw * np.minimum(volt_watt(vm_pu), np.sqrt(1 - volt_var(vm_pu) ** 2))
        pandapower.runpp(network, tolerance_mva=1e-10, numba=False)
        return network.res_bus.vm_pu[buses].to_numpy() - vm_pu

    root_pu = scipy.optimize.fsolve(gap_pu, np.full(3, 1.07), epsfcn=1e-12)
    assert np.abs(gap_pu(root_pu)).max() < 1e-8
    output = Driven(BOTH, buses, rated_mw).step(rated_mw)
    assert output.p_mw == pytest.approx(network.sgen.p_mw.to_numpy(), abs=1e-6)
    assert output.q_mvar == pytest.approx(network.sgen.q_mvar.to_numpy(), abs=1e-6)


@pytest.mark.parametrize("span", [10 * MILLISECOND, SECOND, 5 * MINUTE])
def test_steep_curves_do_not_hunt_at_any_period(span):
    driven = Driven(STEEP, [17], [3.0])
    driven.step([0.0])
    vm_pu = []
    for _ in range(300):
        output = driven.step([3.0], span)
        vm_pu.append(abs(driven.voltages(*output)[17]))
        assert np.hypot(*output) <= 3.0 + 1e-12
    moves_pu = np.diff(vm_pu)
    turns = np.count_nonzero(np.diff(np.sign(moves_pu[np.abs(moves_pu) > 1e-7])))
    assert turns <= 1  # as volt-watt hands some of its work to volt-var
    assert span < SECOND or (driven.feeder.is_at_rest and 1.05 < vm_pu[-1] < 1.051)


@pytest.mark.parametrize("seed", range(10))
def test_random_curves_settle_in_one_step(seed):
    random = np.random.default_rng(seed)
    buses = np.sort(random.choice(np.arange(1, 33), random.choice([1, 4, 32]), replace=False))
    rated_mw = random.dirichlet(np.full(len(buses), 5)) * random.uniform(1, 6)
    keys = [BOTH, STEEP][seed % 2] | {"priority": random.choice(["reactive", "active"])}
    driven = Driven(keys, buses, rated_mw)
    for share in (1.0, -0.1, 0.6):
        output = driven.step(share * rated_mw)
        vm_pu = np.abs(driven.voltages(*output))[buses]
        inverters = inverters_of(keys, rated_mw)
        on_curves = inverters.shares_after(np.zeros((2, len(buses))), vm_pu, np.inf)
        assert np.array(output) == pytest.approx(np.array(inverters.output(0, share * rated_mw, on_curves)), abs=1e-3)


def test_short_steps_follow_the_differential_equation():
    driven = Driven({"volt_var": {}, "kva_per_kw": 1.2}, [17], [1.5])
    first_mvar = driven.step([0.0]).q_mvar
    stepped_mvar = [driven.step([1.5], 10 * MILLISECOND).q_mvar.item() for _ in range(300)]

    def slope(_, q_mvar):
        return (1.8 * volt_var(abs(driven.voltages(1.5, q_mvar)[17])) - q_mvar) * np.log(10) / 5

    exact = scipy.integrate.solve_ivp(slope, (0, 3), first_mvar, t_eval=np.arange(1, 301) / 100, rtol=1e-6)
    assert stepped_mvar[-1] < -0.2
    assert stepped_mvar == pytest.approx(exact.y[0], abs=1e-3)


def test_what_the_model_does_not_know_is_learnt_from_the_feeders_state():
    driven = Driven(BOTH, [17], [2.0])
    for _ in range(8):  # the feeder has less load than the population knows of
        output = driven.step([2.0], level=0.6)
        measured_pu = driven.voltages(*output, level=0.1)
        driven.feeder.compare_with(measured_pu)
    assert output.q_mvar == pytest.approx(2.0 * volt_var(abs(measured_pu[17])), abs=1e-5)
    assert output.p_mw == pytest.approx(2.0 * volt_watt(abs(measured_pu[17])), abs=1e-5)


def scenario(folder, group, **keys):
    timing = dict.fromkeys(("cycle", "physics", "devices"), "5min")
    content = {"duration": "1h", "timing": timing, "market": {"kind": "none"}, "feeders": {"main": group}}
    (folder / "study.yaml").write_text(json.dumps(content | keys))
    return folder / "study.yaml"


@pytest.mark.filterwarnings("ignore:.*put off beyond the end")
def test_withheld_power_is_missing_from_meters_bills_and_the_battery(tmp_path):
    plant = {"bus": 18, "blocks": [{"kw": 2000, "price": 0}, {"kw": 500, "price": 0}], "inverter": BOTH}
    store = {"bus": 17, "capacity_kwh": 2000, "charge_kw": 400, "soc_start": 1, "soc_due": 0.1, "inverter": BOTH}
    store |= {"strategy": "rule", "discharge_efficiency": 0.9}
    prosumers = {"generators": {"plant": plant}, "storage": {"store": store}}
    prices = {"step": "30min", "values": [800, 10]}
    group = {"load_profile": {"values": [0.3]}, "flexible": {"share": 0}, "prosumers": prosumers}
    path = scenario(tmp_path, group, market={"kind": "wholesale"}, transmission={"prices": prices})
    results = run(path, out=tmp_path / "run")
    rows = results.table("inverters").query("time_s < 3600")
    solved_pu = results.table("voltages").set_index(["time_s", "bus"]).vm_pu
    assert rows.vm_pu.tolist() == pytest.approx(solved_pu[zip(rows.time_s, rows.bus, strict=True)].tolist(), abs=1e-7)
    of_plant, of_store = (rows[rows.resource == name] for name in ("plant", "store"))
    allowed = np.minimum(volt_watt(of_plant.vm_pu), np.sqrt(1 - volt_var(of_plant.vm_pu) ** 2))
    assert of_plant.p_mw.tolist() == pytest.approx(2.5 * allowed, abs=1e-6)
    assert of_store.q_mvar.tolist() == pytest.approx(0.4 * volt_var(of_store.vm_pu), abs=1e-6)
    assert of_store.withheld_mw.max() > 0.01

    accounts = results.table("accounts").set_index("participant")
    metrics = results.metrics
    assert accounts.energy_payment["plant"] == pytest.approx(np.repeat([800, 10], 6) @ of_plant.p_mw / 12)
    assert accounts.energy_mwh["store"] == pytest.approx(-of_store.p_mw.mean())
    assert accounts.energy_mwh["imbalance"] == pytest.approx(metrics["loss_mwh"])
    assert metrics["curtailed_mwh"] == pytest.approx(of_plant.withheld_mw.mean())
    assert metrics["inverter_withheld_mwh"] == pytest.approx(rows.withheld_mw.sum() / 12)
    assert metrics["inverter_absorbed_mvarh"] == pytest.approx(-rows.q_mvar.sum() / 12)
    last_charge = results.table("resources").query("resource == 'store'").state_mean.iloc[-1]
    taken_mw = np.where(of_store.p_mw > 0, of_store.p_mw / 0.9, of_store.p_mw * 0.95)
    assert last_charge == pytest.approx(1 - taken_mw.mean() / 2.0)


CAPPED_AT_40_PERCENT = {"volt_watt": {"points": [[0.6, 1], [0.7, 0.4]], "response_time": "0s"}}
BATTERIES = {"kind": "battery", "count": 10, "rated_kw": 30, "capacity_kwh": 200, "soc_start": 0.8, "buses": [18]}
BATTERIES |= {"strategy": "rule"}


def test_what_an_inverter_withholds_of_a_reserve_is_its_shortfall(tmp_path):
    group = {"devices": {"batteries": BATTERIES | {"inverter": CAPPED_AT_40_PERCENT | {"volt_var": {}}}}}
    group |= {"load_profile": {"values": [0.5]}, "flexible": {"share": 0}}
    keys = {
        "duration": "4s",
        "timing": {"cycle": "1s", "wholesale": "4s", "physics": "250ms", "devices": "250ms"},
        "transmission": {"frequency": {"base_mw": 20}, "events": [{"start": "1s", "loss_mw": 2}]},
        "reserves": {"fast": {"resources": ["batteries"], "control": "threshold", "share": 0.5}},
    }
    results = run(scenario(tmp_path, group, **keys), out=tmp_path / "run")
    reserve = results.table("reserves").iloc[-1]
    assert (reserve.called_mw, reserve.response_mw, reserve.shortfall_mw) == pytest.approx((0.15, 0.12, 0.03))
    inverter = results.table("inverters").iloc[-1]
    assert (inverter.p_mw, inverter.withheld_mw) == pytest.approx((0.12, 0.03))
    assert inverter.vm_pu == pytest.approx(results.table("voltages").query("bus == 18").vm_pu.iloc[-1], abs=1e-7)
    head = results.table("feeders").iloc[-1]
    assert head.p_mw - head.loss_mw == pytest.approx(0.5 * 3.715 - 0.12)
    metrics = results.metrics
    assert metrics["reserve_shortfall_mwh"] == pytest.approx(metrics["inverter_withheld_mwh"])
    assert metrics["reserve_shortfall_mwh"] == pytest.approx(metrics["reserve_delivered_mwh"] / 4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_seller_delivers_only_what_its_inverters_let_through(tmp_path):
    batteries = BATTERIES | {"inverter": {"volt_watt": {"points": [[0.6, 1], [0.7, 0.05]]}}}
    seller = {"name": "homes", "slope": 10, "cost": 0, "devices": ["batteries"]}
    keys = {"duration": "3h", "start": "2017-06-14 18:00", "history": {}, "forecast": {"model": "perfect"}}
    keys |= {"transmission": {"prices": {"values": [50]}}, "exchange": {"baseline": "exact", "sellers": [seller]}}
    path = scenario(tmp_path, {"devices": {"batteries": batteries}}, **keys)
    results = run(path, out=tmp_path / "run")
    draw_mw = results.table("resources").query("time_s < 10800").p_mw.to_numpy().reshape(3, 12).mean(axis=1)
    sales = results.table("reductions")
    assert results.metrics["inverter_withheld_mwh"] > 0.01
    assert results.table("inverters").p_mw.max() == pytest.approx(0.015)
    assert sales.metered_mw.tolist() == pytest.approx(draw_mw.tolist())
    assert sales.credited_mw[1] == pytest.approx(0.015)
    assert sales.awarded_mw[1] > 0.02


@pytest.mark.slow
def test_a_three_phase_feeder_settles_where_opendss_own_control_does(tmp_path):
    grid = written(tmp_path, TRUNK + "Edit Vsource.source pu=1.04\n" + BASES)
    places = {"one": ("End.2", 1, 12.47 / np.sqrt(3), 1500), "all": ("End", 3, 12.47, 6000)}
    inverter = {"volt_var": {}, "volt_watt": {"points": [[1.02, 1], [1.1, 0]]}, "kva_per_kw": 1.2}
    generators = {
        name: {"bus": bus, "blocks": [{"kw": kw, "price": 0}], "inverter": inverter}
        for name, (bus, _, _, kw) in places.items()
    }
    results = run(scenario(tmp_path, {"grid": grid, "prosumers": {"generators": generators}}), out=tmp_path / "run")
    plain = PlainOpenDss(
        grid,
        "New XYCurve.var npts=6 xarray=[0.5 0.92 0.98 1.02 1.08 1.5] yarray=[0.44 0.44 0 0 -0.44 -0.44]",
        "New XYCurve.watt npts=4 xarray=[0.5 1.02 1.1 1.5] yarray=[1 1 0 0]",
    )
    for name, (bus, phases, kv, kw) in places.items():
        ratings = f"pmpp={kw} kva={1.2 * kw} kvarmax={1.2 * kw} kvarmaxabs={1.2 * kw}"
        plain.run(f"New PVSystem.{name}_ bus1={bus} phases={phases} kv={kv} {ratings} vmaxpu=2")
    plain.run(
        "New InvControl.curves combimode=vv_vw vvc_curve1=var voltwatt_curve=watt refreactivepower=varmax",
        "~ voltwattyaxis=pmpppu deltaq_factor=0.1 deltap_factor=0.1",
        "~ varchangetolerance=1e-6 activepchangetolerance=1e-6 voltagechangetolerance=1e-7",
        "Set MaxControlIter=5000",
    ).solve()
    rows = results.table("inverters")
    assert rows.withheld_mw.max() > 0.05
    for name in places:
        expected_mva = -plain.powers_mva(f"PVSystem.{name}_").sum()
        for _, row in rows[rows.resource == name].iterrows():
            assert complex(row.p_mw, row.q_mvar) == pytest.approx(expected_mva, abs=2e-3)
    last = results.table("feeders").iloc[-1]
    assert complex(last.p_mw, last.q_mvar) == pytest.approx(plain.head_mva, abs=2e-3)


@pytest.mark.slow
def test_inverters_start_at_rest_beside_a_regulator_and_follow_its_moves(tmp_path):
    sun = {"step": "10min", "values": [0.3, 1]}
    plant = {"bus": "End.2", "blocks": [{"kw": 1500, "price": 0}], "profile": sun, "inverter": BOTH}
    group = {"grid": written(tmp_path, TRUNK + REGULATOR + BASES), "prosumers": {"generators": {"plant": plant}}}
    group["load_profile"] = {"step": "10min", "values": [1, 0.08]}
    results = run(scenario(tmp_path, group, duration="19min"), {"timing.physics": "10s"}, out=tmp_path / "run")
    assert results.metrics["tap_moves"] > 0
    solved_pu = results.table("voltages").query("bus == 'end' and phase == 2").vm_pu.to_numpy()
    is_off = np.abs(results.table("inverters").vm_pu.to_numpy() - solved_pu) > 1e-6
    has_moved = np.diff(results.table("feeders").tap_moves, prepend=0) > 0
    assert np.array_equal(is_off, has_moved)


@pytest.mark.slow
def test_results_do_not_depend_on_placement_or_on_skipped_steps(simulate):
    short = {"start": "12:00", "duration": "20min", "warm_up": "5min", "timing.physics": "2s", "feeders.main.count": 2}
    short |= {"timing.record": "10s", "feeders.main.zip_loads.p.impedance": 0.5}
    tables = ("feeders", "inverters", "accounts")
    other = simulate("volt-var", short | {"placement": "by-role", "skip_quiet": False})
    assert_same_tables(simulate("volt-var", short), other, tables, tolerance=1e-9)


@pytest.mark.slow
def test_inverters_see_the_transmission_grids_voltage_at_once(simulate):
    results = simulate("volt-var", {"start": "10:00", "duration": "1h", "transmission": {"flow": "ac", "prices": None}})
    voltages = results.table("voltages")
    assert voltages.query("bus == 1").vm_pu.nunique() > 1
    rows = results.table("inverters").merge(voltages, on=["time_s", "bus"])
    assert rows.vm_pu_x.tolist() == pytest.approx(rows.vm_pu_y.tolist(), abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["differential", "auction", "matcher"])
def test_a_market_holds_a_tighter_limit_beside_the_curves(simulate, kind):
    overrides = {"start": "12:00", "duration": "1h", "feeders.main.limits.vm_max_pu": 1.05, "market.kind": kind}
    overrides |= {"timing": {"cycle": "30s", "physics": "30s", "devices": "5min"}}
    if kind == "differential":
        overrides |= {"market.relief_price": 200, "market.cap_mw": 0.02, "market.substation_offers": False}
    if kind == "auction":
        overrides["market.auction"] = {"interval": "5min", "bidding": "truthful", "switching": False}
    results = simulate("volt-var", overrides)
    highest_pu = results.table("feeders").query("time_s > 1800").vm_max_pu
    assert 1.0495 < highest_pu.max() < 1.0505
    assert highest_pu.min() > 1.048
    assert results.metrics["inverter_absorbed_mvarh"] > 0.25


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({f"{PANELS}.kind": "heat-pump"}, "is for panels, batteries, generators and stationary storage"),
        ({f"{PANELS}.inverter.volt_var": None, f"{PANELS}.inverter.volt_watt": None}, "has no curve"),
        ({f"{PANELS}.inverter.volt_var.points": [[0.9, -0.4], [1.1, 0.4]]}, "must fall as the voltage rises"),
        ({f"{PANELS}.inverter.volt_var.points": [[1.0, 0.4], [1.0, -0.4]]}, "0.001 pu or more above"),
        ({f"{PANELS}.inverter.volt_watt.points": [[253, 1], [265, 0.2]]}, "voltage first, in pu"),
        ({f"{PANELS}.inverter.volt_watt.points": [[1.05, 100], [1.1, 20]]}, "a share of the rating"),
        ({"feeders.main.prosumers.generators.g": {"bus": 5, "max_kw": 9, "q_kvar": 1, "inverter": BOTH}}, "q_kvar"),
        (
            {
                "real_time": {},
                "hardware.roof": {"feeder": "main-1", "device": "panels", "protocol": "sunspec", "emulator": {}},
            },
            "cannot be put on real equipment",
        ),
    ],
)
def test_check_says_what_is_wrong(overrides, reason):
    with pytest.raises(InputError, match=reason):
        load("volt-var", overrides)
