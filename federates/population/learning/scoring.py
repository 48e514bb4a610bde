"""What the controlled resources have earned and spent since time zero. An agent's reward is the change in these."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...resources.costs import Costs
from ...resources.flexibility import Fleet
from ...resources.portfolio import Portfolio
from ...sums import sum_by_column
from .config import Controlled

_MONEY_AND_ENERGY = ("energy_mwh", "energy_payment", "market_payment")


class Score:
    """Sums the accounts and the fleets' costs by controlled resource. Make it at time zero.

    `pools` are the accounts of the prosumers and devices. Prices are (feeder, 1), in $/MWh. Costs that depend on the
    run's mean price take `usual_price` for it until the end, when it is known.
    """

    def __init__(
        self, portfolio: Portfolio, controlled: Controlled, *, pools: slice, usual_price: np.ndarray, warmed_up: bool
    ) -> None:
        resource_of_unit = portfolio.settings.resource
        self._controlled = controlled
        self._pools = pools
        self._usual_price = usual_price
        self._resources = int(resource_of_unit.max()) + 1
        self._resource_of_pool = np.empty(portfolio.pools.count, np.int64)
        self._resource_of_pool[portfolio.pools.of_unit] = resource_of_unit
        fleet_ends = np.cumsum([len(fleet.traits.draws) for fleet in portfolio.fleets])
        self._fleets = [
            (fleet, resource)
            for fleet, resource in zip(portfolio.fleets, np.split(resource_of_unit, fleet_ends[:-1]), strict=True)
            if np.isin(resource, controlled.resource).any()
        ]
        self._fleets_at_zero = [(fleet.snapshot(), resource) for fleet, resource in self._fleets] if warmed_up else []
        self._own_cost_at_zero, _ = self._costs(self._fleets_at_zero, usual_price, is_end=False)

    def at_start(self) -> dict[str, np.ndarray]:
        """The totals at time zero."""
        zeros = np.zeros(len(self._controlled.feeder))
        return dict.fromkeys((*_MONEY_AND_ENERGY, "own_cost", "stored_energy_value"), zeros)

    def so_far(self, balances: Mapping[str, np.ndarray], shed_value: np.ndarray) -> dict[str, np.ndarray]:
        """The totals during the run, given the accounts' `balances`. Stored energy does not count yet.

        `shed_value` is what each participant has lost to load shedding, in $.
        """
        own_cost, _ = self._costs(self._fleets, self._usual_price, is_end=False)
        own_cost += self.by_resource(shed_value)
        return self.at_start() | self._of_accounts(balances) | {"own_cost": own_cost - self._own_cost_at_zero}

    def at_end(
        self, balances: Mapping[str, np.ndarray], shed_value: np.ndarray, mean_price: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The totals of the whole run."""
        own_cost, put_off_mwh = self._costs(self._fleets, mean_price, is_end=True)
        own_cost_at_zero, put_off_at_zero_mwh = self._costs(self._fleets_at_zero, mean_price, is_end=True)
        return self._of_accounts(balances) | {
            "own_cost": own_cost - own_cost_at_zero + self.by_resource(shed_value),
            "stored_energy_value": (put_off_mwh - put_off_at_zero_mwh) * mean_price[self._controlled.feeder, 0],
        }

    def by_resource(self, by_account: np.ndarray) -> np.ndarray:
        """Sum (feeder, account) for each controlled resource."""
        return self._sum(by_account[:, self._pools], self._resource_of_pool)

    def _of_accounts(self, balances: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: self.by_resource(balances[name]) for name in _MONEY_AND_ENERGY}

    def _costs(
        self, fleets: Sequence[tuple[Fleet, np.ndarray]], price: np.ndarray, *, is_end: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The owners' costs in $, and the energy that was put off in MWh."""
        own_cost = np.zeros(len(self._controlled.feeder))
        put_off_mwh = np.zeros_like(own_cost)
        for fleet, resource in fleets:
            costs = fleet.unit_costs(price)
            if costs is None and not is_end:  # a plug-in is asked only at the end
                continue
            costs = costs or _shared_equally(fleet.costs(price), units=len(resource))
            zeros = np.zeros((len(price), len(resource)))
            by_unit = costs.generation_cost + costs.unserved_value + costs.comfort_cost + costs.plugin_cost
            own_cost += self._sum(zeros + by_unit, resource)
            put_off_mwh += self._sum(zeros + costs.put_off_mwh, resource)
        return own_cost, put_off_mwh

    def _sum(self, values: np.ndarray, resource: np.ndarray) -> np.ndarray:
        return self._controlled.pick(sum_by_column(values, resource, self._resources))


def _shared_equally(by_feeder: Costs, units: int) -> Costs:
    return Costs(**{name: np.reshape(figure, (-1, 1)) / units for name, figure in vars(by_feeder).items()})
