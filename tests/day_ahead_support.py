"""The transmission federate stepped alone, and checks of its tables against the units' own file."""

import json
from collections import defaultdict
from types import SimpleNamespace

import numpy as np
import pandas as pd

from gridtempo.federates.messages import DayAhead, FeederHead
from gridtempo.federates.runtime.ports import Ports
from gridtempo.federates.runtime.recording import Recorder
from gridtempo.federates.timebase import HOUR, SECOND
from gridtempo.federates.transmission.federate import Transmission
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.plan.expected_prices import expected_head_mw
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.warm_up import on_federates_clock
from gridtempo.federations.scenario.shipped import shipped

PEAK = "evening-peak"
PEAK_UNITS = shipped("scenarios")[PEAK].with_suffix(".json")
ONLY_LOADS = {"feeders.main.devices": None, "market.kind": "none"}
TOLERANCE_MW = 1e-5


class Stepped:
    """A scenario's transmission federate, run without HELICS. It answers as a `Run` does.

    Each feeder draws its expected load, plus `extra_mw(hours)`. `forecast(hours)` gives the forecaster's message.
    """

    def __init__(self, scenario, overrides=None, extra_mw=lambda hours: 0.0, forecast=None):
        settings = load_settings(scenario, overrides)
        (spec,) = (spec for spec in plan_federates(settings) if spec.role == "transmission")
        whole_run = on_federates_clock(settings)
        (group,) = whole_run.feeders.values()
        self.duration_s = settings.duration / SECOND
        self.warnings = []
        self._labels = {}
        self._chunks = defaultdict(list)
        recorder = Recorder(spec.tables, self._take, warm_up=spec.warm_up)
        inputs, outputs = (
            {name: SimpleNamespace(value=np.zeros((port.rows, port.width))) for name, port in side.items()}
            for side in (spec.inputs, spec.outputs)
        )
        federate = Transmission(spec.config, Ports(inputs, outputs, recorder, warm_up=spec.warm_up))

        heads = FeederHead(inputs["head"].value)
        times = np.arange(0, spec.end + 1, settings.timing.wholesale)
        expected_mw = expected_head_mw(whole_run, group, np.column_stack([times, times + 1]).ravel())[::2]
        for now, head_mw in zip(times.tolist(), expected_mw, strict=True):
            heads.energy_mwh[:] += heads.p_mw * (now / SECOND - heads.since_s) / 3600
            heads.since_s[:] = now / SECOND
            heads.p_mw[:] = head_mw + extra_mw(now / HOUR)
            if forecast is not None:
                DayAhead(inputs["forecast"].value).write(*forecast(now / HOUR))
            federate.step(now)
        federate.finish(spec.end)
        recorder.flush(spec.end)

    def table(self, name):
        labels = pd.DataFrame(self._labels[name] or None, index=None if self._labels[name] else [0])
        parts = [
            labels.iloc[chunk["rows"]].assign(
                time_s=np.repeat(chunk["ticks"], chunk["counts"]) / SECOND, **chunk["values"]
            )
            for chunk in self._chunks[name]
        ]
        return pd.concat(parts, ignore_index=True)

    def _take(self, message):
        if message["kind"] == "labels":
            self._labels[message["table"]] = message["labels"]
        elif message["kind"] == "rows":
            self._chunks[message["table"]].append(message)
        else:
            self.warnings.append(message["warning"])


def by_unit(run, table, column):
    return run.table(table).query("kind == 'thermal'").pivot(index="time_s", columns="unit", values=column)


def assert_units_keep_their_limits(run, units_file):
    """Least times, outputs and ramps, from nothing but the tables and the PGLib-UC file."""
    units = json.loads(units_file.read_text())["thermal_generators"]
    on = by_unit(run, "unit_schedule", "on")
    output_mw = by_unit(run, "unit_output", "output_mw")
    online = by_unit(run, "unit_output", "online")
    times_s = output_mw.index.to_numpy()
    step_h = (times_s[1] - times_s[0]) / 3600
    hour = on.index.searchsorted(times_s, "right") - 1
    for name, unit in units.items():
        committed = on[name].to_numpy()
        switches = np.flatnonzero(np.diff(committed)) + 1
        for begin, length in zip(switches, np.diff(switches), strict=False):
            assert length >= unit["time_up_minimum" if committed[begin] else "time_down_minimum"], name

        least_mw = unit["power_output_minimum"]
        mw = output_mw[name].to_numpy()
        above_mw = mw - least_mw * online[name].to_numpy()
        assert above_mw.min() >= -TOLERANCE_MW and mw.max() <= unit["power_output_maximum"] + TOLERANCE_MW, name
        assert np.diff(above_mw).max() <= unit["ramp_up_limit"] * step_h + TOLERANCE_MW, name
        assert -np.diff(above_mw).min() <= unit["ramp_down_limit"] * step_h + TOLERANCE_MW, name
        assert np.abs(np.diff(online[name])).max() <= step_h + 1e-9, name

        # An hour whose neighbours are committed alike has no start or stop under way.
        is_steady = np.convolve(np.pad(committed, 1, constant_values=9), np.ones(3), "valid")[hour]
        assert (mw[is_steady == 3] >= least_mw - TOLERANCE_MW).all(), name
        assert (mw[is_steady == 0] <= TOLERANCE_MW).all(), name


def assert_money_and_energy_balance(run):
    """The rent is checked against the prices and the buses' net loads, which the settlement does not use."""
    settlements = run.table("settlements")
    scale = settlements["day_ahead_payment"].abs().sum()
    for column in ("day_ahead_mwh", "real_time_mwh", "uplift"):
        assert abs(settlements[column].sum()) <= 1e-6 * scale, column

    ahead = run.table("day_ahead")
    now = run.table("wholesale")
    edges_s = np.union1d(np.union1d(ahead["time_s"], now["time_s"]), [run.duration_s])

    def held(table, values):
        by_time = table.assign(value=values).pivot(index="time_s", columns="bus", values="value")
        return by_time.reindex(edges_s[:-1], method="ffill").to_numpy()

    def net_load_mw(table):
        return held(table, table["load_mw"] - table["shed_mw"] - table["generation_mw"])

    rate = held(ahead, ahead["lmp"]) * net_load_mw(ahead)
    rate += held(now, now["lmp"]) * (net_load_mw(now) - net_load_mw(ahead))
    rent = settlements.set_index("party").loc["congestion rent", ["day_ahead_payment", "real_time_payment"]].sum()
    assert abs(rent - rate.sum(axis=1) @ np.diff(edges_s) / 3600) <= 1e-6 * scale

    units = settlements[settlements["class"] == "unit"]
    income = units[["day_ahead_payment", "real_time_payment", "uplift"]].sum(axis=1)
    assert (income >= units["cost"] - 1e-6 * scale).all()
