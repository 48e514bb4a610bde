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
from .overview_figures import overview_sections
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


_REAL_TIME = "Real time"
_FREQUENCY = "Frequency"
_TRANSMISSION = "The transmission grid"
_WIND = "Balancing the wind"
_MARKETS = "Prices and power"
_AUCTION = "The auction"
_RESOURCES = "Prosumers and devices"
_GUESTS = "Guests"
_THREE_PHASE = "Three-phase feeders"
_GRIDS = "Voltages and loading"
_EXCHANGE = "The demand response exchange"
_FORECASTS = "Forecasts"

# Those before the prices and power, which every run has, are what a scenario that has them is about.
_SECTION_ORDER = (
    _REAL_TIME,
    _FREQUENCY,
    day_ahead_figures.SECTION,
    _TRANSMISSION,
    _WIND,
    _MARKETS,
    _AUCTION,
    schedule_figures.SECTION,
    _RESOURCES,
    _GUESTS,
    _THREE_PHASE,
    _GRIDS,
    _EXCHANGE,
    _FORECASTS,
)

# Tables with the same title share a section, in this order.
FIGURES_BY_TABLE = {
    "hardware": TableFigures(_REAL_TIME, hardware_figures),
    "deadlines": TableFigures(_REAL_TIME, deadline_figures),
    "frequency": TableFigures(_FREQUENCY, frequency_figures),
    "reserves": TableFigures(_FREQUENCY, reserve_figures),
    "day_ahead": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.price_figures),
    "system_balance": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.balance_figures),
    "unit_schedule": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.commitment_figures),
    "settlements": TableFigures(day_ahead_figures.SECTION, day_ahead_figures.settlement_figures),
    "grid_flow": TableFigures(_TRANSMISSION, coupling_figures),
    "tracking": TableFigures(_WIND, tracking_figures),
    "earnings": TableFigures(_AUCTION, auction_figures),
    "schedules": TableFigures(schedule_figures.SECTION, schedule_figures.schedule_figures),
    schedule_figures.ROUNDS_TABLE: TableFigures(schedule_figures.SECTION, schedule_figures.convergence_figures),
    "resources": TableFigures(_RESOURCES, resource_figures),
    "inverters": TableFigures(_RESOURCES, inverter_figures),
    "guests": TableFigures(_GUESTS, guest_figures),
    "feeder_map": TableFigures(_THREE_PHASE, three_phase_figures),
    "exchange": TableFigures(_EXCHANGE, exchange_figures),
    "contributions": TableFigures(_EXCHANGE, seller_figures),
    "forecasts": TableFigures(_FORECASTS, forecast_figures),
}


def sections_in_order(run: Run) -> dict[str, list[Figure]]:
    """All of a run's figures by the title of their section, the most important first. A section may have none."""
    ordered: dict[str, list[Figure]] = {title: [] for title in _SECTION_ORDER}
    return ordered | figures_by_section(run) | overview_sections(run, markets_title=_MARKETS, grids_title=_GRIDS)


def figures_by_section(run: Run) -> dict[str, list[Figure]]:
    """The figures of every registered table in which the run has rows, by the title of their section."""
    sections: dict[str, list[Figure]] = {}
    for table, entry in FIGURES_BY_TABLE.items():
        if table in TABLES and run.has_rows(table):
            sections.setdefault(entry.section, []).extend(entry.draw(run))
    return sections
