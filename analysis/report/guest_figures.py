"""The figures of a run's guests."""

from ..run import Run
from .curves import Curve
from .figures import KW_PER_MW, Figure, drawn, time_plot

_READ = "As each guest could read it at its steps."


def guest_figures(run: Run) -> list[Figure]:
    """What each guest drew, and the voltage and the price that it was shown."""
    guests = list(run.table("guests").set_index("time_s").groupby("name", sort=False))

    def plot(column: str, *, title: str, caption: str, y_title: str, scale: float = 1.0) -> Figure | None:
        curves = {str(name): Curve.of(scale * steps[column]) for name, steps in guests}
        return time_plot(title=title, caption=caption, y_title=y_title, curves=curves, duration_s=run.duration_s)

    power = plot(
        "p_mw", title="Guests' power", caption="Generation is negative.", y_title="Power drawn (kW)", scale=KW_PER_MW
    )
    voltage = plot("vm_pu", title="Guests' voltage", caption=_READ, y_title="Voltage (pu)")
    price = plot("price", title="Guests' price", caption=_READ, y_title="Price ($/MWh)")
    return drawn([power, voltage, price])
