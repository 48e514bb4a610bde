"""Which figures a run's report draws for which table.

To give a table figures, write a function that takes the run and returns them, and add a line here. A table with no
line is simply not drawn.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ..run import Run
from ..tables import TABLES
from . import day_ahead_figures, schedule_figures
from .auction_figures import auction_figures
from .coupling_figures import coupling_figures
from .exchange_figures import exchange_figures
from .figures import Figure
from .forecast_figures import forecast_figures
from .frequency_figures import frequency_figures, reserve_figures
from .guest_figures import guest_figures
from .inverter_figures import inverter_figures
from .real_time_figures import deadline_figures, hardware_figures
from .resource_figures import resource_figures
from .seller_figures import seller_figures
from .three_phase_figures import three_phase_figures
from .tracking_figures import tracking_figures


@dataclass(frozen=True)
class TableFigures:
    """The title of the section for a table's figures, and the function that draws them if the table has rows."""

    section: str
    draw: Callable[[Run], list[Figure]]


_EXCHANGE = "Forecasts and the demand response exchange"
_REAL_TIME = "Real time"

# In the report's order. Tables with the same title share a section.
FIGURES_BY_TABLE = {
    "day_ahead": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.price_figures),
    "system_balance": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.balance_figures),
    "unit_schedule": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.commitment_figures),
    "settlements": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.settlement_figures),
    "forecasts": TableFigures(_EXCHANGE, forecast_figures),
    "exchange": TableFigures(_EXCHANGE, exchange_figures),
    "contributions": TableFigures(_EXCHANGE, seller_figures),
    "frequency": TableFigures("Frequency", frequency_figures),
    "reserves": TableFigures("Frequency", reserve_figures),
    "deadlines": TableFigures(_REAL_TIME, deadline_figures),
    "hardware": TableFigures(_REAL_TIME, hardware_figures),
    "grid_flow": TableFigures("The transmission grid", coupling_figures),
    "feeder_map": TableFigures("Three-phase feeders", three_phase_figures),
    "earnings": TableFigures("The auction", auction_figures),
    "tracking": TableFigures("Balancing the wind", tracking_figures),
    "schedules": TableFigures(schedule_figures.SECTION, schedule_figures.schedule_figures),
    schedule_figures.ROUNDS_TABLE: TableFigures(schedule_figures.SECTION, schedule_figures.convergence_figures),
    "resources": TableFigures("Prosumers and devices", resource_figures),
    "inverters": TableFigures("Prosumers and devices", inverter_figures),
    "guests": TableFigures("Guests", guest_figures),
}


def figures_by_section(run: Run) -> dict[str, list[Figure]]:
    """The figures of every registered table in which the run has rows, by the title of their section."""
    sections: dict[str, list[Figure]] = {}
    for table, entry in FIGURES_BY_TABLE.items():
        if table in TABLES and run.has_rows(table):
            sections.setdefault(entry.section, []).extend(entry.draw(run))
    return sections
