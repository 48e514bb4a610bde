"""The public functions. They import what they need when called, because every federate's process loads this file."""

import importlib.util
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ..federates.errors import InputError

if TYPE_CHECKING:
    from ..analysis import Comparison, Run
    from .learning.environment import FederationEnv
    from .scenario.schema import Settings


class Scenario:
    """A checked scenario, as `load` returns it. `run`, `export` and `load` take it in place of a name or a path."""

    def __init__(self, settings: "Settings") -> None:
        self._settings = settings

    def __repr__(self) -> str:
        return f"<Scenario {self._settings.name!r}>"

    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain values: every key, with the defaults filled in, as `run.json` holds it."""
        from .scenario.schema import as_plain

        return as_plain(self._settings)


def load(scenario: "str | Path | Scenario", overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario, without running it. One `InputError` lists all that is wrong with it.

    `scenario` is a path, a shipped name or a `Scenario`. `overrides` maps dotted keys to values, as `--set` does:
    `{"timing.cycle": "100ms"}`.
    """
    from .checks.loading import load_settings

    source = scenario._settings if isinstance(scenario, Scenario) else scenario
    return Scenario(load_settings(source, overrides))


def run(
    scenario: "str | Path | Scenario",
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
) -> "Run":
    """Run a scenario, write its tables and report, and return the results. Raises `RunError` unless it completes.

    `scenario` and `overrides` are as for `load`. The results go to `out`, or else to a new folder under `runs/`. An
    `out` that already holds results is refused without `overwrite`. What is valid but doubtful becomes a warning.
    """
    from ..analysis import open_run
    from ..analysis.manifest import RUN_FILE
    from .checks.warnings import warnings_before_run
    from .launch.folders import claim_folder
    from .launch.running import Federation

    settings = load(scenario, overrides)._settings
    known_warnings = warnings_before_run(settings)
    for warning in known_warnings:
        warnings.warn(warning["message"], stacklevel=2)
    federation = Federation(settings)
    folder = claim_folder(_optional_path(out), settings.name, RUN_FILE, overwrite)
    federation.run(folder, report=True, known_warnings=known_warnings)
    finished = open_run(folder)
    for warning in finished.warnings:
        if warning not in known_warnings:
            warnings.warn(warning["message"], stacklevel=2)
    return finished


def compare(
    study: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    seeds: int | None = None,
    jobs: int | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    efficiency: bool = True,
    cluster: str | None = None,
) -> "Comparison":
    """Run a study, or a scenario over several values, and return the comparison. A run that fails is only a warning.

    `vary` maps dotted keys to lists of values, of which every combination is run, each with `seeds` seeds. `overrides`
    apply to every case. `jobs` runs go at once; the default is one for each core. `out` and `overwrite` are as for
    `run`, except that the same call resumes a comparison that was cut short. Without `efficiency`, a comparison of
    markets does not run the optimum to measure them against. With `cluster`, the address of a Dask scheduler, the
    runs go to its workers, by default one for each of their threads.
    """
    from ..analysis import open_comparison, write_report
    from ..analysis.case_warnings import warning_lines
    from .study.definition import load_study
    from .study.runners import runner_for
    from .study.running import StudyRun

    checked = load_study(study, vary=vary, overrides=overrides, seeds=seeds, efficiency=efficiency)
    with runner_for(checked, cluster, warn=warnings.warn) as runner:
        running = StudyRun(checked, _optional_path(out), overwrite)
        failures = running.run(parallel=jobs, runner=runner)
    for folder, cause in failures.items():
        warnings.warn(f"{folder}: {cause}", stacklevel=2)
    write_report(running.folder)
    comparison = open_comparison(running.folder)
    for line in warning_lines(comparison):
        warnings.warn(line, stacklevel=2)
    return comparison


def export(
    scenario: "str | Path | Scenario",
    overrides: Mapping[str, Any] | None = None,
    *,
    out: str | Path,
    overwrite: bool = False,
) -> list[Path]:
    """Write into `out` what `helics run` needs to run a scenario. Returns the runner files, one for each machine.

    `scenario` and `overrides` are as for `load`. An earlier export in `out` is refused without `overwrite`.
    """
    from .launch.export import export_settings

    settings = load(scenario, overrides)._settings
    return export_settings(settings, Path(out), overwrite)


def make_env(
    scenario: "str | Path | Scenario",
    overrides: Mapping[str, Any] | None = None,
    *,
    control: Sequence[str],
    action: Literal["power", "bid"] = "power",
    period: str | None = None,
    lookahead: int = 4,
    bid_range: tuple[float, float] | None = None,
) -> "FederationEnv":
    """A Gymnasium environment in which an episode is one run of the scenario. It needs the extra `learn`.

    `scenario` and `overrides` are as for `load`. `control` names the prosumers and populations of devices whose power
    or bids the agent sets: `NAME` on all feeders, or `GROUP/NAME`, or `FEEDER/NAME`. It acts every `period`, by
    default `timing.devices`, and sees the expected prices of `lookahead` such steps. `bid_range` is the prices in
    $/MWh that bids of -1 and 1 stand for; by default, zero and twice the usual price.
    """
    if importlib.util.find_spec("gymnasium") is None:
        raise InputError("make_env needs the learn extra; in gridtempo's folder, run: pip install '.[learn]'")
    from .checks.warnings import warnings_for
    from .learning.environment import FederationEnv
    from .learning.task import task_of

    task = task_of(control=control, action=action, period=period, lookahead=lookahead, bid_range=bid_range)
    settings = load(scenario, overrides)._settings
    environment = FederationEnv(settings, task)
    for message in warnings_for(settings):
        warnings.warn(message, stacklevel=2)
    return environment


def _optional_path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path)
