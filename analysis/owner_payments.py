"""Hands what the exchange's sellers earned with devices on to the accounts of the devices' owners."""

from pathlib import Path
from typing import Any

import pandas as pd

from .store import replace_table

_SALE = ["time_s", "seller"]


def pay_owners(folder: Path) -> None:
    """Share each hour's `passed_on` among the seller's pools, by what each cut. Fills `exchange_payment` too.

    A wrong baseline can pay for an hour in which no pool cut anything. Its pools then get equal shares.
    """
    accounts: Any = pd.read_parquet(folder / "accounts.parquet")
    cuts: Any = pd.read_parquet(folder / "contributions.parquet")
    if cuts.empty:
        return
    sales = pd.read_parquet(folder / "reductions.parquet", columns=[*_SALE, "passed_on"])
    passed_on = cuts[_SALE].merge(sales, how="left", on=_SALE)["passed_on"].fillna(0.0)
    of_sale = [cuts[column] for column in _SALE]
    weight = cuts["cut_mwh"].clip(lower=0.0)
    weight = weight.where(weight.groupby(of_sale).transform("sum") > 0, 1.0)
    cuts["payment"] = passed_on * weight / weight.groupby(of_sale).transform("sum")
    replace_table(folder, "contributions", cuts)

    received = cuts.groupby(["feeder", cuts["account"].astype(int)])["payment"].sum()
    places = pd.MultiIndex.from_arrays([accounts["feeder"], accounts.groupby("feeder").cumcount()])
    accounts["exchange_payment"] = received.reindex(places, fill_value=0.0).to_numpy()
    accounts["welfare"] += accounts["exchange_payment"]
    replace_table(folder, "accounts", accounts)
