"""Result tables reduced to what a plot can show, a piece at a time, without hiding a peak."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as compute

from ..metrics import feeder_price
from ..run import Run


@dataclass(frozen=True)
class Curve:
    """Each value holds until the next time."""

    time_s: np.ndarray
    value: np.ndarray

    @staticmethod
    def of(series: Any, buckets: int = 700) -> "Curve":
        """Keeps the first, last, lowest and highest point of each stretch of time, and drops repeats."""
        series = series.dropna()
        time_s, value = series.index.to_numpy(float), series.to_numpy(float)
        keep = np.ones(len(value), bool)
        keep[1:-1] = value[1:-1] != value[:-2]
        time_s, value = time_s[keep], value[keep]
        if len(value) > 4 * buckets:
            bucket = ((time_s - time_s[0]) / np.ptp(time_s) * buckets).astype(int)
            first = np.flatnonzero(np.diff(bucket, prepend=-1))
            last, by_value = np.append(first[1:], len(value)) - 1, np.lexsort((value, bucket))
            keep = np.unique(np.concatenate([first, last, by_value[first], by_value[last]]))
            time_s, value = time_s[keep], value[keep]
        return Curve(time_s, value)

    @staticmethod
    def with_gaps(series: Any) -> "Curve":
        """The same, with the line broken wherever a stretch of missing values begins."""
        missing = series.isna()
        edges = series[(missing != missing.shift(-1, fill_value=True)) | (missing & ~missing.shift(fill_value=True))]
        curve = Curve.of(series)
        time_s, first = np.unique(np.append(curve.time_s, edges.index), return_index=True)
        return Curve(time_s, np.append(curve.value, edges)[first])


def wholesale_price(run: Run) -> pd.Series:
    wholesale = run.table("wholesale")
    return feeder_price(wholesale) if len(wholesale) else pd.Series(dtype=float)


def _grouped(run: Run, table: str, keys: list[str], **columns: tuple[str, str]) -> pd.DataFrame:
    """Each result column is (source column, `sum`, `count`, `min` or `max`)."""
    sources = list(dict.fromkeys([*keys, *(source for source, _ in columns.values())]))
    parts = [
        _nan_as_null(piece).group_by(keys, use_threads=False).aggregate(list(columns.values())).to_pandas()
        for piece in run._pieces(table, sources)
    ]
    again = {name: (f"{source}_{how}", how.replace("count", "sum")) for name, (source, how) in columns.items()}
    return pd.DataFrame(pd.concat(parts).groupby(keys).agg(**again))


def _nan_as_null(piece: pa.Table) -> pa.Table:
    """Arrow's sums pass over nulls, but not over NaN."""
    columns = [
        pa.array(column.to_numpy(), from_pandas=True) if pa.types.is_floating(column.type) else column
        for column in piece.columns
    ]
    return pa.table(columns, names=piece.column_names)


def feeder_totals(run: Run) -> pd.DataFrame:
    """By time, where every feeder has a row; a run that was cut short ends raggedly."""
    totals = _grouped(
        run,
        "feeders",
        ["time_s"],
        p_mw=("p_mw", "sum"),
        vm_min_pu=("vm_min_pu", "min"),
        vm_best_min_pu=("vm_min_pu", "max"),
        vm_max_pu=("vm_max_pu", "max"),
        loading=("loading_max", "max"),
        rows=("p_mw", "count"),
    )
    return totals.loc[totals["rows"] == totals["rows"].max()]


def resource_totals(run: Run) -> pd.DataFrame:
    """By kind, resource and time, over the feeders."""
    totals = _grouped(
        run,
        "resources",
        ["kind", "resource", "time_s"],
        p_mw=("p_mw", "sum"),
        lowest=("state_min", "min"),
        highest=("state_max", "max"),
        states=("state_mean", "sum"),
        feeders=("state_mean", "count"),
    )
    return totals.assign(mean=totals["states"] / totals["feeders"])


def of_feeder(run: Run, table: str, feeder: str) -> Any:
    return pd.concat([_of_feeder(piece, feeder) for piece in run._pieces(table)])


def positions(run: Run, column: str = "dp_mw") -> pd.DataFrame:
    """The open position of each class of participant, summed over the feeders, by time."""
    changes = _grouped(run, "trades", ["time_s", "class"], change=(column, "sum"))["change"].unstack(fill_value=0.0)
    held = changes.loc[:, changes.abs().max() > 1e-9].cumsum().round(12)
    if held.empty:
        return held
    ends = pd.DataFrame([held.iloc[0] * 0, held.iloc[-1]], index=pd.Index([0.0, run._manifest["duration_s"]]))
    return pd.concat([ends.iloc[:1], held, *[ends.iloc[1:]] * (run.status == "complete")])


def voltage_range(run: Run, feeder: str) -> pd.DataFrame:
    """One feeder's lowest and highest voltage by bus, in the grid's order."""
    parts = [_of_feeder(piece, feeder) for piece in run._pieces("voltages", ["feeder", "bus", "vm_pu"])]
    ranges: list[Any] = [part.groupby("bus", sort=False)["vm_pu"].agg(["min", "max"]) for part in parts]
    return pd.DataFrame(pd.concat(ranges).groupby(level=0, sort=False).agg({"min": "min", "max": "max"}))


def price_map(run: Run, feeder: str, cells: int = 30_000) -> pd.DataFrame:
    """One feeder's D-LMP by bus (rows) and time (columns). A column that stands for many shows the largest price."""
    parts = []
    for piece in run._pieces("prices", ["time_s", "feeder", "bus", "dlmp_p"]):
        part = _of_feeder(piece, feeder)
        width = run._manifest["duration_s"] / max(100, cells // max(1, part["bus"].nunique()))
        parts.append(_largest(part.assign(bucket=part["time_s"] // width)))
    prices = _largest(pd.concat(parts))
    prices["time_s"] = prices.groupby("bucket")["time_s"].transform("min")
    return prices.pivot(index="bus", columns="time_s", values="dlmp_p").reindex(prices["bus"].unique())


def _largest(prices: pd.DataFrame) -> pd.DataFrame:
    groups = prices.groupby(["bucket", "bus"], sort=False)
    both = groups.agg(time_s=("time_s", "min"), low=("dlmp_p", "min"), high=("dlmp_p", "max")).reset_index()
    return both.assign(dlmp_p=np.where(-both["low"] > both["high"], both["low"], both["high"]))


def _of_feeder(piece: pa.Table, feeder: str) -> pd.DataFrame:
    return piece.filter(compute.field("feeder") == feeder).drop_columns("feeder").to_pandas()
