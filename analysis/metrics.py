"""The figures that sum up a run, worked out from its tables once it has ended."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..federates.mechanisms.registry import DESIGNS
from .coupling_metrics import coupling_metrics
from .day_ahead import day_ahead_metrics, energy_cost
from .frequency import frequency_metrics
from .markets import market_of
from .metric_names import METRICS, WELFARE_CLASSES
from .owner_payments import pay_owners
from .role_metrics import (
    drawn_by_resources_mwh,
    exchange_metrics,
    forecast_metrics,
    real_time_metrics,
    resource_metrics,
)
from .social_cost import social_cost_metrics
from .statements import write_statements
from .store import replace_table

_SUMMED = (
    "uncovered_mwh",
    "sold_mwh",
    "loss_mwh",
    "voltage_violation_s",
    "overload_s",
    "voltage_excess_pu_h",
    "overload_percent_h",
    "voltage_dependence_mwh",
    "tap_moves",
    "capacitor_switchings",
)
_HIGHEST = ("peak_mw", "vm_max_pu", "voltage_excess_max_pu", "overload_max_percent", "unbalance_max_percent")


class _Tables:
    """A `FinishedRun` on a results folder. `by_feeder` is the `totals` table with a column for each figure."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._read: dict[str, Any] = {}
        self.by_feeder = self.table("totals").pivot(index="feeder", columns="name", values="value")
        self.totals: dict[str, float] = self.by_feeder.sum().to_dict()

    def table(self, name: str) -> Any:
        if name not in self._read:
            self._read[name] = pd.read_parquet(self._folder / f"{name}.parquet")
        return self._read[name]


class _SomeFeeders:
    """A `FinishedRun` with only the rows of some feeders. A table that is not by feeder stays whole."""

    def __init__(self, run: _Tables, feeders: list[str]) -> None:
        self._run = run
        self._feeders = feeders
        self.totals: dict[str, float] = run.by_feeder.loc[feeders].dropna(axis=1, how="all").sum().to_dict()

    def table(self, name: str) -> Any:
        table = self._run.table(name)
        return table[table["feeder"].isin(self._feeders)] if "feeder" in table else table


def feeder_price(wholesale: pd.DataFrame) -> pd.Series:
    """The wholesale price that the average feeder faces, in $/MWh, by `time_s`."""
    weighted = wholesale.assign(weighted=wholesale["lmp"] * wholesale["feeders"])
    sums = weighted.groupby("time_s")[["weighted", "feeders"]].sum()
    return pd.Series(sums["weighted"] / sums["feeders"], name="lmp")


def time_weights(times_s: pd.Index, duration_s: float) -> np.ndarray:
    """The share of the run for which each clearing's result stands. One at the closing instant has none."""
    return np.diff([*times_s, duration_s]) / duration_s


def close_accounts(folder: Path) -> None:
    """Charge each feeder's imbalance account with the energy that its head drew and no meter did: its losses.

    Then write the statements. An external population or transmission grid keeps its own accounts, so there are none.
    """
    pay_owners(folder)
    run = _Tables(folder)
    accounts = run.table("accounts")
    is_imbalance = accounts["class"] == "imbalance"
    if not is_imbalance.any():
        return
    if _collect_from_guests(accounts):
        replace_table(folder, "accounts", accounts)
    if "head_bill" not in run.totals:
        return
    if "day_ahead_gain" in run.totals:
        accounts = _with_day_ahead_accounts(accounts, run.by_feeder["day_ahead_gain"].dropna())
        is_imbalance = accounts["class"] == "imbalance"
    metered = accounts.groupby("feeder")[["energy_mwh", "energy_payment"]].sum()
    unmetered_mwh = run.by_feeder["head_energy_mwh"] - metered["energy_mwh"]
    unmetered_payment = -run.by_feeder["head_bill"] - metered["energy_payment"]
    feeders = accounts.loc[is_imbalance, "feeder"]
    accounts.loc[is_imbalance, "energy_mwh"] = feeders.map(unmetered_mwh)
    accounts.loc[is_imbalance, "energy_payment"] = feeders.map(unmetered_payment)
    accounts.loc[is_imbalance, "welfare"] += accounts.loc[is_imbalance, "energy_payment"]
    replace_table(folder, "accounts", accounts)
    write_statements(folder)


def _with_day_ahead_accounts(accounts: Any, gain: Any) -> Any:
    """Add each feeder's buyer in the day-ahead market. All meters pay the real-time price, and it takes the rest."""
    gain = gain[gain.index.isin(accounts["feeder"])]
    buyers = accounts.drop_duplicates("feeder", keep="last").set_index("feeder").loc[gain.index].reset_index()
    buyers[accounts.select_dtypes("float").columns] = 0.0
    buyers[["participant", "class"]] = "day-ahead"
    buyers["energy_payment"] = buyers["welfare"] = gain.to_numpy()
    return pd.concat([accounts, buyers], ignore_index=True)


def _collect_from_guests(accounts: Any) -> bool:
    """Credit what guests paid beyond the wholesale price to their feeder's retailer, or else its imbalance account.

    Returns whether there are any guests.
    """
    received = accounts[accounts["class"] == "guest"].groupby("feeder")["market_payment"].sum()
    payees = accounts[accounts["class"].isin(["retailer", "imbalance"])].drop_duplicates("feeder")
    paid = -payees["feeder"].map(received).dropna()
    for column in ("market_payment", "market_gain", "welfare"):
        accounts.loc[paid.index, column] += paid
    return len(received) > 0


def measure(folder: Path, manifest: dict[str, Any], wall_s: float) -> dict[str, float]:
    """All metrics of a run. One is left out when the role that records its data was external."""
    run = _Tables(folder)
    links = manifest["messages"].values()
    figures = {
        **_wholesale_metrics(run, manifest["duration_s"]),
        **_participant_metrics(run),
        **social_cost_metrics(
            run,
            resources_drew_mwh=drawn_by_resources_mwh(run),
            has_exchange=manifest["scenario"]["exchange"] is not None,
        ),
        **_market_metrics(run, manifest["scenario"]),
        **coupling_metrics(run),
        **forecast_metrics(run),
        **exchange_metrics(run),
        **resource_metrics(run),
        **frequency_metrics(run),
        **real_time_metrics(run),
        **{name: run.totals[name] for name in _SUMMED if name in run.totals},
        "vm_min_pu": run.by_feeder["vm_min_pu"].min(),
        **{name: run.by_feeder[name].max() for name in _HIGHEST if name in run.by_feeder},
        "messages_sent": sum(link["sent"] for link in links),
        "messages_lost": sum(link["lost"] for link in links),
        "wall_s": wall_s,
        "speed": (manifest["warm_up_s"] + manifest["duration_s"]) / wall_s,
    }
    figures |= day_ahead_metrics(run, manifest["duration_s"], figures.get("social_cost"))
    return {name: float(figures[name]) for name in METRICS if name in figures}


def _market_metrics(run: _Tables, scenario: dict[str, Any]) -> dict[str, Any]:
    """The metrics of every design that ran, each from its own feeders. Designs that share theirs count together."""
    feeders_by_measure: dict[Any, list[str]] = {}
    for feeder in run.by_feeder.index.difference(list(scenario.get("guests", ())), sort=False):
        design = DESIGNS[market_of(scenario, feeder)["kind"]]
        feeders_by_measure.setdefault(design.measure, []).append(feeder)
    figures = {}
    for measure_design, feeders in feeders_by_measure.items():
        figures |= measure_design(_SomeFeeders(run, feeders))
    return figures


def _wholesale_metrics(run: _Tables, duration_s: float) -> dict[str, Any]:
    wholesale = run.table("wholesale")
    if wholesale.empty:
        return {}
    price = feeder_price(wholesale).to_numpy()
    shed_mw = wholesale.groupby("time_s")["shed_mw"].sum()
    hours = np.diff([*shed_mw.index, duration_s]) / 3600
    weights = time_weights(shed_mw.index, duration_s)
    mean_price = price @ weights
    return {
        "price_peak": price.max(),
        "price_volatility": np.sqrt((price - mean_price) ** 2 @ weights),
        "price_mean": mean_price,
        "energy_cost": energy_cost(run),
        "shed_mwh": shed_mw.to_numpy() @ hours,
        "shed_peak_mw": shed_mw.max(),
        "unserved_mwh": run.totals.get("unserved_mwh", 0.0),
        "shed_still_drawn_mwh": run.totals.get("shed_still_drawn_mwh", 0.0) + run.totals["shed_ignored_mwh"],
    }


def _participant_metrics(run: _Tables) -> dict[str, Any]:
    accounts = run.table("accounts")
    if "longest_shortfall_s" not in run.by_feeder:  # every population is external
        return {}
    welfare = accounts.groupby("class")["welfare"].sum().to_dict()
    longest_s = run.by_feeder["longest_shortfall_s"].dropna().to_numpy()
    feeders_ever_short = (longest_s > 0).sum()
    meters = accounts[accounts["class"] != "imbalance"]
    unsampled_mwh = meters.groupby("feeder")["energy_mwh"].sum() - run.by_feeder["sampled_draw_mwh"]
    if "profile_departure_mwh" in run.by_feeder:  # the grid's own generation has no meter
        unsampled_mwh -= run.by_feeder["profile_departure_mwh"].fillna(0.0)
    return {
        "physics_gap_mwh": unsampled_mwh.abs().sum(),
        "cover_time_s": longest_s.sum() / max(feeders_ever_short, 1),
        "cover_time_max_s": longest_s.max(),
        "market_payments": accounts["market_payment"].clip(lower=0).sum(),
        **{f"welfare_{name.replace('-', '_')}": welfare[name] for name in WELFARE_CLASSES if name in welfare},
    }
