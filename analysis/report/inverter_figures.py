"""The figures of inverters that follow curves."""

from typing import Any

from ..run import Run
from . import aggregates
from .curves import Curve
from .figures import KW_PER_MW, Figure, drawn, time_plot


def inverter_figures(run: Run) -> list[Figure]:
    """Each resource's highest voltage, its reactive power, and the active power that its inverters held back."""
    totals: Any = aggregates.inverter_totals(run)
    by_resource = {str(name): rows.droplevel("resource") for name, rows in totals.groupby(level="resource", sort=False)}

    def plot(column: str, *, title: str, caption: str, y_title: str, scale: float = KW_PER_MW) -> Figure | None:
        curves = {name: Curve.of(scale * rows[column]) for name, rows in by_resource.items()}
        return time_plot(title=title, caption=caption, y_title=y_title, curves=curves, duration_s=run.duration_s)

    voltage = plot("vm_pu", title="Inverters' voltage", caption="The highest.", y_title="Voltage (pu)", scale=1.0)
    reactive = plot(
        "q_mvar",
        title="Inverters' reactive power",
        caption="Summed over the feeders. What they absorb is negative.",
        y_title="Reactive power (kvar)",
    )
    withheld = plot(
        "withheld_mw",
        title="Output held back",
        caption="By volt-watt curves and kVA ratings, summed over the feeders.",
        y_title="Power (kW)",
    )
    return drawn([voltage, reactive, withheld])
