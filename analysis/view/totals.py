"""A table's rows summed up over the federates, which each send theirs at a moment of their own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from .history import History
from .new_rows import Batch

_MOST_WAITING_ROWS = 200_000
_REDUCTIONS = {"sum": np.add, "min": np.fmin, "max": np.fmax}


@dataclass(frozen=True)
class Summary:
    """What to keep of a table: `quantities` by name, each a column and a function of all its rows at one time.

    With `by`, each value of that label has totals of its own. `prepare` may first rework the rows.
    """

    quantities: Mapping[str, tuple[str, Literal["sum", "min", "max"]]]
    by: str | None = None
    prepare: Callable[[pd.DataFrame], pd.DataFrame] = lambda rows: rows


class Totals:
    """The `histories` of a summary's quantities.

    A time counts once every federate has reached it, or a sum would dip wherever rows are still on their way. A
    federate with no row at that very time counts with its last.
    """

    def __init__(self, summary: Summary) -> None:
        self.histories = {name: History() for name in summary.quantities}
        self._summary = summary
        self._waiting: dict[int, np.ndarray] = {}  # by rank: a row for each time, with the time and the quantities
        self._counted_to_s = -np.inf

    def add(self, rank: int, rows: np.ndarray) -> None:
        """Take one federate's later rows, each a time and its own part of every quantity."""
        self._waiting[rank] = np.concatenate([self._waiting.get(rank, rows[:0]), rows])

    def count(self, federates: int) -> None:
        """Extend the histories to the time that all of so many federates have reached."""
        reached_s = [rows[-1, 0] for rows in self._waiting.values()]
        # One that is far behind the others sleeps through a quiet spell, so its last row still holds.
        if sum(map(len, self._waiting.values())) > _MOST_WAITING_ROWS:
            self._count_until(max(reached_s))
        elif len(reached_s) >= federates:
            self._count_until(min(reached_s))

    def _count_until(self, until_s: float) -> None:
        time_s = np.unique(np.concatenate([rows[:, 0] for rows in self._waiting.values()]))
        first_s = max(rows[0, 0] for rows in self._waiting.values())
        time_s = time_s[(time_s >= first_s) & (time_s > self._counted_to_s) & (time_s <= until_s)]
        totals = None
        for rank, rows in self._waiting.items():
            standing = rows[np.searchsorted(rows[:, 0], time_s, side="right") - 1, 1:]
            totals = standing if totals is None else self._joined(totals, standing)
            last_counted = np.searchsorted(rows[:, 0], until_s, side="right") - 1
            self._waiting[rank] = rows[max(last_counted, 0) :]
        assert totals is not None
        self._counted_to_s = max(self._counted_to_s, until_s)
        for history, values in zip(self.histories.values(), totals.T, strict=True):
            history.extend(time_s, values)

    def _joined(self, totals: np.ndarray, more: np.ndarray) -> np.ndarray:
        for at, (_, function) in enumerate(self._summary.quantities.values()):
            totals[:, at] = _REDUCTIONS[function](totals[:, at], more[:, at])
        return totals


class TableTotals:
    """One table's `Totals`, in `by_label`. Without a label to go by, there is one, under the empty text."""

    def __init__(self, summary: Summary) -> None:
        self.by_label: dict[str, Totals] = {}
        self._summary = summary

    def add(self, batch: Batch) -> None:
        """Take the table's new rows."""
        summary = self._summary
        labels = batch.labels
        label_count = len(next(iter(labels.columns.values()), [0]))
        names = np.full(label_count, "") if summary.by is None else labels.columns[summary.by].to_pandas().astype(str)
        series, distinct_names = pd.factorize(pd.Series(names))
        ranks = labels.ranks_at(np.arange(label_count))

        rows = summary.prepare(batch.rows)
        position = rows["position"].to_numpy()
        keys = {"series": series[position], "rank": ranks[position]}
        reduced: Any = rows.assign(**keys).groupby([*keys, "time_s"]).agg(**summary.quantities).reset_index()
        values = reduced[["time_s", *summary.quantities]].to_numpy(float)
        for (number, rank), indices in reduced.groupby(list(keys)).indices.items():
            totals = self.by_label.setdefault(str(distinct_names[number]), Totals(summary))
            totals.add(rank, values[indices])
        for number, name in enumerate(distinct_names):
            if name in self.by_label:
                self.by_label[name].count(federates=len(np.unique(ranks[series == number])))
