"""The report's text and tables around its figures."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from ..comparison import Comparison
from ..csv_output import write_comparison_files
from ..manifest import REPORT_FILE
from ..metric_names import METRICS, format_figure
from ..run import Run
from ..summary import metric_rows, published_rows
from .auction_figures import auction_figures
from .comparison_figures import beside_published, metric_figures, overlays
from .control_figures import negotiation_figures, tracking_figures
from .exchange_figures import exchange_figures
from .figures import Figure
from .real_time_figures import real_time_figures
from .resource_figures import resource_figures
from .run_figures import run_figures

_PROFILE = {"model_s": "Model", "helics_s": "HELICS calls", "recording_s": "Recording", "waiting_s": "Waiting"}


@dataclass(frozen=True)
class Section:
    """`rows` is a table whose first row is its header."""

    title: str
    note: str = ""
    rows: Sequence[Sequence[str]] = ()
    figures: Sequence[Figure] = field(default_factory=list)


def write_run_report(folder: Path, manifest: dict[str, Any] | None = None) -> Path:
    """`manifest` is one that is about to be written."""
    run = Run(folder)
    run._manifest = manifest or run._manifest
    return _write(folder, _run_page(run))


def write_comparison_report(folder: Path) -> Path:
    comparison = Comparison(folder)
    write_comparison_files(comparison)
    return _write(folder, _comparison_page(comparison))


def _write(folder: Path, page: str) -> Path:
    partial = (folder / REPORT_FILE).with_suffix(".partial")
    try:
        partial.write_text(page, encoding="utf-8")
        return partial.replace(folder / REPORT_FILE)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder / REPORT_FILE)) from None
    finally:
        partial.unlink(missing_ok=True)


def _run_page(run: Run) -> str:
    manifest = run._manifest
    metrics = [[METRICS[name].title, format_figure(value)] for name, value in run.metrics.items() if name in METRICS]
    sections = [
        Section("Forecasts and the demand response exchange", figures=exchange_figures(run)),
        Section("Real time", figures=real_time_figures(run)),
        Section("The auction", figures=auction_figures(run)),
        Section("Balancing the wind", figures=tracking_figures(run)),
        Section("The negotiation", figures=negotiation_figures(run)),
        Section("Prosumers and devices", figures=resource_figures(run)),
        Section("Grids and markets", figures=run_figures(run)),
        Section("Statements", "Money received, in $, summed over each class of party.", _statement_rows(run)),
        Section("Metrics", rows=[["Metric", "Value"], *metrics] if metrics else ()),
        Section("Where the time went", "Seconds of wall time, summed over a role's federates.", _profile_rows(run)),
    ]
    problems = [] if run.status == "complete" else [_incomplete(run)]
    scenario = yaml.safe_dump(run.scenario, sort_keys=False, allow_unicode=True)
    start = manifest["time_zero"] or run.scenario["start"]
    description = run.scenario["description"] + (f" Time zero is {start}." if start else "")
    return _render(manifest["name"], description.strip(), problems, sections, scenario)


def _comparison_page(comparison: Comparison) -> str:
    runs = comparison.runs
    seeds = int(runs.groupby("case").size().to_numpy().max())
    means = f"Means over {seeds} seeds, with 95% intervals. " if seeds > 1 else ""
    cut = "The price cut is the most by which the wholesale price lies below that of the same run with no flexibility."
    sections = [
        Section("Beside the published figures", means, published_rows(comparison), beside_published(comparison)),
        Section("The cases over time", "Each case's first seed. " * (seeds > 1), figures=overlays(comparison)),
        Section(
            "Metrics", f"{means}{cut} Most metrics that are zero throughout are left out.", metric_rows(comparison)
        ),
        Section("Metrics against what was varied", means, figures=metric_figures(comparison)),
    ]
    problems = [
        f"{row['folder']}: "
        + (
            "This run has not started."
            if row["status"] == "not run"
            else _incomplete(Run(comparison.folder / row["folder"]))
        )
        for row in runs.to_dict("records")
        if row["status"] != "complete"
    ]
    return _render(comparison._manifest["name"], comparison._manifest["description"], problems, sections, "")


def _incomplete(run: Run) -> str:
    cause = run._manifest.get("error", "it is still going, or its supervisor was killed")
    return f"This run is not complete (status {run.status}): {cause}. The plots end where its recording does."


def _statement_rows(run: Run) -> list[list[str]]:
    sums = run.table("statements").drop(columns=["feeder", "participant"]).groupby("class", sort=False).sum()
    rows = [[str(name), *map(format_figure, money)] for name, money in (*sums.iterrows(), ("all", sums.sum().round(6)))]
    return [["Class", *(str(column).capitalize() for column in sums)], *rows] if len(sums) else []


def _profile_rows(run: Run) -> list[list[str]]:
    profile = pd.DataFrame(run._manifest.get("profile", {})).T
    roles = profile.groupby(lambda name: name.partition("-")[0])
    rows = [
        [str(role), str(len(own)), f"{own['steps'].sum():,.0f}", *(f"{own[key].sum():.3f}" for key in _PROFILE)]
        for role, own in roles
    ]
    return [["Role", "Federates", "Steps", *_PROFILE.values()], *rows] if rows else []


def _render(title: str, description: str, problems: list[str], sections: list[Section], scenario: str) -> str:
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    plotly = resources.files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    sections = [section for section in sections if section.rows or section.figures]
    plots = [{"data": figure.data, "layout": figure.layout} for section in sections for figure in section.figures]
    return (
        jinja2.Environment(autoescape=True)
        .from_string(template)
        .render(
            title=title,
            description=description,
            problems=problems,
            sections=sections,
            scenario=scenario,
            plots=plots,
            plotly=plotly,
        )
    )
