"""The profiles in a pandapower file, against `runpp` with each element set by hand."""

import copy

import numpy as np
import pandapower
import pandas as pd
import pytest
import yaml
from pandapower.io_utils import to_dict_of_dfs

from gridtempo.federates.errors import InputError
from gridtempo.federates.mechanisms.load_forecast import LoadForecast
from gridtempo.federates.timebase import HOUR, MINUTE
from gridtempo.federations import run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_for
from gridtempo.federations.cli.check import check
from gridtempo.federations.plan.expected_prices import expected_load_mw
from gridtempo.federations.plan.grid_profiles import feeder_profiles, usual_departure_mva
from gridtempo.federations.plan.market_views import GroupFacts
from gridtempo.federations.plan.warm_up import on_federates_clock
from support import assert_same_tables

QUARTER = 15 * MINUTE
# As SimBench's: local times, with the hour from 02:00 twice on the second day.
TIMES = pd.date_range("2016-10-29", "2016-10-31", freq="15min", tz="Europe/Berlin", inclusive="left")
FACTORS = pd.DataFrame(
    np.random.default_rng(0).uniform(0.1, 1, (len(TIMES), 5)).round(3),
    columns=["H0_pload", "H0_qload", "PV", "Hydro", "Store"],
)
TABLES = {"load": ["H0_pload", "H0_qload"], "renewables": ["PV"], "powerplants": ["Hydro"], "storage": ["Store"]}
SIMBENCH_TIMES = TIMES.strftime("%d.%m.%Y %H:%M")
NOON = 48  # its row


@pytest.fixture(scope="module")
def network():
    network = pandapower.create_empty_network(add_stdtypes=False)
    pandapower.create_buses(network, 4, vn_kv=20)
    pandapower.create_lines_from_parameters(network, [0, 1, 2], [1, 2, 3], 2, 0.4, 0.3, 0, 0.3)
    pandapower.create_poly_cost(network, pandapower.create_ext_grid(network, 0), "ext_grid", 30, cp2_eur_per_mw2=1)
    pandapower.create_load(network, 1, 9, 9, profile="H0", in_service=False)
    pandapower.create_load(network, 1, 1, 0.4, profile="H0", scaling=0.9)
    pandapower.create_load(network, 2, 0.5, 0.1)
    pandapower.create_sgen(network, 2, 3, 0.2, profile="PV")
    pandapower.create_gen(network, 3, 0.7, profile="Hydro", controllable=False)
    pandapower.create_storage(network, 1, -0.3, 1, profile="Store")
    return network


@pytest.fixture(scope="module")
def grid_file(network, tmp_path_factory):
    """Saves the network with profiles at these times. The same call gives the same file, which is compiled once."""
    folder = tmp_path_factory.mktemp("grids")

    def saved(name="simbench.json", times=SIMBENCH_TIMES, factors=FACTORS):
        path = folder / name
        if not path.exists():
            with_profiles = copy.deepcopy(network)
            columns = {} if times is None else {"time": times}
            with_profiles["profiles"] = {table: factors[names].assign(**columns) for table, names in TABLES.items()}
            if path.suffix == ".json":
                pandapower.to_json(with_profiles, str(path))
            else:
                with pd.ExcelWriter(path, engine="openpyxl") as writer:
                    for title, table in to_dict_of_dfs(with_profiles, include_empty_tables=False).items():
                        table.to_excel(writer, sheet_name=title)
        return str(path)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GRIDTEMPO_CACHE", str(folder / "cache"))
        yield saved


@pytest.fixture
def scenario(tmp_path, grid_file):
    def written(feeder=None, **keys):
        content = {
            "duration": "1h",
            "start": "2016-10-29 12:00",
            "timing": {"cycle": "5min", "wholesale": "5min", "physics": "5min", "devices": "5min", "record": "5min"},
            "market": {"kind": "none"},
            "feeders": {"main": {"grid": grid_file(), "count": 1} | (feeder or {})},
        } | keys
        path = tmp_path / "scenario.yaml"
        path.write_text(yaml.safe_dump({key: value for key, value in content.items() if value is not None}))
        return str(path)

    return written


def solved(network, row, load_factor=1.0, active_share=1.0):
    network = copy.deepcopy(network)
    factors = FACTORS.iloc[row]
    network.load.loc[1, ["p_mw", "q_mvar"]] *= [factors.H0_pload, factors.H0_qload]
    network.load["scaling"] *= load_factor
    network.load["p_mw"] *= active_share
    network.sgen["p_mw"] *= factors.PV
    network.gen["p_mw"] *= factors.Hydro
    network.storage["p_mw"] *= factors.Store
    pandapower.runpp(network, numba=False)
    return network


def assert_plays_rows(path, rows):
    """One row in each quarter of an hour, from the first step of the warm-up on."""
    settings = on_federates_clock(load_settings(path))
    played = feeder_profiles(settings, settings.feeders["main"])
    levels = [played.load_levels(quarter * QUARTER)[0] for quarter in range(len(rows))]
    assert levels == pytest.approx(FACTORS.H0_pload[rows].tolist())


@pytest.mark.parametrize(
    ("keys", "rows"),
    [
        ({"start": None}, [0, 1, 2, 3]),
        ({"start": "12:00", "warm_up": "30min"}, range(NOON - 2, NOON + 4)),
        ({"start": "2016-10-29", "warm_up": "30min"}, [94, 95, 0, 1]),
        ({"start": "2016-10-30 01:45", "duration": "3h", "timezone": "Europe/Berlin"}, range(103, 115)),
        ({"start": "2016-10-30 02:30"}, [106, 107, 112, 113]),  # a clock that is not put back
    ],
)
def test_each_row_plays_when_the_scenarios_clock_shows_its_time(scenario, keys, rows):
    assert_plays_rows(scenario(**keys), rows)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "times", "first_row"),
    [
        ("dates.json", TIMES.tz_localize(None), NOON),
        ("dates.xlsx", TIMES.tz_localize(None), NOON),
        ("zoned.json", TIMES, NOON + 4),
        ("offsets.json", TIMES.astype(str), NOON + 4),
    ],
)
def test_times_in_other_forms_are_read_and_a_stated_zone_wins(scenario, grid_file, name, times, first_row):
    path = scenario({"grid": grid_file(name, times)}, timezone="Europe/London")
    assert_plays_rows(path, range(first_row, first_row + 4))


def test_profiles_without_times_start_at_time_zero_and_repeat(scenario, grid_file, capsys):
    path = scenario({"grid": grid_file("untimed.json", None, FACTORS[:3])}, warm_up="15min")
    assert_plays_rows(path, [2, 0, 1, 2, 0])
    check(path)
    said = " ".join("".join(capsys.readouterr()).split())
    assert "profiles are played" in said
    assert "repeated every 45min" in said


def test_a_run_beyond_the_profiles_is_refused_unless_they_are_switched_off(scenario):
    with pytest.raises(InputError, match="from 2016-10-29 00:00 to 2016-10-31 00:00, and the run needs 2024"):
        warnings_for(load_settings(scenario(start="2024-06-01")))
    settings = load_settings(scenario({"play_profiles": False}, start="2024-06-01"))
    assert feeder_profiles(settings, settings.feeders["main"]) is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "times", "factors", "cause"),
    [
        ("slashes", TIMES.strftime("%m/%d/%Y %H:%M"), FACTORS, "row 1: '10/29/2016 00:00' is not a time"),
        ("reversed", SIMBENCH_TIMES[::-1], FACTORS, "row 2: .* is not after the row before"),
        ("blank", SIMBENCH_TIMES, FACTORS.drop(NOON).reindex(FACTORS.index), "no number in row 49"),
        ("gap", SIMBENCH_TIMES.delete(range(49, 70)), FACTORS.drop(range(49, 70)), "no rows from 2016-10-29 12:15"),
    ],
)
def test_faulty_profiles_are_refused_with_their_place(scenario, grid_file, name, times, factors, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(scenario({"grid": grid_file(f"{name}.json", times, factors)}))


def test_all_that_looks_ahead_sees_the_profiles(scenario, network):
    feeder = {"load_profile": {"values": [0.5]}, "devices": {"batteries": {"kind": "battery", "count": 1}}}
    settings = load_settings(scenario(feeder, market={"kind": "negotiation"}))
    group = GroupFacts(settings, "main")
    edges = np.arange(3) * QUARTER
    forecast_mva = LoadForecast(group.market.clearing.forecast, ("main-1",)).expected(0, edges).mean_mva
    head_mw = expected_load_mw(settings, edges)[:, 6]
    for quarter in (0, 1):
        truth = solved(network, NOON + quarter, load_factor=0.5)
        injection_mva = forecast_mva[quarter] + group.grid.generation_mva
        assert injection_mva[1:].real == pytest.approx(-truth.res_bus.p_mw[1:])
        assert injection_mva[1:3].imag == pytest.approx(-truth.res_bus.q_mvar[1:3])
        assert head_mw[quarter] == pytest.approx(truth.res_ext_grid.p_mw[0])
    usual_mw = (group.grid.generation_mva + usual_departure_mva(settings, settings.feeders["main"])).real
    assert usual_mw[2] == pytest.approx(3 * FACTORS.PV[NOON : NOON + 5].min())


def test_a_transmission_grid_plays_all_but_its_dispatched_generators(scenario, grid_file):
    keys = {"grid": grid_file(), "replace_load": False}
    settings = load_settings(scenario({"grid": "case33bw", "bus": 0}, transmission=keys))
    mean = FACTORS[NOON : NOON + 4].mean()
    (load_mw,) = expected_load_mw(settings, np.array([0, HOUR]))
    assert load_mw[1:] == pytest.approx([0.9 * mean.H0_pload - 0.3 * mean.Store, 0.5 - 3 * mean.PV, 0])
    assert any("gen 0 are not played" in warning for warning in warnings_for(settings))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*gen 0 are not played")
@pytest.mark.parametrize("kind", ["none", "optimal"])
def test_a_run_has_the_power_flows_of_runpp(scenario, grid_file, network, tmp_path, kind):
    keys = {"grid": grid_file(), "replace_load": False}
    result = run(scenario({"bus": 0}, transmission=keys, market={"kind": kind}, warm_up="30min"), out=tmp_path / "run")
    feeders = result.table("feeders").set_index("time_s")
    wholesale = result.table("wholesale").set_index(["time_s", "bus"]).sort_index()
    for quarter in range(4):
        time_s = 900 * quarter + 300
        assert feeders.p_mw[time_s] == pytest.approx(solved(network, NOON + quarter).res_ext_grid.p_mw[0], abs=1e-6)
        assert wholesale.load_mw[time_s].iloc[2] == pytest.approx(0.5 - 3 * FACTORS.PV[NOON + quarter])
    assert result.metrics["physics_gap_mwh"] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_the_optimum_moves_a_flexible_load_from_its_own_profile(scenario, network, tmp_path):
    flexible = {"share": 1, "slope": 0.01, "reference_price": 30}
    path = scenario({"flexible": flexible}, transmission={"prices": {"values": [80]}}, market={"kind": "optimal"})
    head_mw = run(path, out=tmp_path / "run").table("feeders").set_index("time_s").p_mw
    for quarter in (0, 1):
        # Each load answers the price at its bus, which holds the marginal losses.
        base, *nudged = (
            solved(network, NOON + quarter, active_share=0.5 + 0.01 * nudge) for nudge in (np.zeros(3), *np.eye(3)[1:])
        )
        more_head_mw = np.array([each.res_ext_grid.p_mw[0] - base.res_ext_grid.p_mw[0] for each in nudged])
        more_load_mw = np.array([each.res_load.p_mw.sum() - base.res_load.p_mw.sum() for each in nudged])
        share = 1 - 0.01 * (80 * more_head_mw / more_load_mw - 30)
        truth = solved(network, NOON + quarter, active_share=np.append(0, share))
        assert head_mw[900 * quarter + 300] == pytest.approx(truth.res_ext_grid.p_mw[0], abs=1e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*has no effect", "ignore:the optimum takes")
@pytest.mark.parametrize("kind", ["negotiation", "optimal"])
def test_the_tables_are_the_same_in_any_placement(scenario, tmp_path, kind):
    feeder = {"count": 2, "flexible": {"share": 0.5}, "meters": {}, "devices": {"b": {"kind": "battery", "count": 2}}}
    path = scenario(feeder, market={"kind": kind})
    apart = {"placement": "by-federate", "skip_quiet": False, "feeders_per_federate": 1}
    first, second = run(path, out=tmp_path / "single"), run(path, apart, out=tmp_path / "apart")
    assert_same_tables(first, second, ("feeders", "accounts", "wholesale", "resources"))
    assert (first.table("estimates").vm_error_pu < 1e-4).all()  # without meters, from the profiles alone
