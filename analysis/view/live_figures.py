"""What the page of a running run keeps of each table, and the figures that it draws from that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..metrics import feeder_price
from ..report.curves import Curve
from ..report.figures import KW_PER_MW, PERCENT, Figure, drawn, time_plot
from ..report.page import Section
from ..report.real_time_figures import MS_PER_S, hardware_plot, lateness_plot
from .history import History
from .live_hardware import HARDWARE_COLUMNS, hardware_rows
from .totals import Summary, TableTotals


def _with_feeder_price(wholesale: pd.DataFrame) -> pd.DataFrame:
    return wholesale.assign(lmp=feeder_price(wholesale).reindex(wholesale["time_s"]).to_numpy())


def _as_recorded(*columns: str, by: str | None = None) -> Summary:
    """For a table with one row at a time. Unlike its sum, its maximum stays empty where it is."""
    return Summary({column: (column, "max") for column in columns}, by=by)


SUMMARIES = {
    "hardware": _as_recorded(*HARDWARE_COLUMNS, by="name"),
    "deadlines": _as_recorded("lateness_s", "missed"),
    "frequency": _as_recorded("hz"),
    "wholesale": Summary({"price": ("lmp", "max")}, prepare=_with_feeder_price),
    "prices": Summary({"highest": ("dlmp_p", "max"), "lowest": ("dlmp_p", "min")}),
    "feeders": Summary(
        {
            "power": ("p_mw", "sum"),
            "loading": ("loading_max", "max"),
            "highest": ("vm_max_pu", "max"),
            "lowest": ("vm_min_pu", "min"),
        }
    ),
    "resources": Summary({"p_mw": ("p_mw", "sum")}, by="kind"),
    "guests": _as_recorded("p_mw", by="name"),
}


@dataclass(frozen=True)
class LiveFigures:
    """Draws the `tables` so far, on axes that end at `span_s`. All rows up to `settled_s` are known to have come."""

    tables: Mapping[str, TableTotals]
    span_s: float
    settled_s: float

    def sections(self) -> list[Section]:
        """The page's sections, with the bench first."""
        hardware = self.tables["hardware"].by_label
        return [
            Section("Real time", rows=hardware_rows(hardware), figures=drawn([*self._hardware(), self._lateness()])),
            Section("Prices", figures=drawn(self._prices())),
            Section("Flows", figures=drawn(self._flows())),
        ]

    def _hardware(self) -> list[Figure | None]:
        return [
            hardware_plot(
                name,
                setpoint_kw=_scaled(totals.histories["setpoint_mw"], KW_PER_MW),
                measured_kw=_scaled(totals.histories["measured_mw"], KW_PER_MW),
                duration_s=self.span_s,
            )
            for name, totals in self.tables["hardware"].by_label.items()
        ]

    def _lateness(self) -> Figure | None:
        missed = self._history("deadlines", "missed")
        lateness_ms = _scaled(self._history("deadlines", "lateness_s"), MS_PER_S)
        return lateness_plot(lateness_ms, missed=missed.total, cycles=missed.count, duration_s=self.span_s)

    def _prices(self) -> list[Figure | None]:
        wholesale = {"price": self._held("wholesale", "price")}
        caption = "The extremes over all feeders and buses. A rationed buyer's bid may set one, though nobody pays it."
        return [
            self._plot("Wholesale price", "At the feeders' transmission buses.", "Price ($/MWh)", wholesale),
            self._plot("D-LMPs", caption, "Price ($/MWh)", self._extremes("prices")),
        ]

    def _flows(self) -> list[Figure | None]:
        frequency = {"frequency": self._held("frequency", "hz")}
        power = {"power": self._history("feeders", "power").curve}
        loading = self._history("feeders", "loading")
        rated = {"loading": _scaled(loading, PERCENT)} if loading.total else {}
        devices = self._power_by_label("resources")
        guests = self._power_by_label("guests")
        return [
            self._plot("Frequency", "Of the transmission grid.", "Frequency (Hz)", frequency),
            self._plot("Feeder power", "What all feeders together draw, losses included.", "Power (MW)", power),
            self._plot("Voltages", "The extremes over all feeders.", "Voltage (pu)", self._extremes("feeders")),
            self._plot("Line loading", "The most loaded branch.", "Loading (%)", rated),
            self._plot("Prosumers and devices", "By kind. Generation is negative.", "Power drawn (kW)", devices),
            self._plot("Guests' power", "Generation is negative.", "Power drawn (kW)", guests),
        ]

    def _plot(self, title: str, caption: str, y_title: str, curves: Mapping[str, Curve]) -> Figure | None:
        with_values = {name: curve for name, curve in curves.items() if np.isfinite(curve.value).any()}
        return time_plot(title=title, caption=caption, y_title=y_title, curves=with_values, duration_s=self.span_s)

    def _history(self, table: str, quantity: str) -> History:
        totals = self.tables[table].by_label.get("")
        return History() if totals is None else totals.histories[quantity]

    def _extremes(self, table: str) -> dict[str, Curve]:
        return {name: self._history(table, name).curve for name in ("highest", "lowest")}

    def _power_by_label(self, table: str) -> dict[str, Curve]:
        by_label = self.tables[table].by_label
        return {label: _scaled(totals.histories["p_mw"], KW_PER_MW) for label, totals in by_label.items()}

    def _held(self, table: str, quantity: str) -> Curve:
        """The curve of a quantity that is recorded only now and then, with its last value drawn on."""
        curve = self._history(table, quantity).curve
        if len(curve.value) == 0 or curve.time_s[-1] >= self.settled_s:
            return curve
        return replace(
            curve, time_s=np.append(curve.time_s, self.settled_s), value=np.append(curve.value, curve.value[-1])
        )


def _scaled(history: History, factor: float) -> Curve:
    return replace(history.curve, value=factor * history.curve.value)
