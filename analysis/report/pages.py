"""The layout of a report: its sections, and the text and tables around the figures."""

from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from ...federates.run_warnings import messages_of
from ..case_tables import difference_rows, grid_rows, rows_by_case, suits_a_grid, unvaried_note
from ..case_warnings import lines_by_kind, warning_lines
from ..comparison import NOT_RUN, Comparison
from ..csv_output import write_comparison_files
from ..headline import comparison_headline, not_measured_note, run_figures, run_headline
from ..manifest import REPORT_FILE
from ..metric_names import METRICS, format_figure
from ..run import Run
from ..run_clock import clock_of, common_clock
from ..summary import (
    baseline_note,
    efficiency_note,
    leading_note,
    leading_rows,
    metric_rows,
    metrics_that_differ,
    published_rows,
)
from .difference_figures import difference_figures
from .facts import comparison_facts, run_facts
from .metric_figures import headline_figures, metric_figures, published_bar_charts
from .overlay_figures import overlay_figures
from .page import Page, Section, render
from .registry import sections_in_order

_PROFILE_HEADINGS = {
    "model_s": "Model",
    "helics_s": "HELICS calls",
    "recording_s": "Recording",
    "waiting_s": "Waiting",
}
_MOST_WARNINGS_UNFOLDED = 5
_MONEY_DECIMALS = 6  # so that a sum which is zero but for rounding reads as zero


def write_run_report(folder: Path, manifest: dict[str, Any] | None = None) -> Path:
    """Write a run's report, and return its path. A run that is ending passes the `manifest` that it will write."""
    return _write(folder, run_page(Run(folder, manifest)))


def write_comparison_report(folder: Path) -> Path:
    """Write a comparison's CSV files and its report, and return the report's path."""
    comparison = Comparison(folder)
    write_comparison_files(comparison)
    return _write(folder, comparison_page(comparison))


def run_page(run: Run) -> Page:
    """All that a run's report shows."""
    sections = [Section(title, figures=figures) for title, figures in sections_in_order(run).items()]
    sections += [
        Section("Statements", note="Money received, in $, summed over each class of party.", rows=_statement_rows(run)),
        Section("Metrics", rows=_run_metric_rows(run)),
        Section(
            "Where the time went",
            note="Seconds of wall time, summed over a role's federates.",
            rows=_profile_rows(run),
        ),
    ]
    return Page(
        title=run.name,
        description=run.scenario["description"],
        facts=run_facts(run),
        key_figures=run_figures(run, run_headline(run)),
        problems=[] if run.status == "complete" else [_why_incomplete(run)],
        warnings=messages_of(run.warnings),
        sections=sections,
        clock=clock_of(run),
        scenario=yaml.safe_dump(run.scenario, sort_keys=False, allow_unicode=True),
    )


def comparison_page(comparison: Comparison) -> Page:
    """All that a comparison's report shows."""
    seed_count = int(comparison.runs.groupby("case").size().to_numpy().max())
    means_note = ""
    first_seed_note = ""
    if seed_count > 1:
        means_note = f"Means over {seed_count} seeds, with 95% intervals. "
        first_seed_note = "Each case's first seed. "
    metrics_note = (
        f"{means_note}The price cut is the most by which the wholesale price lies below that of the same run with no "
        "flexibility, while neither sheds load. Most metrics that are zero throughout are left out."
    )
    headline = comparison_headline(comparison)
    differing = metrics_that_differ(comparison, headline)
    sections = [
        Section("The headline against what was varied", means_note, figures=headline_figures(comparison, headline)),
        Section("The cases over time", note=first_seed_note, figures=overlay_figures(comparison)),
        Section(
            "Differences from the baseline",
            note=baseline_note(comparison),
            rows=difference_rows(comparison, differing),
            figures=difference_figures(comparison, differing),
        ),
        Section("Beside the published figures", note=means_note, figures=published_bar_charts(comparison)),
        Section("Social cost, efficiency and violations", note=leading_note(comparison), rows=leading_rows(comparison)),
        Section("Metrics", note=metrics_note, rows=metric_rows(comparison)),
        Section("Metrics against what was varied", note=means_note, figures=metric_figures(comparison)),
    ]
    warnings = warning_lines(comparison)
    are_many = len(warnings) > _MOST_WARNINGS_UNFOLDED
    runs = list(comparison.first_runs.values())
    return Page(
        title=comparison.name,
        description=comparison.description,
        facts=comparison_facts(comparison, runs),
        problems=_incomplete_runs(comparison),
        key_tables=[
            Section("Published figures", note=means_note, rows=published_rows(comparison)),
            *_headline_tables(comparison, headline, means_note),
        ],
        warnings=lines_by_kind(comparison) if are_many else warnings,
        folded_warnings=warnings if are_many else (),
        sections=sections,
        clock=common_clock(runs),
    )


def _headline_tables(comparison: Comparison, metrics: list[str], means_note: str) -> list[Section]:
    """One table of all the metrics, or for many cases a grid of each."""
    if not metrics:
        return []
    note = f"{means_note}{not_measured_note(comparison)} "
    if "efficiency" in metrics:
        note += f"{efficiency_note(comparison)} "
    if not suits_a_grid(comparison):
        return [Section("Headline", note=note.strip(), rows=rows_by_case(comparison, metrics))]
    tables = []
    for name in metrics:
        _, *rows = grid_rows(comparison, [name], intervals=True)
        own_note = note + unvaried_note(comparison, [name], intervals=True)
        tables.append(Section(METRICS[name].title, note=own_note.strip(), rows=rows))
    return tables


def _incomplete_runs(comparison: Comparison) -> list[str]:
    problems = []
    for row in comparison.runs.to_dict("records"):
        if row["status"] == NOT_RUN:
            problems.append(f"{row['folder']}: This run has not started.")
        elif row["status"] != "complete":
            run = Run(comparison.folder / row["folder"])
            problems.append(f"{row['folder']}: {_why_incomplete(run)}")
    return problems


def _why_incomplete(run: Run) -> str:
    cause = run.error or "it is still going, or its supervisor was killed"
    return f"This run is not complete (status {run.status}): {cause}. The plots end where its recording does."


def _run_metric_rows(run: Run) -> list[list[str]]:
    rows = [[METRICS[name].title, name, format_figure(value)] for name, value in run.metrics.items() if name in METRICS]
    if not rows:
        return []
    return [["Metric", "Name", "Value"], *rows]


def _statement_rows(run: Run) -> list[list[str]]:
    statements = run.table("statements").drop(columns=["feeder", "participant"])
    by_class = statements.groupby("class", sort=False).sum()
    if len(by_class) == 0:
        return []
    header = ["Class", *(str(market).capitalize() for market in by_class.columns)]
    rows = [[str(name), *map(format_figure, money)] for name, money in by_class.iterrows()]
    total = by_class.sum().round(_MONEY_DECIMALS)
    return [header, *rows, ["all", *map(format_figure, total)]]


def _profile_rows(run: Run) -> list[list[str]]:
    if not run.profile:
        return []
    by_federate = pd.DataFrame(run.profile).T
    rows = [["Role", "Federates", "Steps", *_PROFILE_HEADINGS.values()]]
    for role, federates in by_federate.groupby(_role_of):
        steps = f"{federates['steps'].sum():,.0f}"
        seconds = [f"{federates[column].sum():.3f}" for column in _PROFILE_HEADINGS]
        rows.append([str(role), str(len(federates)), steps, *seconds])
    return rows


def _role_of(federate: str) -> str:
    """A federate's name starts with its role, as in `feeder-main-1`."""
    return federate.partition("-")[0]


def _write(folder: Path, page: Page) -> Path:
    html = render(page)
    report = folder / REPORT_FILE
    unfinished = report.with_suffix(".partial")
    try:
        unfinished.write_text(html, encoding="utf-8")
        return unfinished.replace(report)
    except OSError as error:  # name the file that the user asked for, not the temporary one
        raise OSError(error.errno, error.strerror, str(report)) from None
    finally:
        unfinished.unlink(missing_ok=True)
