"""The figures that sum up a run."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .market_metrics import market_figures
from .metric_names import METRICS, WELFARE_CLASSES
from .statements import write_statements

_SUMMED = ("uncovered_mwh", "sold_mwh", "loss_mwh", "voltage_violation_s", "overload_s")


def feeder_price(wholesale: pd.DataFrame) -> pd.Series:
    """The wholesale price that the average feeder faces, by `time_s`."""
    weighted = wholesale.assign(weighted=wholesale["lmp"] * wholesale["feeders"])
    sums = weighted.groupby("time_s")[["weighted", "feeders"]].sum()
    return pd.Series(sums["weighted"] / sums["feeders"], name="lmp")


def _totals(folder: Path) -> pd.DataFrame:
    return pd.read_parquet(folder / "totals.parquet").pivot(index="feeder", columns="name", values="value")


def close_books(folder: Path) -> None:
    """Charge each feeder's imbalance account with the energy that its head drew and no meter did."""
    path = folder / "accounts.parquet"
    accounts, totals = pd.read_parquet(path), _totals(folder)
    metered = accounts.groupby("feeder")[["energy_mwh", "energy_payment"]].sum()
    rows = accounts["class"] == "imbalance"
    if not rows.any() or "head_bill" not in totals:  # an external population or transmission keeps its own books
        return
    feeders = accounts.loc[rows, "feeder"]
    accounts.loc[rows, "energy_mwh"] = feeders.map(totals["head_energy_mwh"] - metered["energy_mwh"])
    accounts.loc[rows, "energy_payment"] = feeders.map(-totals["head_bill"] - metered["energy_payment"])
    accounts.loc[rows, "welfare"] += accounts.loc[rows, "energy_payment"]
    partial = path.with_suffix(".partial")
    accounts.to_parquet(partial, index=False)
    partial.replace(path)
    write_statements(folder)


def measure(folder: Path, manifest: dict[str, Any], wall_s: float) -> dict[str, float]:
    """A figure is left out when the role that records its data was external."""
    wholesale, accounts = (pd.read_parquet(folder / f"{name}.parquet") for name in ("wholesale", "accounts"))
    totals, links = _totals(folder), manifest["messages"].values()
    total = totals.sum().to_dict()
    figures = {
        **(_wholesale_figures(wholesale, total, manifest["duration_s"]) if len(wholesale) else {}),
        **(_participant_figures(accounts, totals) if len(accounts) else {}),
        **{name: total[name] for name in _SUMMED if name in total},
        "vm_min_pu": totals["vm_min_pu"].min(),
        "messages_sent": sum(link["sent"] for link in links),
        "messages_lost": sum(link["lost"] for link in links),
        "peak_mw": totals["peak_mw"].max(),
        **market_figures(folder, accounts, total),
        "wall_s": wall_s,
        "speed": manifest["duration_s"] / wall_s,
    }
    return {name: float(figures[name]) for name in METRICS if name in figures}


def _wholesale_figures(wholesale: pd.DataFrame, total: dict[str, float], duration_s: float) -> dict[str, Any]:
    price, shed = feeder_price(wholesale).to_numpy(), wholesale.groupby("time_s")["shed_mw"].sum()
    hours = np.diff([*shed.index, duration_s]) / 3600
    return {
        "price_peak": price.max(),
        "price_volatility": price.std(),
        "price_mean": price.mean(),
        "energy_cost": total["head_bill"],
        "shed_mwh": shed.to_numpy() @ hours,
        "shed_peak_mw": shed.max(),
    }


def _participant_figures(accounts: pd.DataFrame, totals: pd.DataFrame) -> dict[str, Any]:
    welfare = accounts.groupby("class")["welfare"].sum().to_dict()
    longest_s = totals["longest_shortfall_s"].dropna().to_numpy()
    return {
        "cover_time_s": longest_s.sum() / max((longest_s > 0).sum(), 1),
        "cover_time_max_s": longest_s.max(),
        "market_payments": accounts["market_payment"].clip(lower=0).sum(),
        **{f"welfare_{name.replace('-', '_')}": welfare[name] for name in WELFARE_CLASSES if name in welfare},
    }
