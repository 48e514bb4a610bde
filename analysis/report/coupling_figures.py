"""The figures of a transmission grid's AC power flow."""

from typing import Any

import pandas as pd

from ..run import Run
from .curves import Curve
from .figures import PALETTE, Figure, drawn, time_plot
from .thinning import in_whole_times, joined, thinned


def coupling_figures(run: Run) -> list[Figure]:
    """The grid's voltages and losses, and the mismatch at the boundary."""
    grid: Any = _thinned_table(run, "grid_flow", by=[])
    by_bus = dict(iter(_thinned_table(run, "coupling", by=["bus"]).groupby(level="bus")))
    weakest = sorted(by_bus, key=lambda bus: by_bus[bus]["vm_pu"].min())[: len(PALETTE) - 2]

    def at_buses(column: str) -> dict[str, Curve]:
        return {f"bus {bus}": Curve.of(by_bus[bus][column].droplevel("bus")) for bus in weakest}

    voltages = time_plot(
        title="Transmission voltages",
        caption="The buses that supply feeders, or the weakest of them, and the extremes over the whole grid.",
        y_title="Voltage (pu)",
        curves=at_buses("vm_pu") | {"lowest": Curve.of(grid["vm_min_pu"]), "highest": Curve.of(grid["vm_max_pu"])},
        duration_s=run.duration_s,
    )
    losses = time_plot(
        title="Transmission losses",
        caption="The slack is what generators give beyond their dispatch: losses, and load since the last clearing.",
        y_title="Power (MW)",
        curves={"losses": Curve.of(grid["loss_mw"]), "slack": Curve.of(grid["slack_mw"])},
        duration_s=run.duration_s,
    )
    mismatch = time_plot(
        title="Mismatch at the boundary",
        caption="Between a bus's voltage and the one that its feeders had used. It is zero in steady state.",
        y_title="Mismatch (pu)",
        curves=at_buses("mismatch_pu"),
        duration_s=run.duration_s,
    )
    return drawn([voltages, losses, mismatch])


def _thinned_table(run: Run, table: str, by: list[str]) -> pd.DataFrame:
    """The table is read a piece at a time, since it has rows for every step."""
    frames = (piece.to_pandas().set_index([*by, "time_s"]).sort_index() for piece in in_whole_times(run.pieces(table)))
    return joined([thinned(frame, run.duration_s) for frame in frames]).sort_index()
