"""The result tables of the day-ahead market, and of the real-time market under it. Times are in ticks."""

import numpy as np

from ...network.model import TransmissionGrid
from ...runtime.recording import Recorder
from ..commitment.units import Units
from .real_time import Clearing
from .scheduling import ScheduledDay


class Records:
    """Writes `day_ahead`, `unit_schedule`, `unit_output` and `system_balance`."""

    def __init__(self, recorder: Recorder, grid: TransmissionGrid, units: Units) -> None:
        self._thermal = slice(len(units.thermal))
        self._renewable = slice(len(units.thermal), None)
        self._most_mw = np.array([unit.most_mw for unit in units.thermal])
        self._unit_bus = np.append(units.thermal_bus, units.renewable_bus)
        labels = {
            "unit": [*(unit.name for unit in units.thermal), *units.renewable_names],
            "kind": ["thermal"] * len(units.thermal) + ["renewable"] * len(units.renewable_names),
            "bus": [grid.bus_names[bus] for bus in self._unit_bus],
        }
        self._prices = recorder.table("day_ahead", {"bus": grid.bus_names})
        self._schedule = recorder.table("unit_schedule", labels)
        self._output = recorder.table("unit_output", labels)
        self._balance = recorder.table("system_balance", {})

    def add_hour(self, time: int, day: ScheduledDay, hour: int, start_cost: np.ndarray) -> None:
        """Record what was scheduled for an hour."""
        row = hour - day.first_hour
        schedule = day.schedule
        on = schedule.on[row]
        output_mw = np.append(schedule.output_mw[row], schedule.renewable_mw[row])
        none = np.zeros(len(output_mw) - len(on))
        generation_mw = np.bincount(self._unit_bus, output_mw, minlength=day.load_mw.shape[1])
        self._prices.add(
            time,
            lmp=schedule.lmp[row],
            load_mw=day.load_mw[row],
            generation_mw=generation_mw - schedule.surplus_mw[row],
            shed_mw=schedule.shed_mw[row],
        )
        self._schedule.add(
            time,
            on=np.append(on, none + 1).astype(int),
            output_mw=output_mw,
            reserve_mw=np.append(schedule.reserve_mw[row], none),
            available_mw=np.append(self._most_mw * on, day.availability.most_mw[row]),
            start_cost=np.append(start_cost, none),
        )

    def add_clearing(self, now: int, clearing: Clearing, load_mw: np.ndarray) -> None:
        """Record a real-time clearing."""
        output_mw = clearing.result.output_mw
        self._output.add(
            now,
            output_mw=output_mw,
            online=clearing.online,
            low_mw=clearing.low_mw,
            high_mw=clearing.high_mw,
            cost_per_h=clearing.cost_per_h,
        )
        totals = {
            "load_mw": load_mw.sum(),
            "forecast_load_mw": clearing.forecast_load_mw,
            "thermal_mw": output_mw[self._thermal].sum(),
            "renewable_mw": output_mw[self._renewable].sum(),
            "curtailed_mw": (clearing.high_mw - output_mw)[self._renewable].sum(),
            "spilled_mw": clearing.spill_mw.sum(),
            "shed_mw": clearing.result.shed_mw.sum(),
            "online_mw": clearing.online[self._thermal] @ self._most_mw,
        }
        self._balance.add(now, **{name: np.array([total]) for name, total in totals.items()})
