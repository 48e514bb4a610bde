"""The figures of a run in real time, and of its hardware."""

from ..run import Run
from .curves import Curve
from .figures import KW_PER_MW, Figure, drawn, time_plot

MS_PER_S = 1e3


def deadline_figures(run: Run) -> list[Figure]:
    """How late each cycle ended on the wall clock."""
    cycles = run.table("deadlines").set_index("time_s")
    lateness_ms = Curve.of(MS_PER_S * cycles["lateness_s"])
    missed = cycles["missed"].to_numpy().sum()
    return drawn([lateness_plot(lateness_ms, missed=missed, cycles=len(cycles), duration_s=run.duration_s)])


def lateness_plot(lateness_ms: Curve, *, missed: float, cycles: int, duration_s: float) -> Figure | None:
    """The lateness of so many cycles, of which some missed their deadline."""
    return time_plot(
        title="Lateness",
        caption=f"From when each cycle was due until it ended. {missed:,.0f} of {cycles:,} missed.",
        y_title="Lateness (ms)",
        curves={"lateness": lateness_ms},
        duration_s=duration_s,
    )


def hardware_figures(run: Run) -> list[Figure]:
    """The setpoint and the measured power of each piece of equipment."""
    return drawn(
        hardware_plot(
            str(name),
            setpoint_kw=Curve.of(KW_PER_MW * steps["setpoint_mw"]),
            measured_kw=Curve.with_gaps(KW_PER_MW * steps["measured_mw"]),
            duration_s=run.duration_s,
        )
        for name, steps in run.table("hardware").set_index("time_s").groupby("name", sort=False)
    )


def hardware_plot(name: str, *, setpoint_kw: Curve, measured_kw: Curve, duration_s: float) -> Figure | None:
    """One piece of equipment's setpoint against its measurement."""
    return time_plot(
        title=f"Hardware: {name}",
        caption="The measured power is what reaches the grid. It has gaps where the equipment was silent.",
        y_title="Power (kW)",
        curves={"setpoint": setpoint_kw, "measured": measured_kw},
        duration_s=duration_s,
    )
