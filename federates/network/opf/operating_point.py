"""The network's limits as the optimal power flow's constraints, and their derivatives at a solved power flow."""

from typing import NamedTuple

import numpy as np

from ..interface import Network
from ..operating_limits import LimitKind

_LOWER = -1
_UPPER = 1


class Excess(NamedTuple):
    """By constraint: its excess, and the first and the second derivative of that by its limit's value."""

    value: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray


class Constraints:
    """One constraint for each bound of the network's limits that a dispatch could reach.

    A constraint holds while its *excess* is at most zero. With x the limit's value and b the bound, that is

        ± (x - b) / base        for a flow,
        ± (x² - b²) / 2b        for a voltage magnitude, whose square is nearly linear in the injections,
        ± sin(x - b)            for an angle, so that a full turn does not count,

    with + for an upper bound. `limit` gives each constraint's limit. `is_congestion` marks those on flows and angles.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        limits = network.limits
        groups = [(kind, side) for kind in LimitKind for side in (_LOWER, _UPPER)]
        members = [_reachable(network, kind, side) for kind, side in groups]

        self.limit = np.concatenate(members)
        self.is_congestion = ~limits.is_voltage[self.limit]
        side = np.repeat([side for _, side in groups], [len(group) for group in members])
        self.is_upper = side == _UPPER
        self._bound = np.where(side == _UPPER, limits.high[self.limit], limits.low[self.limit])
        self._scale = side / limits.base[self.limit]
        self._on_voltage = np.flatnonzero(limits.kinds[self.limit] == LimitKind.VOLTAGE)
        self._on_angle = np.flatnonzero(limits.kinds[self.limit] == LimitKind.ANGLE)

    def __len__(self) -> int:
        return len(self.limit)

    def excess(self, limit_values: np.ndarray) -> Excess:
        """The excesses at one feeder's values of the limits."""
        beyond = limit_values[self.limit] - self._bound
        value = beyond.copy()
        slope = np.ones(len(self))
        curvature = np.zeros(len(self))

        beyond_pu = beyond[self._on_voltage]
        bound_pu = self._bound[self._on_voltage]
        value[self._on_voltage] += beyond_pu**2 / (2 * bound_pu)
        slope[self._on_voltage] += beyond_pu / bound_pu
        curvature[self._on_voltage] = 1 / bound_pu

        beyond_rad = beyond[self._on_angle]
        value[self._on_angle] = np.sin(beyond_rad)
        slope[self._on_angle] = np.cos(beyond_rad)
        curvature[self._on_angle] = -np.sin(beyond_rad)
        return Excess(value=self._scale * value, slope=self._scale * slope, curvature=self._scale * curvature)


def _reachable(network: Network, kind: LimitKind, side: int) -> np.ndarray:
    """The limits of one kind whose bound on one side a power flow could reach."""
    limits = network.limits
    bounds = limits.high if side == _UPPER else limits.low
    chosen = np.flatnonzero((limits.kinds == kind) & np.isfinite(bounds))
    if kind == LimitKind.VOLTAGE:
        return chosen[bounds[chosen] > 0]
    if kind == LimitKind.ANGLE:
        nominal_rad = np.angle(network.nominal_voltage_pu[limits.location[chosen]])
        within_right_angle = np.cos(bounds[chosen] - nominal_rad) > 0
        return chosen[within_right_angle]
    return chosen


class OperatingPoint:
    """A solved power flow: its `voltage_pu`, the `import_mva` at its head, and each constraint's `excess`."""

    def __init__(self, constraints: Constraints, injection_mva: np.ndarray, voltage_pu: np.ndarray) -> None:
        """Both arrays are by node."""
        network = constraints.network
        self._constraints = constraints
        self.voltage_pu = voltage_pu
        self.import_mva = complex(network.head_mva(voltage_pu[None], injection_mva[None])[0])
        self._linearisation = network.linearisation(feeders=1)
        self._linearisation.update_at(voltage_pu[None])
        self.excess, self._slope, self._curvature = constraints.excess(self._linearisation.limit_values[0])
        # The search asks for a limit's sensitivities and then for its curvature, which needs them again.
        self._known_rows: dict[int, np.ndarray] = {}
        self._limits = len(network.limits)

    def sensitivities(self, constraints: np.ndarray) -> np.ndarray:
        """d/dP + j d/dQ at every node, (row, node).

        The rows are the import of P, the import of Q, and then the excesses of the given `constraints`.
        """
        linearisation = self._linearisation
        of_excesses = self._slope[constraints, None] * self._limit_sensitivities(constraints)
        rows = np.concatenate([-linearisation.delivery_factor_p, -linearisation.delivery_factor_q, of_excesses])
        nodes = linearisation.network.nodes
        return rows[:, :nodes] + 1j * rows[:, nodes:]

    def summed_sensitivities(self, constraints: np.ndarray) -> np.ndarray:
        """The sum of the rows of these constraints, by node, for the cost of one."""
        limit_weights = np.bincount(self._constraints.limit[constraints], self._slope[constraints], self._limits)
        by_p, by_q = np.split(self._linearisation.summed_sensitivities(limit_weights[None])[0], 2)
        return by_p + 1j * by_q

    def excess_change(self, change_mw: np.ndarray) -> np.ndarray:
        """What a change in P, by node, adds to every constraint's excess, to first order. It costs one solve."""
        change = np.append(change_mw, np.zeros_like(change_mw))
        return self._slope * self._linearisation.predict(change[None]).limit_values[0, self._constraints.limit]

    def curvature(self, constraints: np.ndarray, duals: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """The Hessian, by P at `nodes`, of the rows of `sensitivities` weighted by their `duals`."""
        head_weight = complex(duals[0], duals[1])
        constraint_duals = duals[2:]
        limits = self._constraints.limit[constraints]
        limit_weights = np.bincount(limits, constraint_duals * self._slope[constraints], self._limits)
        of_values = self._linearisation.curvature(head_weight, limit_weights, nodes)
        rows = self._limit_sensitivities(constraints)[:, nodes]
        return of_values + (rows.T * (constraint_duals * self._curvature[constraints])) @ rows

    def _limit_sensitivities(self, constraints: np.ndarray) -> np.ndarray:
        """The derivatives (constraint, injection) of the values of these constraints' limits."""
        limits = self._constraints.limit[constraints].tolist()
        new = sorted(set(limits) - self._known_rows.keys())
        if new:
            is_new = np.zeros((1, self._limits), bool)
            is_new[0, new] = True
            self._known_rows.update(zip(new, self._linearisation.sensitivities(is_new)[0], strict=True))
        rows = [self._known_rows[limit] for limit in limits]
        return np.reshape(rows, (len(limits), 2 * self._linearisation.network.nodes))
