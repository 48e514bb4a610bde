"""The figures that every run has: prices, power, trades and voltages."""

import numpy as np

from ..run import Run
from . import aggregates
from .curves import Curve
from .figures import (
    BLUE,
    CATEGORIES,
    LEGEND,
    ORANGE,
    PERCENT,
    Figure,
    Trace,
    axes,
    bars,
    drawn,
    line_style,
    numbers,
    price_colours,
    texts,
    time_axes,
    time_plot,
    times,
)
from .thinning import was_thinned

_MOST_GROUPS_SHOWN = 3

# A price map gets logarithmic colours if its largest price is this many times the median.
_OUTLIER_RATIO = 30
_LEAST_MEDIAN_PRICE = 1e-3  # $/MWh
_LINEAR_BELOW_PRICE = 0.05  # $/MWh
_TICK_PRICES = [10.0**exponent for exponent in range(-1, 7)]


def overview_sections(run: Run, *, markets_title: str, grids_title: str) -> dict[str, list[Figure]]:
    """The figures of the markets and of the grids, under these titles. One whose table was not recorded is left out."""
    totals = aggregates.feeder_totals(run)
    wholesale_price = time_plot(
        title="Wholesale price",
        caption="At the feeders' transmission buses. Each price holds until the next clearing.",
        y_title="Price ($/MWh)",
        curves={"price": Curve.of(aggregates.wholesale_price(run))},
        duration_s=run.duration_s,
    )
    feeder_power = time_plot(
        title="Feeder power",
        caption="What all feeders together draw from the transmission grid, losses included.",
        y_title="Power (MW)",
        curves={"power": Curve.of(totals["p_mw"])},
        duration_s=run.duration_s,
    )
    voltages = time_plot(
        title="Voltages",
        caption="The extremes over all feeders, buses and phases.",
        y_title="Voltage (pu)",
        curves={
            "highest": Curve.of(totals["vm_max_pu"]),
            "lowest, on the best feeder": Curve.of(totals["vm_best_min_pu"]),
            "lowest": Curve.of(totals["vm_min_pu"]),
        },
        duration_s=run.duration_s,
    )
    of_markets = [wholesale_price, feeder_power, *trade_figures(run), *price_figures(run), _gains(run)]
    of_grids = [voltages, *(_voltage_profile(run, feeder) for feeder in _feeders_shown(run))]
    has_rated_branch = (totals["loading"] > 0).any()
    if has_rated_branch:
        loading = time_plot(
            title="Line loading",
            caption="The most loaded branch.",
            y_title="Loading (%)",
            curves={"loading": Curve.of(PERCENT * totals["loading"])},
            duration_s=run.duration_s,
        )
        of_grids.append(loading)
    return {markets_title: drawn(of_markets), grids_title: drawn(of_grids)}


def _feeders_shown(run: Run) -> list[str]:
    """The first feeder of each of the first few groups."""
    groups = list(run.scenario["feeders"])[:_MOST_GROUPS_SHOWN]
    return [f"{group}-1" for group in groups]


def trade_figures(run: Run, title_suffix: str = "") -> list[Figure]:
    """The positions of each class of participant over time, in active power and, if it is traded, reactive power."""
    products = [("Trades", "MW", aggregates.positions(run, "dp_mw"))]
    reactive = aggregates.positions(run, "dq_mvar")
    # The substation's reactive power follows every trade, and is worth a plot only when someone bids for some.
    if list(reactive.columns) != ["substation"]:
        products.append(("Reactive trades", "Mvar", reactive))
    figures = []
    for title, unit, positions in products:
        figure = time_plot(
            title=title + title_suffix,
            caption="Delivered positions by class, summed over the feeders. Positive is sold, negative is bought.",
            y_title=f"Position ({unit})",
            curves={str(name): Curve.of(position) for name, position in positions.items()},
            duration_s=run.duration_s,
        )
        figures.append(figure)
    return drawn(figures)


def price_figures(run: Run, title_suffix: str = "") -> list[Figure]:
    """A heat map of the D-LMP by bus and time, for the first feeder of each of the first few groups."""
    return drawn(_price_map(run, feeder, title_suffix) for feeder in _feeders_shown(run))


def _price_map(run: Run, feeder: str, title_suffix: str) -> Figure | None:
    table = aggregates.price_map(run, feeder)
    prices = table.to_numpy(float)
    if not np.isfinite(prices).any():
        return None
    # With one time more than columns, a cell begins at its time and lasts until the next, as a price does.
    starts_s = table.columns.to_numpy(float)
    end_s = starts_s[-1] + (starts_s[-1] - starts_s[-2] if len(starts_s) > 1 else run.duration_s)
    heat_map = {
        "type": "heatmap",
        "x": times([*starts_s, end_s]),
        "y": texts(table.index),
        "z": [numbers(row, digits=5) for row in prices],
        "hovertemplate": "bus %{y} at %{hovertext}: %{z} $/MWh<extra></extra>",
        **price_colours(),
    }
    caption = "The cost of drawing more active power, by bus and time."
    median_price = max(np.nanmedian(np.abs(prices)), _LEAST_MEDIAN_PRICE)
    if np.nanmax(np.abs(prices)) > _OUTLIER_RATIO * median_price:
        heat_map = _with_logarithmic_colours(heat_map, prices)
        caption += " The colours are logarithmic: a rationed buyer's bid sets the price, though nobody pays it."
    return Figure(
        title=f"D-LMPs on {feeder}{title_suffix}",
        caption=caption,
        data=[heat_map],
        layout=time_axes(run.duration_s, y_title="Bus", y_options=CATEGORIES),
        over_time=True,
        thinned=was_thinned(table),
    )


def _with_logarithmic_colours(heat_map: Trace, prices: np.ndarray) -> Trace:
    """The colour bar's labels and the text under the pointer still give the prices themselves."""
    negative_ticks = [-price for price in reversed(_TICK_PRICES)]
    ticks = [*negative_ticks, 0, *_TICK_PRICES]
    colour_bar = heat_map["colorbar"] | {
        "tickvals": numbers(_signed_logarithm(np.array(ticks))),
        "ticktext": [f"{tick:g}" for tick in ticks],
    }
    return heat_map | {
        "z": [numbers(row, digits=4) for row in _signed_logarithm(prices)],
        "customdata": heat_map["z"],
        "hovertemplate": heat_map["hovertemplate"].replace("{z}", "{customdata}"),
        "colorbar": colour_bar,
    }


def _signed_logarithm(prices: np.ndarray) -> np.ndarray:
    """Logarithmic in the price's size, of either sign, and linear near zero."""
    return np.arcsinh(prices / _LINEAR_BELOW_PRICE)


def _gains(run: Run) -> Figure | None:
    by_class = run.table("accounts").groupby("class", sort=False)[["market_payment", "market_gain"]].sum()
    if not by_class.to_numpy(float).any():
        return None
    classes = list(by_class.index)
    return Figure(
        title="Who gains and who loses",
        caption="Money received in the distribution markets, and what is left after the cost of trading.",
        data=[
            bars(classes, by_class["market_payment"], name="received", colour=BLUE),
            bars(classes, by_class["market_gain"], name="gained", colour=ORANGE),
        ],
        layout=axes(x_title="Class", y_title="Money ($)") | LEGEND,
    )


def _voltage_profile(run: Run, feeder: str) -> Figure | None:
    voltages = aggregates.voltage_range(run, feeder)
    if voltages.empty:
        return None
    markers = {"x": texts(voltages.index), "mode": "markers"}
    return Figure(
        title=f"Voltages on {feeder}",
        caption="The extremes over the run, at each recorded bus or phase of one.",
        data=[
            markers | {"name": "highest", "y": numbers(voltages["max"]), "line": line_style(0)},
            markers | {"name": "lowest", "y": numbers(voltages["min"]), "line": line_style(1)},
        ],
        layout=axes(x_title="Bus", y_title="Voltage (pu)", x_options=CATEGORIES) | LEGEND,
    )
