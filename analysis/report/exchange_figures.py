"""The plots of the forecaster and the demand response exchange."""

from typing import Any

import numpy as np
import pandas as pd

from ..run import Run
from .curves import Curve, wholesale_price
from .figures import LEGEND_BELOW, PALETTE, Figure, axes, numbers, text, time_plot, time_unit

_MOST_SELLERS = len(PALETTE)


def exchange_figures(run: Run) -> list[Figure]:
    figures = [_forecast(run, str(name), rows) for name, rows in run.table("forecasts").groupby("series", sort=False)]
    hours, sales = run.table("exchange").set_index("time_s"), run.table("reductions")
    if len(hours):
        duration_s, totals = run._manifest["duration_s"], sales.drop(columns="seller").groupby("time_s").sum()
        ends_s = hours.index[-1] + 3600 * hours["length_h"].iloc[-1]

        def hourly(title: str, caption: str, y_title: str, **curves: Any) -> Figure | None:
            held = {name.replace("_", " "): _held(series, ends_s) for name, series in curves.items()}
            return time_plot(title, caption, y_title, held, duration_s)

        figures += [
            _by_seller(sales, hours, duration_s),
            hourly(
                "Exchange price",
                "What a MWh of reduction is paid, with a gap where nothing trades, and the wholesale price.",
                "Price ($/MWh)",
                exchange=hours["price"],
                wholesale=wholesale_price(run),
            ),
            hourly(
                "Total benefit", "The area between the bids and the offers.", "Benefit ($)", benefit=hours["benefit"]
            ),
            hourly(
                "Awarded, delivered and paid for",
                "Sellers are paid for what their meters show below the stated baseline, up to their award.",
                "Reduction (MW)",
                awarded=totals["awarded_mw"],
                delivered=totals["true_baseline_mw"] - totals["metered_mw"],
                paid_for=totals["credited_mw"],
            ),
            hourly(
                "Baseline error",
                f"The stated baseline ({run.scenario['exchange']['baseline']}) less what the sellers' loads would "
                "really have drawn. Above zero it credits reductions that did not happen.",
                "Error (MW)",
                error=totals["baseline_mw"] - totals["true_baseline_mw"],
            ),
        ]
    return [figure for figure in figures if figure is not None]


def _held(series: Any, ends_s: float) -> Curve:
    """The last hour is drawn to its end, and so is one before a gap."""
    time_s, value = np.append(series.index.to_numpy(float), ends_s), np.append(series, series.iloc[-1:])
    before_gap = np.flatnonzero(np.isfinite(value[:-1]) & np.isnan(value[1:])) + 1
    return Curve(np.insert(time_s, before_gap, time_s[before_gap]), np.insert(value, before_gap, value[before_gap - 1]))


def _forecast(run: Run, name: str, rows: pd.DataFrame) -> Figure | None:
    duration_s, by_time = run._manifest["duration_s"], rows.set_index("time_s")
    curves = {
        c: _held(by_time[c], min(by_time.index[-1] + 3600, duration_s))
        for c in ("actual", "forecast", "lower", "upper")
    }
    history = run.scenario["history"] or {}
    caption = "Made at each midnight, with its prediction interval."
    if not (history.get("file") or history.get("load", {}).get("file")):
        caption += " The history is synthetic."
    if name == "load":
        caption += " The feeders' loads follow the actual load, scaled so that its recent peak is their nominal draw."
    y_title = "Price ($/MWh)" if name == "price" else "Load (the history's unit)"
    figure = time_plot(f"Forecast {name}", caption, y_title, {c: curves[c] for c in ("actual", "forecast")}, duration_s)
    if figure is not None:
        x, edge = numbers(curves["lower"].time_s / time_unit(duration_s)[0], 9), {"shape": "hv", "width": 0}
        band = {"x": x, "mode": "lines", "line": edge, "name": "interval", "fillcolor": "rgba(213,94,0,0.15)"}
        figure.data[:0] = [
            band | {"y": numbers(curves["lower"].value), "showlegend": False},
            band | {"y": numbers(curves["upper"].value), "fill": "tonexty"},
        ]
    return figure


def _by_seller(sales: pd.DataFrame, hours: pd.DataFrame, duration_s: float) -> Figure:
    awarded = sales.pivot(index="time_s", columns="seller", values="awarded_mw")[sales["seller"].unique()]
    if awarded.shape[1] > _MOST_SELLERS:
        rest = awarded.iloc[:, _MOST_SELLERS - 1 :]
        awarded = awarded.iloc[:, : _MOST_SELLERS - 1].assign(**{f"{rest.shape[1]} others": rest.sum(axis=1)})
    seconds, x_title = time_unit(duration_s)
    place = {
        "x": numbers(awarded.index / seconds, 9),
        "width": numbers(hours["length_h"] * 3600 / seconds),
        "offset": 0,
    }
    data = [
        {"type": "bar", "name": text(name), "y": numbers(column), "marker": {"color": colour, "line": {"width": 0}}}
        | place
        for (name, column), colour in zip(awarded.items(), PALETTE, strict=False)
    ]
    layout = axes(x_title, "Reduction (MW)", {"range": [0, duration_s / seconds]})
    layout |= LEGEND_BELOW | {"barmode": "stack"}
    return Figure("Reduction by seller", "What the exchange awarded in each hour.", data, layout)
