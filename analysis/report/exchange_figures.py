"""The figures of the demand response exchange."""

from typing import Any

from ..run import Run
from . import aggregates
from .curves import Curve
from .figures import HOUR_S, LEGEND_BELOW, PALETTE, Figure, drawn, numbers, text, time_axes, time_plot, times

_MOST_SELLERS_SHOWN = len(PALETTE)


def exchange_figures(run: Run) -> list[Figure]:
    """The exchange's awards, price and benefit by hour, and how the delivered reductions compare with the awards."""
    hours: Any = run.table("exchange").set_index("time_s")
    reductions = run.table("reductions")
    totals = reductions.drop(columns="seller").groupby("time_s").sum()
    end_s = hours.index[-1] + HOUR_S * hours["length_h"].iloc[-1]

    def hourly_plot(*, title: str, caption: str, y_title: str, lines: dict[str, Any]) -> Figure | None:
        curves = {name: Curve.held_until(series, end_s) for name, series in lines.items()}
        return time_plot(title=title, caption=caption, y_title=y_title, curves=curves, duration_s=run.duration_s)

    price = hourly_plot(
        title="Exchange price",
        caption="What a MWh of reduction is paid, with a gap where nothing trades, and the wholesale price.",
        y_title="Price ($/MWh)",
        lines={"exchange": hours["price"], "wholesale": aggregates.wholesale_price(run)},
    )
    benefit = hourly_plot(
        title="Total benefit",
        caption="The area between the bids and the offers.",
        y_title="Benefit ($)",
        lines={"benefit": hours["benefit"]},
    )
    delivery = hourly_plot(
        title="Awarded, delivered and paid for",
        caption="Sellers are paid for what their meters show below the stated baseline, up to their award.",
        y_title="Reduction (MW)",
        lines={
            "awarded": totals["awarded_mw"],
            "delivered": totals["true_baseline_mw"] - totals["metered_mw"] + totals.get("rebound_mw", 0.0),
            "paid for": totals["credited_mw"],
        },
    )
    baseline_error = hourly_plot(
        title="Baseline error",
        caption=f"The stated baseline ({run.scenario['exchange']['baseline']}) less what the sellers' customers would "
        "really have drawn. Above zero it credits reductions that did not happen.",
        y_title="Error (MW)",
        lines={"error": totals["baseline_mw"] - totals["true_baseline_mw"]},
    )
    awards = _awards_by_seller(reductions, hours["length_h"], run.duration_s)
    return drawn([awards, price, benefit, delivery, baseline_error])


def _awards_by_seller(reductions: Any, length_h: Any, duration_s: float) -> Figure:
    """Stacked bars, each as wide as its hour."""
    sellers = reductions["seller"].unique()
    awarded_mw = reductions.pivot(index="time_s", columns="seller", values="awarded_mw")[sellers]
    if len(sellers) > _MOST_SELLERS_SHOWN:
        named_count = _MOST_SELLERS_SHOWN - 1  # the last colour is for all the others
        others_mw = awarded_mw.iloc[:, named_count:]
        awarded_mw = awarded_mw.iloc[:, :named_count].copy()
        awarded_mw[f"{len(others_mw.columns)} others"] = others_mw.sum(axis=1)

    data = []
    for (seller, seller_mw), colour in zip(awarded_mw.items(), PALETTE, strict=False):
        trace = {
            "type": "bar",
            "name": text(seller),
            "x": times(awarded_mw.index),
            "y": numbers(seller_mw),
            "width": numbers(length_h * HOUR_S),
            "offset": 0,
            "marker": {"color": colour, "line": {"width": 0}},
        }
        data.append(trace)
    return Figure(
        title="Reduction by seller",
        caption="What the exchange awarded in each hour.",
        data=data,
        layout=time_axes(duration_s, "Reduction (MW)") | LEGEND_BELOW | {"barmode": "stack"},
        over_time=True,
    )
