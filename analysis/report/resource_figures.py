"""The plots of prosumers and devices."""

from typing import Any

from ..run import Run
from . import curves
from .curves import Curve
from .figures import PALETTE, Figure, time_plot

_THERMAL = {"heat-pump": "Indoor", "air-conditioner": "Indoor", "water-heater": "Water"}


def resource_figures(run: Run) -> list[Figure]:
    duration_s = run._manifest["duration_s"]
    readings: Any = curves.resource_totals(run)
    groups = [(kind, name, rows.droplevel([0, 1])) for (kind, name), rows in readings.groupby(level=[0, 1], sort=False)]
    largest = sorted(groups, key=lambda group: -group[2]["p_mw"].abs().max())[: 2 * len(PALETTE)]
    power = {name: Curve.of(1e3 * rows["p_mw"]) for _, name, rows in largest}
    charge = {
        name: Curve.with_gaps(100 * rows["mean"])
        for kind, name, rows in largest
        if kind in ("storage", "battery", "car")
    }
    caption = "Summed over the feeders. Generation is negative."
    figures = [
        time_plot("Prosumers and devices", caption, "Power drawn (kW)", power, duration_s),
        time_plot("State of charge", "The mean of those plugged in.", "State of charge (%)", charge, duration_s),
    ]
    for kind, name, rows in (group for group in largest if group[0] in _THERMAL):
        spread = {column: Curve.of(rows[column]) for column in ("highest", "mean", "lowest")}
        title = f"{_THERMAL[kind]} temperatures: {name}"
        figures.append(time_plot(title, "Over all its units.", "Temperature (\N{DEGREE SIGN}C)", spread, duration_s))
    return [figure for figure in figures if figure is not None]
