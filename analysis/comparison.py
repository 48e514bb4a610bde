"""Read access to the results folder of a comparison."""

from collections import defaultdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..federates.errors import InputError
from .confidence import half_width_95
from .efficiency import efficiency
from .guest_energy import unequal_guest_energy
from .liveness import read_manifest
from .manifest import COMPARISON_FILE, COMPARISON_FORMAT
from .run import Run
from .unequal_commitment import unequal_commitment

if TYPE_CHECKING:
    import pandas as pd

NOT_RUN = "not run"  # the status of a run that has no readable folder


class Comparison:
    """The results of several runs, by case and seed. A case is one combination of the values that were varied."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self._manifest = read_manifest(self.folder / COMPARISON_FILE, COMPARISON_FORMAT)
        self._cases = {case["name"]: case for case in self._manifest["cases"]}

    def __repr__(self) -> str:
        return f"Comparison({str(self.folder)!r})"

    @property
    def status(self) -> str:
        """How far the comparison got: `running`, `complete`, `failed` (some run did) or `interrupted`."""
        return self._manifest["status"]

    def run(self, case: str, seed: int | None = None) -> Run:
        """Open a case's run with that seed, by default its first."""
        if case not in self._cases:
            raise InputError(f"{self.folder}: has no case '{case}'; its cases are: {'; '.join(self._cases)}")
        for entry in self._cases[case]["runs"]:
            if seed is None or seed == entry["seed"]:
                return Run(self.folder / entry["folder"])
        raise InputError(f"{self.folder}: '{case}' was not run with seed {seed}; see the column `seed` of `runs`")

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """A row for each run: `case`, the varied keys as text, `seed`, `status`, `folder`, then the metrics."""
        import pandas as pd

        from .metric_names import METRICS

        rows = []
        for name, case in self._cases.items():
            for entry in case["runs"]:
                identity = {"case": name, **case["values"], "seed": entry["seed"], "folder": entry["folder"]}
                rows.append(identity | self._status_and_metrics(entry))
        frame = pd.DataFrame(rows)
        # `seed` may be a varied key too, and must appear only once.
        leading_columns = dict.fromkeys(["case", *self.varied_keys, "seed", "status", "folder"])
        metric_columns = [name for name in METRICS if name in frame]
        return frame.loc[:, [*leading_columns, *metric_columns]]

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each case: how many `seeds` completed, and each metric's mean over them.

        Beside each metric, `NAME_ci95` is the half-width of its 95% Student interval. The social cost, the efficiency
        and the violations come first. All but the efficiency have `NAME_diff` and `NAME_diff_ci95` too: the mean and
        the interval of the difference, seed by seed, from the case in the column `baseline`.
        """
        import pandas as pd

        from .baselines import PAIRED_METRICS
        from .metric_names import METRICS

        runs = self.runs
        by_case = runs.groupby("case", sort=False)
        columns: dict[str, Any] = {key: by_case[key].first() for key in self.varied_keys}
        is_complete = runs["status"].eq("complete")
        columns["seeds"] = is_complete.groupby(runs["case"], sort=False).sum()
        leading = self.leading_metrics
        if leading:
            columns["baseline"] = pd.Series(self.baseline_of).rename_axis("case")
        for name in dict.fromkeys([*leading, *METRICS]):
            if name in runs:
                columns[name] = by_case[name].mean()
                columns[f"{name}_ci95"] = half_width_95(by_case[name])
            if name in leading and name in PAIRED_METRICS:
                differences = self.differences(name)
                columns[f"{name}_diff"] = differences["mean"]
                columns[f"{name}_diff_ci95"] = differences["ci95"]
        return pd.DataFrame(columns).reset_index()

    @cached_property
    def warnings(self) -> list[dict[str, Any]]:
        """The warnings of all runs, each with its `case` and `seed` beside its `kind` and `message`.

        One that comes from comparing the runs of a seed is listed for each of them.
        """
        found = []
        ranked_by_seed: dict[int, dict[str, Run]] = defaultdict(dict)
        for name, case in self._cases.items():
            for entry in case["runs"]:
                try:
                    run = Run(self.folder / entry["folder"])
                except InputError:  # it has not started
                    continue
                found += [{"case": name, "seed": entry["seed"], **warning} for warning in run.warnings]
                if run.status == "complete" and "social_cost" in run.metrics:
                    ranked_by_seed[entry["seed"]][name] = run
        for seed, ranked in ranked_by_seed.items():
            runs = list(ranked.values())
            for warning in (*unequal_guest_energy(runs), *unequal_commitment(runs)):
                found += [{"case": name, "seed": seed, **warning} for name in ranked]
        return found

    # What follows serves the report and the terminal, and is not part of the documented interface.

    @property
    def name(self) -> str:
        """The study's name."""
        return self._manifest["name"]

    @property
    def description(self) -> str:
        """The study's description."""
        return self._manifest["description"]

    @property
    def varied_keys(self) -> list[str]:
        """The scenario keys that differ between the cases. `scenario` stands for a study's named scenarios."""
        return list(self._manifest["cases"][0]["values"])

    @property
    def values_by_case(self) -> dict[str, dict[str, str]]:
        """Each case's value of each varied key, as text."""
        return {name: case["values"] for name, case in self._cases.items()}

    @cached_property
    def varied_cases(self) -> dict[str, dict[str, str]]:
        """`values_by_case` without the cases that a study has `beside` them, whose name stands for every value."""
        return {
            case: values
            for case, values in self.values_by_case.items()
            if any(key == "scenario" or value != case for key, value in values.items())
        }

    @property
    def named_headline(self) -> list[str]:
        """The metrics that the study or its scenarios name under `headline`."""
        return self._manifest.get("headline", [])

    @cached_property
    def baseline_of(self) -> dict[str, str]:
        """The case from which each case's differences are taken."""
        from .baselines import baselines

        if named := self._manifest.get("baseline"):
            return dict.fromkeys(self.values_by_case, str(named))
        return baselines(self.values_by_case, self._scenarios())

    @property
    def compares_markets(self) -> bool:
        """Whether the cases differ in their kinds of market."""
        from .baselines import market_kinds

        return len(set(map(market_kinds, self._scenarios().values()))) > 1

    def differences(self, metric: str) -> Any:
        """By case, the `mean` over the seeds of the metric less the baseline's with the same seed, and its `ci95`."""
        import pandas as pd

        from .baselines import paired_differences

        by_case = paired_differences(self.runs, metric, self.baseline_of).groupby(self.runs["case"], sort=False)
        return pd.DataFrame({"mean": by_case.mean(), "ci95": half_width_95(by_case)})

    @cached_property
    def first_runs(self) -> dict[str, Run]:
        """The first readable run of each case that has one."""
        started = self.runs[self.runs["status"] != NOT_RUN].groupby("case", sort=False)["folder"].first()
        return {str(case): Run(self.folder / folder) for case, folder in started.items()}

    @property
    def published(self) -> list[dict[str, Any]]:
        """The entries under the study's `published` key."""
        return self._manifest["published"]

    @property
    def why_no_efficiency(self) -> str:
        """What kept the optimum from being run, if anything."""
        return self._manifest.get("why_no_efficiency", "")

    @property
    def leading_metrics(self) -> list[str]:
        """Those of the social cost, efficiency and violations that the runs have. None without a social cost."""
        from .baselines import LEADING_METRICS

        if "social_cost" not in self.runs:
            return []
        return [name for name in LEADING_METRICS if name in self.runs]

    def _scenarios(self) -> dict[str, dict[str, Any]]:
        """The scenario of each case that has a readable run."""
        return {case: run.scenario for case, run in self.first_runs.items()}

    def _status_and_metrics(self, entry: dict[str, Any]) -> dict[str, Any]:
        try:
            run = Run(self.folder / entry["folder"])
        except InputError:
            return {"status": NOT_RUN}
        figures = {"status": run.status, **run.metrics, **_price_cuts(run, self.folder / entry["twin"])}
        if "no_market" in entry and "optimum" in entry:
            share = efficiency(run, no_market=self.folder / entry["no_market"], optimum=self.folder / entry["optimum"])
            if share is not None:
                figures["efficiency"] = share
        return figures


def _price_cuts(run: Run, twin_folder: Path) -> dict[str, float]:
    """How far the wholesale price lies below that of the twin, the same run with no flexibility, in $/MWh.

    Empty unless both runs are complete and can be read.
    """
    import pandas as pd

    from .cautions import NEGLIGIBLE_SHED_MW
    from .metrics import feeder_price, time_weights

    try:
        twin = Run(twin_folder)
        if run.status != "complete" or twin.status != "complete":
            return {}
        wholesale = run.table("wholesale")
        twin_wholesale = twin.table("wholesale")
    except InputError:
        return {}
    cuts = feeder_price(twin_wholesale) - feeder_price(wholesale)
    # Shed load sets the price to its penalty. A case that only moved the shedding would seem to cut that much.
    shed_mw: Any = pd.concat([wholesale, twin_wholesale]).groupby("time_s")["shed_mw"].sum()
    return {
        "price_cut": max([0.0, *cuts[shed_mw <= NEGLIGIBLE_SHED_MW]]),
        "price_cut_mean": cuts.to_numpy() @ time_weights(cuts.index, run.duration_s),
    }
