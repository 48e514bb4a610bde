"""From a feeder group to what its central planner is told, and what speaks against planning it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...keys.problems import Problem
from ...profiles import Profile
from ...timebase import format_duration
from ..base import MarketPlan
from ..bidding import BiddingRules
from ..load_forecast import ForecastSettings
from ..views import GroupView
from .bidding import CentralPlanning
from .control import ControlSettings
from .flexible_loads import responsive_loads
from .intervals import PlanSize, chosen_interval, edges_between
from .keys import Optimal

_KIND = ("market", "kind")
_NOTICEABLE_PRICE_ERROR = 0.01  # of the mean price


def plan_optimum(keys: Optimal, group: GroupView) -> MarketPlan:
    """The planner of one group. There is no market federate, so no link can delay it."""
    unit_bus = _unit_buses(group)
    if not len(unit_bus):
        return MarketPlan(bidding=BiddingRules())
    loads, load_bus = group.own_loads()
    fixed_mvar, profiled_mvar = group.reactive_injections()
    price = group.billed_price()
    background = ForecastSettings(
        loads=replace(loads, curve=replace(loads.curve, slope=0.0)),
        load_bus=load_bus,
        fixed_mvar=fixed_mvar,
        profiled_mvar=profiled_mvar,
        day_ahead_price=price,
        knows_chance=True,
    )
    settings = ControlSettings(
        feeders=tuple(group.feeders),
        network=group.network,
        unit_bus=unit_bus,
        loads=loads,
        background=background,
        price=price,
        scarcity_price=keys.scarcity_price,
        interval=_interval(keys, group),
        device_period=group.device_period,
        warm_up=group.warm_up,
        end=group.duration,
        gives_bound=group.replays_price
        and not group.has_exchange
        and not group.has_traders
        and not group.network.head_moves,
    )
    return MarketPlan(bidding=CentralPlanning(settings))


def obstacles(keys: Optimal, group: GroupView) -> Iterator[Problem]:
    """Devices whose physics the planner cannot know, and a plan that is far too large."""
    if group.pools:
        portfolio = group.portfolio
        has_model = np.concatenate([np.full(fleet.units, fleet.has_planning_model) for fleet in portfolio.fleets])
        for name in dict.fromkeys(group.pools[pool].resource for pool in np.unique(portfolio.pool[~has_model])):
            reason = f"needs every device's model, and feeders.{group.name} has {name}, which keeps its own"
            yield Problem(_KIND, f"{reason}; remove it, or choose another kind")
    size = _size(group)
    interval = _interval(keys, group)
    if size.units and size.share_of_most(interval) > 1:
        remedy = "shorten the duration, or use fewer devices or feeders"
        if keys.interval is not None:
            remedy = f"lengthen market.optimal.interval, {remedy}"
        yield Problem(
            _KIND,
            f"is far too large to plan: feeders.{group.name} has {size.units * size.feeders:,} devices and flexible "
            f"loads over {size.intervals(interval):,} intervals of {format_duration(interval)}, which is "
            f"{size.share_of_most(interval):,.1f} times the most; {remedy}",
        )


def doubts(keys: Optimal, group: GroupView) -> Iterator[str]:
    """Why the plan may fall short of the best."""
    if group.has_traders:
        yield f"the optimum leaves out feeders.{group.name}.traders, so a market in which they trade can cost less"
    if not len(_unit_buses(group)):
        return
    if group.network.head_moves:
        yield (
            "the optimum plans at the substation's voltage of the start, and only corrects each step for the present "
            "one, so a market can cost less where voltage limits bind"
        )
    if not group.replays_price:
        yield (
            "the optimum takes the wholesale price as given, but here the draw moves it, so a market can cost less; "
            "replay transmission.prices for a true optimum"
        )
        return
    if group.has_exchange:
        yield "the optimum does not foresee the exchange's cuts, so a market can cost less"
    interval = _interval(keys, group)
    if _price_error(group, interval) > _NOTICEABLE_PRICE_ERROR:
        yield (
            f"the optimum plans in intervals of {format_duration(interval)}, within which the price changes, so a "
            "market can cost less; shorten market.optimal.interval"
        )


def _price_error(group: GroupView, interval: int) -> float:
    """How far a replayed price lies from its mean over each interval, on average, as a share of its size."""
    price = group.billed_price()
    assert isinstance(price, Profile)  # a replayed price is the same at every bus
    edges = edges_between(group.warm_up, group.duration, interval, origin=group.warm_up)
    changes = price.times[(price.times > edges[0]) & (price.times < edges[-1])]
    fine_edges = np.union1d(edges, changes)
    real = price.means(fine_edges)
    planned = price.means(edges)[edges.searchsorted(fine_edges[:-1], "right") - 1]
    lengths = np.diff(fine_edges)
    return float(np.abs(real - planned) @ lengths / max(np.abs(real) @ lengths, 1.0))


def _unit_buses(group: GroupView) -> np.ndarray:
    """The bus of each unit of the portfolio, and then of each flexible load."""
    loads, load_bus = group.own_loads()
    pool_bus = np.array([pool.bus for pool in group.pools], int)
    own_bus = pool_bus[group.portfolio.pool] if group.pools else pool_bus
    return np.append(own_bus, load_bus[responsive_loads(loads)])


def _size(group: GroupView) -> PlanSize:
    unit_bus = _unit_buses(group)
    return PlanSize(
        feeders=len(group.feeders),
        units=len(unit_bus),
        buses=len(np.unique(unit_bus)),
        nodes=group.network.nodes,
        duration=max(group.duration - group.warm_up, group.warm_up),
    )


def _interval(keys: Optimal, group: GroupView) -> int:
    return keys.interval or chosen_interval(_size(group), group.device_period)
