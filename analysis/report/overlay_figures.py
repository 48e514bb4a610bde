"""A comparison's cases drawn over each other in time, each with its first seed.

The first varied key gives the lines of a plot. Each combination of the other keys gets a plot of its own, a panel.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...federates.errors import InputError
from ..comparison import Comparison
from ..run import Run
from . import aggregates
from .curves import Curve
from .figures import Figure, text, time_plot
from .overview_figures import price_figures, trade_figures
from .thinning import DEFAULT_BUCKETS

_MOST_PANELS = 24
_FEW_PANELS = 2
_BUCKETS_FOR_ALL_LINES = 6000  # keeps the page small however many cases there are
_RANGE_MARGIN_DIVISOR = 20


@dataclass(frozen=True)
class _Quantity:
    """Something to plot over time. `name` is its key in `_Line.series`."""

    name: str
    title: str
    y_title: str


_MAIN_QUANTITIES = (
    _Quantity("frequency", title="Frequency", y_title="Frequency (Hz)"),
    _Quantity("price", title="Wholesale price at the feeders", y_title="Price ($/MWh)"),
    _Quantity("power", title="Power drawn by all feeders", y_title="Power (MW)"),
)
_QUANTITIES_FOR_FEW_PANELS = (
    _Quantity("sold", title="Power sold by loads and traders", y_title="Position (MW)"),
    _Quantity("voltage", title="Lowest voltage", y_title="Voltage (pu)"),
)


@dataclass(frozen=True)
class _Line:
    """One case's run, with each quantity as a pandas Series by time."""

    label: str
    run: Run
    series: dict[str, Any]


_Panels = dict[str, list[_Line]]  # by caption


def overlay_figures(comparison: Comparison) -> list[Figure]:
    """Each quantity in each panel, and then the trades and D-LMPs of the first case that traded."""
    panels = _read_panels(comparison)
    quantities = _MAIN_QUANTITIES
    if len(panels) <= _FEW_PANELS:
        quantities += _QUANTITIES_FOR_FEW_PANELS
    legend_title = _legend_title(comparison)
    figures = []
    for quantity in quantities:
        figures += _plots_of(quantity, panels, legend_title)
    return figures + _first_case_that_traded(panels)


def _read_panels(comparison: Comparison) -> _Panels:
    panels: _Panels = {}
    for case, values in comparison.values_by_case.items():
        try:
            run = comparison.run(case)
        except InputError:  # it has not started
            continue
        keys = list(values)
        label = values[keys[0]] if keys else case
        caption = ", ".join(f"{key}={values[key]}" for key in keys[1:])
        if case not in comparison.varied_cases and len(keys) > 1:
            caption = "The cases that are not varied"
        if caption in panels or len(panels) < _MOST_PANELS:
            panels.setdefault(caption, []).append(_Line(label=label, run=run, series=_series_of(run)))
    return panels


def _series_of(run: Run) -> dict[str, Any]:
    totals = aggregates.feeder_totals(run)
    return {
        "price": aggregates.wholesale_price(run),
        "power": totals["p_mw"],
        "frequency": run.table("frequency").set_index("time_s")["hz"],
        "sold": aggregates.positions(run).filter(["flexible", "seller"]).sum(axis=1),
        "voltage": totals["vm_min_pu"],
    }


def _legend_title(comparison: Comparison) -> str:
    """The key whose values name the lines. The names of a study's scenarios need no title."""
    keys = comparison.varied_keys
    if not keys or keys[0] == "scenario":
        return ""
    return keys[0]


def _plots_of(quantity: _Quantity, panels: _Panels, legend_title: str) -> list[Figure]:
    """A plot for each panel, all on one vertical scale. There are none if the quantity is zero throughout."""
    all_series = []
    for lines in panels.values():
        all_series += [line.series[quantity.name].to_numpy(float) for line in lines]
    if not any(np.nan_to_num(series).any() for series in all_series):
        return []
    shared_range = _range_with_margin(np.concatenate(all_series)) if len(panels) > 1 else None
    buckets = min(DEFAULT_BUCKETS, _BUCKETS_FOR_ALL_LINES // len(all_series))

    figures = []
    for caption, lines in panels.items():
        figure = time_plot(
            title=quantity.title,
            caption=caption,
            y_title=quantity.y_title,
            curves={line.label: Curve.of(line.series[quantity.name], buckets) for line in lines},
            duration_s=max(line.run.duration_s for line in lines),
        )
        if figure is None:
            continue
        # A new dictionary, because all time plots share the one that is there.
        figure.layout["legend"] = figure.layout["legend"] | {"title": {"text": text(legend_title)}}
        if shared_range is not None:
            figure.layout["yaxis"]["range"] = shared_range
        figures.append(figure)
    return figures


def _range_with_margin(values: np.ndarray) -> list[float] | None:
    """An axis range a twentieth wider than the values on either side, or None if they are all equal."""
    low = np.nanmin(values)
    high = np.nanmax(values)
    if high <= low:
        return None
    margin = (high - low) / _RANGE_MARGIN_DIVISOR
    return [low - margin, high + margin]


def _first_case_that_traded(panels: _Panels) -> list[Figure]:
    for caption, lines in panels.items():
        for line in lines:
            if len(line.series["sold"]):
                title_suffix = ": " + ", ".join(part for part in (line.label, caption) if part)
                return [*trade_figures(line.run, title_suffix), *price_figures(line.run, title_suffix)]
    return []
