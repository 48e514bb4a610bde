"""Read access to the results folder of one run."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ..federates.errors import InputError
from ..federates.run_warnings import RunWarning
from .liveness import read_manifest
from .manifest import RUN_FILE, RUN_FORMAT, holds_comparison
from .store import read_pieces

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """One run's results. A run that failed or was interrupted has its tables up to the last flush, and no metrics.

    `manifest` takes the place of the folder's `run.json`, for a run that is about to write it.
    """

    def __init__(self, folder: str | Path, manifest: dict[str, Any] | None = None) -> None:
        self.folder = Path(folder)
        if holds_comparison(self.folder):
            raise InputError(f"{folder}: holds a comparison; give one of its runs, such as {_a_run_in(self.folder)}")
        self._manifest = manifest or read_manifest(self.folder / RUN_FILE, RUN_FORMAT)

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @property
    def status(self) -> str:
        """How far the run got: `running`, `complete`, `failed` or `interrupted`."""
        return self._manifest["status"]

    @property
    def scenario(self) -> dict[str, Any]:
        """Every scenario key, as the run used it."""
        return self._manifest["scenario"]

    @property
    def metrics(self) -> dict[str, float]:
        """The figures that sum up the run, by name. docs/results.md gives their units."""
        return self._manifest["metrics"]

    @property
    def warnings(self) -> list[RunWarning]:
        """What may make these results mislead, each with a `kind` and a `message`. Release 0.1.0 stored none."""
        return self._manifest.get("warnings", [])

    def table(self, name: str) -> "pd.DataFrame":
        """A whole result table, in time order. One that was not recorded is empty."""
        return pa.concat_tables(self.pieces(name)).to_pandas()

    # What follows serves the report and the terminal, and is not part of the documented interface.

    @property
    def name(self) -> str:
        """The scenario's name."""
        return self._manifest["name"]

    @property
    def duration_s(self) -> float:
        """The simulated time that the scenario asked for, even if the run ended before it."""
        return self._manifest["duration_s"]

    @property
    def time_zero(self) -> str | None:
        """The date and time at which the run begins, in UTC, if it has a history of prices and loads."""
        return self._manifest["time_zero"]

    @property
    def local_start(self) -> tuple[str | None, str | None]:
        """Time zero in ISO 8601, as a date and time or a time alone, and its zone's name. Either may be unknown."""
        if "clock" in self._manifest:
            return self._manifest["clock"]["start"], self._manifest["clock"]["zone"]
        return self.time_zero or self.scenario["start"], self.scenario["timezone"]

    @property
    def error(self) -> str | None:
        """Why the run ended early, if it did and could record that."""
        return self._manifest.get("error")

    @property
    def profile(self) -> dict[str, dict[str, float]]:
        """Each federate's count of steps and seconds of wall time. Empty unless the run is complete."""
        return self._manifest.get("profile", {})

    def pieces(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        """A table in consecutive pieces of bounded size, for one too large to hold. There is at least one piece."""
        try:
            yield from read_pieces(self.folder, name, columns)
        except (OSError, pa.ArrowException) as error:
            message = f"{self.folder}: the table '{name}' is damaged ({error}); restore it or run again"
            raise InputError(message) from None

    def has_rows(self, name: str) -> bool:
        """Whether anything was recorded in a table."""
        return any(piece.num_rows for piece in self.pieces(name))


def _a_run_in(comparison_folder: Path) -> Path:
    """The folder of one of a comparison's runs, or the pattern of such a folder if none has started."""
    for run_file in comparison_folder.glob(f"*/*/{RUN_FILE}"):
        return run_file.parent
    return comparison_folder / "CASE" / "seed-1"
