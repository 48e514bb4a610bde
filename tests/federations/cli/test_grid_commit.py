import json
import re

import numpy as np
import pandapower
import pandapower.networks
import pytest
from typer.testing import CliRunner

from commitment_cases import checked_cost, literal_optimum
from gridtempo.federates.errors import InputError
from gridtempo.federations.cli.app import app
from support import ROOT, gridtempo

EXAMPLE = ROOT / "examples/units.json"


def invoked(*arguments):
    return CliRunner().invoke(app, ["grid", *map(str, arguments)], catch_exceptions=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("day", "least", "most"), [("2020-07-06", 3_728_007, 3_729_195), ("2020-06-09", 3_719_481, 3_723_101)]
)
def test_the_benchmarks_days_cost_what_is_known_and_keep_every_constraint(shared_data, day, least, most):
    path = shared_data / f"commitment/{day}.json"
    found = json.loads(invoked(path, "--commit", "--json").stdout)
    assert least <= found["bound"] <= found["cost"] <= most
    assert checked_cost(json.loads(path.read_text()), found) == pytest.approx(found["cost"], rel=1e-9)


def test_the_printed_schedule_is_the_optimum_and_can_be_checked():
    content = json.loads(EXAMPLE.read_text())
    found = json.loads(invoked(EXAMPLE, "--commit", "--gap", 0, "--json").stdout)
    assert found["cost"] == pytest.approx(literal_optimum(content))
    assert found["cost"] == pytest.approx(checked_cost(content, found))
    assert found["cost"] == pytest.approx(found["running_cost"] + found["start_cost"])


def test_the_manual_shows_what_the_example_prints():
    page = (ROOT / "docs/commitment.md").read_text()
    quoted = re.search(r"```text\n(.*?)```", page, re.S)[1].splitlines()[1:]
    printed = [line.split() for line in invoked(EXAMPLE, "--commit").stdout.splitlines()]
    assert [line for line in quoted if line != "..." and line.split() not in printed] == []


def test_a_network_places_the_units_and_prices_each_bus(tmp_path):
    network = pandapower.networks.case5()
    network.gen["name"] = ["coal", "peaker", "wind"]
    network.ext_grid["name"] = "gas"
    network.line.loc[5, "max_i_ka"] /= 3
    pandapower.to_json(network, tmp_path / "grid.json")
    result = invoked(EXAMPLE, "--commit", "--network", tmp_path / "grid.json", "--json")
    found = json.loads(result.stdout)
    assert found["cost"] == pytest.approx(checked_cost(json.loads(EXAMPLE.read_text()), found))
    assert np.abs(found["flow_mw"][found["branches"].index([3, 4])]).max() == pytest.approx(80)
    assert np.ptp(found["lmp"], axis=0).max() > 1
    assert "so they do not run" in result.stderr
    with pytest.raises(InputError, match="is a pandapower network"):
        invoked(tmp_path / "grid.json", "--commit")


def test_a_time_limit_gives_a_feasible_schedule_and_a_warning():
    result = invoked(EXAMPLE, "--commit", "--time-limit", 0, "--json")
    found = json.loads(result.stdout)
    assert (found["timed_out"], found["gap"], found["bound"]) == (True, None, None)
    assert checked_cost(json.loads(EXAMPLE.read_text()), found) == pytest.approx(found["cost"])
    assert "the time limit of 0 s ended the search" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([EXAMPLE], "is a PGLib-UC file, .* `gridtempo grid FILE --commit`"),
        ([EXAMPLE, "--dispatch"], "is a PGLib-UC file"),
        ([EXAMPLE, "--commit", "--dispatch"], "give only one of them"),
        ([EXAMPLE, "--commit", "--gap", "-1"], "--gap is -1; give a share"),
        ([EXAMPLE, "--commit", "--gap", "nan"], "--gap is nan"),
        ([EXAMPLE, "--commit", "--time-limit", "soon"], "--time-limit: 'soon' is not a duration"),
        (["case9", "--commit"], "--commit takes a PGLib-UC .json file"),
        (["case9", "--gap", "0.1"], "--gap is for a unit commitment; add --commit"),
    ],
)
def test_a_mistake_gets_its_remedy(arguments, message):
    with pytest.raises(InputError, match=message):
        invoked(*arguments)


def test_an_infeasible_day_ends_the_command_with_one_message(tmp_path):
    content = json.loads(EXAMPLE.read_text())
    content["demand"][7] = 2000
    (tmp_path / "day.json").write_text(json.dumps(content))
    result = gridtempo("grid", tmp_path / "day.json", "--commit", "--json")
    assert (result.returncode, result.stdout) == (1, "")
    assert re.fullmatch(r"error: .*no schedule is feasible: energy is short by \d+ MW in hour 8; .*\n", result.stderr)
