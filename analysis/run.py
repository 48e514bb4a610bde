"""A results folder, opened."""

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ..federates.errors import InputError
from .manifest import COMPARISON_FILE, RUN_FILE, RUN_FORMAT, read_json
from .store import read_pieces
from .tables import TABLES

if TYPE_CHECKING:
    import pandas as pd


class Run:
    """One run's results. A run that failed or was interrupted has its tables up to the last flush, and no metrics."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        if (self.folder / COMPARISON_FILE).exists():
            example = next(self.folder.glob(f"*/*/{RUN_FILE}"), self.folder / "CASE" / "seed-1" / RUN_FILE).parent
            raise InputError(f"{folder}: holds a comparison; give one of its runs, such as {example}")
        self._manifest = read_json(self.folder / RUN_FILE, RUN_FORMAT)

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @property
    def status(self) -> str:
        """`running`, `complete`, `failed` or `interrupted`."""
        return self._manifest["status"]

    @property
    def scenario(self) -> dict[str, Any]:
        """Every scenario key, as the run used it."""
        return self._manifest["scenario"]

    @property
    def metrics(self) -> dict[str, float]:
        return self._manifest["metrics"]

    def table(self, name: str) -> "pd.DataFrame":
        return pa.concat_tables(self._pieces(name)).to_pandas()

    def _pieces(self, name: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
        if name not in TABLES:
            close = difflib.get_close_matches(name, TABLES, n=1)
            hint = f"did you mean '{close[0]}'?" if close else f"the tables are {', '.join(TABLES)}"
            raise InputError(f"there is no table '{name}'; {hint}")
        try:
            yield from read_pieces(self.folder, name, columns)
        except (OSError, pa.ArrowException) as error:
            raise InputError(
                f"{self.folder}: the table '{name}' is damaged ({error}); restore it or run again"
            ) from None
