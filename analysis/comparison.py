"""A comparison's folder, opened."""

import contextlib
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..federates.errors import InputError
from .manifest import COMPARISON_FILE, COMPARISON_FORMAT, read_json
from .metric_names import METRICS
from .run import Run

if TYPE_CHECKING:
    import pandas as pd


def half_width(standard_error: Any, count: Any) -> Any:
    """Of Student's 95% interval around a mean."""
    from scipy.special import stdtrit

    return standard_error * stdtrit(count - 1, 0.975)


class Comparison:
    """Several runs, by case and seed."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._manifest = read_json(self.folder / COMPARISON_FILE, COMPARISON_FORMAT)
        self._cases = {case["name"]: case for case in self._manifest["cases"]}
        self._keys: list[str] = list(self._manifest["cases"][0]["values"])

    def __repr__(self) -> str:
        return f"Comparison({str(self.folder)!r})"

    @property
    def status(self) -> str:
        """`running`, `complete`, `failed` (some run did) or `interrupted`."""
        return self._manifest["status"]

    def run(self, case: str, seed: int | None = None) -> Run:
        """A case's run with that seed, by default its first."""
        if case not in self._cases:
            raise InputError(f"{self.folder}: has no case '{case}'; its cases are: {'; '.join(self._cases)}")
        for run in self._cases[case]["runs"]:
            if seed in (None, run["seed"]):
                return Run(self.folder / run["folder"])
        raise InputError(f"{self.folder}: '{case}' was not run with seed {seed}; see the column `seed` of `runs`")

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """A row for each run: `case`, the varied keys as text, `seed`, `status`, `folder`, then the metrics."""
        import pandas as pd

        rows = [
            {"case": name, **case["values"], "seed": run["seed"], "folder": run["folder"], **self._outcome(run)}
            for name, case in self._cases.items()
            for run in case["runs"]
        ]
        frame = pd.DataFrame(rows)
        first = dict.fromkeys(["case", *self._keys, "seed", "status", "folder"])
        return frame.loc[:, [*first, *(name for name in METRICS if name in frame)]]

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each case: how many `seeds` completed, each metric's mean, and `_ci95`, Student's half-width."""
        import pandas as pd

        runs = self.runs
        by_case = runs.groupby("case", sort=False)
        columns: dict[str, Any] = {key: by_case[key].first() for key in self._keys}
        columns["seeds"] = runs["status"].eq("complete").groupby(runs["case"], sort=False).sum()
        for name in (name for name in METRICS if name in runs):
            columns[name] = by_case[name].mean()
            columns[f"{name}_ci95"] = half_width(by_case[name].sem(), by_case[name].count())
        return pd.DataFrame(columns).reset_index()

    def _outcome(self, entry: dict[str, Any]) -> dict[str, Any]:
        from .metrics import feeder_price

        outcome: dict[str, Any] = {"status": "not run"}
        with contextlib.suppress(InputError):
            run = Run(self.folder / entry["folder"])
            outcome = {"status": run.status, **run.metrics}
            twin = Run(self.folder / entry["twin"])
            if run.status == twin.status == "complete":
                gap = feeder_price(twin.table("wholesale")) - feeder_price(run.table("wholesale"))
                outcome["price_cut"] = max(0.0, *gap)
        return outcome
