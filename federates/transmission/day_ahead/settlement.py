"""Two settlements: energy scheduled a day ahead at that price, and deviations from it at the real-time price.

Energy is positive into the grid, and money is positive when received.
"""

from dataclasses import dataclass

import numpy as np

from ..commitment.units import Units
from .real_time import Clearing
from .scheduling import ScheduledDay

# The operator's accounts, which exist at every bus and are shown summed.
_SPILL = "spill"
_REGULATION = "regulation"  # follows the feeders between clearings
_UNMETERED = "unmetered load"  # what the dispatch serves beyond all loads, such as a lost unit's output
_RENT = "congestion rent"


@dataclass(frozen=True, eq=False)
class Loads:
    """The load of one clearing, by bus."""

    own_mw: np.ndarray
    feeders_mw: np.ndarray
    total_mw: np.ndarray


class Settlement:
    """Keeps the accounts. Arrays run over units, renewables, feeders, the buses' own loads and the operator."""

    def __init__(self, units: Units, feeder_bus: np.ndarray, buses: int, value_of_lost_load: float) -> None:
        self._value_of_lost_load = value_of_lost_load
        self._feeder_bus = feeder_bus
        each_bus = np.arange(buses)
        bus_by_kind = {
            "unit": units.thermal_bus,
            "renewable": units.renewable_bus,
            "feeder": feeder_bus,
            "load": each_bus,
            _SPILL: each_bus,
            _REGULATION: each_bus,
            _UNMETERED: each_bus,
        }
        self._bus = np.concatenate(list(bus_by_kind.values()))
        self._kind = np.repeat(list(bus_by_kind), [len(bus) for bus in bus_by_kind.values()])
        self._is_unit = self._kind == "unit"
        self._is_feeder = self._kind == "feeder"
        self._is_consumer = self._is_feeder | (self._kind == "load")
        self._is_regulation = self._kind == _REGULATION
        self._names = [*(unit.name for unit in units.thermal), *units.renewable_names]
        self.start_anew()

    def start_anew(self) -> None:
        """Forget all that has been settled."""
        parties = len(self._bus)
        self._day_ahead_mwh = np.zeros(parties)
        self._day_ahead_payment = np.zeros(parties)
        self._real_time_mwh = np.zeros(parties)
        self._real_time_payment = np.zeros(parties)
        self._uplift = np.zeros(parties)
        self._cost = np.zeros(parties)
        self._profit_before_day = np.zeros(parties)
        self._energy_before_day_mwh = np.zeros(parties)

    @property
    def feeder_payment(self) -> np.ndarray:
        """By feeder, of both settlements and the uplift."""
        return (self._day_ahead_payment + self._real_time_payment + self._uplift)[self._is_feeder]

    def settle_schedule(self, day: ScheduledDay, hour: int, length_h: float, real_time_lmp: np.ndarray) -> None:
        """Pay a part of a scheduled hour at its price, and take it off the deviations at the real-time one."""
        row = hour - day.first_hour
        schedule = day.schedule
        served = _served_share(day.load_mw[row], schedule.shed_mw[row])
        nothing = np.zeros(len(served))
        scheduled_mw = [
            schedule.output_mw[row],
            schedule.renewable_mw[row],
            -day.feeder_mw[row] * served[self._feeder_bus],
            -day.own_load_mw[row] * served,
            -schedule.surplus_mw[row],
            nothing,
            nothing,
        ]
        energy_mwh = np.concatenate(scheduled_mw) * length_h
        self._day_ahead_mwh += energy_mwh
        self._day_ahead_payment += energy_mwh * schedule.lmp[row, self._bus]
        self._real_time_mwh -= energy_mwh
        self._real_time_payment -= energy_mwh * real_time_lmp[self._bus]

    def settle_delivery(self, clearing: Clearing, loads: Loads, metered_mwh: np.ndarray, length_h: float) -> None:
        """Pay what was delivered while a clearing stood, at its price. `metered_mwh` is what each feeder drew."""
        result = clearing.result
        served = _served_share(loads.total_mw, result.shed_mw)
        unmetered_mw = loads.total_mw - loads.own_mw - loads.feeders_mw
        metered_by_bus_mwh = np.bincount(self._feeder_bus, metered_mwh, minlength=len(served))
        delivered_mwh = [
            result.output_mw * length_h,
            -metered_mwh,
            -loads.own_mw * served * length_h,
            -clearing.spill_mw * length_h,
            metered_by_bus_mwh - loads.feeders_mw * served * length_h,
            -unmetered_mw * served * length_h,
        ]
        energy_mwh = np.concatenate(delivered_mwh)
        payment = energy_mwh * result.lmp[self._bus]
        self._real_time_mwh += energy_mwh
        self._real_time_payment += payment

        value_lost_per_mw = (1 - served) * self._value_of_lost_load * length_h
        self._cost[: len(clearing.cost_per_h)] += clearing.cost_per_h * length_h
        self._cost[self._kind == "load"] += loads.own_mw * value_lost_per_mw
        self._cost[self._kind == _UNMETERED] += unmetered_mw * value_lost_per_mw
        self._cost[self._is_regulation] += payment[self._is_regulation]

    def add_start_cost(self, by_unit: np.ndarray) -> None:
        """Book what an hour's starts and stops cost."""
        self._cost[self._is_unit] += by_unit

    def close_day(self) -> None:
        """Make each unit whole for the day's loss in both markets, and charge that to the loads by their energy."""
        profit = self._day_ahead_payment + self._real_time_payment - self._cost
        energy_mwh = self._day_ahead_mwh + self._real_time_mwh
        made_whole = np.where(self._is_unit, np.maximum(self._profit_before_day - profit, 0.0), 0.0)
        drawn_mwh = np.where(self._is_consumer, np.maximum(self._energy_before_day_mwh - energy_mwh, 0.0), 0.0)
        if drawn_mwh.any():
            self._uplift += made_whole - made_whole.sum() * drawn_mwh / drawn_mwh.sum()
        self._profit_before_day = profit
        self._energy_before_day_mwh = energy_mwh

    def rows(
        self, feeders: tuple[str, ...], bus_names: tuple[object, ...]
    ) -> tuple[dict[str, list[str]], dict[str, np.ndarray]]:
        """The labels and the values of the `settlements` table. What the parties pay beyond their receipts is rent."""
        columns = {
            "day_ahead_mwh": self._day_ahead_mwh,
            "day_ahead_payment": self._day_ahead_payment,
            "real_time_mwh": self._real_time_mwh,
            "real_time_payment": self._real_time_payment,
            "uplift": self._uplift,
            "cost": self._cost,
        }
        values = np.column_stack(list(columns.values()))
        names = [*self._names, *feeders, *(f"load at {name}" for name in bus_names)]
        parties = [party for party in range(len(names)) if self._kind[party] != "load" or values[party].any()]
        accounts = [_SPILL, _REGULATION, _UNMETERED]
        rent = [-column.sum() if name.endswith("payment") else 0.0 for name, column in columns.items()]
        rows = np.vstack([values[parties], *(values[self._kind == name].sum(axis=0) for name in accounts), rent])
        accounts.append(_RENT)
        labels = {
            "party": [names[party] for party in parties] + accounts,
            "class": self._kind[parties].tolist() + ["operator"] * len(accounts),
            "bus": [str(bus_names[bus]) for bus in self._bus[parties]] + [""] * len(accounts),
        }
        return labels, dict(zip(columns, rows.T, strict=True))


def _served_share(load_mw: np.ndarray, shed_mw: np.ndarray) -> np.ndarray:
    """By bus. All loads at a bus lose the same share."""
    return 1 - np.divide(shed_mw, load_mw, out=np.zeros(len(load_mw)), where=load_mw > 0)
