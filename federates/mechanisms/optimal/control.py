"""The central planner of a feeder group: it makes each feeder's plan, and decides every device step by it.

Its *units* are the portfolio's, followed by the grid's flexible loads. Times are in ticks.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...network.interface import Network
from ...resources.expected_prices import ExpectedPrice, of_each_feeder
from ...resources.flexibility import Flexibility, side_by_side
from ...resources.loads import LoadSettings
from ...resources.planning_model import PlanningModel
from ...resources.portfolio import Portfolio
from ...timebase import DAY, HOUR, next_multiple
from ..load_forecast import ForecastSettings, LoadForecast
from .correction import within_limits
from .flexible_loads import FlexibleLoads
from .following import UnitStep, Wishes, draw_at, planned_shares, wishes
from .intervals import edges_between
from .planner import Plan, Planner
from .power_flows import FeederFlow

_SEEN_BEYOND_WARM_UP = DAY // 2


@dataclass(frozen=True)
class ControlSettings:
    """A feeder group, as the planner knows it."""

    feeders: tuple[str, ...]
    network: Network
    unit_bus: np.ndarray
    """By unit: the position of its bus."""
    loads: LoadSettings
    background: ForecastSettings
    """The grid's own loads, with the flexible ones at their nominal draw."""
    price: ExpectedPrice
    """The wholesale price at which energy is billed, in $/MWh."""
    scarcity_price: float
    interval: int
    device_period: int
    warm_up: int
    end: int
    gives_bound: bool
    """Whether the plan's cost bounds the run's social cost."""


class CentralControl:
    """Plans at the start, and again at the end of a warm-up, from the units' state at that time."""

    flexible_draw_mw: np.ndarray
    """(feeder, flexible load): what each should draw now."""

    def __init__(
        self,
        settings: ControlSettings,
        portfolio: Portfolio | None,
        substation_vm_pu: Callable[[], np.ndarray] | None = None,
    ) -> None:
        """`substation_vm_pu` gives each feeder's present voltage, where that moves. A plan assumes that it stays."""
        self._substation_vm_pu = substation_vm_pu
        self.settings = settings
        self.has_portfolio = portfolio is not None
        self._portfolio = portfolio
        self._feeders = len(settings.feeders)
        self.flexible = FlexibleLoads(settings.loads, self._by_feeder(settings.price.at(settings.warm_up)))
        self._background = LoadForecast(settings.background, settings.feeders)
        points, self._point_of_unit = np.unique(settings.unit_bus, return_inverse=True)
        self._flows = [FeederFlow(settings.network, points) for _ in settings.feeders]
        self._own_units = len(settings.unit_bus) - len(self.flexible.positions)
        self._is_switched = np.zeros(len(settings.unit_bus), bool)
        self._least_run = settings.device_period
        if portfolio is not None:
            self._is_switched[: self._own_units] = portfolio.pools.traits.switched
            self._least_run = max(self._least_run, *(fleet.least_run() for fleet in portfolio.fleets))
        self._mean_price = self._by_feeder(settings.price.mean(settings.warm_up, settings.end))[:, None]
        self._was_on = np.zeros((self._feeders, len(settings.unit_bus)), bool)
        self._plans: list[Plan] = []
        self._edges = np.zeros(1, int)

    def decide(self, now: int, flexibility: Flexibility | None) -> np.ndarray:
        """What the portfolio's units draw in the step from `now`, (feeder, unit). Sets `flexible_draw_mw` too."""
        if self._substation_vm_pu is not None:
            for flow, vm_pu in zip(self._flows, self._substation_vm_pu().tolist(), strict=True):
                flow.hold_head(vm_pu)
        if now in (0, self.settings.warm_up):
            self._make_plans(now)
        interval = self._interval_at(now)
        low_mw, high_mw = self._ranges(now, flexibility)
        ahead = self._portfolio_model(np.array([now, self._edges[interval + 1]]))
        others_mva, next_change = self._background.at(now)
        draw_mw = np.empty_like(low_mw)
        wanted = []
        for feeder, plan in enumerate(self._plans):
            units = UnitStep(
                low_mw=low_mw[feeder],
                high_mw=high_mw[feeder],
                is_switched=self._is_switched,
                is_on=self._was_on[feeder],
                to_interval_end=self._with_idle_loads(ahead.on_feeder(feeder)),
                left_h=(self._edges[interval + 1] - now) / HOUR,
                steps_left=-((now - int(self._edges[interval + 1])) // self.settings.device_period),
                least_run_h=self._least_run / HOUR,
            )
            wanted.append(wishes(plan, interval, units))
        wanted = self._without_late_starts(wanted, now, min(next_change, int(self._edges[interval + 1])))
        for feeder, feeder_wishes in enumerate(wanted):
            draw_mw[feeder] = self._within_limits(feeder, feeder_wishes, interval, others_mva[feeder])
            self._flows[feeder].advance(others_mva[feeder], np.bincount(self._point_of_unit, draw_mw[feeder]))
        self._was_on = draw_mw > 0
        self.flexible_draw_mw = self.flexible.nominal_mw(now) + draw_mw[:, self._own_units :]
        return draw_mw[:, : self._own_units]

    def scheduled_mw(self, time: int, flexibility: Flexibility) -> np.ndarray:
        """What the plans give the portfolio's units at `time`, (feeder, unit). Switched units do as usual."""
        if not self._plans:
            return flexibility.usual_mw
        interval = min(self._interval_at(time), len(self._edges) - 2)
        schedules = [plan.schedule for plan in self._plans]
        planned_mw = np.array([schedule.drawn_mw[interval] - schedule.given_mw[interval] for schedule in schedules])
        units = slice(self._own_units)
        return np.where(self._is_switched[units], flexibility.usual_mw, planned_mw[:, units])

    def totals(self) -> dict[str, np.ndarray]:
        """By feeder: whether its plan failed to settle, and the plan's social cost where that is a bound."""
        totals = {"plans_unsettled": np.array([not plan.is_settled for plan in self._plans], float)}
        holds_limits = not any(plan.allowed_excess.any() for plan in self._plans)
        if self.settings.gives_bound and holds_limits:
            totals["social_cost_bound"] = np.array([plan.cost_bound for plan in self._plans])
        return totals

    def _make_plans(self, now: int) -> None:
        settings = self.settings
        stop = settings.end if now == settings.warm_up else min(settings.warm_up + _SEEN_BEYOND_WARM_UP, settings.end)
        self._edges = edges_between(now, stop, settings.interval, origin=settings.warm_up)
        model = self._portfolio_model(self._edges)
        price = np.array([self._by_feeder(settings.price.mean(*span)) for span in pairwise(self._edges)])
        self._plans = [self._plan(row, model.on_feeder(row), price[:, row]) for row in range(self._feeders)]

    def _plan(self, feeder: int, own_model: PlanningModel, price: np.ndarray) -> Plan:
        def model_around(draw_mw: np.ndarray | None) -> PlanningModel:
            around_mw = None if draw_mw is None else draw_mw[:, self._own_units :]
            return side_by_side([own_model, self.flexible.planning_model(feeder, self._edges, around_mw)])

        planner = Planner(
            self._flows[feeder],
            others_mva=self._background.expected(feeder, self._edges).mean_mva,
            price=price,
            hours=np.diff(self._edges) / HOUR,
            point_of_unit=self._point_of_unit,
            scarcity_price=self.settings.scarcity_price,
        )
        return planner.plan(model_around)

    def _portfolio_model(self, edges: np.ndarray) -> PlanningModel:
        if self._portfolio is None:
            return PlanningModel.of((len(edges) - 1, self._feeders, 0))
        return side_by_side([fleet.planning_model(edges, self._mean_price) for fleet in self._portfolio.fleets])

    def _with_idle_loads(self, model: PlanningModel) -> PlanningModel:
        """A model of one interval by unit, in which the flexible loads store nothing."""
        return side_by_side([model.in_interval(0), PlanningModel.of(self.flexible.positions.shape)])

    def _ranges(self, now: int, flexibility: Flexibility | None) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each unit can draw, (feeder, unit)."""
        nominal_mw = self.flexible.nominal_mw(now) * (now > 0)  # the loads only follow from their second step on
        more_mw = self.flexible.most_more_mw(nominal_mw)
        if flexibility is None:
            return -nominal_mw, more_mw
        return np.hstack([flexibility.low_mw, -nominal_mw]), np.hstack([flexibility.high_mw, more_mw])

    def _without_late_starts(self, wanted: list[Wishes], now: int, change: int) -> list[Wishes]:
        """Keep off the switched units whose least run would break a limit after the next `change` of load or plan."""
        period = self.settings.device_period
        then = next_multiple(change, period)
        if self._portfolio is None or then >= min(now + self._least_run, self._edges[-1]):
            return wanted
        interval = self._interval_at(then)
        low_mw, high_mw = self._ranges(then, self._portfolio.flexibility(then, then + period))
        others_mva, _ = self._background.at(then)
        kept = []
        for feeder, present in enumerate(wanted):
            starts = self._is_switched & ~self._was_on[feeder] & (present.draw_mw > present.low_mw)
            planned_mw = draw_at(planned_shares(self._plans[feeder], interval), low_mw[feeder], high_mw[feeder])
            committed_mw = np.where(self._is_switched, low_mw[feeder], np.maximum(planned_mw, low_mw[feeder]))
            with_starts_mw = np.where(starts, present.draw_mw, committed_mw)
            least_mw = np.where(starts, present.low_mw, committed_mw)
            later = replace(present, draw_mw=with_starts_mw, low_mw=least_mw, high_mw=with_starts_mw)
            is_refused = self._within_limits(feeder, later, interval, others_mva[feeder]) < with_starts_mw
            draw_mw = np.where(is_refused, present.low_mw, present.draw_mw)
            kept.append(replace(present, draw_mw=draw_mw))
        return kept

    def _within_limits(self, feeder: int, wanted: Wishes, interval: int, others_mva: np.ndarray) -> np.ndarray:
        return within_limits(
            wanted,
            self._flows[feeder],
            others_mva=others_mva,
            point_of_unit=self._point_of_unit,
            allowed_excess=self._plans[feeder].allowed_excess[interval],
            scarcity_price=self.settings.scarcity_price,
        )

    def _interval_at(self, time: int) -> int:
        return int(self._edges.searchsorted(time, "right")) - 1

    def _by_feeder(self, price: float | np.ndarray) -> np.ndarray:
        return of_each_feeder(price, self._feeders)
