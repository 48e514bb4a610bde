"""The figures of the exchange's sellers of devices."""

from typing import Any

import pandas as pd

from ..run import Run
from .curves import Curve
from .figures import HOUR_S, PALETTE, Figure, drawn, time_plot


def seller_figures(run: Run) -> list[Figure]:
    """How the exchange moved the devices' draw, and what their owners got for it."""
    payments, sellers = _payments_by_hour(run)
    sales: Any = run.table("reductions")
    if sales.empty:  # a stand-in played the exchange
        return []
    totals = sales[sales["seller"].isin(sellers)].drop(columns="seller").groupby("time_s").sum()
    end_s = min(totals.index[-1] + HOUR_S, run.duration_s)
    draws = {
        "without the exchange": totals["true_baseline_mw"],
        "metered": totals["metered_mw"],
        "rebound": totals["rebound_mw"],
    }
    rebound = time_plot(
        title="Devices: reduction and rebound",
        caption="The hourly draw of the devices that sellers aggregate. What they put off in the hours that are sold, "
        "they draw in the hours that are not.",
        y_title="Draw (MW)",
        curves={name: Curve.held_until(series, end_s) for name, series in draws.items()},
        duration_s=run.duration_s,
    )
    best_paid = payments.sum().nlargest(len(PALETTE)).index
    by_hour = payments[best_paid].reindex(totals.index).fillna(0.0)
    owners = time_plot(
        title="Paid to the devices' owners",
        caption="What each of the best paid populations received for an hour, after its seller's commission.",
        y_title="Payment ($)",
        curves={name: Curve.held_until(series, end_s) for name, series in by_hour.items()},
        duration_s=run.duration_s,
    )
    return drawn([rebound, owners])


def _payments_by_hour(run: Run) -> tuple[Any, set[str]]:
    """The payments with a column for each population, and the sellers that made them."""
    sums = []
    sellers: set[str] = set()
    for piece in run.pieces("contributions", ["time_s", "participant", "seller", "payment"]):
        rows = piece.to_pandas()
        sellers.update(rows["seller"].unique())
        sums.append(rows.groupby(["time_s", "participant"], observed=True)["payment"].sum())
    return pd.concat(sums).groupby(level=[0, 1]).sum().unstack(), sellers
