"""The page of a comparison that is still going: how far each of its runs is."""

from collections import Counter
from pathlib import Path
from typing import Any

from ...federates.errors import InputError
from ...federates.run_warnings import messages_of
from ..case_warnings import lines_by_case
from ..comparison import NOT_RUN
from ..manifest import RUN_FILE
from ..report.page import Page, Section
from ..run import Run
from .confinement import confined
from .status import Status

_RUNS_OF_AN_ENTRY = ("folder", "twin", "no_market", "optimum")


def run_folders(manifest: dict[str, Any]) -> list[str]:
    """The folders of all a comparison's runs, with the twins and the yardsticks, from its own folder."""
    entries = [entry for case in manifest["cases"] for entry in case["runs"]]
    return list(dict.fromkeys(entry[key] for key in _RUNS_OF_AN_ENTRY for entry in entries if entry.get(key)))


class LiveComparison:
    """Looks at the manifest of each run that is not yet complete."""

    is_behind = False

    def __init__(self, folder: Path, manifest: dict[str, Any]) -> None:
        self._folder = folder
        self._manifest = manifest
        self._statuses = dict.fromkeys(run_folders(manifest), NOT_RUN)
        self._errors: dict[str, str | None] = {}
        self._warnings: dict[str, list[str]] = {}

    def advance(self, manifest: dict[str, Any]) -> bool:
        """Look again. Returns whether the page has changed."""
        earlier = dict(self._statuses)
        for name, status in earlier.items():
            if status == "complete":
                continue
            confined(self._folder / name / RUN_FILE, self._folder)
            try:
                run = Run(self._folder / name)
            except InputError:
                self._statuses[name] = NOT_RUN
                continue
            self._statuses[name] = run.status
            self._errors[name] = run.error
            self._warnings[name] = messages_of(run.warnings)
        return self._statuses != earlier

    def status(self) -> Status:
        """How many runs are done."""
        counts = Counter(self._statuses.values())
        total = len(self._statuses)
        text = f"Running: {counts['complete']} of {total} runs are complete."
        return Status("running", text, counts["complete"] / total)

    def page(self) -> Page:
        """A table of the runs, and what went wrong so far."""
        note = "The results come when the last run has ended. To follow one run, give its folder to gridtempo view."
        rows = [["Folder", "Status"], *map(list, self._statuses.items())]
        warnings_by_case = {
            case["name"]: [message for entry in case["runs"] for message in self._warnings.get(entry["folder"], [])]
            for case in self._manifest["cases"]
        }
        return Page(
            title=self._manifest["name"],
            description=self._manifest["description"],
            problems=[f"{name}: {self._errors[name]}" for name, status in self._statuses.items() if status == "failed"],
            warnings=lines_by_case(warnings_by_case),
            sections=[Section("Runs", note=note, rows=rows)],
        )
