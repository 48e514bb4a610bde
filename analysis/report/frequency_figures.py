"""The figures of the grid's frequency, and of the fast reserves."""

from typing import Any

from ..run import Run
from .curves import Curve
from .figures import Figure, drawn, moment, time_plot


def frequency_figures(run: Run) -> list[Figure]:
    """The frequency, and the imbalance that drives it."""
    rows: Any = run.table("frequency").set_index("time_s")
    frequency = time_plot(
        title="Frequency",
        caption=f"Its nadir is {rows['hz'].min():.3f} Hz, at {moment(run, rows['hz'].idxmin())}.",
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


def reserve_figures(run: Run) -> list[Figure]:
    """What each fast reserve held, was asked for and did, on all feeders together."""
    figures = []
    for name, rows in run.table("reserves").groupby("name", sort=False):
        curves = {}
        for column in ("held_mw", "called_mw", "response_mw"):
            total_mw = rows.pivot(index="time_s", columns="feeder", values=column).ffill().sum(axis=1)
            total_mw[run.duration_s] = total_mw.iloc[-1]
            curves[column.removesuffix("_mw")] = Curve.of(total_mw)
        figure = time_plot(
            title=f"Reserve: {name}",
            caption="The response is negative while batteries recharge.",
            y_title="Power (MW)",
            curves=curves,
            duration_s=run.duration_s,
        )
        figures.append(figure)
    return drawn(figures)
