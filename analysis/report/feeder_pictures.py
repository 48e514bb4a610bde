"""A three-phase feeder at one moment: drawings of it, and its voltage profile.

`buses` are a group's rows of `feeder_map`, indexed by bus, and `rows` are one moment's of `voltages` or `prices`.
"""

import math
from typing import Any

from .feeder_plan import FeederPlan, strokes
from .figures import GREY, LEGEND_BELOW, PALETTE, Figure, Trace, axes, colour_scale, numbers, texts
from .network_figures import DRAWING_LAYOUT
from .phases import node_names

_SYMBOLS = ("circle", "square", "triangle-up")
_DEGREES_PER_PHASE = 120
_MOST_LABELLED_BUSES = 20
_DOT_SIZES = ((_MOST_LABELLED_BUSES, 12), (200, 7), (math.inf, 5))  # in pixels, up to so many buses
_MOST_UNITLESS_SHARE = 0.1
_LIMIT_IN_VIEW_PU = 0.03  # a limit farther than this from every voltage would only squeeze the plot


def phase_colour(phase: int) -> str:
    """The same in every figure."""
    return PALETTE[(phase - 1) % len(PALETTE)]


def _with_supply_phase(rows: Any, buses: Any) -> Any:
    """The rows from near to far. Both halves of a split-phase supply count as the primary phase that feeds them."""
    supply = rows["bus"].map(buses["service_phase"]).fillna(rows["phase"]).astype(int)
    rows = rows.assign(supply=supply, node=node_names(rows), order=buses.index.get_indexer(rows["bus"]))
    return rows.sort_values("order", kind="stable")


def feeder_drawing(
    buses: Any, plan: FeederPlan, rows: Any, *, column: str, unit: str, worst_is_low: bool, title: str, caption: str
) -> Figure:
    """The feeder with a dot for each recorded phase, coloured by a column. The worst lie on top."""
    rows = _with_supply_phase(rows, buses).dropna(subset=column).sort_values(column, ascending=not worst_is_low)
    size = next(size for most_buses, size in _DOT_SIZES if len(buses) <= most_buses)
    data = [_lines(buses, plan), _head(buses, plan, size)]
    for phase, own in rows.groupby("supply"):
        places = plan.places.loc[own["bus"]]
        marker = {
            "size": size,
            "color": numbers(own[column], digits=5),
            "coloraxis": "coloraxis",
            "symbol": _SYMBOLS[(phase - 1) % len(_SYMBOLS)],
            # A bus's phases stand around it, so that none hides another.
            "standoff": 0.6 * size,
            "angle": _DEGREES_PER_PHASE * ((phase - 1) % len(_SYMBOLS) - 1),
        }
        series = {"name": f"phase {phase}", "legendgroup": str(phase), "mode": "markers"}
        # The legend cannot take its colour from a scale, so it gets a trace of its own, with no points.
        data.append(series | {"x": [None], "y": [None], "marker": {"symbol": marker["symbol"], "color": GREY}})
        dots = series | {"marker": marker, "text": texts(own["node"]), "showlegend": False}
        data.append(dots | _xy(places) | {"hovertemplate": f"%{{text}}: %{{marker.color}} {unit}<extra></extra>"})
    if len(buses) <= _MOST_LABELLED_BUSES:
        data.append(_bus_labels(plan))

    layout = DRAWING_LAYOUT | {"coloraxis": colour_scale(unit)}
    if plan.is_to_scale:
        layout["yaxis"] = layout["yaxis"] | {"scaleanchor": "x"}
    else:
        caption += " It is drawn as a tree, for want of coordinates."
    return Figure(title=title, caption=caption, data=data, layout=layout, tall=True)


def _xy(places: Any) -> Trace:
    return {"x": places["x"].tolist(), "y": places["y"].tolist()}


def _lines(buses: Any, plan: FeederPlan) -> Trace:
    way = strokes({bus: feeding for bus, feeding in buses["fed_by"].items() if feeding})
    x = plan.places["x"].to_dict()
    y = plan.places["y"].to_dict()
    return {
        "x": [x.get(bus) for bus in way],
        "y": [y.get(bus) for bus in way],
        "mode": "lines",
        "line": {"color": "#aaaaaa", "width": 1},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _head(buses: Any, plan: FeederPlan, dot_size: int) -> Trace:
    marker = {"symbol": "circle-open", "size": 3 * dot_size, "color": "black"}
    head = _xy(plan.places.loc[buses.index[:1]])
    return head | {"name": "head", "mode": "markers", "marker": marker, "hoverinfo": "skip"}


def _bus_labels(plan: FeederPlan) -> Trace:
    places = plan.places.drop_duplicates()
    return _xy(places) | {
        "text": texts(places.index),
        "mode": "markers+text",
        "marker": {"size": 24, "opacity": 0},  # keeps the label clear of the dots
        "textposition": "top center",
        "textfont": {"size": 10},
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def voltage_profile(buses: Any, rows: Any, *, title: str, caption: str) -> Figure:
    """Voltage against distance. Each node is joined to the nearest recorded one toward the head, on its phase."""
    rows = _with_supply_phase(rows, buses)
    rows = rows.assign(km=rows["bus"].map(buses["distance_km"]))
    data = [_phase_profile(buses, own, phase) for phase, own in rows.groupby("supply")]
    if buses["service_phase"].notna().any():
        caption += " A secondary has the colour of the phase that feeds it."
    if buses["line_to_line"].any():
        caption += " Where nothing is grounded, phase 1 is between 1 and 2, and so on."
    is_in_km = buses["unitless_km"].max() <= _MOST_UNITLESS_SHARE * buses["distance_km"].max()
    unit = "km" if is_in_km else "the files state no unit"
    layout = axes(x_title=f"Distance from the head ({unit})", y_title="Voltage (pu)") | LEGEND_BELOW
    return Figure(title=title, caption=caption, data=[*data, *_limits(buses, rows)], layout=layout, tall=True)


def _phase_profile(buses: Any, rows: Any, phase: int) -> Trace:
    """`rows` are those that one phase supplies, from near to far."""
    fed_by = buses["fed_by"].to_dict()
    rows_at: dict[str, dict[int, int]] = {}  # by bus, then by its own number of the phase
    parent_row = {}
    for row, (bus, number) in enumerate(zip(rows["bus"], rows["phase"], strict=True)):
        upstream = fed_by[bus]
        while upstream and upstream not in rows_at:
            upstream = fed_by[upstream]
        candidates = rows_at.get(upstream) or {number: row}
        parent_row[row] = candidates.get(number, next(iter(candidates.values())))
        rows_at.setdefault(bus, {})[number] = row
    way = strokes(parent_row)

    def along(values: list[Any]) -> list[Any]:
        return [None if row is None else values[row] for row in way]

    return {
        "name": f"phase {phase}",
        "x": along(numbers(rows["km"], digits=5)),
        "y": along(numbers(rows["vm_pu"], digits=5)),
        "text": along(texts(rows["node"])),
        "mode": "lines+markers",
        "line": {"color": phase_colour(phase), "width": 1},
        "marker": {"size": 4},
        "hovertemplate": "%{text}: %{y} pu<extra></extra>",
    }


def _limits(buses: Any, rows: Any) -> list[Trace]:
    in_view = []
    if (low_pu := buses["vm_low_pu"].max()) > rows["vm_pu"].min() - _LIMIT_IN_VIEW_PU:
        in_view.append(("lower limit", low_pu))
    if (high_pu := buses["vm_high_pu"].min()) < rows["vm_pu"].max() + _LIMIT_IN_VIEW_PU:
        in_view.append(("upper limit", high_pu))
    across = {"x": numbers([0, rows["km"].max()]), "mode": "lines", "line": {"color": GREY, "dash": "dot", "width": 1}}
    return [across | {"name": name, "y": numbers([limit_pu] * 2)} for name, limit_pu in in_view]
