"""The participants' meters, which sum up energy, bills and values over the run."""

import numpy as np

from ..kernels import Bools, DenseFloats3, Floats, Floats2, Ints, kernel
from ..resources.agents import Response
from ..timebase import HOUR, SECOND

_COVERED_MW = 1e-6
_NOT_SHORT = -1

_INTEGRALS = range(6)
_ENERGY, _UNCOVERED, _SOLD, _UTILITY, _OPPORTUNITY_COST, _BILL = _INTEGRALS


class Meters:
    """Integrals from time zero, (feeder, participant). Energies are in MWh, and the rest is in $."""

    def __init__(self, feeders: int, trades_energy: np.ndarray) -> None:
        """`trades_energy` marks the participants whose product is active power."""
        self._trades_energy = trades_energy
        self._now = 0
        self.price_hours = np.zeros(feeders)
        """By feeder: the integral of the wholesale price, in $/MWh times hours."""
        self._response: Response | None = None
        self._integrals = np.zeros((len(_INTEGRALS), feeders, len(trades_energy)))
        (self.energy_mwh, self.uncovered_mwh, self.sold_mwh, self.utility, self.opportunity_cost, self.bill) = (
            self._integrals
        )

    def run_until(self, now: int, price: np.ndarray) -> None:
        """Advance to `now`, with each feeder's wholesale `price` as it stood meanwhile."""
        if now <= self._now:
            return
        hours = (now - self._now) / HOUR
        price_hours = price * hours
        self.price_hours += price_hours
        self._now = now
        response = self._response
        if response is not None:
            _integrate(
                response.injection,
                response.delivered,
                response.uncovered,
                response.utility,
                response.utility_mw,
                response.opportunity_cost,
                response.opportunity_cost_mw,
                self._trades_energy,
                hours,
                price_hours,
                self._integrals,
            )

    def reset(self) -> None:
        """Start all integrals anew."""
        self._integrals[:] = 0.0
        self.price_hours[:] = 0.0

    def set(self, response: Response) -> None:
        """Take what the participants do from now on. Its arrays must not change until the next call."""
        self._response = response


@kernel
def _integrate(
    injection: Floats2,
    delivered: Floats2,
    uncovered: Floats2,
    utility: Floats2,
    utility_mw: Floats2,
    opportunity_cost: Floats2,
    opportunity_cost_mw: Floats2,
    trades_energy: Bools,
    hours: float,
    price_hours: Floats,
    integrals: DenseFloats3,
) -> None:
    """Add a span of `hours` to the `integrals`. The first seven arguments are the fields of a `Response`."""
    for feeder in range(len(injection)):
        per_mw = price_hours[feeder]
        for participant in range(len(trades_energy)):
            at = (feeder, participant)
            integrals[_UNCOVERED, feeder, participant] += uncovered[at] * hours
            integrals[_UTILITY, feeder, participant] += utility[at] * hours + utility_mw[at] * per_mw
            forgone = opportunity_cost[at] * hours + opportunity_cost_mw[at] * per_mw
            integrals[_OPPORTUNITY_COST, feeder, participant] += forgone
            if trades_energy[participant]:
                integrals[_ENERGY, feeder, participant] -= injection[at] * hours
                integrals[_SOLD, feeder, participant] += max(delivered[at], 0.0) * hours
                integrals[_BILL, feeder, participant] -= injection[at] * per_mw


class ShortfallClock:
    """Times each feeder's longest spell of drawing more than it has cover for, as `longest_s`.

    A spell ends when cover has been bought, or when its cause has passed.
    """

    def __init__(self, feeders: int) -> None:
        self._short_since = np.full(feeders, _NOT_SHORT)
        self.longest_s = np.zeros(feeders)

    def reset(self, now: int) -> None:
        """Forget the spells so far. One that is under way counts from `now`."""
        self._short_since[self._short_since != _NOT_SHORT] = now
        self.longest_s[:] = 0.0

    def observe(self, now: int, uncovered_mw: np.ndarray) -> None:
        """Take the shortfalls from now on, (feeder, participant)."""
        _time_spells(now, uncovered_mw, self._short_since, self.longest_s)


@kernel
def _time_spells(now: int, uncovered_mw: Floats2, short_since: Ints, longest_s: Floats) -> None:
    """Start a spell on each feeder that has fallen short, and end it on each that no longer is."""
    for feeder in range(len(short_since)):
        total_mw = 0.0
        for mw in uncovered_mw[feeder]:
            total_mw += mw
        was_short = short_since[feeder] != _NOT_SHORT
        if total_mw > _COVERED_MW:
            if not was_short:
                short_since[feeder] = now
        elif was_short:
            longest_s[feeder] = max(longest_s[feeder], (now - short_since[feeder]) / SECOND)
            short_since[feeder] = _NOT_SHORT
