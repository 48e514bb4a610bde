"""The figures of the grid's frequency."""

from typing import Any

from ..run import Run
from .curves import Curve
from .figures import Figure, drawn, time_into_run, time_plot


def frequency_figures(run: Run) -> list[Figure]:
    """The frequency, and the imbalance that drives it."""
    rows: Any = run.table("frequency").set_index("time_s")
    frequency = time_plot(
        title="Frequency",
        caption=f"Its nadir is {rows['hz'].min():.3f} Hz, {time_into_run(rows['hz'].idxmin())}.",
        y_title="Frequency (Hz)",
        curves={"frequency": Curve.of(rows["hz"])},
        duration_s=run.duration_s,
    )
    imbalance = time_plot(
        title="Imbalance",
        caption="The feeders' draw and the lost units, less the generators' schedule.",
        y_title="Power (MW)",
        curves={"imbalance": Curve.of(rows["imbalance_mw"])},
        duration_s=run.duration_s,
    )
    return drawn([frequency, imbalance])
