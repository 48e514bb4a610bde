"""The plots of one run."""

import numpy as np

from ..run import Run
from . import curves
from .curves import Curve
from .figures import Figure, axes, bars, line_style, numbers, text, time_plot, time_unit

_MAX_GROUPS = 3


def run_figures(run: Run) -> list[Figure]:
    duration_s, totals = run._manifest["duration_s"], curves.feeder_totals(run)
    voltages = {
        "highest": Curve.of(totals["vm_max_pu"]),
        "lowest, on the best feeder": Curve.of(totals["vm_best_min_pu"]),
        "lowest": Curve.of(totals["vm_min_pu"]),
    }
    figures = [
        time_plot(
            "Wholesale price",
            "At the feeders' transmission buses. Each price holds until the next clearing.",
            "Price ($/MWh)",
            {"price": Curve.of(curves.wholesale_price(run))},
            duration_s,
        ),
        time_plot(
            "Feeder power",
            "What all feeders together draw from the transmission grid, losses included.",
            "Power (MW)",
            {"power": Curve.of(totals["p_mw"])},
            duration_s,
        ),
        *trade_figures(run),
        *price_figures(run),
        _gains(run),
        time_plot("Voltages", "The extremes over all feeders and buses.", "Voltage (pu)", voltages, duration_s),
        *(_voltage_profile(run, feeder) for feeder in _first_feeders(run)),
    ]
    if (totals["loading"] > 0).any():
        loading = {"loading": Curve.of(100 * totals["loading"])}
        figures.append(time_plot("Line loading", "The most loaded branch.", "Loading (%)", loading, duration_s))
    return [figure for figure in figures if figure is not None]


def _first_feeders(run: Run) -> list[str]:
    return [f"{group}-1" for group in run.scenario["feeders"]][:_MAX_GROUPS]


def trade_figures(run: Run, suffix: str = "") -> list[Figure]:
    held = {column: curves.positions(run, column) for column in ("dp_mw", "dq_mvar")}
    # The substation's reactive power follows every trade, and is worth a plot only when someone bids for some.
    if list(held["dq_mvar"]) == ["substation"]:
        del held["dq_mvar"]
    titles = {"dp_mw": ("Trades", "Position (MW)"), "dq_mvar": ("Reactive trades", "Position (Mvar)")}
    figures = [
        time_plot(
            titles[column][0] + suffix,
            "Delivered positions by class, summed over the feeders. Positive is sold, negative is bought.",
            titles[column][1],
            {str(name): Curve.of(series) for name, series in positions.items()},
            run._manifest["duration_s"],
        )
        for column, positions in held.items()
    ]
    return [figure for figure in figures if figure is not None]


def price_figures(run: Run, suffix: str = "") -> list[Figure]:
    figures = []
    seconds, x_title = time_unit(run._manifest["duration_s"])
    for feeder in _first_feeders(run):
        prices = curves.price_map(run, feeder)
        values = prices.to_numpy(float)
        if not np.isfinite(values).any():
            continue
        trace = {
            "type": "heatmap",
            "x": numbers(prices.columns.to_numpy(float) / seconds, 9),
            "y": [text(bus) for bus in prices.index],
            "z": [numbers(row, 5) for row in values],
            "colorscale": "Viridis",
            "colorbar": {"title": {"text": "$/MWh"}, "thickness": 14},
            "hovertemplate": "bus %{y} at %{x}: %{z} $/MWh<extra></extra>",
        }
        caption = "The cost of drawing more active power, by bus and time."
        if np.nanmax(np.abs(values)) > 30 * max(np.nanmedian(np.abs(values)), 1e-3):
            _compress_colours(trace, values)
            caption += " The colours are logarithmic: a rationed buyer's bid sets the price, though nobody pays it."
        layout = axes(x_title, "Bus", y_options={"type": "category"})
        figures.append(Figure(f"D-LMPs on {feeder}{suffix}", caption, [trace], layout))
    return figures


def _compress_colours(trace: dict, values: np.ndarray) -> None:
    ticks = [*(-(10.0**k) for k in range(6, -2, -1)), 0, *(10.0**k for k in range(-1, 7))]
    trace |= {
        "customdata": trace["z"],
        "z": [numbers(row, 4) for row in np.arcsinh(values / 0.05)],
        "hovertemplate": trace["hovertemplate"].replace("{z}", "{customdata}"),
    }
    trace["colorbar"] |= {
        "tickvals": numbers(np.arcsinh(np.array(ticks) / 0.05)),
        "ticktext": [f"{t:g}" for t in ticks],
    }


def _gains(run: Run) -> Figure | None:
    by_class = run.table("accounts").groupby("class", sort=False)[["market_payment", "market_gain"]].sum()
    if not by_class.to_numpy(float).any():
        return None
    data = [
        bars(list(by_class.index), by_class[column], name=name, marker={"color": line_style(index)["color"]})
        for index, (column, name) in enumerate((("market_payment", "received"), ("market_gain", "gained")))
    ]
    caption = "Money received in the distribution markets, and what is left after the cost of trading."
    return Figure("Who gains and who loses", caption, data, axes("Class", "Money ($)") | {"showlegend": True})


def _voltage_profile(run: Run, feeder: str) -> Figure | None:
    ranges = curves.voltage_range(run, feeder)
    buses = [text(bus) for bus in ranges.index]
    data = [
        {"name": name, "x": buses, "y": numbers(ranges[column]), "mode": "markers", "line": line_style(index)}
        for index, (column, name) in enumerate((("max", "highest"), ("min", "lowest")))
    ]
    layout = axes("Bus", "Voltage (pu)", {"type": "category"}) | {"showlegend": True}
    return Figure(f"Voltages on {feeder}", "Each bus's extremes over the run.", data, layout) if buses else None
