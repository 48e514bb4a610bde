"""The market's problem as eq. 18 of the real-time market paper (docs/references.md) states it, in cvxpy.

It keeps the network's states as variables, and every limit. It is slow, and the fast clearing is tested against it.

Cover moves no power, so there are two sets of states: one for all trades, which balances the losses, and one for the
physical trades, which the limits see. A physical draw enters both, so its price is the sum of their duals.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from ...conic import solve_precisely
from ...errors import RunError
from ...network.interface import DenseEquations
from .order_book import OrderBook
from .reduced_problem import LEAST_SENSITIVITY, MarketModel


@dataclass(frozen=True)
class FullSolution:
    """One feeder's optimum. The *limits* are all finite upper bounds, followed by all finite lower ones."""

    y: np.ndarray
    """Each account's trade, followed by each limit's relief, in the model's `unit_mw`."""
    reduced_cost: np.ndarray
    """Of each entry of `y`."""
    dlmp: np.ndarray
    """By injection."""
    by_limit: np.ndarray
    """What each limit adds to the D-LMP of active power, (limit, node)."""


@dataclass(frozen=True)
class _LimitRows:
    """The limits as upper bounds: by_state . state / scale <= headroom.

    `by_specified` is `by_state` with the states eliminated: its derivative by the injections that set them.
    """

    by_state: np.ndarray
    by_specified: np.ndarray
    scale: np.ndarray
    headroom: np.ndarray


def solve_full_problem(model: MarketModel, book: OrderBook, feeder: int, equations: DenseEquations) -> FullSolution:
    """Minimise the cost of one feeder's trades, on its linearised power flow, within the bids and the limits."""
    network = model.linearisation.network
    specified = equations.specified
    head_p = network.head_nodes
    head_q = network.head_nodes + network.nodes
    limits = _limit_rows(model, book, feeder, equations)
    account_count = len(model.accounts)

    # Variables. Only a trade or a relief that can be above zero gets one, and there is one spare, since cvxpy has no
    # empty variables.
    most_relief = np.maximum(-limits.headroom, 0) if model.relief_price else np.zeros(len(limits.headroom))
    upper = np.concatenate([book.quantity[feeder] / model.unit_mw, most_relief])
    used = np.flatnonzero(upper)
    amounts = cp.Variable(len(used) + 1, name="amounts")
    placement = np.zeros((len(upper), len(used) + 1))
    placement[used, np.arange(len(used))] = 1.0
    y = placement @ amounts
    traded = y[:account_count]
    relief = y[account_count:]
    state = cp.Variable(len(specified), name="state")
    physical_state = cp.Variable(len(specified), name="physical_state")

    # States are scaled to the power that they drive, or ECOS loses half its digits.
    state_scale = 1 / np.abs(equations.power_by_state).max(axis=0)
    jacobian = equations.power_by_state * state_scale
    injection_by_trade = np.eye(2 * network.nodes)[:, model.accounts.injection] * book.side[feeder]
    injection = injection_by_trade @ traded
    physical_injection = (injection_by_trade * book.is_physical[feeder]) @ traded
    from_sources = jacobian @ state - injection  # what the head and the controlled buses must add
    limit_change = (limits.by_state * state_scale / limits.scale) @ physical_state

    # Constraints: the power flow of eqs. 12 and 13, the limits of eqs. 16 and 17, and the bounds of eq. 11.
    power_flow = from_sources[specified] == 0
    head_balance = cp.Zero(cp.sum(from_sources[head_p]))
    physical_power_flow = jacobian[specified] @ physical_state == physical_injection[specified]
    within_limits = limit_change + relief <= np.maximum(limits.headroom, 0)
    not_negative = amounts >= 0
    within_quantity = amounts <= np.append(upper[used], 1.0)
    constraints = [power_flow, head_balance, physical_power_flow, within_limits, not_negative, within_quantity]

    bid_cost = (book.side[feeder] * book.price[feeder]) @ traded
    relief_value = model.relief_price * cp.sum(relief)
    reactive_cost = model.reactive_price * cp.sum(from_sources[head_q])
    if not solve_precisely(cp.Problem(cp.Minimize(bid_cost - relief_value + reactive_cost), constraints)):
        raise RunError("the reference solver could not clear a market")

    # The D-LMPs are the duals of the power flow, by the paper's theorem 1.
    limit_dual = _dual(within_limits)
    dlmp = np.zeros(2 * network.nodes)
    dlmp[specified] += _dual(power_flow) + _dual(physical_power_flow)
    dlmp[head_p] = _dual(head_balance)
    dlmp[head_q] = model.reactive_price
    by_limit = np.zeros((len(limit_dual), len(dlmp)))
    by_limit[:, specified] = -limit_dual[:, None] * limits.by_specified / limits.scale
    reduced_cost = np.zeros(len(upper))
    reduced_cost[used] = (_dual(not_negative) - _dual(within_quantity))[: len(used)]
    return FullSolution(
        y=np.asarray(y.value), reduced_cost=reduced_cost, dlmp=dlmp, by_limit=by_limit[:, : network.nodes]
    )


def _limit_rows(model: MarketModel, book: OrderBook, feeder: int, equations: DenseEquations) -> _LimitRows:
    headroom = np.concatenate([book.headroom_up[feeder], book.headroom_down[feeder]])
    is_bounded = np.isfinite(headroom)
    by_state = np.vstack([equations.limit_by_state, -equations.limit_by_state])[is_bounded]

    # A limit is measured in MW of the injection that moves it most, which is what the relief price refers to.
    by_specified = np.linalg.solve(equations.power_by_state[equations.specified].T, by_state.T).T
    scale = np.abs(by_specified).max(axis=1, initial=LEAST_SENSITIVITY)
    # Headroom beyond what all physical bids together could use changes nothing, and costs ECOS digits.
    out_of_reach = 1 + (book.quantity * book.is_physical)[feeder].sum() / model.unit_mw
    return _LimitRows(
        by_state=by_state,
        by_specified=by_specified,
        scale=scale[:, None],
        headroom=np.minimum(headroom[is_bounded] / (scale * model.unit_mw), out_of_reach),
    )


def _dual(constraint: cp.Constraint) -> np.ndarray:
    return np.asarray(constraint.dual_value)
