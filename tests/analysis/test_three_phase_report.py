"""The map of a three-phase feeder, the nodes that a large one records, and the report's figures of both."""

import shutil

import numpy as np
import pandas as pd
import pytest
from dss import DSS

from gridtempo.analysis import open_run, write_report
from gridtempo.analysis.report import aggregates
from gridtempo.analysis.report.feeder_plan import plan_of, strokes
from gridtempo.analysis.report.three_phase_figures import three_phase_figures
from gridtempo.federates.errors import InputError
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.three_phase.recorded_phases import MOST_RECORDED_PHASES
from gridtempo.federations import run as run_scenario
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_for
from gridtempo.federations.plan.grids import planned_feeder
from support import gridtempo

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = """
new circuit.c bus1=head basekv=12.47
new transformer.reg phases=1 buses=[head.2 r.2] kvs=[7.2 7.2] kvas=[2000 2000] xhl=0.01
new regcontrol.reg transformer=reg winding=2 vreg=122 band=1 ptratio=60 r=8 ctprim=100 delay=15
new linecode.mile nphases=3 r1=0.3 x1=0.6 r0=0.8 x0=1.9 units=mi
new line.a bus1=head bus2=<b>a linecode=mile length=2
new line.b bus1=<b>a bus2=b linecode=mile length=500 units=m
new line.tie bus1=head bus2=b linecode=mile length=1 units=m
new line.c bus1=r.2 bus2=c.2 phases=1 length=3
new transformer.service phases=1 windings=3 buses=[b.3 x.1.0 x.0.2] kvs=[7.2 0.12 0.12] kvas=[50 50 50]
new load.a bus1=<b>a.1 phases=1 kv=7.2 kw=900
new load.c bus1=c.2 phases=1 kv=7.2 kw=400
new load.x bus1=x.1.2 phases=1 kv=0.24 kw=20
open line.tie 1
set voltagebases=[12.47 0.208]
calcvoltagebases
"""
TIMING = {"cycle": "1min", "wholesale": "5min", "physics": "1min", "devices": "1min"}


@pytest.fixture(scope="module")
def mixed_run(tmp_path_factory):
    """A balanced group and a three-phase one. The grid's file is gone afterwards."""
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "small.dss").write_text(SMALL)
    devices = {"heat": {"kind": "heat-pump", "count": 4}}
    profile = {"step": "5min", "values": [0.2, 1, 0.2]}
    three = {"grid": str(folder / "small.dss"), "count": 2, "load_profile": profile, "devices": devices}
    overrides = {
        "duration": "15min",
        "warm_up": "10min",
        "timing": TIMING,
        "feeders_per_federate": 1,
        "market.auction.interval": "5min",
        "feeders": {"main": {"count": 0}, "three": three, "plain": {"devices": devices}},
    }
    run = run_scenario("unbalanced-street", overrides, out=folder / "run")
    (folder / "small.dss").unlink()
    return run


def figure(run, title):
    [found] = [each for each in three_phase_figures(run) if each.title.startswith(title)]
    return found


def test_the_map_follows_closed_lines_in_their_own_units(mixed_run):
    buses = mixed_run.table("feeder_map").set_index("bus")
    assert set(buses.group) == {"three"}
    assert buses.fed_by.to_dict() == {"head": "", "r": "head", "c": "r", "<b>a": "head", "b": "<b>a", "x": "b"}
    assert buses.distance_km[["<b>a", "b", "x", "c"]].tolist() == pytest.approx([3.218688, 3.718688, 3.718688, 3])
    assert buses.unitless_km[buses.unitless_km > 0].to_dict() == {"c": 3}
    assert buses.service_phase.dropna().to_dict() == {"x": 3}


def test_distances_are_those_of_opendss_s_energy_meter(shared_data):
    grid = feeder_grid(str(shared_data / "grids/opendss/ieee34/ieee34Mod1.dss"))
    dss = DSS.NewContext()
    dss.Text.Commands([command.text for command in grid.script.commands])
    dss.Text.Commands(["new energymeter.head element=line.l1", "solve"])
    expected_km = dict(zip(dss.ActiveCircuit.AllBusNames, dss.ActiveCircuit.AllBusDistances, strict=True))
    assert dict(zip(grid.feeder_map.buses, grid.feeder_map.distance_km, strict=True)) == pytest.approx(expected_km)


def test_the_profile_has_each_nodes_voltage_at_the_worst_moment_under_the_phase_that_feeds_it(mixed_run):
    voltages = mixed_run.table("voltages").query("feeder == 'three-1'")
    worst = voltages[voltages.time_s == voltages.time_s[voltages.vm_pu.idxmin()]]
    expected = {f"{row.bus}.{row.phase:.0f}".replace("<b>", "&lt;b&gt;"): row.vm_pu for row in worst.itertuples()}
    traces = {trace["name"]: trace for trace in figure(mixed_run, "Voltage against").data if "text" in trace}
    shown = {node: vm for trace in traces.values() for node, vm in zip(trace["text"], trace["y"], strict=True) if node}
    assert shown == pytest.approx(expected, abs=1e-4)
    assert {"x.1", "x.2", "b.3"} <= set(traces["phase 3"]["text"])


def test_the_older_figures_keep_phases_apart_and_balanced_buses_whole(mixed_run):
    prices = mixed_run.table("prices").query("feeder == 'three-1' and bus == 'b' and time_s == 420")
    by_node = aggregates.price_map(mixed_run, "three-1")[420.0]
    assert prices.dlmp_p.nunique() == 3
    assert by_node[["b.1", "b.2", "b.3"]].tolist() == prices.dlmp_p.tolist()
    lowest_pu = mixed_run.table("voltages").query("feeder == 'three-1' and bus == 'b'").groupby("phase").vm_pu.min()
    assert aggregates.voltage_range(mixed_run, "three-1")["min"][["b.1", "b.2", "b.3"]].tolist() == lowest_pu.tolist()
    assert list(aggregates.price_map(mixed_run, "plain-1").index) == [str(bus) for bus in range(1, 34)]
    lines = gridtempo("table", mixed_run.folder, "voltages").stdout.splitlines()
    assert {",".join(line.split(",")[:4]) for line in lines} >= {"0,three-1,b,3", "0,plain-1,18,"}


def test_tap_moves_count_from_time_zero_up_to_the_metric(mixed_run):
    moves = mixed_run.table("feeders").pivot(index="time_s", columns="feeder", values="tap_moves")
    assert moves["plain-1"].isna().all()
    assert moves["three-1"].iloc[0] == 0
    totals = mixed_run.table("totals").set_index(["feeder", "name"]).value
    assert figure(mixed_run, "Regulators").data[0]["y"][-1] == totals["three-1", "tap_moves"] > 0


@pytest.mark.parametrize("missing", [["feeders"], ["voltages", "prices"]])
def test_the_report_needs_neither_the_grids_files_nor_the_optional_tables(mixed_run, tmp_path, missing):
    folder = shutil.copytree(mixed_run.folder, tmp_path / "run")
    for table in missing:
        (folder / f"{table}.parquet").unlink()
    page = write_report(folder).read_text(encoding="utf-8")
    assert ("Map of voltages on three-1" in page) == ("voltages" not in missing)
    assert ("prices on three-1" in page) == ("prices" not in missing)
    assert ("Voltage unbalance on three-1" in page) == ("feeders" not in missing)
    for each in three_phase_figures(open_run(folder)):
        assert "<b>" not in str(each.data)


def chain(x, y):
    """Four buses in a row, of which the head is a transformer's primary."""
    columns = {"fed_by": ["", "a", "b", "c"], "distance_km": [0, 0, 1, 2], "x": x, "y": y}
    return pd.DataFrame(columns, index=list("abcd"))


@pytest.mark.parametrize("unknown", [np.nan, 0])
def test_a_bus_without_coordinates_lies_on_its_neighbour(unknown):
    plan = plan_of(chain([unknown, 500, 510, 520], [unknown, 900, 900, 910]))
    assert plan.is_to_scale
    assert plan.places.to_numpy().tolist() == [[0, 0], [0, 0], [5000, 0], [10000, 5000]]


@pytest.mark.parametrize("x", [[np.nan] * 4, [1, 2, np.nan, np.nan], [0] * 4])
def test_with_too_few_coordinates_the_feeder_is_drawn_as_a_tree(x):
    plan = plan_of(chain(x, x))
    assert not plan.is_to_scale
    assert plan.places.x.tolist() == [0, 1, 2, 3]


def test_the_pen_draws_each_link_once():
    assert strokes({"b": "a", "spur": "b", "c": "b"}) == ["c", "b", "a", None, "spur", "b", None]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """Overrides for a trunk of 210 buses, with a load on phase 2 of each."""
    lines = ["new circuit.c bus1=n0 basekv=12.47"]
    for bus in range(1, 211):
        lines += [f"new line.l{bus} bus1=n{bus - 1} bus2=n{bus} length=0.1 units=km"]
        lines += [f"new load.l{bus} bus1=n{bus}.2 phases=1 kv=7.2 kw=2"]
    path = tmp_path_factory.mktemp("large") / "large.dss"
    path.write_text("\n".join([*lines, "set voltagebases=[12.47]", "calcvoltagebases"]))
    return {"feeders.main.grid": str(path), "feeders.main.devices.cars.buses": ["n195.2"]}


def recorded(overrides):
    settings = load_settings("unbalanced-street", overrides)
    grid = planned_feeder(settings.feeders["main"])
    return pd.Series([grid.place_bus[phase] for phase in grid.recorded]).value_counts(), warnings_for(settings)


def test_a_large_feeder_records_whole_buses_up_to_a_bound_and_says_so(large):
    phases, [warning] = recorded(large)
    assert phases.sum() == MOST_RECORDED_PHASES
    assert set(phases) == {3}
    assert {"n0", "n195", "n210"} <= set(phases.index)
    assert "600 of its 633 nodes" in warning

    left_out = next(f"n{bus}" for bus in range(211) if f"n{bus}" not in phases)
    more, _ = recorded(large | {"feeders.main.record_buses": [f"{left_out.upper()}.1"]})
    assert more.to_dict() == phases.to_dict() | {left_out: 3}
    every, warnings = recorded(large | {"feeders.main.record_buses": "all"})
    assert (every.sum(), warnings) == (633, [])
    with pytest.raises(InputError, match=r"record_buses: .*has no supplied bus n999"):
        recorded(large | {"feeders.main.record_buses": ["n999"]})


@pytest.mark.slow
def test_metrics_do_not_depend_on_what_is_recorded(large, simulate):
    short = large | {"duration": "30min", "timing": TIMING, "feeders.main.devices.cars.arrival": "17:00"}
    some = simulate("unbalanced-street", short)
    every = simulate("unbalanced-street", short | {"feeders.main.record_buses": "all"})
    pd.testing.assert_frame_equal(some.table("totals"), every.table("totals"))
    for table in ("voltages", "prices"):
        rows = some.table(table)
        assert set(rows.groupby("time_s").size()) == {MOST_RECORDED_PHASES}
        pd.testing.assert_frame_equal(rows, rows[["time_s", "bus", "phase"]].merge(every.table(table))[rows.columns])


def test_no_legend_takes_its_colour_from_a_scale(mixed_run):
    """Plotly warns of that in the browser's console."""
    traces = figure(mixed_run, "Map of voltages").data
    assert {trace["showlegend"] for trace in traces if "coloraxis" in trace.get("marker", {})} == {False}
