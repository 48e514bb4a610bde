"""The `statements` table: the money that each party to a run received in each market."""

from pathlib import Path
from typing import Any

import pandas as pd

from .store import replace_table
from .tables import TABLES

_MARKETS = ["wholesale", "exchange", "distribution"]


def write_statements(folder: Path) -> None:
    """Write the `statements` table of a run whose other tables are final. Money is in $, and negative when paid."""
    groups = [
        _participants(folder),
        _exchange_parties(folder, table="reductions", party="seller"),
        _exchange_parties(folder, table="purchases", party="buyer"),
        _wholesale_market(folder),
    ]
    statements = pd.concat([group for group in groups if len(group)], ignore_index=True)
    statements = statements.reindex(columns=TABLES["statements"].columns)
    statements = statements.fillna({"feeder": ""}).fillna(0.0)
    statements["total"] = statements[_MARKETS].sum(axis=1)
    replace_table(folder, "statements", statements)


def _participants(folder: Path) -> pd.DataFrame:
    """A row for each participant on a feeder, summed over the products that it trades."""
    accounts = _read(folder, "accounts")
    markets = {"energy_payment": "wholesale", "exchange_payment": "exchange", "market_payment": "distribution"}
    accounts = accounts.rename(columns=markets)
    by_participant = accounts.groupby(["feeder", "participant", "class"], sort=False)
    return by_participant[_MARKETS].sum().reset_index()


def _exchange_parties(folder: Path, table: str, party: str) -> pd.DataFrame:
    """A row for each seller, or each buyer, of the demand response exchange."""
    hours = _read(folder, table)
    kept = hours["payment"] - hours.get("passed_on", 0.0)
    received = kept.groupby(hours[party], sort=False).sum()
    return pd.DataFrame({"participant": received.index, "class": f"exchange-{party}", "exchange": received.to_numpy()})


def _wholesale_market(folder: Path) -> pd.DataFrame:
    """What it billed at the feeders' heads. That is measured apart from the meters, so the column's sum checks them."""
    settlements = _read(folder, "settlements")
    if len(settlements):  # the other side of the feeders' bills is then known party by party
        others = settlements[settlements["class"] != "feeder"]
        received = others[["day_ahead_payment", "real_time_payment", "uplift"]].sum(axis=1)
        kind = others["class"].replace("operator", "wholesale")  # a feeder's market may have an operator too
        return pd.DataFrame({"participant": others["party"], "class": kind, "wholesale": received})
    totals = _read(folder, "totals")
    billed = totals.loc[totals["name"] == "head_bill", "value"].sum()
    return pd.DataFrame({"participant": ["wholesale market"], "class": "wholesale", "wholesale": billed})


def _read(folder: Path, table: str) -> Any:
    return pd.read_parquet(folder / f"{table}.parquet")
