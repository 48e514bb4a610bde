"""How a result table and a metric are declared. The reference page of the results is generated from these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

# Label columns that many tables share.
FEEDER = {"feeder": "The feeder's name"}
BUS = {"bus": "The bus's name in its grid"}


@dataclass(frozen=True)
class TableLayout:
    """What a table holds, and each column's meaning and unit.

    Columns come in the order time, `labels`, `values`. A table of whole-run figures is not `timed`. An `optional`
    table is large, and is only kept if `record.tables` lists it.
    """

    about: str
    labels: dict[str, str]
    values: dict[str, str]
    timed: bool = True
    optional: bool = False

    @property
    def columns(self) -> list[str]:
        """The names of all its columns, in order."""
        time = ["time_s"] if self.timed else []
        return [*time, *self.labels, *self.values]


@dataclass(frozen=True)
class Metric:
    """A figure that sums up a run.

    A mechanism marks the metrics that sum it up as `headline`, so that summaries lead with them. Those leave zeros out,
    unless a zero is a finding: then the metric is `good_when_zero`.
    With a `caution`, any other value is warned of, as that number followed by the text.
    That warning is of the `warning_kind`, by default the metric's name with dashes.
    """

    label: str
    unit: str
    about: str
    headline: bool = False
    good_when_zero: bool = False
    caution: str = ""
    warning_kind: str = ""

    @property
    def title(self) -> str:
        """The label with its unit, for a heading or an axis."""
        return f"{self.label} ({self.unit})" if self.unit else self.label

    def caution_kind(self, name: str) -> str:
        """The kind of its warning. `name` is the metric's own."""
        return self.warning_kind or name.replace("_", "-")


class FinishedRun(Protocol):
    """The results from which metrics are worked out."""

    @property
    def totals(self) -> Mapping[str, float]:
        """Each figure of the `totals` table, summed over the feeders."""
        ...

    def table(self, name: str) -> Any:
        """A table, as a pandas DataFrame."""
        ...
