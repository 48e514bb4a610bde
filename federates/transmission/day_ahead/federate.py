"""The transmission federate's part that steps both markets and their settlement. Times are in ticks."""

import numpy as np

from ...messages import DayAhead, DayAheadPrices
from ...network.model import TransmissionGrid
from ...runtime.ports import Ports
from ...timebase import HOUR
from ..dispatch import WholesaleResult
from .config import DayAheadConfig
from .offers import UnitDispatch
from .real_time import Clearing, CommittedDispatch
from .records import Records
from .scheduling import LoadForecast, ScheduledDay, Scheduler, warnings_of
from .settlement import Loads, Settlement


class TwoMarkets:
    """A `WholesaleMarket` that commits its units at each local midnight, and at the run's first step.

    At each step, call `advance`, then `smooth_load_mw`, then `clear`.
    """

    def __init__(
        self,
        config: DayAheadConfig,
        grid: TransmissionGrid,
        ports: Ports,
        *,
        feeder_bus: np.ndarray,
        mean_metering: bool,
        value_of_lost_load: float,
        reference: bool,
    ) -> None:
        self._config = config
        self._grid = grid
        self._ports = ports
        self._mean_metering = mean_metering
        self._scheduler = Scheduler(config, grid, feeder_bus, value_of_lost_load)
        dispatch = UnitDispatch(
            grid,
            config.units,
            value_of_lost_load=value_of_lost_load,
            floor_price=config.floor_price,
            reference=reference,
        )
        self._dispatch = CommittedDispatch(config, grid, dispatch)
        self._settlement = Settlement(config.units, feeder_bus, grid.buses, value_of_lost_load)
        self._records = Records(ports.recorder, grid, config.units)
        self._day: ScheduledDay | None = None
        self._hours_begun = 0
        self.own_mw = np.zeros(grid.buses)
        self._feeders_mw = np.zeros(grid.buses)
        self._standing: tuple[int, Clearing, Loads] | None = None  # the latest clearing, and when it was

    def advance(self, now: int, metered_mwh: np.ndarray) -> None:
        """Settle the time since the last clearing, in which each feeder drew `metered_mwh`. Begin what is due."""
        hours = self._config.hours
        if self._standing is not None:
            since, clearing, loads = self._standing
            self._settlement.settle_delivery(clearing, loads, metered_mwh, length_h=(now - since) / HOUR)
            for hour in range(hours.at(since), hours.at(now - 1) + 1):
                length = min(now, hours.start_of(hour + 1)) - max(since, hours.start_of(hour))
                self._settlement.settle_schedule(self._day_of(hour), hour, length / HOUR, clearing.result.lmp)
            self._standing = None
        if self._ports.ends_warm_up(now):
            self._settlement.start_anew()
        self._day_of(hours.at(now))

    def smooth_load_mw(self, now: int, feeders_mw: np.ndarray) -> np.ndarray:
        """The grid's own loads plus the feeders' metered draw, by bus and without the steps of their series."""
        config = self._config
        end = config.hours.end
        time = self._middle_of_interval(now)
        is_mean = self._mean_metering and now > 0
        metered = (now - config.period, now) if is_mean else (now, now + 1)
        self.own_mw = config.actual.own_load.smooth_mw(time, end)
        self._feeders_mw = feeders_mw.copy()
        for shape, feeders_at_bus in config.actual.feeder_loads:
            self._feeders_mw += feeders_at_bus * (shape.smooth_mw(time, end) - shape.mean_mw(*metered)).sum()
        return self.own_mw + self._feeders_mw

    def clear(self, now: int, load_mw: np.ndarray) -> WholesaleResult:
        """Dispatch the committed units."""
        clearing = self._dispatch.clear(self._middle_of_interval(now), load_mw)
        self._standing = (now, clearing, Loads(own_mw=self.own_mw, feeders_mw=self._feeders_mw, total_mw=load_mw))
        self._records.add_clearing(now, clearing, load_mw)
        return clearing.result

    @property
    def latest_clearing(self) -> Clearing:
        """That of the last `clear`, with each unit's status and range."""
        assert self._standing is not None
        return self._standing[1]

    def finish(self, end: int, metered_mwh: np.ndarray, feeders: tuple[str, ...]) -> np.ndarray:
        """Close and record the accounts. Returns each feeder's bill."""
        if self._standing is not None and self._standing[0] < end:
            self.advance(end, metered_mwh)
        self._settlement.close_day()
        labels, values = self._settlement.rows(feeders, self._grid.bus_names)
        self._ports.recorder.table("settlements", labels).add_for_run(**values)
        return -self._settlement.feeder_payment

    def _middle_of_interval(self, now: int) -> int:
        return min(now + self._config.period // 2, self._config.hours.end)

    def _day_of(self, hour: int) -> ScheduledDay:
        """The schedule of an hour, once that and all earlier ones have been committed, booked and recorded."""
        day = self._day or self._publish(self._scheduler.first_day(self._forecast()))
        while self._hours_begun <= hour:
            if self._hours_begun == day.next_hour:
                self._settlement.close_day()
                day = self._publish(self._scheduler.day_after(day, self._dispatch.running_output_mw, self._forecast()))
            self._begin_hour(day, self._hours_begun)
            self._hours_begun += 1
        return day

    def _begin_hour(self, day: ScheduledDay, hour: int) -> None:
        start = self._config.hours.start_of(hour)
        time_zero = self._ports.warm_up
        is_scored = max(start, 0) >= time_zero
        start_cost = day.schedule.start_cost[hour - day.first_hour] * is_scored
        self._settlement.add_start_cost(start_cost)
        if start + HOUR > time_zero:
            self._records.add_hour(max(start, time_zero), day, hour, start_cost)

    def _forecast(self) -> LoadForecast | None:
        forecast = self._ports.inputs.get("forecast")
        if forecast is None:
            return None
        first_hour, _, load = DayAhead(forecast.value).read()
        return LoadForecast(first_hour, load) if len(load) else None

    def _publish(self, day: ScheduledDay) -> ScheduledDay:
        config = self._config
        self._day = day
        self._dispatch.follow(day)
        for warning in warnings_of(day, config):
            self._ports.recorder.warn(warning)
        if (prices := self._ports.outputs.get("day_ahead")) is not None:
            start = config.hours.start_of(day.first_hour)
            DayAheadPrices(prices.value).write(start, day.hours, config.listeners @ day.schedule.lmp.T)
        return day
