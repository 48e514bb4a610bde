"""What `check` warns of or refuses, and what it must leave alone."""

import re

import numpy as np
import pandapower
import pandapower.networks
import pytest

from gridtempo.federates.run_warnings import WARNING_KINDS
from gridtempo.federations import InputError, run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_before_run
from gridtempo.federations.scenario.shipped import copy_shipped, shipped
from gridtempo.federations.study.definition import load_study
from support import ROOT


def messages(kind, scenario, overrides=None):
    warnings = warnings_before_run(load_settings(scenario, overrides))
    return [warning["message"] for warning in warnings if warning["kind"] == kind]


@pytest.mark.parametrize("scenario", shipped("scenarios"))
def test_a_shipped_scenario_has_no_warning(scenario):
    """Only the exchange paper's case has one, since its buyers bid on a national price."""
    kinds = [warning["kind"] for warning in warnings_before_run(load_settings(scenario))]
    assert kinds == (["history-price"] if scenario == "exchange-day" else [])


def test_every_kind_in_the_source_is_documented():
    pattern = r'(?:RunWarning\(\s*kind=|of_kind\()"([^"]+)"'
    paths = [path for top in ("analysis", "federates", "federations") for path in (ROOT / top).rglob("*.py")]
    used = {kind for path in paths for kind in re.findall(pattern, path.read_text(encoding="utf-8"))}
    assert "overload" in used
    assert used <= set(WARNING_KINDS)


@pytest.mark.parametrize(
    ("scenario", "physics", "is_coarse"),
    [
        ("mixed-devices", "5min", False),
        ("mixed-devices", "10min", True),
        ("wind-balancing", "1h", True),
        ("cloud", "1min", False),
        ("cloud", "5min", True),
        ("ramping-clouds", "5min", True),
    ],
)
def test_physics_is_coarse_if_it_can_miss_a_change(scenario, physics, is_coarse):
    assert bool(messages("coarse-physics", scenario, {"timing.physics": physics})) == is_coarse


@pytest.mark.parametrize(("step_min", "wholesale_min"), [(60, 15), (15, 15), (5, 15), (60, 25), (7, 4)])
def test_prices_out_of_step_give_the_billing_error(step_min, wholesale_min):
    values = np.array([20, 200, -50, 80])
    overrides = {
        "duration": "3h",
        "timing.wholesale": f"{wholesale_min}min",
        "transmission.prices": {"values": values.tolist(), "step": f"{step_min}min"},
    }
    minutes = np.arange(180)
    true = values[minutes // step_min % len(values)]
    error = np.abs(true - true[minutes - minutes % wholesale_min]).mean()
    found = messages("prices-out-of-step", "two-party-trade", overrides)
    assert [f"off by {error:.3g} $/MWh" in message for message in found] == ([True] if error else [])


@pytest.mark.parametrize(("curve", "first_price"), [("logarithmic", -30), ("polynomial", 0)])
def test_a_curved_demand_needs_a_positive_first_price(curve, first_price):
    overrides = {"transmission.prices": {"values": [first_price, 10], "step": "5min"}}
    load_settings("cloud", overrides)
    overrides["feeders.main.flexible.curve"] = curve
    with pytest.raises(InputError, match=f"first wholesale price is {first_price} .*set flexible.reference_price"):
        load_settings("cloud", overrides)
    load_settings("cloud", overrides | {"feeders.main.flexible.reference_price": 30})
    load_settings("cloud", {"feeders.main.flexible.curve": curve})


@pytest.mark.parametrize(
    ("scenario", "key", "value", "reason"),
    [
        ("mixed-devices", "market.auction.bidding", "truthful", "market.kind is matcher"),
        ("mixed-devices", "market.cap_mw", 0.01, "market.kind is matcher"),
        ("mixed-devices", "feeders.main.market.cap_mw", 0.01, "market.kind is matcher"),
        ("mixed-devices", "feeders.main.devices.cars.weight", 2, "market.kind is matcher"),
        ("mixed-devices", "feeders.main.devices.cars.plugin", {"module": "a", "name": "B"}, "the devices' kind is car"),
        ("mixed-devices", "feeders.main.flexible.slope", 0.1, "flexible.share is 0"),
        ("cloud", "feeders.main.flexible.exponent", 3, "flexible.curve is linear"),
        ("cloud-inflexible", "market.margin", 0.1, "market.kind is none"),
        ("cloud-inflexible", "links.bids.loss", 0.1, "market.kind is none"),
    ],
)
def test_a_key_without_effect_is_named(scenario, key, value, reason):
    assert messages("no-effect", scenario, {key: value}) == [f"{key} has no effect, because {reason}"]
    assert messages("no-effect", load_settings(scenario, {key: value})) == [f"{key} has no effect, because {reason}"]


@pytest.mark.parametrize(
    "overrides",
    [
        {"market.kind": "none"},
        {"market.kind": "auction", "market.reactive_price": 1, "market.margin": 0.1},
        {"market.cap_mw": 0.01, "feeders.town": {"market": {"kind": "differential"}}},
    ],
)
def test_shipped_keys_and_keys_in_use_are_left_alone(overrides):
    assert messages("no-effect", "mixed-devices", overrides) == []


@pytest.mark.parametrize(
    ("vary", "warned"),
    [
        ({"market.kind": ["none", "differential"], "market.cap_mw": [0.01]}, [False, False]),
        ({"market.kind": ["none", "auction"], "market.cap_mw": [0.01]}, [True, True]),
        ({"market.cap_mw": [0.001, 0.01]}, [False, True]),
    ],
)
def test_a_comparison_warns_only_of_keys_that_no_case_uses(vary, warned):
    study = load_study("mixed-devices", vary=vary)
    assert [bool(warnings) for warnings in study.warnings_by_case.values()] == warned
    assert len({warning["message"] for warnings in study.warnings_by_case.values() for warning in warnings}) <= 1


@pytest.mark.parametrize("scenario", shipped("scenarios"))
def test_a_fresh_copy_has_no_idle_key(scenario, tmp_path):
    assert messages("no-effect", copy_shipped(scenario, tmp_path / "mine.yaml")) == []


def test_a_copy_warns_of_the_idle_keys_that_its_user_changed(tmp_path):
    copy = copy_shipped("mixed-devices", tmp_path / "mine.yaml")
    copy.write_text(copy.read_text().replace("cap_mw: 0.004", "cap_mw: 0.005"))
    (tmp_path / "more.yaml").write_text("extends: mine.yaml")
    expected = ["market.cap_mw, market.relief_price have no effect, because market.kind is matcher"]
    for scenario in (copy, tmp_path / "more.yaml", load_settings(copy)):
        assert messages("no-effect", scenario, {"market.relief_price": 100}) == expected


def curved_demand_on_free_wind(folder, *, panels_kw):
    """Wind that is paid to run sets the price below 2 MW of load, and a dear plant above."""
    grid = pandapower.create_empty_network()
    buses = [pandapower.create_bus(grid, vn_kv=110, name=name) for name in "ab"]
    pandapower.create_line(grid, *buses, length_km=1, std_type="149-AL1/24-ST1A 110.0")
    plant = pandapower.create_ext_grid(grid, buses[0], min_p_mw=0, max_p_mw=100)
    wind = pandapower.create_gen(grid, buses[1], p_mw=0, min_p_mw=0, max_p_mw=2, controllable=True)
    pandapower.create_poly_cost(grid, plant, "ext_grid", cp1_eur_per_mw=40)
    pandapower.create_poly_cost(grid, wind, "gen", cp1_eur_per_mw=-30)
    pandapower.to_json(grid, str(folder / "grid.json"))
    (folder / "curved.yaml").write_text(f"""
        duration: 2min
        timing: {{cycle: 10s, wholesale: 1min, physics: 10s, devices: 10s}}
        weather: {{sun: {{values: [1]}}}}
        transmission: {{grid: grid.json}}
        market: {{kind: none}}
        feeders:
          main:
            bus: b
            flexible: {{share: 0.5, slope: 0.005, curve: logarithmic}}
            devices: {{panels: {{kind: pv, count: 1, rated_kw: {panels_kw}, buses: [2]}}}}
    """)
    return folder / "curved.yaml"


@pytest.mark.slow
def test_a_curved_demand_is_linear_if_devices_take_the_first_price_below_zero(tmp_path):
    assert messages("resources", curved_demand_on_free_wind(tmp_path, panels_kw=100)) == []
    scenario = curved_demand_on_free_wind(tmp_path, panels_kw=3000)
    with pytest.warns(UserWarning, match=r"may be as low as -30 .* linear and not logarithmic"):
        curved = run(scenario, {"weather.sun": {"values": [1, 0], "step": "50s"}}, out=tmp_path / "curved")
    assert curved.table("wholesale").groupby("time_s").lmp.first().tolist()[:2] == pytest.approx([-30, 40])
    # The price is 70 $/MWh above the reference from the second clearing on.
    flexible = curved.table("accounts").query("`class` == 'flexible'")
    nominal_mw = pandapower.networks.case33bw().load.set_index("bus").p_mw[flexible.bus.astype(int) - 1].sum()
    assert flexible.energy_mwh.sum() == pytest.approx(nominal_mw * (120 - 50 * 0.005 * 70) / 3600)


@pytest.mark.parametrize(
    ("kind", "rating_mva", "left"),
    [("matcher", 1, "0.000"), ("differential", 2.6, "0.911"), ("negotiation", 4, None), ("auction", 1, None)],
)
def test_a_rating_that_the_reactive_flow_uses_up_is_named(kind, rating_mva, left):
    # The head of case33bw supplies 2.435 Mvar.
    overrides = {"market.kind": kind, "feeders.main.limits": {"line_limits_mva": {"1-2": rating_mva}}}
    found = [message for message in messages("market", "mixed-devices", overrides) if "reactive flow" in message]
    assert [f"only {left} MW on 1-2" in message for message in found] == ([True] if left else [])
