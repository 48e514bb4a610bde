"""The metrics that only runs with a forecaster, an exchange, prosumers and devices, or real time have."""

from typing import Any

import numpy as np
import pandas as pd

from ..federates.results import FinishedRun

# Values of `status` and of `trial` in the `hardware` table.
_HELD = 1
_SILENT = 2
_OVERDUE = 2
_WITHOUT_RESOURCES = (
    "flexible",
    "inflexible",
    "buyer",
    "seller",
    "operator",
    "provider",
    "retailer",
    "guest",
    "substation",
    "imbalance",
)
_RESOURCE_TOTALS = (
    "unmet_mwh",
    "discomfort_kh",
    "starts",
    "device_messages",
    "over_capacity_s",
    "inverter_withheld_mwh",
    "inverter_absorbed_mvarh",
    "inverter_supplied_mvarh",
)


def forecast_metrics(run: FinishedRun) -> dict[str, Any]:
    """The errors of the price and of the load. A series without any actual value has none."""
    by_series = run.table("forecasts").dropna(subset="actual").groupby("series")
    return {
        f"{name}_forecast_error": _error_percent(rows["forecast"], rows["actual"])
        for name, rows in by_series
        if name in ("price", "load")
    }


def exchange_metrics(run: FinishedRun) -> dict[str, Any]:
    """What the demand response exchange traded, and what that really did."""
    hours = run.table("exchange")
    if hours.empty:
        return {}
    sales = run.table("reductions")
    length_h = sales["time_s"].map(hours.set_index("time_s")["length_h"])
    rebound_mwh = sales["rebound_mw"] @ length_h
    of_devices = {"rebound_mwh": rebound_mwh, "owner_payments": sales["passed_on"].sum()}
    return (of_devices if len(run.table("contributions")) else {}) | {
        "reduction_awarded_mwh": sales["awarded_mw"] @ length_h,
        "reduction_mwh": (sales["true_baseline_mw"] - sales["metered_mw"]) @ length_h + rebound_mwh,
        "exchange_payments": sales["payment"].sum(),
        "exchange_benefit": hours["benefit"].sum(),
        "baseline_error": _error_percent(sales["baseline_mw"], sales["true_baseline_mw"]),
    }


def resource_metrics(run: FinishedRun) -> dict[str, Any]:
    """The costs and the comfort of prosumers and devices."""
    figures: dict[str, Any] = {name: run.totals[name] for name in _RESOURCE_TOTALS if name in run.totals}
    accounts = run.table("accounts")
    own = accounts[~accounts["class"].isin(_WITHOUT_RESOURCES)]
    if len(own):
        figures["resource_energy_cost"] = -own["energy_payment"].sum()
        figures["resource_cost"] = figures["resource_energy_cost"] - own["market_payment"].sum()
        figures["resource_cost"] -= own["exchange_payment"].sum()
    if run.totals.get("thermostat_h"):
        figures["temperature_deviation_k"] = run.totals["deviation_kh"] / run.totals["thermostat_h"]
    for store in ("room", "tank"):
        if run.totals.get(f"{store}_h"):
            figures[f"{store}_deviation_k"] = run.totals[f"{store}_deviation_kh"] / run.totals[f"{store}_h"]
    return figures


def drawn_by_resources_mwh(run: FinishedRun) -> float:
    """The energy of those prosumers and pools of devices that drew more than they gave."""
    accounts = run.table("accounts")
    return accounts.loc[~accounts["class"].isin(_WITHOUT_RESOURCES), "energy_mwh"].clip(lower=0).sum()


def real_time_metrics(run: FinishedRun) -> dict[str, Any]:
    """How well the run kept to the wall clock, and how often its hardware was silent or misbehaved."""
    cycles = run.table("deadlines")
    if cycles.empty:
        return {}
    median_ms, p99_ms, worst_ms = 1e3 * np.percentile(cycles["lateness_s"], [50, 99, 100])
    figures = {
        "lateness_median_ms": median_ms,
        "lateness_p99_ms": p99_ms,
        "lateness_max_ms": worst_ms,
        "deadline_misses": cycles["missed"].sum(),
    }
    hardware = run.table("hardware")
    if len(hardware):
        figures["hardware_silent_steps"] = (hardware["status"] == _SILENT).sum()
        figures["hardware_derated_steps"] = hardware["derated"].sum()
        figures["hardware_held_steps"] = (hardware["status"] == _HELD).sum()
        figures["hardware_unmeasured_soc_steps"] = hardware["soc_unmeasured"].sum()
        figures["hardware_off_setpoint_steps"] = hardware["off_setpoint"].sum()
        figures["hardware_wrong_sign_steps"] = (hardware["wrong_sign"] > 0).sum()
        figures["hardware_overdue_trial_steps"] = (hardware["trial"] == _OVERDUE).sum()
        figures["hardware_unchecked_sign_steps"] = hardware["sign_unchecked"].sum()
        by_device = hardware.groupby("name", observed=True)
        figures["hardware_failed_watchdogs"] = by_device["did_not_revert"].max().sum()
        figures["hardware_modbus_exception"] = by_device["modbus_exception"].last().max()
        figures["hardware_writes"] = by_device["writes"].max().sum()
    return figures


def _error_percent(stated: pd.Series, true: pd.Series) -> float:
    """The sum of the absolute errors, over the sum of the absolute true values."""
    size = true.abs().sum()
    return 100 * (stated - true).abs().sum() / size if size else 0.0
