"""The figures of the prosumer auction, on the first feeder that holds one."""

from typing import Any

import numpy as np

from ..run import Run
from . import aggregates
from .curves import Curve
from .figures import (
    KW_PER_MW,
    LEGEND_BELOW,
    PALETTE,
    Figure,
    Trace,
    axes,
    bars,
    drawn,
    moment,
    numbers,
    texts,
    time_plot,
)
from .network_figures import feeder_drawings, line_flows, price_components
from .phases import has_phases

_RANKS = ("most valuable", "second", "third", "least", "not valuable")  # `rank` 1 to 5 in the `earnings` table
_SHARES_OF_EARNINGS = {
    "kept": "kept by the player",
    "to_operator": "to the operator",
    "to_provider": "to the service provider",
}


def auction_figures(run: Run) -> list[Figure]:
    """A close look at the auction whose nodal prices differ most, and then prices and switching over the run."""
    all_earnings: Any = run.table("earnings")
    feeder = all_earnings["feeder"].iloc[0]
    earnings = all_earnings[all_earnings["feeder"] == feeder]
    lines = aggregates.rows_of_feeder(run, "lines", feeder)

    price_spread = earnings.groupby("time_s")["price"].agg(np.ptp)
    shown_s = float(price_spread.idxmax())
    caption = f"On {feeder}, at {moment(run, shown_s)}, when prices differ most."
    shown_lines = _rows_at(lines, shown_s)
    # `prices` holds samples, so it need not have a row at the very time of the auction.
    shown_prices = aggregates.next_rows(run, "prices", feeder, shown_s)
    shown_blocks = aggregates.rows_between(run, "blocks", feeder, start_s=shown_s, end_s=shown_s)

    figures = [
        _offers_and_bids(blocks=shown_blocks, earnings=_rows_at(earnings, shown_s), caption=caption),
        _earnings_by_rank(all_earnings),
    ]
    if len(shown_prices) and len(shown_lines):
        figures.append(price_components(shown_prices, caption))
        if not has_phases(shown_prices):
            figures += feeder_drawings(lines=shown_lines, prices=shown_prices, caption=caption)
        figures.append(line_flows(shown_lines, caption))
    if earnings["time_s"].nunique() > 1:
        figures.append(_nodal_prices(run, earnings, feeder))
        figures.append(_switching(run, lines, feeder))
    return drawn(figures)


def _rows_at(rows: Any, time_s: float) -> Any:
    return rows[rows["time_s"] == time_s]


def _offers_and_bids(*, blocks: Any, earnings: Any, caption: str) -> Figure | None:
    if blocks.empty:
        return None
    offers = blocks[blocks["mw"] > 0].sort_values("price")
    bids = blocks[blocks["mw"] < 0].sort_values("price", ascending=False)
    nodal_price_band = {
        "type": "rect",
        "xref": "paper",
        "x0": 0,
        "x1": 1,
        "y0": float(earnings["price"].min()),
        "y1": float(earnings["price"].max()),
        "fillcolor": "rgba(0,0,0,0.08)",
        "line": {"width": 0},
    }
    return Figure(
        title="Offers and bids",
        caption=f"{caption} The grey band spans the nodal prices. "
        "The grid takes up the difference between the two sides.",
        data=[
            *_merit_order_curve(offers, name="offers", colour=PALETTE[0]),
            *_merit_order_curve(bids, name="bids", colour=PALETTE[1]),
        ],
        layout=axes(x_title="Power (kW)", y_title="Price ($/MWh)") | LEGEND_BELOW | {"shapes": [nodal_price_band]},
    )


def _merit_order_curve(blocks: Any, *, name: str, colour: str) -> list[Trace]:
    """One side's sorted blocks as a thin staircase, with a thick stroke over the accepted part of each."""
    size_mw = blocks["mw"].abs()
    end_kw = KW_PER_MW * size_mw.cumsum()
    start_kw = end_kw - KW_PER_MW * size_mw
    accepted_end_kw = start_kw + KW_PER_MW * blocks["accepted_mw"].abs()
    pen_up = np.full(len(blocks), np.nan)
    price = blocks["price"]
    owner = blocks["participant"]
    staircase = {
        "name": name,
        "x": numbers(_interleave(start_kw, end_kw)),
        "y": numbers(_interleave(price, price)),
        "text": texts(_interleave(owner, owner)),
        "mode": "lines",
        "line": {"color": colour, "dash": "solid", "width": 1.5},
    }
    accepted = {
        "name": f"accepted {name}",
        "x": numbers(_interleave(start_kw, accepted_end_kw, pen_up)),
        "y": numbers(_interleave(price, price, price)),
        "mode": "lines",
        "line": {"color": colour, "dash": "solid", "width": 6},
    }
    return [staircase, accepted]


def _interleave(*columns: Any) -> np.ndarray:
    """The first item of every column, then the second of every column, and so on."""
    return np.column_stack(columns).ravel()


def _earnings_by_rank(earnings: Any) -> Figure:
    every_rank = range(1, len(_RANKS) + 1)
    by_rank = earnings.groupby("rank")[list(_SHARES_OF_EARNINGS)].sum().reindex(every_rank, fill_value=0.0)
    data = [
        bars(_RANKS, by_rank[column], name=name, colour=colour)
        for (column, name), colour in zip(_SHARES_OF_EARNINGS.items(), PALETTE, strict=False)
    ]
    return Figure(
        title="Earnings by rank",
        caption="Summed over all auctions and feeders.",
        data=data,
        layout=axes(x_title="Rank", y_title="Earnings ($)") | LEGEND_BELOW | {"barmode": "stack"},
    )


def _nodal_prices(run: Run, earnings: Any, feeder: str) -> Figure | None:
    prices_by_time = earnings.groupby("time_s")["price"]
    return time_plot(
        title="Nodal clearing prices",
        caption=f"Over the players on {feeder}.",
        y_title="Price ($/MWh)",
        curves={
            "highest": Curve.of(prices_by_time.max()),
            "lowest": Curve.of(prices_by_time.min()),
            "wholesale": Curve.of(aggregates.wholesale_price(run)),
        },
        duration_s=run.duration_s,
    )


def _switching(run: Run, lines: Any, feeder: str) -> Figure | None:
    """None if no line was switched, or more than there are colours."""
    closed = lines.pivot_table(index="time_s", columns=["from_bus", "to_bus"], values="closed")
    switched = closed.loc[:, closed.nunique() > 1]
    if not 0 < len(switched.columns) <= len(PALETTE):
        return None
    return time_plot(
        title="Switching",
        caption=f"The lines that changed on {feeder}.",
        y_title="Closed",
        curves={f"{from_bus}-{to_bus}": Curve.of(state) for (from_bus, to_bus), state in switched.items()},
        duration_s=run.duration_s,
    )
