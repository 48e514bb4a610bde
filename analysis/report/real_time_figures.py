"""The plots of a run in real time."""

from ..run import Run
from .curves import Curve
from .figures import Figure, time_plot


def real_time_figures(run: Run) -> list[Figure]:
    duration_s, cycles = run._manifest["duration_s"], run.table("deadlines").set_index("time_s")
    caption = f"From when each cycle was due until it ended. {cycles['missed'].sum():,.0f} of {len(cycles):,} missed."
    lateness = {"lateness": Curve.of(1e3 * cycles["lateness_s"])}
    figures = [time_plot("Lateness", caption, "Lateness (ms)", lateness, duration_s)]
    for name, rows in run.table("hardware").set_index("time_s").groupby("name", sort=False):
        power = {
            "setpoint": Curve.of(1e3 * rows["setpoint_mw"]),
            "measured": Curve.with_gaps(1e3 * rows["measured_mw"]),
        }
        caption = "The measured power is what reaches the grid. It has gaps where the equipment was silent."
        figures.append(time_plot(f"Hardware: {name}", caption, "Power (kW)", power, duration_s))
    return [figure for figure in figures if figure is not None]
