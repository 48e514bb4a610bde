import json

import pytest

from commitment_cases import case, running, solved, unit, units_of
from gridtempo.federates.errors import InputError
from gridtempo.federations.plan.units_file import read_units

MISSING = object()


def day():
    wind = {"power_output_minimum": [0, 0], "power_output_maximum": [5, 5]}
    return case([50, 60], {"coal": unit(20, 100, price=10, **running(50))}, renewables={"wind": wind})


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("time_periods", 0, "time_periods is 0; give 1 or more"),
        ("time_periods", 3, "demand has 2 values; give a list with a number for each of the 3 time_periods"),
        ("demand", [50, float("nan")], "demand in hour 2 is NaN; give a number"),
        ("reserves", [-1, 0], "reserves in hour 1 is -1; give 0 or more"),
        ("thermal_generators", {}, "thermal_generators is empty"),
        ("thermal_generators", [1], "thermal_generators is [1]; give an object that has each unit under its name"),
        ("thermal_generators", {"coal": 3}, "unit 'coal': is 3; give an object"),
        ("renewable_generators", {"coal": {}}, "repeats the thermal unit coal"),
        ("coal.ramp_up_limit", MISSING, "unit 'coal': ramp_up_limit is missing"),
        ("coal.ramp_up_limit", "fast", "unit 'coal': ramp_up_limit is \"fast\"; give a number"),
        ("coal.ramp_down_limit", 10**400, "unit 'coal': ramp_down_limit is 1000"),
        ("coal.power_output_maximum", 10, "unit 'coal': power_output_maximum is 10; give at least"),
        ("coal.power_output_maximum", 120, "unit 'coal': piecewise_production runs from 20 to 100 MW"),
        ("coal.time_up_minimum", 1.5, "unit 'coal': time_up_minimum is 1.5; give a whole number"),
        ("coal.must_run", "yes", "unit 'coal': must_run is \"yes\"; give 0 or 1"),
        ("coal.startup", [], "unit 'coal': startup is []"),
        ("coal.startup", [{"lag": 1}], "unit 'coal': startup, entry 1: cost is missing"),
        ("coal.startup", [{"lag": 4, "cost": 9}, {"lag": 1, "cost": 1}], "startup is not in the order of its lags"),
        ("coal.piecewise_production", [{"mw": 100, "cost": 9}, {"mw": 20, "cost": 1}], "is not in the order"),
        ("coal.power_output_t0", 101, "unit 'coal': power_output_t0 is 101, and the unit is on"),
        ("coal.time_down_t0", 3, "unit 'coal': time_down_t0 is 3, though unit_on_t0 is 1"),
        ("wind.power_output_minimum", [0, 6], "unit 'wind': power_output_minimum in hour 2 is 6"),
    ],
)
def test_a_malformed_file_names_the_unit_and_the_field(field, value, message):
    content = day()
    name, _, field = field.rpartition(".")
    entry = (content["thermal_generators"] | content["renewable_generators"]).get(name, content)
    entry[field] = value
    if value is MISSING:
        del entry[field]
    with pytest.raises(InputError, match=r"^day\.json: ") as refusal:
        units_of(content)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (None, "cannot be read"),
        (b"", "is not a PGLib-UC file"),
        (b"[1]", "is not a PGLib-UC file"),
        (b'{"demand": [1,', "line 1, column 15: is not valid JSON"),
        (b'{"thermal_generators": {"a": {}, "a": {}}}', "'a' is given twice"),
        (b'{"a":' * 100_000, "is nested too deeply"),
        (b'{"_class": "pandapowerNet"}', "is a pandapower network"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_file_of_another_kind_is_refused(tmp_path, raw, message):
    path = tmp_path / "day.json"
    if raw is not None:
        path.write_bytes(raw)
    with pytest.raises(InputError, match=message):
        read_units(path)


def test_reserves_and_renewables_may_be_left_out_of_a_file_in_any_encoding(tmp_path):
    content = day()
    del content["reserves"], content["renewable_generators"]
    (tmp_path / "day.json").write_text(json.dumps(content), encoding="utf-16")
    assert read_units(tmp_path / "day.json").reserve_mw.tolist() == [0, 0]
    assert solved(content).cost == pytest.approx(1100)


def test_a_curve_that_is_not_convex_gives_way_to_its_hull_with_a_note():
    points = [{"mw": 20, "cost": 200}, {"mw": 50, "cost": 900}, {"mw": 100, "cost": 1000}]
    units = units_of(case([50], {"coal": unit(20, 100, price=0, piecewise_production=points)}))
    assert units.thermal[0].cost_curve == ((20, 200), (100, 1000))
    assert "the costs of coal are not convex" in units.notes[0]
