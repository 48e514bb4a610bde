"""The figures of the day-ahead forecasts."""

from dataclasses import replace
from typing import Any

from ..run import Run
from .curves import Curve
from .figures import HOUR_S, Figure, Trace, drawn, numbers, time_plot, times


def forecast_figures(run: Run) -> list[Figure]:
    """The forecast of the price and of the load, each with its prediction interval and the actual values."""
    by_series = dict(list(run.table("forecasts").set_index("time_s").groupby("series", sort=False)))
    of_market = "history load" in by_series
    return drawn(_forecast(run, name, by_series[name], of_market) for name in ("price", "load") if name in by_series)


def _forecast(run: Run, series: str, hours: Any, of_market: bool) -> Figure | None:
    load_title = "Load (MW)" if of_market else "Load (the history's unit)"
    end_s = min(hours.index[-1] + HOUR_S, run.duration_s)
    figure = time_plot(
        title=f"Forecast {series}",
        caption=_caption(run, series, of_market),
        y_title="Price ($/MWh)" if series == "price" else load_title,
        curves={column: Curve.held_until(hours[column], end_s) for column in ("actual", "forecast")},
        duration_s=run.duration_s,
    )
    if figure is None:
        return None
    band = _interval_band(
        lower=Curve.held_until(hours["lower"], end_s),
        upper=Curve.held_until(hours["upper"], end_s),
    )
    return replace(figure, data=[*band, *figure.data])


def _caption(run: Run, series: str, of_market: bool) -> str:
    caption = "Made at each midnight, with its prediction interval."
    if of_market:
        cleared = "price, over all feeders" if series == "price" else "load of the whole transmission grid"
        return f"{caption} The actual value is each hour's mean of the cleared {cleared}."
    history = run.scenario["history"] or {}
    comes_from_file = history.get("file") or history.get("load", {}).get("file")
    if not comes_from_file:
        caption += " The history is synthetic."
    if series == "load":
        caption += " The feeders' loads follow the actual load, scaled so that its recent peak is their nominal draw."
    return caption


def _interval_band(lower: Curve, upper: Curve) -> list[Trace]:
    """Two invisible lines, with the area between them filled."""
    edge = {
        "name": "interval",
        "x": times(lower.time_s),
        "mode": "lines",
        "line": {"shape": "hv", "width": 0},
        "fillcolor": "rgba(213,94,0,0.15)",  # the forecast line's orange
    }
    return [
        edge | {"y": numbers(lower.value), "showlegend": False, "meta": {"series": "lower"}},
        edge | {"y": numbers(upper.value), "fill": "tonexty", "meta": {"series": "upper"}},
    ]
