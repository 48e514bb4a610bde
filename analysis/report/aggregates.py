"""Result tables reduced to what the figures need.

Large tables are read a piece at a time, and their series are thinned as they come, to bound the memory.
"""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as compute

from ..metrics import feeder_price
from ..run import Run
from .phases import in_order_of_phases, node_labels, node_names
from .thinning import in_whole_times, joined, marked, thinned

_NEGLIGIBLE_MW = 1e-9
_POSITION_DECIMALS = 12  # so that a position which was closed again reads as exactly zero
_PRICE_MAP_CELLS = 30_000
_PRICE_MAP_LEAST_COLUMNS = 100


class _Aggregate(NamedTuple):
    """A function of one column over each group of rows."""

    column: str
    function: Literal["sum", "count", "min", "max"]


def wholesale_price(run: Run) -> pd.Series:
    """The wholesale price at the average feeder, in $/MWh, by time. Empty with an external transmission grid.

    The last clearing's price holds until the run's end, or as far as it got.
    """
    wholesale = run.table("wholesale")
    if wholesale.empty:
        return pd.Series(dtype=float)
    price: Any = feeder_price(wholesale)
    end_s = run.duration_s if run.status == "complete" else _last_time_s(run, "feeders")
    if end_s > price.index[-1]:
        price.loc[end_s] = price.iloc[-1]
    return price


def _last_time_s(run: Run, table: str) -> float:
    return max(piece["time_s"].to_numpy().max(initial=0.0) for piece in run.pieces(table, ["time_s"]))


def feeder_totals(run: Run) -> pd.DataFrame:
    """The power, the extreme voltages and the highest loading over all feeders, by time.

    A run that was cut short may end with times that only some feeders reached. Those are left out.
    """
    pieces = _aggregate(
        run,
        "feeders",
        by=["time_s"],
        p_mw=_Aggregate("p_mw", "sum"),
        vm_min_pu=_Aggregate("vm_min_pu", "min"),
        vm_best_min_pu=_Aggregate("vm_min_pu", "max"),
        vm_max_pu=_Aggregate("vm_max_pu", "max"),
        loading=_Aggregate("loading_max", "max"),
        feeder_count=_Aggregate("p_mw", "count"),
    )
    feeder_count = 0
    kept = []
    for totals in pieces:
        feeder_count = totals["feeder_count"].to_numpy().max(initial=feeder_count)
        has_every_feeder = totals["feeder_count"] == feeder_count
        kept.append(thinned(totals.loc[has_every_feeder], run.duration_s))
    return joined(kept)


def resource_totals(run: Run) -> pd.DataFrame:
    """The power `p_mw` and the `lowest`, `mean` and `highest` state over all feeders, by kind, resource and time."""
    pieces = _aggregate(
        run,
        "resources",
        by=["kind", "resource", "time_s"],
        p_mw=_Aggregate("p_mw", "sum"),
        lowest=_Aggregate("state_min", "min"),
        highest=_Aggregate("state_max", "max"),
        state_sum=_Aggregate("state_mean", "sum"),
        state_count=_Aggregate("state_mean", "count"),
    )
    kept = []
    for totals in pieces:
        totals["mean"] = totals.pop("state_sum") / totals.pop("state_count")
        kept.append(thinned(totals, run.duration_s))
    return joined(kept).sort_index()


def inverter_totals(run: Run) -> pd.DataFrame:
    """The highest `vm_pu`, and `q_mvar` and `withheld_mw` over all feeders and buses, by resource and time."""
    pieces = _aggregate(
        run,
        "inverters",
        by=["resource", "time_s"],
        vm_pu=_Aggregate("vm_pu", "max"),
        q_mvar=_Aggregate("q_mvar", "sum"),
        withheld_mw=_Aggregate("withheld_mw", "sum"),
    )
    return joined([thinned(totals, run.duration_s) for totals in pieces]).sort_index()


def positions(run: Run, column: str = "dp_mw") -> pd.DataFrame:
    """The open position of each class of participant (columns), summed over the feeders, by time (rows).

    `column` is `dp_mw` for active power or `dq_mvar` for reactive power. Classes that never traded are left out.
    """
    latest: Any = pd.Series(dtype=float)  # each class's position at the end of the pieces so far
    kept = []
    for trades in _aggregate(run, "trades", by=["time_s", "class"], change=_Aggregate(column, "sum")):
        if trades.empty:
            return pd.DataFrame()
        changes: Any = trades["change"].unstack(fill_value=0.0)
        changes, latest = changes.align(latest, axis="columns", fill_value=0.0)
        in_piece = changes.cumsum() + latest
        latest = in_piece.iloc[-1]
        kept.append(thinned(in_piece, run.duration_s))
    held = joined(kept, sort=True).fillna(0.0)
    has_traded = held.abs().max() > _NEGLIGIBLE_MW
    held = held.loc[:, has_traded].round(_POSITION_DECIMALS)
    if held.empty:
        return held
    rows = [pd.DataFrame(0.0, index=pd.Index([0.0]), columns=held.columns), held]
    if run.status == "complete":
        rows.append(held.iloc[-1:].set_axis([run.duration_s]))
    return joined(rows)


def rows_of_feeder(run: Run, table: str, feeder: str) -> Any:
    """One feeder's rows of a table, as a DataFrame without the `feeder` column."""
    return pd.concat([_rows_of_feeder(piece, feeder) for piece in run.pieces(table)])


def rows_between(run: Run, table: str, feeder: str, *, start_s: float, end_s: float) -> Any:
    """Like `rows_of_feeder`, but only from `start_s` to `end_s`, both included."""
    is_within = (compute.field("time_s") >= start_s) & (compute.field("time_s") <= end_s)
    return _rows_of_feeder(pa.concat_tables(piece.filter(is_within) for piece in run.pieces(table)), feeder)


def next_rows(run: Run, table: str, feeder: str, time_s: float) -> Any:
    """Like `rows_of_feeder`, but only those of its first time from `time_s` on. Empty if there is no such time."""
    rows: Any = None
    for piece in in_whole_times(run.pieces(table)):
        rows = _rows_of_feeder(piece.filter(compute.field("time_s") >= time_s), feeder)
        if len(rows):
            break
    return rows[rows["time_s"] == rows["time_s"].min()]


def node_rows(run: Run, table: str, feeder: str, columns: list[str]) -> Iterator[Any]:
    """One feeder's rows of a sampled table, in pieces of whole times, with their labels and these columns."""
    recorded = next(run.pieces(table)).column_names
    labels = [label for label in ("time_s", "feeder", "bus", "phase") if label in recorded]
    for piece in in_whole_times(run.pieces(table, [*labels, *columns])):
        yield _rows_of_feeder(piece, feeder)


def voltage_range(run: Run, feeder: str) -> pd.DataFrame:
    """One feeder's `min` and `max` voltage over the run, in pu, by node. Each phase's are in the grid's order."""
    ranges: list[Any] = []
    for rows in node_rows(run, "voltages", feeder, ["vm_pu"]):
        ranges.append(rows.groupby(node_labels(rows), sort=False)["vm_pu"].agg(["min", "max"]).reset_index())
    of_pieces = pd.concat(ranges)
    by_node = of_pieces.groupby(node_labels(of_pieces), sort=False).agg({"min": "min", "max": "max"}).reset_index()
    by_node = in_order_of_phases(by_node)
    return by_node.set_index(node_names(by_node))[["min", "max"]]


def price_map(run: Run, feeder: str) -> pd.DataFrame:
    """One feeder's D-LMP in $/MWh, by node (rows) and time (columns), in about 30,000 cells at most.

    Where a column stands for several times, it shows the price farthest from zero.
    """
    reduced_pieces = []
    time_count = 0
    for rows in node_rows(run, "prices", feeder, ["dlmp_p"]):
        time_count += rows["time_s"].nunique()
        node_count = max(1, len(rows.drop_duplicates(node_labels(rows))))
        column_count = max(_PRICE_MAP_LEAST_COLUMNS, _PRICE_MAP_CELLS // node_count)
        bucket_s = run.duration_s / column_count
        reduced_pieces.append(_extreme_prices(rows.assign(bucket=rows["time_s"] // bucket_s)))
    prices = _extreme_prices(pd.concat(reduced_pieces))  # again, because a bucket can span two pieces
    prices["time_s"] = prices.groupby("bucket")["time_s"].transform("min")
    prices["node"] = node_names(prices)
    nodes_in_order = in_order_of_phases(prices)["node"].unique()
    table = prices.pivot(index="node", columns="time_s", values="dlmp_p").reindex(nodes_in_order)
    return marked(table, is_thinned=len(table.columns) < time_count)


def _extreme_prices(prices: pd.DataFrame) -> pd.DataFrame:
    """For each bucket of time and each node, the first time and the price farthest from zero."""
    groups = prices.groupby(["bucket", *node_labels(prices)], sort=False)
    ranges = groups.agg(time_s=("time_s", "min"), low=("dlmp_p", "min"), high=("dlmp_p", "max")).reset_index()
    low_is_farther = -ranges["low"] > ranges["high"]
    return ranges.assign(dlmp_p=np.where(low_is_farther, ranges["low"], ranges["high"]))


def _rows_of_feeder(piece: pa.Table, feeder: str) -> pd.DataFrame:
    return piece.filter(compute.field("feeder") == feeder).drop_columns("feeder").to_pandas(use_threads=False)


def _aggregate(run: Run, table: str, by: list[str], **results: _Aggregate) -> Iterator[pd.DataFrame]:
    """Group a table and aggregate it, in at least one piece. `by` includes `time_s`, and is each piece's index."""
    aggregates = list(results.values())
    columns = list(dict.fromkeys([*by, *(aggregate.column for aggregate in aggregates)]))
    names = {f"{column}_{function}": name for name, (column, function) in results.items()}  # from Arrow's to ours
    zero_sums = {name: 0.0 for name, aggregate in results.items() if aggregate.function == "sum"}
    for piece in in_whole_times(run.pieces(table, columns)):
        groups = _nan_as_null(piece).group_by(by, use_threads=False)
        frame = groups.aggregate(aggregates).to_pandas(use_threads=False).rename(columns=names)
        yield frame.fillna(zero_sums).set_index(by).sort_index()


def _nan_as_null(piece: pa.Table) -> pa.Table:
    """Arrow's sums pass over nulls, but not over NaN."""
    columns = []
    for column in piece.columns:
        if pa.types.is_floating(column.type):
            column = pa.array(column.to_numpy(), from_pandas=True)
        columns.append(column)
    return pa.table(columns, names=piece.column_names)
