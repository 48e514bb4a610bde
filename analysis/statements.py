"""One statement for each party to a run: its money from every market."""

from pathlib import Path
from typing import Any

import pandas as pd

from .tables import TABLES

_MARKETS = ("wholesale", "exchange", "distribution")


def write_statements(folder: Path) -> None:
    """The wholesale market's own line is what it billed at the feeders' heads, so the sum checks the meters."""
    accounts, sales, purchases, totals = (
        _read(folder, name) for name in ("accounts", "reductions", "purchases", "totals")
    )
    accounts = accounts.rename(columns={"energy_payment": "wholesale", "market_payment": "distribution"})
    parts = [
        accounts.groupby(["feeder", "participant", "class"], sort=False)[["wholesale", "distribution"]]
        .sum()
        .reset_index()
    ]
    for rows, party in ((sales, "seller"), (purchases, "buyer")):
        money = rows.groupby(party, sort=False)["payment"].sum()
        parts.append(
            pd.DataFrame({"participant": money.index, "class": f"exchange-{party}", "exchange": money.to_numpy()})
        )
    billed = totals.loc[totals["name"] == "head_bill", "value"].sum()
    parts.append(pd.DataFrame({"participant": ["wholesale market"], "class": "wholesale", "wholesale": billed}))
    statements: Any = pd.concat([part for part in parts if len(part)], ignore_index=True)
    statements = statements.reindex(columns=TABLES["statements"].columns).fillna({"feeder": ""}).fillna(0.0)
    statements["total"] = statements[list(_MARKETS)].sum(axis=1)
    partial = folder / "statements.partial"
    statements.to_parquet(partial, index=False)
    partial.replace(folder / "statements.parquet")


def _read(folder: Path, name: str) -> Any:
    return pd.read_parquet(folder / f"{name}.parquet")
